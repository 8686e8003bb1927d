"""A study's tables. The same results give the same bytes."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from tieline.results.economics.welfare import Party
from tieline.results.tables.table import tidy
from tieline.studies.cases import Case, shown
from tieline.studies.effects import Contrast, Effect, Findings, means

Row = list[Any]

_GAINS_BY = (("group", "province"), ("company",), ("fuel",))
_ESTIMATE = ("change", "low", "high")


class StudyTable(NamedTuple):
    columns: list[str]
    rows: list[Row]


def study_tables(findings: Findings, swept: Sequence[str]) -> dict[str, StudyTable]:
    """Every table ends with one column for each swept key."""
    run_columns = ["seed", "status", *findings.measures, "gap_yuan", "violations", "cause"]
    effect_columns = ["measure", *_ESTIMATE, "seeds", "verdict"]
    parts = {
        "runs": (run_columns, _runs(findings)),
        "effects": (effect_columns, _effects(findings.between_variants)),
        "sweep_effects": (effect_columns, _effects(findings.along_sweep)),
        "gains": ([*Party._fields, *_ESTIMATE], _gains(findings.between_variants)),
        "markups": (["company", "markup"], _markups(findings)),
    }
    return {
        name: StudyTable(
            ["variant", *columns, *swept],
            [[case.variant, *cells, *map(_cell, case.point.values())] for case, cells in rows],
        )
        for name, (columns, rows) in parts.items()
    }


def _cell(value: Any) -> Any:
    return value if type(value) in (int, float) else shown(value)


def _runs(findings: Findings) -> Iterator[tuple[Case, Row]]:
    for case, seed, result in findings.runs:
        figures = [result.measures.get(name) for name in findings.measures]
        checks = [result.gap_yuan, result.violations] if result.finished else [None, None]
        yield case, [seed, result.status, *figures, *checks, result.cause]


def _estimate(effect: Effect) -> Row:
    return [effect.change, *effect.interval]


def _effects(contrasts: Sequence[Contrast]) -> Iterator[tuple[Case, Row]]:
    for contrast in contrasts:
        for name, effect in contrast.effects.items():
            yield contrast.case, [name, *_estimate(effect), effect.seeds, effect.verdict]


def _gains(contrasts: Sequence[Contrast]) -> Iterator[tuple[Case, Row]]:
    for contrast in contrasts:
        for fields in _GAINS_BY:
            for key, effect in contrast.gains(*fields).items():
                named = dict(zip(fields, key, strict=True))
                yield contrast.case, [*map(named.get, Party._fields), *_estimate(effect)]


def _markups(findings: Findings) -> Iterator[tuple[Case, Row]]:
    for case in findings.results:
        for company, share in means([result.markup for result in findings.finished(case)]).items():
            yield case, [company, tidy(share)]
