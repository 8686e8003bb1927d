"""Which periods of which orders may enter the clearing."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.market.bidding.steps import refusal_of
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.sales import Sales
from tieline_shared.schema.orders import OrderCurve, Refusal
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.schedules import Schedule
from tieline_shared.tolerances import MISMATCH_MW, NEGLIGIBLE_MW

# A rule's name, its reason, and where it is broken: in all periods or none, or by period.
Breach = tuple[str, str, bool | Sequence[bool] | np.ndarray]


def saleable_mw(schedule: Schedule) -> Array:
    """What a province can sell and still hold its reserve. Negative where it is tight."""
    spare_mw = np.array(schedule.spare_up_mw)
    for short in schedule.shortfalls:
        if short.what == "shortage":
            spare_mw[short.period - 1] = min(spare_mw[short.period - 1], -short.mw)
    return spare_mw


class Screen:
    """A period that breaks a rule is refused whole, under the first rule that it breaks."""

    def __init__(
        self, day: OperatingDay, schedules: Mapping[str, Schedule], trades: Sequence[Trade]
    ) -> None:
        system = day.system
        self._day, self._schedules = day, schedules
        self._inside = {province.name for province in system.provinces}
        self._linked = {node for link in system.links for node in (link.from_node, link.to_node)}
        self._consumers = {consumer.name: consumer for consumer in system.consumers}
        self._sales = Sales(system, trades)

    def admit(self, orders: Sequence[OrderCurve]) -> tuple[list[OrderCurve], list[Refusal]]:
        """The orders without their refused periods, and the refusals."""
        by_side = {(order.participant, order.side): order for order in orders}
        admitted, refusals = [], []
        for (name, side), order in sorted(by_side.items()):
            opposite = by_side.get((name, "buy" if side == "sell" else "sell"))
            standing = _total_mw(order) > 0
            for rule, reason, broken in self._breaches(order, opposite):
                refused = standing & np.asarray(broken)
                if refused.any():
                    refusals.append(refusal_of(order, refused, rule, reason))
                standing &= ~refused
                # The later rules assume that the earlier ones hold.
                if not standing.any():
                    break
            else:
                admitted.append(_only(order, standing.tolist()))
        return admitted, refusals

    def _breaches(self, order: OrderCurve, opposite: OrderCurve | None) -> Iterator[Breach]:
        periods, node = self._day.system.periods, order.province
        yield (
            "shape",
            f"the day has {periods} periods, not {len(order.mw)}",
            len(order.mw) != periods,
        )
        known = node in self._inside or node in self._linked
        yield "node", f"{node} is neither in the region nor on a link", not known
        yield "participant", *self._misplaced(order)
        yield "monotone", "bid prices may not rise, nor offer prices fall", _disordered(order)
        if opposite and len(opposite.mw) == periods and not self._misplaced(opposite)[1]:
            yield "both-sides", "nobody buys and sells at once", _total_mw(opposite) > 0
        if node in self._inside:
            yield "no-schedule", f"{node} has no pre-clearing", node not in self._schedules
            yield from self._seller(order) if order.side == "sell" else self._buyer(order)

    def _misplaced(self, order: OrderCurve) -> tuple[str, bool]:
        name, node = order.participant, order.province
        unit, consumer = self._day.system.unit_by_name.get(name), self._consumers.get(name)
        if node not in self._inside:
            return f"{name} is inside the region, not in {node}", bool(unit or consumer)
        if order.side == "buy":
            fits = consumer is not None and consumer.province == node
            return f"{name} is not a consumer in {node}", not fits
        fits = unit is not None and (unit.province, unit.dispatch) == (node, "market")
        return f"{name} is not a market unit in {node}", not fits

    def _seller(self, order: OrderCurve) -> Iterator[Breach]:
        unit = self._day.system.unit_by_name[order.participant]
        schedule = self._schedules[unit.province]
        cleared = schedule.units[unit.name]
        yield "tight", "nobody sells from a tight node", saleable_mw(schedule) < -NEGLIGIBLE_MW
        if not unit.renewable:
            yield "uncommitted", "the pre-clearing left the unit off", np.logical_not(cleared.on)
        taken_mw = self._sales.taken_mw(unit.name, cleared.mw)
        over = _total_mw(order) > self._day.max_mw(unit) - taken_mw + NEGLIGIBLE_MW
        yield "cap", "it offers more than its pre-cleared output and earlier sales leave", over
        offered_mwh = np.cumsum(_total_mw(order) * ~over) * self._day.system.period_h
        dry = offered_mwh > self._sales.unsold_mwh(unit, cleared.mw) + MISMATCH_MW
        yield "daily-energy", "its offers so far pass what is left of its daily energy", dry

    def _buyer(self, order: OrderCurve) -> Iterator[Breach]:
        consumer = self._consumers[order.participant]
        share = 1 if consumer.kind == "grid" else consumer.load_share
        over = _total_mw(order) > share * self._day.load_mw(consumer.province) + NEGLIGIBLE_MW
        yield "cap", "it bids for more than the load that it serves", over


def _total_mw(order: OrderCurve) -> Array:
    return np.array([sum(widths) for widths in order.mw], dtype=float)


def _disordered(order: OrderCurve) -> list[bool]:
    sign = 1 if order.side == "sell" else -1
    return [any(sign * (b - a) < 0 for a, b in pairwise(p)) for p in order.price_yuan_per_mwh]


def _only(order: OrderCurve, standing: list[bool]) -> OrderCurve:
    kept = {
        field: [row if stands else [] for row, stands in zip(rows, standing, strict=True)]
        for field, rows in (("mw", order.mw), ("price_yuan_per_mwh", order.price_yuan_per_mwh))
    }
    return order.model_copy(update=kept)
