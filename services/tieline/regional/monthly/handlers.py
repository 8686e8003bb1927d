"""The regional service's monthly step."""

from collections import defaultdict
from collections.abc import Sequence

from tieline.regional.monthly.admission import admit
from tieline.regional.monthly.auction import clear_auction
from tieline.regional.monthly.compensation import compensate
from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.market.monthly import hours_in
from tieline_shared.schema.base import Payload, Side
from tieline_shared.schema.monthly import AgentPlan, AuctionResult, ClearedOrder, TradeRatio
from tieline_shared.schema.monthly_inputs import OrderBook
from tieline_shared.schema.plans import Contract, Contracts


def monthly_auction(inputs: Inputs) -> list[Payload]:
    book = inputs.latest(OrderBook)
    if book is None:
        return []
    system = inputs.system
    admission = admit(system, book, inputs.all(AgentPlan), inputs.latest_each(TradeRatio))
    orders, notes = admission.orders, admission.notes
    auction = clear_auction(orders, book.price_rule)
    cleared = [
        ClearedOrder(**order.model_dump(), accepted_mwh=mwh)
        for order, mwh in zip(orders, auction.accepted_mwh, strict=True)
    ]
    price, wheeling = auction.price_yuan_per_mwh, book.wheeling_yuan_per_mwh
    if price is None:
        notes.append("Nothing traded, so the month has no contracts.")
        return [AuctionResult(price_yuan_per_mwh=None, welfare_yuan=0, orders=cleared, notes=notes)]
    benchmarks = {p.name: p.benchmark_price_yuan_per_mwh for p in system.provinces}
    barriers, due_yuan = compensate(cleared, benchmarks, price, wheeling, book.band)
    if not barriers.pareto_improvement:
        notes.append("The net benefit is negative: no Pareto improvement exists, and nobody pays.")
    result = AuctionResult(
        price_yuan_per_mwh=price,
        welfare_yuan=auction.welfare_yuan,
        orders=cleared,
        admitted_share=admission.admitted_share,
        barriers=barriers,
        compensation_yuan=due_yuan if book.compensate else {},
        notes=notes,
    )
    contracts = _contracts(cleared, price, hours_in(inputs.month))
    return [result, Contracts(contracts=contracts, wheeling_yuan_per_mwh=wheeling)]


def _contracts(orders: Sequence[ClearedOrder], price: float, hours: int) -> list[Contract]:
    accepted_mwh: dict[tuple[str, str, Side], float] = defaultdict(float)
    for order in orders:
        accepted_mwh[order.participant, order.province, order.side] += order.accepted_mwh
    return [
        Contract(
            participant=name, province=province, side=side, mw=mwh / hours, price_yuan_per_mwh=price
        )
        for (name, province, side), mwh in accepted_mwh.items()
        if mwh
    ]


HANDLERS: Handlers = {"monthly-auction": monthly_auction}
