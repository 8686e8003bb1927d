"""Simulated prices beside the observed ones, and how near they come."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from tieline_shared.array_types import Array

SIMULATED, YESTERDAY, PLAIN_CURVE = "simulated", "yesterday", "plain_curve"
_DECIMALS = 4


@dataclass(frozen=True)
class Score:
    """In yuan/MWh, but for the correlation, which is None where either price never moves."""

    mae: float
    rmse: float
    correlation: float | None
    bias: float
    spread: float
    """The mean over days of the dearest hour's price less the cheapest hour's."""
    period_spread: float
    """The same for single periods, which is wider where they are shorter than an hour."""


@dataclass(frozen=True)
class Comparison:
    """One market's prices, by day and period."""

    days: list[date]
    observed: Array
    models: dict[str, Array]
    """Ours, and then the yardsticks."""

    def errors(self, model: str) -> Array:
        return self.models[model] - self.observed

    def score(self, model: str) -> Score:
        price, errors = self.models[model], self.errors(model)
        moves = np.ptp(price) > 0 and np.ptp(self.observed) > 0
        return Score(
            mae=_tidy(abs(errors).mean()),
            rmse=_tidy(np.sqrt((errors**2).mean())),
            correlation=_tidy(np.corrcoef(price.ravel(), self.observed.ravel())[0, 1])
            if moves
            else None,
            bias=_tidy(errors.mean()),
            spread=spread(hourly(price)),
            period_spread=spread(price),
        )

    def better_yardsticks(self) -> list[str]:
        return [name for name in self.models if self.score(name).mae < self.score(SIMULATED).mae]

    def figures(self) -> dict[str, Any]:
        """Ours under their plain names, and a yardstick's after its own name."""
        found: dict[str, Any] = {"days": len(self.days)}
        for model in self.models:
            prefix = "" if model == SIMULATED else f"{model}_"
            found |= {prefix + key: value for key, value in vars(self.score(model)).items()}
        found["observed_spread"] = spread(hourly(self.observed))
        return found | {"observed_period_spread": spread(self.observed)}


def whole_days_of(days: list[date], observed: Array, models: dict[str, Array]) -> Comparison | None:
    """Only the days on which the observed price and every model's are known."""
    known = ~np.isnan(sum(models.values(), observed)).any(axis=1)
    if not known.any():
        return None
    kept = [day for day, is_known in zip(days, np.ravel(known), strict=True) if is_known]
    return Comparison(kept, observed[known], {name: price[known] for name, price in models.items()})


def hourly(price: Array) -> Array:
    return price.reshape(len(price), min(price.shape[1], 24), -1).mean(axis=2)


def spread(price: Array) -> float:
    return _tidy(np.ptp(price, axis=1).mean())


def _tidy(value: float) -> float:
    return round(float(value), _DECIMALS) + 0.0
