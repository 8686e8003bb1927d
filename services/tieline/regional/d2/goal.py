"""What a relaxation of the D-2 clearing reaches, and how near a commitment must come to it."""

from dataclasses import dataclass

from tieline.regional.d2.welfare import Trades
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.base import SolveReport
from tieline_shared.tolerances import FINE_DECIMALS, clean

# Objectives that differ by this share of welfare and slack are equal.
_SAME_OBJECTIVE = 1e-9
# The gap is relative to welfare, or to this for each MWh of load where welfare is less.
_LEAST_WELFARE_YUAN_PER_MWH = 0.1


@dataclass(frozen=True)
class Goal:
    trades: Trades
    """The relaxation's."""
    bound: float
    """No commitment has a lower objective."""
    welfare_scale_yuan: float
    gap: float

    @classmethod
    def of(cls, day: OperatingDay, relaxed: Trades) -> "Goal":
        load_mwh = sum(map(sum, day.conditions.load_mw.values())) * day.system.period_h
        scale_yuan = max(abs(relaxed.welfare), _LEAST_WELFARE_YUAN_PER_MWH * load_mwh, 1.0)
        return cls(relaxed, relaxed.objective, scale_yuan, day.system.solver.gap)

    @property
    def leeway_yuan(self) -> float:
        """The slack that a proposed commitment may add."""
        return self.gap * self.trades.slack_yuan / 2

    @property
    def round_off_yuan(self) -> float:
        return _SAME_OBJECTIVE * self._whole_scale_yuan

    @property
    def _whole_scale_yuan(self) -> float:
        return self.welfare_scale_yuan + self.trades.slack_yuan

    def scale_for(self, found: Trades) -> float:
        """Unavoidable slack can cost far more than welfare, so lost welfare is checked alone."""
        loses_welfare = self.trades.welfare - found.welfare > self.gap * self.welfare_scale_yuan
        return self.welfare_scale_yuan if loses_welfare else self._whole_scale_yuan

    def is_met_by(self, found: Trades) -> bool:
        return (
            found.objective - self.bound <= self.gap * self.scale_for(found) + self.round_off_yuan
        )

    def leaves_gap_open(self, found: Trades) -> bool:
        """Whether the gap that would be reported is too wide."""
        return self.report(found).gap > self.gap

    def prefers(self, one: Trades, other: Trades) -> bool:
        return one.objective < other.objective - self.round_off_yuan

    def report(self, found: Trades) -> SolveReport:
        bound = min(self.bound, found.objective)
        return SolveReport(
            objective_yuan=clean(-found.objective),
            bound_yuan=clean(-bound),
            gap=round((found.objective - bound) / self._whole_scale_yuan, FINE_DECIMALS),
        )
