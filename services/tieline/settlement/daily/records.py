"""A delivery day's published results, and which of them settle each province."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace

from tieline.settlement.daily.meters import Reading, load_shares
from tieline.settlement.ledger import unsettled
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.errors import RunError
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.base import Curve
from tieline_shared.schema.daily_stages import DAY_AHEAD, REAL_TIME
from tieline_shared.schema.feed import Actuals, BilateralContract
from tieline_shared.schema.plans import Contracts, Trade
from tieline_shared.schema.regional import NetworkCheck
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.stages import SETTLED_AHEAD, SETTLED_REAL
from tieline_shared.schema.system import Province


@dataclass(frozen=True)
class DayRecords:
    day: OperatingDay
    """With the actual conditions and the final plan."""
    schedules: Mapping[str, Mapping[str, Schedule]]
    """By stage, then province."""
    checks: Mapping[str, NetworkCheck] = field(default_factory=dict)
    """By stage."""
    trades: Sequence[Trade] = ()
    contracts: Contracts | None = None
    midnight: Midnight = field(default_factory=Midnight)
    with_agent_plan: Collection[str] = ()
    """Provinces."""
    bilateral: Sequence[BilateralContract] = ()
    declared_mw: Mapping[str, Curve] = field(default_factory=dict)
    """By consumer with a day-ahead declaration of its own."""

    def __post_init__(self) -> None:
        if unknown := self.schedules.keys() - set(SETTLED_REAL):
            raise RunError(f"settlement does not know how to use a schedule of {min(unknown)}")

    @property
    def final_check(self) -> NetworkCheck:
        """The check of the last stage that any province cleared."""
        stage = next((stage for stage in SETTLED_REAL if self.schedules.get(stage)), "")
        return self.checks.get(stage, NetworkCheck())

    def readings(self, province: Province) -> tuple[Reading, Reading] | None:
        """Day-ahead and real time, or what stands in for them."""
        ahead, real = self._stage(province, SETTLED_AHEAD), self._stage(province, SETTLED_REAL)
        if ahead is None or real is None:
            return None
        declared = replace(self._reading(province, ahead), declared_mw=self.declared_mw)
        return declared, self._reading(province, real)

    def notes(self, province: Province) -> list[str]:
        name = province.name
        ahead, real = self._stage(province, SETTLED_AHEAD), self._stage(province, SETTLED_REAL)
        if ahead is None:
            return [
                f"{name} has no schedule: it is unsettled, and {unsettled(name)} holds its trades."
            ]
        stand_ins = [
            f"{name} has no {wanted} schedule: its {used} schedule and prices stand in."
            for wanted, used in ((DAY_AHEAD, ahead), (REAL_TIME, real))
            if used != wanted
        ]
        return stand_ins + [
            f"{name}'s {stage} prices are settled at {reading.price_scale:.2%} of those published, "
            "under its second price cap."
            for stage, reading in zip(
                (DAY_AHEAD, REAL_TIME), self.readings(province) or (), strict=True
            )
            if reading.price_scale < 1
        ]

    def _stage(self, province: Province, choices: Sequence[str]) -> str | None:
        return next((s for s in choices if province.name in self.schedules.get(s, {})), None)

    def _reading(self, province: Province, stage: str) -> Reading:
        actuals = self.day.conditions
        metered = stage == REAL_TIME and isinstance(actuals, Actuals) and actuals.metered_share
        consumers = [c for c in self.day.system.consumers if c.province == province.name]
        return Reading(
            self.schedules[stage][province.name],
            self.checks.get(stage),
            province,
            load_shares(consumers, metered or {}),
        )
