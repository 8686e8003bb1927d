"""A finished backtest, and its table and summary."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from tieline.backtests.scenario_files import Replayed
from tieline.backtests.scores import SIMULATED, Comparison
from tieline_shared.tolerances import DECIMALS

FORMAT_VERSION = 1
TABLE_NAME, SUMMARY_NAME, PAGE_NAME = "backtest.csv", "backtest.json", "backtest.html"


@dataclass(frozen=True)
class BacktestResult:
    replayed: Replayed
    window_days: int
    day_ahead: Comparison
    real_time: Comparison | None
    skipped: dict[date, str]
    """Those that it was asked to score, or would have fitted on."""
    warnings: list[str]

    def summary(self) -> dict[str, Any]:
        days = self.day_ahead.days
        return {
            "format_version": FORMAT_VERSION,
            "first_day": days[0].isoformat(),
            "last_day": days[-1].isoformat(),
            "periods": self.day_ahead.observed.shape[1],
            "window": self.window_days,
            **self.day_ahead.figures(),
            "beaten_by": self.day_ahead.better_yardsticks(),
            "real_time": self.real_time.figures() if self.real_time else None,
            "skipped": [{"day": str(day), "reason": why} for day, why in self.skipped.items()],
            "series": self.replayed.history.sources,
            "warnings": self.warnings,
        }

    @property
    def columns(self) -> list[str]:
        real_time = ["real_time_observed", "real_time_simulated"]
        return ["day", "period", "observed", *self.day_ahead.models, *real_time]

    def rows(self) -> Iterator[list[Any]]:
        ahead, later = self.day_ahead, self.real_time
        in_real_time = {day: i for i, day in enumerate(later.days)} if later else {}
        for i, day in enumerate(ahead.days):
            curves = [price[i] for price in (ahead.observed, *ahead.models.values())]
            if later and (j := in_real_time.get(day)) is not None:
                curves += [later.observed[j], later.models[SIMULATED][j]]
            blanks = [None] * (len(self.columns) - 2 - len(curves))
            by_period = zip(*(curve.round(DECIMALS).tolist() for curve in curves), strict=True)
            for period, prices in enumerate(by_period, 1):
                yield [day.isoformat(), period, *prices, *blanks]
