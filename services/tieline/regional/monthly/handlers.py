"""The regional service's monthly step."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import partial

from tieline.regional.monthly.admission import admit
from tieline.regional.monthly.compensation import compensate, home_markets
from tieline.regional.monthly.provincial_prices import RegionalAuction
from tieline.regional.monthly.selection import auction_model
from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.market.border import border_charges
from tieline_shared.market.monthly import hours_in
from tieline_shared.schema.base import Payload, Side
from tieline_shared.schema.edition import EDITION
from tieline_shared.schema.monthly import AgentPlan, AuctionResult, ClearedOrder, TradeRatio
from tieline_shared.schema.monthly_inputs import MonthlyOrder, OrderBook
from tieline_shared.schema.plans import Contract, Contracts
from tieline_shared.solve.matrix import Matrix, compile_model
from tieline_shared.solve.recording import part, record
from tieline_shared.tolerances import FINE_DECIMALS, rounded


def monthly_auction(inputs: Inputs) -> list[Payload]:
    book = inputs.latest(OrderBook)
    if book is None:
        return []
    system, wheeling = inputs.system, book.wheeling_yuan_per_mwh
    admission = admit(system, book, inputs.all(AgentPlan), inputs.latest_each(TradeRatio))
    border = border_charges(system).model_copy(update={"regional_tariff_yuan_per_mwh": wheeling})
    auction = RegionalAuction(admission.orders, border, book.price_rule, book.export_room_mwh)
    region, notes = auction.clear(), admission.notes
    for name, (orders, welfare_yuan) in region.auctions.items():
        if orders:
            with part(name):
                record(welfare_yuan, partial(_statement, orders))
    cleared = [
        ClearedOrder(**order.model_dump(), accepted_mwh=region.accepted_mwh[order])
        for order in admission.orders
    ]
    prices = region.price_yuan_per_mwh
    result = AuctionResult(price_yuan_per_mwh=None, welfare_yuan=0, orders=cleared, edition=EDITION)
    if not prices:
        left = "only bilateral" if book.bilateral_mwh else "no"
        notes.append(f"Nothing traded, so the month has {left} contracts.")
        # Users with bilateral contracts are assessed all the same, on the share admitted.
        admitted = admission.admitted_share if book.bilateral_mwh else {}
        return [result.model_copy(update={"notes": notes, "admitted_share": admitted})]
    homes = home_markets(system, book, cleared, auction.alone)
    barriers, due_yuan = compensate(homes, prices, wheeling)
    if not barriers.pareto_improvement:
        notes.append("The net benefit is negative: no Pareto improvement exists, and nobody pays.")
    traded = {
        "price_yuan_per_mwh": _buyers_price(cleared, prices),
        "province_price_yuan_per_mwh": prices,
        "export_limited": region.limited,
        "welfare_yuan": region.welfare_yuan,
        "admitted_share": admission.admitted_share,
        "barriers": barriers,
        "compensation_yuan": due_yuan if book.compensate else {},
        "notes": notes,
    }
    hours = hours_in(inputs.month)
    contracts = Contracts(
        contracts=_contracts(cleared, prices, hours),
        border=border,
        congestion_rent_yuan_per_h=rounded(region.rent_yuan / hours),
        shape=book.shape,
    )
    return [result.model_copy(update=traded), contracts]


def _statement(orders: Sequence[MonthlyOrder]) -> list[Matrix]:
    """Where no minimum binds, merit order finds this model's optimum without a solver."""
    return [compile_model(auction_model(orders))[0]]


def _buyers_price(orders: Sequence[ClearedOrder], prices: Mapping[str, float]) -> float:
    bids = [order for order in orders if order.side == "buy" and order.accepted_mwh]
    paid_yuan = math.fsum(bid.accepted_mwh * prices[bid.province] for bid in bids)
    return round(paid_yuan / math.fsum(bid.accepted_mwh for bid in bids), FINE_DECIMALS)


def _contracts(
    orders: Sequence[ClearedOrder], prices: Mapping[str, float], hours: int
) -> list[Contract]:
    accepted_mwh: dict[tuple[str, str, Side], float] = defaultdict(float)
    for order in orders:
        accepted_mwh[order.participant, order.province, order.side] += order.accepted_mwh
    return [
        Contract(
            participant=name,
            province=province,
            side=side,
            mw=mwh / hours,
            price_yuan_per_mwh=prices[province],
        )
        for (name, province, side), mwh in accepted_mwh.items()
        if mwh
    ]


HANDLERS: Handlers = {"monthly-auction": monthly_auction}
