"""Effects: one case less another, seed by seed, with a 95% Student interval."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import sqrt
from statistics import fmean, stdev
from typing import Literal, TypeVar

from scipy.special import stdtrit

from tieline.results.economics.welfare import gains_yuan, summed
from tieline.studies.cases import Case
from tieline.studies.measures import RunResult

K = TypeVar("K")
Verdict = Literal["clear", "no-effect", "within-gap", "within-noise", "one-seed"]

_UPPER_QUANTILE = 0.975
_DECIMALS = 6


@dataclass(frozen=True)
class Effect:
    change: float
    margin: float | None
    """Half the interval. One seed gives none."""
    seeds: int
    verdict: Verdict

    @property
    def interval(self) -> tuple[float | None, float | None]:
        if self.margin is None:
            return None, None
        low, high = (round(self.change + side * self.margin, _DECIMALS) + 0.0 for side in (-1, 1))
        return low, high


def paired_effect(differences: Sequence[float], gap: float = 0) -> Effect:
    """`gap` is how far apart two equally good results may lie, because searches stop early."""
    count, change, margin = len(differences), round(fmean(differences), _DECIMALS) + 0.0, None
    if count > 1:
        margin = float(stdtrit(count - 1, _UPPER_QUANTILE)) * stdev(differences) / sqrt(count)
    return Effect(change, margin, count, _verdict(differences, change, margin, gap))


def _verdict(
    differences: Sequence[float], change: float, margin: float | None, gap: float
) -> Verdict:
    if not any(differences):
        return "no-effect"
    if abs(change) < gap:
        return "within-gap"
    if margin is None:
        return "one-seed"
    return "within-noise" if abs(change) <= margin else "clear"


@dataclass(frozen=True, eq=False)
class Contrast:
    """A case against another, on the seeds for which both finished."""

    case: Case
    reference: Case
    pairs: list[tuple[RunResult, RunResult]]
    """The reference's run first."""

    @cached_property
    def gap_yuan(self) -> float:
        return fmean(a.gap_yuan + b.gap_yuan for a, b in self.pairs) if self.pairs else 0.0

    @cached_property
    def effects(self) -> dict[str, Effect]:
        """By measure. One that a run lacks has no effect listed."""
        differences: dict[str, list[float]] = {}
        for first, second in self.pairs:
            for name, after in second.measures.items():
                if after is not None and (before := first.measures.get(name)) is not None:
                    differences.setdefault(name, []).append(round(after - before, _DECIMALS))
        return {
            name: paired_effect(each, self.gap_yuan if name.endswith("_yuan") else 0)
            for name, each in differences.items()
        }

    def gains(self, *fields: str) -> dict[tuple[str, ...], Effect]:
        """By these fields of a party."""
        by_seed = [gains_yuan(dict(a.surplus_yuan), dict(b.surplus_yuan)) for a, b in self.pairs]
        columns = _columns([summed(gains, *fields) for gains in by_seed if gains])
        return {key: paired_effect([round(x, 2) for x in each]) for key, each in columns.items()}


def _columns(rows: Sequence[Mapping[K, float]]) -> dict[K, list[float]]:
    keys = dict.fromkeys(key for row in rows for key in row)
    return {key: [row.get(key, 0.0) for row in rows] for key in keys}


def means(rows: Sequence[Mapping[K, float]]) -> dict[K, float]:
    """A key that a row lacks counts as zero there."""
    return {key: fmean(values) for key, values in _columns(rows).items()}


@dataclass(frozen=True)
class Findings:
    """Every run's result, by case and then by seed."""

    results: dict[Case, dict[int, RunResult]]

    @property
    def runs(self) -> Iterator[tuple[Case, int, RunResult]]:
        for case, by_seed in self.results.items():
            yield from ((case, seed, result) for seed, result in by_seed.items())

    def finished(self, case: Case) -> list[RunResult]:
        return [result for result in self.results[case].values() if result.finished]

    @cached_property
    def measures(self) -> list[str]:
        """The two costs are columns even where every run failed."""
        found = (name for _, _, result in self.runs for name in result.measures)
        return list(dict.fromkeys(("production_cost_yuan", "purchase_cost_yuan", *found)))

    @cached_property
    def between_variants(self) -> list[Contrast]:
        """Each variant against the first, at the same point of the sweep."""
        return self._contrasts([repr(case.point) for case in self.results])

    @cached_property
    def along_sweep(self) -> list[Contrast]:
        """Each point of the sweep against the first, in the same variant."""
        return self._contrasts([case.variant for case in self.results])

    @property
    def leading(self) -> list[Contrast]:
        """What the study asks first. With only one variant, that is the sweep."""
        return self.between_variants or self.along_sweep

    def _contrasts(self, families: Sequence[str]) -> list[Contrast]:
        firsts: dict[str, Case] = {}
        contrasts = []
        for family, case in zip(families, self.results, strict=True):
            if (reference := firsts.setdefault(family, case)) is not case:
                runs = zip(
                    self.results[reference].values(), self.results[case].values(), strict=True
                )
                pairs = [(a, b) for a, b in runs if a.finished and b.finished]
                contrasts.append(Contrast(case, reference, pairs))
        return contrasts
