"""How generators take up the users' deviation, and what enters next month's plan (1.1, 1.2)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from tieline_shared.schema.monthly import PlantBalance
from tieline_shared.schema.monthly_inputs import Balancing, Plant
from tieline_shared.tolerances import rounded


@dataclass(frozen=True)
class PlantMonth:
    plant: Plant
    contract_mwh: float
    actual_mwh: float
    carried_in_mwh: float = 0

    @property
    def planned_mwh(self) -> float:
        return self.contract_mwh + self.plant.base_mwh + self.carried_in_mwh

    def listed(self, up: bool) -> tuple[float, float]:
        """MWh and price. It cannot back down by more than its plan."""
        plant = self.plant
        if up:
            return plant.up_mwh, plant.up_price_yuan_per_mwh
        return min(plant.down_mwh, max(self.planned_mwh, 0)), plant.down_price_yuan_per_mwh

    def delivered(self, up: bool) -> tuple[float, float]:
        """The part of its listed offer by which its output really left its plan, and the price.

        Output lost to an outage is no service, and a unit that made nothing gave none.
        """
        mwh, price = self.listed(up)
        able_mwh = self.planned_mwh * self.plant.in_service_share
        moved_mwh = self.actual_mwh - max(self.planned_mwh, 0) if up else able_mwh - self.actual_mwh
        return min(mwh, max(moved_mwh, 0)) if self.actual_mwh > 0 else 0.0, price


def balance(
    method: Balancing, deviation_mwh: float, plants: Sequence[PlantMonth]
) -> list[PlantBalance]:
    """`deviation_mwh` is the users' net excess over their contracts."""
    listed = method.startswith("pre-listed")
    adjustments = carried = [0.0] * len(plants)
    if listed:
        adjustments = _pre_listed(deviation_mwh, plants)
    elif method == "proportional":
        adjustments = _by_contracts(deviation_mwh, plants)
    if method.endswith("rolling"):
        carried = [_rolled_base_mwh(plant) for plant in plants]
    elif method.endswith("proportional"):
        carried = _to_equal_execution(plants)
    if "+" in method:
        carried = [a + b for a, b in zip(carried, adjustments, strict=True)]
    return [
        PlantBalance(
            unit=month.plant.unit,
            carried_in_mwh=rounded(month.carried_in_mwh),
            planned_mwh=rounded(month.planned_mwh),
            actual_mwh=rounded(month.actual_mwh),
            adjustment_mwh=rounded(mwh),
            payment_yuan=rounded(abs(mwh) * month.listed(mwh > 0)[1]) if listed else 0.0,
            carried_out_mwh=rounded(carry_mwh),
        )
        for month, mwh, carry_mwh in zip(plants, adjustments, carried, strict=True)
    ]


def service_price(
    up: bool, plants: Sequence[PlantMonth], balances: Sequence[PlantBalance]
) -> float | None:
    """The mean price of one direction's accepted offers, or else of all that were listed."""
    called = [b for b in balances if b.adjustment_mwh and (b.adjustment_mwh > 0) == up]
    if called:
        return sum(b.payment_yuan for b in called) / sum(abs(b.adjustment_mwh) for b in called)
    listed = [plant.listed(up) for plant in plants]
    listed_mwh = sum(mwh for mwh, _ in listed)
    return sum(mwh * price for mwh, price in listed) / listed_mwh if listed_mwh else None


def _pre_listed(deviation_mwh: float, plants: Sequence[PlantMonth]) -> list[float]:
    # Only this method needs Pyomo.
    from tieline.settlement.monthly.prelisted import clear_listed

    listed = {month.plant.unit: month.delivered(deviation_mwh > 0) for month in plants}
    accepted = clear_listed(listed, abs(deviation_mwh))
    return [math.copysign(accepted[month.plant.unit], deviation_mwh) for month in plants]


def _by_contracts(deviation_mwh: float, plants: Sequence[PlantMonth]) -> list[float]:
    """Every contract moves by one share, and none goes below zero."""
    total_mwh = sum(plant.contract_mwh for plant in plants)
    share = max(deviation_mwh / total_mwh, -1) if total_mwh else 0
    return [share * plant.contract_mwh for plant in plants]


def _rolled_base_mwh(month: PlantMonth) -> float:
    """Market energy settles first. Base energy takes up the rest, as far as its own size."""
    base_mwh = month.plant.base_mwh
    cushion_mwh = base_mwh + abs(month.carried_in_mwh)
    return min(max(month.planned_mwh - month.actual_mwh, -cushion_mwh), cushion_mwh)


def _to_equal_execution(plants: Sequence[PlantMonth]) -> list[float]:
    """What brings every unit with a plan to the same rate of execution. It sums to zero."""
    planned = [plant for plant in plants if plant.planned_mwh > 0]
    if not planned:
        return [0.0] * len(plants)
    rate = sum(p.actual_mwh for p in planned) / sum(p.planned_mwh for p in planned)
    return [rate * p.planned_mwh - p.actual_mwh if p.planned_mwh > 0 else 0.0 for p in plants]
