"""Tables of true costs, surpluses, mark-ups and flows."""

from collections.abc import Iterator

from tieline.results.batch import Batch
from tieline.results.economics.final_day import final_day
from tieline.results.economics.flows import border_flows_mwh
from tieline.results.economics.production import batch_productions, price_levels
from tieline.results.economics.welfare import Welfare
from tieline.results.tables.table import Row, table, yuan


@table("unit province company fuel mwh cost_yuan")
def production_costs(batch: Batch) -> Iterator[Row]:
    final = final_day(batch)
    if final and final.costs_known:
        for *unit, mwh, cost_yuan in batch_productions(batch):
            yield *unit, round(mwh, 6), round(cost_yuan, 2)


@table("group province company fuel received_yuan cost_yuan surplus_yuan")
def surpluses(batch: Batch) -> Iterator[Row]:
    welfare = Welfare([batch])
    for party, surplus_yuan in welfare.surplus_yuan().items():
        received = yuan(welfare.received_fen.get(party, 0))
        yield *party, received, round(welfare.borne_yuan(party), 2), round(surplus_yuan, 2)


@table("company offered_mw mean_cost mean_offer markup")
def markups(batch: Batch) -> Iterator[Row]:
    for company, level in price_levels(batch).items():
        if level.mw:
            means = level.cost_yuan_per_h / level.mw, level.offer_yuan_per_h / level.mw
            yield company, float(level.mw), *means, level.markup


@table("sender receiver kind mwh")
def border_flows(batch: Batch) -> Iterator[Row]:
    for route, mwh in border_flows_mwh(batch).items():
        yield *route, mwh
