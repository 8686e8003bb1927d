"""The D-2 market: prices, supply and demand in each period, and market power."""

from collections import defaultdict

import numpy as np

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.terms import POWER, PRICE, TIME, Colours, hours, period_name
from tieline.results.batch import Batch
from tieline.results.cleared_segments import cleared_segments
from tieline.results.words import words
from tieline_shared.array_types import Array
from tieline_shared.market.bidding.order_arrays import flat
from tieline_shared.schema.regional import ClearedCurve, D2Price, D2Result
from tieline_shared.schema.system import Region
from tieline_shared.tolerances import each_rounded

# A screen shows no more steps than this, however many orders there are.
MAX_STEPS = 150
# By period from 0: pieces of one side's segments, each a row of landed prices and one of MW.
Levels = defaultdict[int, list[Array]]
_DEMAND, _SUPPLY = "#a23b4b", b.NAVY
_CLEARING_PRICE = words("Clearing price", "出清价")


def d2_market(batch: Batch) -> list[Block]:
    result = batch.latest(D2Result)
    if result is None:
        return [
            b.note(words("The D-2 market did not clear for this day.", "本日 D-2 市场未出清。"))
        ]
    colours, periods = Colours.of(batch.system), batch.system.periods
    traded = [price.traded_mw for price in result.prices]
    blocks = [b.note(words("Nothing traded on this day.", "本日无成交。"))]
    if any(traded):
        blocks = [b.row(_prices(result, periods, colours), _volumes(result, periods, colours))]
    if (rule := batch.system.region.price_rule) != Region().price_rule:
        meaning = words(
            f"The price rule is {rule}. Where buyers pay different prices, the clearing price is "
            "their mean.",
            f"定价规则为 {rule}。买方价格不同时，出清价为其加权均价。",
        )
        blocks.insert(0, b.note(meaning))
    if result.orders and traded:
        demand, supply = (_levels(result, side) for side in ("buy", "sell"))
        options = [
            (period_name(p.period, periods), [_curves(demand, supply, p)]) for p in result.prices
        ]
        busiest = traded.index(max(traded))
        blocks.append(b.choice(words("Period", "时段"), options, busiest, slider=True))
    return blocks + _market_power(result, colours)


def _prices(result: D2Result, periods: int, colours: Colours) -> Block:
    x, prices = hours(periods), result.prices
    bids = [p.last_bid_yuan_per_mwh for p in prices]
    offers = [p.last_offer_yuan_per_mwh for p in prices]
    lines = [
        b.series(words("Last bid", "边际买价"), x, bids, "dashed-step", _DEMAND),
        b.series(words("Last landed offer", "边际落地卖价"), x, offers, "dashed-step", b.GREY),
        b.series(_CLEARING_PRICE, x, [p.price_yuan_per_mwh for p in prices], "step"),
    ]
    by_province = {name: None for p in prices for name in p.province_price_yuan_per_mwh}
    for name, _ in colours.in_order(by_province):
        own = [p.province_price_yuan_per_mwh.get(name) for p in prices]
        lines.append(b.series(name, x, own, "step", colours[name]))
    title = words("Price, where something traded", "有成交时段的价格")
    return b.chart(title, TIME, PRICE, lines, clock=True)


def _volumes(result: D2Result, periods: int, colours: Colours) -> Block:
    by_province = defaultdict(list)
    for order in result.orders:
        by_province[order.province].append(order)
    areas = [
        b.series(name, hours(periods), _bought_mw(orders, periods), "area", colours[name])
        for name, orders in colours.in_order(by_province)
    ]
    title = words("Bought (+) and sold (−), landed", "购入（+）与售出（−），落地侧")
    return b.chart(title, TIME, POWER, areas, clock=True)


def _bought_mw(orders: list[ClearedCurve], periods: int) -> list[float]:
    bought_mw = np.zeros(periods)
    for some in cleared_segments(orders, "accepted_mw"):
        sign = np.array([1 if order.side == "buy" else -1 for order in some.orders])
        bought_mw += np.bincount(some.period, sign[some.order] * flat(*some.tables[0]), periods)[
            :periods
        ]
    return bought_mw.tolist()


def _curves(demand: Levels, supply: Levels, price: D2Price) -> Block:
    t = price.period - 1
    lines = [
        b.series(
            words("Demand: bids", "需求：买方申报"), *_steps(demand[t], "buy"), "step", _DEMAND
        ),
        b.series(
            words("Supply: landed offers", "供给：卖方落地报价"),
            *_steps(supply[t], "sell"),
            "step",
            _SUPPLY,
        ),
    ]
    if price.price_yuan_per_mwh is not None:
        point = ([round(price.traded_mw, 2)], [price.price_yuan_per_mwh])
        lines.append(b.series(_CLEARING_PRICE, *point, "points", "#e69f00"))
    title = words(
        "Supply and demand. Limits on lines and reserves can move a trade off the crossing",
        "供需曲线。线路与备用约束可能使成交点偏离交点",
    )
    return b.chart(title, words("Landed power, MW", "落地电力（MW）"), PRICE, lines)


def _levels(result: D2Result, side: str) -> Levels:
    levels: Levels = defaultdict(list)
    orders = [order for order in result.orders if order.side == side]
    for some in cleared_segments(orders, "landed_price_yuan_per_mwh", "offered_mw"):
        by_period = np.argsort(some.period, kind="stable")
        values = np.array([flat(*tables)[by_period] for tables in some.tables])
        ends = np.cumsum(np.bincount(some.period))
        for t, piece in enumerate(np.split(values, ends[:-1], axis=1)):
            levels[t].append(piece)
    return levels


def _steps(pieces: list[Array], side: str) -> tuple[list[float], list[float]]:
    """Where each step of the merit order begins, and its price; then the last step's end."""
    price, mw = np.hstack([np.zeros((2, 0)), *pieces])
    prices, level = np.unique(price, return_inverse=True)
    width_mw = np.bincount(level, mw)
    merit = np.flatnonzero(width_mw > 0)[:: -1 if side == "buy" else 1]
    if not len(merit):
        return [], []
    edges_mw, every = np.cumsum(np.append(0, width_mw[merit])), -(-len(merit) // MAX_STEPS)
    shown_mw = each_rounded(np.append(edges_mw[:-1:every], edges_mw[-1]), 2)
    return shown_mw.tolist(), prices[np.append(merit[::every], merit[-1])].tolist()


def _market_power(result: D2Result, colours: Colours) -> list[Block]:
    if not result.market_power:
        return []
    header = [
        words("Province", "省份"),
        words("Lowest index alone", "最低指数（无 D-2）"),
        words("Lowest index with D-2", "最低指数（有 D-2）"),
        words("Pivotal units alone", "关键机组数（无 D-2）"),
        words("Pivotal units with D-2", "关键机组数（有 D-2）"),
    ]
    rows = [
        [
            colours.cell(p.province),
            *(min(index, default=None) for index in (p.rsi_alone, p.rsi_with_d2)),
            *map(len, (p.pivotal_alone, p.pivotal_with_d2)),
        ]
        for p in result.market_power
    ]
    meaning = words(
        "The residual supply index is supply without the largest company, over load. "
        "Below 1, the province cannot do without that company.",
        "剩余供给指数为除去最大发电企业后的供给与负荷之比；低于 1 表示该省离不开这家企业。",
    )
    title = b.heading(words("Market power", "市场力"))
    return [title, b.note(meaning), b.table(header, rows, [0, 3, 3, 0, 0])]
