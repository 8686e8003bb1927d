"""What a run was given day by day, in a form that shows where two runs differ."""

import hashlib
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from tieline.results.batch import Batch
from tieline.results.economics.production import hourly_yuan
from tieline.results.tables.table import tidy
from tieline_shared.schema.base import Curve
from tieline_shared.schema.feed import Actuals, Forecast, SpotOffers, TrueCosts, UnitOffer

# What is given, and the name of the province or element that it is about.
Subject = tuple[str, str]

_OFFER, _COST = _AS_MEANS = ("offer_yuan_per_mwh", "cost_yuan_per_mwh")


class Given:
    """For each subject: one figure to show, and a digest that also notices a change of shape."""

    def __init__(self) -> None:
        self._sums: dict[Subject, float] = defaultdict(float)
        self._digests: dict[Subject, list[bytes]] = defaultdict(list)

    def add(self, batch: Batch) -> None:
        for subject, figure, content in _subjects(batch):
            self._sums[subject] += figure
            self._digests[subject].append(hashlib.sha256(repr(content).encode()).digest())

    def changes(self, other: "Given") -> Iterator[dict[str, Any]]:
        """A log of the first release has no costs, which is not a change in them."""
        costed = all(any(what == _COST for what, _ in side._digests) for side in (self, other))
        for subject in {**self._digests, **other._digests}:
            what, name = subject
            # Over different days, what repeats each day has not changed.
            one, two = (list(dict.fromkeys(s._digests.get(subject, ()))) for s in (self, other))
            if one != two and (costed or what != _COST):
                first, second = self._figure(subject), other._figure(subject)
                yield {"what": what, "name": name, "first": first, "second": second}

    def _figure(self, subject: Subject) -> float | None:
        if subject not in self._sums:
            return None
        days = len(self._digests[subject]) if subject[0] in _AS_MEANS else 1
        return tidy(self._sums[subject] / days)


def _subjects(batch: Batch) -> Iterator[tuple[Subject, float, object]]:
    forecast, period_h = batch.latest(Forecast), batch.system.period_h
    conditions = batch.latest(Actuals) or forecast
    if conditions and forecast:
        yield from _energies("load_mwh", conditions.load_mw, period_h)
        errors_mw = {
            name: [mw - real for mw, real in zip(curve, conditions.load_mw[name], strict=False)]
            for name, curve in forecast.load_mw.items()
            if name in conditions.load_mw
        }
        yield from _energies("load_forecast_error_mwh", errors_mw, period_h)
        yield from _energies("available_mwh", conditions.available_mw, period_h)
        yield from _energies("fixed_mwh", conditions.fixed_mw, period_h)
        for name, plan in conditions.storage_mw.items():
            yield ("storage_plan_mwh", name), sum(max(mw, 0) for mw in plan) * period_h, plan
        yield from _energies("link_plan_mwh", forecast.link_fixed_mw, period_h)
        yield from _energies("base_import_mwh", forecast.base_import_mw, period_h)
        for contract in forecast.contracts:
            yield ("contract_mwh", contract.buyer), sum(contract.mw) * period_h, contract
        for outage in conditions.outages:
            hours = (outage.last_period - outage.first_period + 1) * period_h
            yield ("outage_h", outage.name), hours, (batch.day, outage)
    for what, curves in zip(
        _AS_MEANS, (batch.latest(SpotOffers), batch.latest(TrueCosts)), strict=True
    ):
        for name, curve in curves.units.items() if curves else ():
            yield (what, name), _mean_price(curve), curve


def _energies(
    what: str, curves: Mapping[str, Curve], period_h: float
) -> Iterator[tuple[Subject, float, object]]:
    for name, curve in curves.items():
        yield (what, name), sum(curve) * period_h, curve


def _mean_price(curve: UnitOffer) -> float:
    width_mw = sum(segment.mw for segment in curve.segments)
    return hourly_yuan(curve, width_mw) / width_mw if width_mw else 0.0
