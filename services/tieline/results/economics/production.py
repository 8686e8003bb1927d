"""What a day's final dispatch cost, and how far offers lay above cost."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import NamedTuple

from tieline.results.batch import Batch
from tieline.results.economics.final_day import FinalDay, final_day
from tieline_shared.market.merit_order import offer_steps
from tieline_shared.market.running_cost import running_cost_yuan
from tieline_shared.schema.feed import SpotOffers, TrueCosts, UnitOffer

STORAGE = "storage"


class Production(NamedTuple):
    """One unit's or storage's day."""

    name: str
    province: str
    company: str
    fuel: str
    mwh: float
    cost_yuan: float


class PriceLevel(NamedTuple):
    """Sums over offered capacity. Divided by `mw`, they are mean prices."""

    mw: float = 0
    cost_yuan_per_h: float = 0
    offer_yuan_per_h: float = 0

    def plus(self, other: "PriceLevel") -> "PriceLevel":
        return PriceLevel(*(a + b for a, b in zip(self, other, strict=True)))

    @property
    def markup(self) -> float | None:
        """As a share of cost."""
        cost = self.cost_yuan_per_h
        return (self.offer_yuan_per_h - cost) / cost if cost > 0 else None


def productions(final: FinalDay, was_on: Mapping[str, bool]) -> Iterator[Production]:
    """Units pay for energy, no-load and starts, and storage for its wear."""
    system = final.day.system
    for unit in (unit for unit in system.units if unit.name in final.mw):
        mw, curve, yuan = final.mw[unit.name], final.day.offers.get(unit.name), 0.0
        if curve:
            yuan = running_cost_yuan(unit, curve, mw, final.on[unit.name], was_on.get(unit.name))
        mwh = float(mw.sum()) * system.period_h
        yield Production(unit.name, unit.province, unit.owner, unit.fuel, mwh, yuan)
    for store in (store for store in system.storages if store.name in final.storages):
        mwh = sum(final.storages[store.name].discharge_mw) * system.period_h
        wear_yuan = mwh * store.cost_yuan_per_mwh
        yield Production(store.name, store.province, store.name, STORAGE, mwh, wear_yuan)


# Tables and totals ask for the same batch in turn.
@lru_cache(maxsize=1)
def batch_productions(batch: Batch) -> list[Production]:
    final = final_day(batch)
    return list(productions(final, batch.was_on)) if final else []


@lru_cache(maxsize=1)
def price_levels(batch: Batch) -> dict[str, PriceLevel]:
    """By company. Whole offers count, since a high offer shows most where it is not taken."""
    offers, costs = batch.latest(SpotOffers), batch.latest(TrueCosts)
    levels: dict[str, PriceLevel] = defaultdict(PriceLevel)
    for unit in batch.system.units:
        if offers and costs and unit.name in offers.units and unit.name in costs.units:
            curves = costs.units[unit.name], offers.units[unit.name]
            level = PriceLevel(unit.max_mw, *(hourly_yuan(c, unit.max_mw) for c in curves))
            levels[unit.owner] = levels[unit.owner].plus(level)
    return dict(sorted(levels.items()))


def hourly_yuan(curve: UnitOffer, max_mw: float) -> float:
    """Of an hour's energy at full output."""
    return sum(price * mw for price, mw in offer_steps(curve, max_mw))
