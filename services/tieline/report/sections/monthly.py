"""The monthly markets: agent purchasing, the auction and its barriers, and deviation fees."""

from collections import Counter

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.terms import ENERGY, PRICE, PROVINCE, Colours, term
from tieline.results.batch import Batch
from tieline.results.words import words
from tieline_shared.schema.monthly import (
    AgentBill,
    AgentPlan,
    AuctionResult,
    Barriers,
    MonthlyStatement,
)

MONTH = words("Month", "月份")
_AGENT = words("Agent", "代理购电方")


def monthly_markets(batch: Batch) -> list[Block]:
    colours, blocks = Colours.of(batch.system), []
    if auction := batch.latest(AuctionResult):
        blocks += [b.heading(term("monthly-auction")), *_auction(auction, colours)]
    plans, bills = batch.all(AgentPlan), batch.all(AgentBill)
    if plans or bills:
        blocks.append(b.heading(words("Agent purchasing", "代理购电")))
    if plans:
        options = [(plan.agent, [_agent_year(plan, colours)]) for plan in plans]
        blocks.append(b.choice(_AGENT, options))
    if bills:
        blocks.append(_bills(bills, colours))
    if statement := batch.latest(MonthlyStatement):
        blocks += [b.heading(words("Deviation fees", "偏差考核")), *_deviations(statement, colours)]
    return blocks


def _auction(result: AuctionResult, colours: Colours) -> list[Block]:
    if result.price_yuan_per_mwh is None:
        return [b.note(words("Nothing traded.", "无成交。"))]
    mwh: dict[str, Counter[str]] = {"buy": Counter(), "sell": Counter()}
    for order in result.orders:
        mwh[order.side].update({order.province: order.accepted_mwh})
    names = [name for name, _ in colours.in_order({o.province: o for o in result.orders})]
    bars = [
        b.series(name, map(term, mwh), [side[name] for side in mwh.values()], "bar", colours[name])
        for name in names
    ]
    price, yuan = f"{result.price_yuan_per_mwh:,.2f}", words("yuan", "元")
    tiles = b.row(
        b.tile(words("Buyers' mean price", "购方均价"), price, words("yuan/MWh", "元/MWh")),
        b.tile(words("Traded in the month", "全月成交"), f"{mwh['buy'].total():,.0f}", "MWh"),
        b.tile(words("Welfare", "社会福利"), f"{result.welfare_yuan:,.0f}", yuan),
    )
    title = words("Accepted energy, by province", "各省中标电量")
    header = [PROVINCE, words("Clearing price, yuan/MWh", "出清价（元/MWh）")]
    prices = b.table(header, [[colours.cell(name), result.price_in(name)] for name in names], 2)
    blocks = [tiles, b.row(b.chart(title, words("Side", "方向"), ENERGY, bars), prices)]
    return blocks + (_barriers(result.barriers, colours) if result.barriers else [])


def _barriers(barriers: Barriers, colours: Colours) -> list[Block]:
    benefit = f"{barriers.net_benefit_yuan:,.0f}"
    verdict = words(
        f"Against provincial markets, the month's net benefit is {benefit} yuan. "
        "Compensation, where it is paid, leaves nobody worse off.",
        f"与分省市场相比，全月净效益为 {benefit} 元；若实施补偿，各方均不受损。",
    )
    if not barriers.pareto_improvement:
        verdict = words(
            f"The net benefit is {benefit} yuan: no Pareto improvement exists.",
            f"净效益为 {benefit} 元，不存在帕累托改进。",
        )
    header = [
        PROVINCE,
        words("Net import, MWh", "净购入（MWh）"),
        words("Generators' gain, yuan", "发电侧增益（元）"),
        words("after compensation", "补偿后"),
        words("Users' saving, yuan", "用户侧节约（元）"),
        words("after compensation", "补偿后"),
    ]
    rows = [
        [
            *(colours.cell(name), p.import_mwh),
            *(p.generator_gain_yuan, p.final_generator_gain_yuan),
            *(p.user_saving_yuan, p.final_user_saving_yuan),
        ]
        for name, p in colours.in_order(barriers.provinces)
    ]
    title = b.heading(words("Barriers between provinces", "省间壁垒"))
    return [title, b.note(verdict), b.table(header, rows, 0)]


def _agent_year(plan: AgentPlan, colours: Colours) -> Block:
    months, shade = [str(m.month) for m in plan.year.months], colours[plan.province]
    planned, fixed = words("Plan", "优化计划"), words("Fixed rule", "固定规则")
    both = ((planned, plan.year, shade), (fixed, plan.baseline, b.GREY))
    prices = [
        b.series(name, months, [m.price_yuan_per_mwh for m in year.months], "line", tint)
        for name, year, tint in both
    ]
    market = [plan.market_price_yuan_per_mwh] * len(months)
    prices.append(b.series(words("Market price", "市场价"), months, market, "dashed"))
    imports = [
        b.series(name, months, [m.import_mwh for m in year.months], "bar", tint)
        for name, year, tint in both
    ]
    return b.row(
        b.chart(words("Agent price through the year", "全年代理购电价格"), MONTH, PRICE, prices),
        b.chart(words("Contract imports", "外购合同电量"), MONTH, ENERGY, imports),
    )


def _bills(bills: list[AgentBill], colours: Colours) -> Block:
    header = [
        *(PROVINCE, _AGENT),
        words("Metered, MWh", "结算电量（MWh）"),
        words("Planned price, yuan/MWh", "计划电价（元/MWh）"),
        words("Final price, yuan/MWh", "最终电价（元/MWh）"),
    ]
    rows = [
        [
            *(colours.cell(bill.province), bill.agent, bill.metered_mwh),
            *(bill.planned_price_yuan_per_mwh, bill.final_price_yuan_per_mwh),
        ]
        for bill in bills
    ]
    return b.table(header, rows, [0, 0, 0, 2, 2])


def _deviations(statement: MonthlyStatement, colours: Colours) -> list[Block]:
    settled, days = len(statement.days_settled), statement.days_in_month
    cover = words(
        f"For {settled} of the month's {days} days.", f"涵盖全月 {days} 天中的 {settled} 天。"
    )
    header = [
        *(PROVINCE, words("Rule", "考核规则"), words("Balancing", "平衡方式")),
        words("Users' net deviation, MWh", "用户净偏差（MWh）"),
        words("Unbalanced, MWh", "未平衡（MWh）"),
        words("Fees, yuan", "考核费用（元）"),
    ]
    rows = [
        [
            *(colours.cell(p.province), p.rule, term(p.balancing)),
            *(p.deviation_mwh, p.unbalanced_mwh, p.fees_fen / 100),
        ]
        for p in statement.balances
    ]
    return [b.note(cover), b.table(header, rows, [0, 0, 0, 1, 1, 2])]
