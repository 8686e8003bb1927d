"""Tables of the markets between provinces."""

from collections.abc import Iterator

from tieline.results.batch import Batch
from tieline.results.cleared_segments import cleared_segments
from tieline.results.outcome import dc_import_mw
from tieline.results.tables.table import Columns, Numbers, Repeated, Row, by_period, table
from tieline_shared.schema.national import DcPlanResult, InterprovincialResult
from tieline_shared.schema.orders import Role
from tieline_shared.schema.plans import TiePlan, Trade
from tieline_shared.schema.regional import AncillaryResult, D2Result


@table("period province side margin_mw")
def d2_roles(batch: Batch) -> Iterator[Row]:
    for role in batch.all(Role):
        for period, values in by_period(role.side, role.margin_mw):
            yield period, role.province, *values


@table("period participant province side segment price landed_price offered_mw accepted_mw")
def d2_orders(batch: Batch) -> Iterator[Columns]:
    fields = ("price_yuan_per_mwh", "landed_price_yuan_per_mwh", "offered_mw", "accepted_mw")
    for result in batch.all(D2Result):
        orders = sorted(result.orders, key=lambda o: (o.side, o.participant))
        for some in cleared_segments(orders, *fields):
            whose = zip(*((o.participant, o.province, o.side) for o in some.orders), strict=True)
            names = (Repeated(cells, some.order) for cells in whose)
            period, segment = Repeated.from_one(some.period), Repeated.from_one(some.segment)
            yield Columns([period, *names, segment, *map(Numbers, some.tables)])


@table("period last_bid last_offer price traded_mw out_of_merit")
def d2_prices(batch: Batch) -> Iterator[Row]:
    for result in batch.all(D2Result):
        for p in result.prices:
            prices = (p.last_bid_yuan_per_mwh, p.last_offer_yuan_per_mwh, p.price_yuan_per_mwh)
            yield p.period, *prices, float(p.traded_mw), int(p.out_of_merit)


@table("period province price")
def d2_province_prices(batch: Batch) -> Iterator[Row]:
    for result in batch.all(D2Result):
        for p in result.prices:
            for province, price in p.province_price_yuan_per_mwh.items():
                yield p.period, province, price


@table("period province rsi_alone rsi_with_d2")
def market_power(batch: Batch) -> Iterator[Row]:
    for result in batch.all(D2Result):
        for power in result.market_power:
            for period, values in by_period(power.rsi_alone, power.rsi_with_d2):
                yield period, power.province, *values


@table("province unit pivotal_alone pivotal_with_d2")
def pivotal_units(batch: Batch) -> Iterator[Row]:
    for result in batch.all(D2Result):
        for power in result.market_power:
            alone, with_d2 = set(power.pivotal_alone), set(power.pivotal_with_d2)
            for unit in sorted(alone | with_d2):
                yield power.province, unit, int(unit in alone), int(unit in with_d2)


@table(
    "period seller seller_node buyer buyer_node path sent_mw landed_mw"
    " offer converted_bid seller_price buyer_price"
)
def interprovincial_trades(batch: Batch) -> Iterator[Row]:
    for result in batch.all(InterprovincialResult):
        for t in result.trades:
            parties = (t.seller, t.seller_node, t.buyer, t.buyer_node, " > ".join(t.path))
            orders = (t.offer_yuan_per_mwh, t.converted_bid_yuan_per_mwh)
            prices = (t.seller_price_yuan_per_mwh, t.buyer_price_yuan_per_mwh)
            yield t.period, *parties, t.sent_mw, t.landed_mw, *orders, *prices


@table("period market needed_mw traded_mw price")
def ancillary_prices(batch: Batch) -> Iterator[Row]:
    for result in batch.all(AncillaryResult):
        for c in result.clearings:
            needed_mw = float(sum(c.needed_mw.values()))
            yield c.period, c.market, needed_mw, c.traded_mw, c.price_yuan_per_mwh


@table("period market block participant province side mw executed_mw price")
def trades(batch: Batch) -> Iterator[Row]:
    plan = batch.latest(TiePlan)
    executed = {block.name: block.executed_share for block in plan.blocks} if plan else {}
    for trade in batch.all(Trade):
        shares = executed.get(trade.block) or [1.0] * batch.system.periods
        for deal in trade.deals:
            who = (trade.market, trade.block, deal.participant, deal.province, deal.side)
            periods = zip(deal.mw, shares, deal.price_yuan_per_mwh, strict=False)
            for period, (mw, share, price) in enumerate(periods, 1):
                if mw:
                    yield period, *who, mw, mw * share, price


@table("period stage province import_mw dc_import_mw loss_mw reserve_import_mw")
def tie_line_plans(batch: Batch) -> Iterator[Row]:
    zeros = [0.0] * batch.system.periods
    for stage, plan in batch.each(TiePlan):
        for name in (province.name for province in batch.system.provinces):
            curves = (
                plan.import_mw.get(name, zeros),
                dc_import_mw(batch.system, plan, name),
                plan.loss_mw.get(name, zeros),
                plan.reserve_import_mw.get(name, zeros),
            )
            for period, values in by_period(*curves):
                yield period, stage, name, *values


@table("period stage link kind from_node to_node mw")
def link_plans(batch: Batch) -> Iterator[Row]:
    zeros = [0.0] * batch.system.periods
    for stage, plan in batch.each(TiePlan):
        for link in batch.system.links:
            for period, mw in enumerate(plan.link_mw.get(link.name, zeros), 1):
                yield period, stage, link.name, link.kind, link.from_node, link.to_node, mw


@table("link contract_mwh planned_mwh")
def link_shortfalls(batch: Batch) -> Iterator[Row]:
    for result in batch.all(DcPlanResult):
        for short in result.shortfalls:
            yield short.link, short.contract_mwh, short.planned_mwh
