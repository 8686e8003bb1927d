"""A study's cases: each variant at each point of the sweep, checked before any run starts."""

import hashlib
from collections import defaultdict
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from tieline.runner.options import RunOptions, check_options
from tieline.runner.plan import RunPlan, plan_scenario
from tieline.runner.plugins import Loaded
from tieline.scenario.load import load_scenario
from tieline.scenario.model import Scenario
from tieline.studies.study_file import StudyFile, Variant, as_toml, dotted
from tieline_shared.errors import InputError, Problem

RUNS_FOLDER = "runs"
_LONGEST_NAME_BYTES = 100

# The value of each swept key.
Point = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Case:
    variant: str
    point: Point
    options: RunOptions
    """Its `out` holds a folder for each seed."""
    scenario: Scenario
    loaded: Loaded
    warm_up_days: int

    @property
    def label(self) -> str:
        return _label(self.variant, self.point)

    def folder(self, seed: int) -> Path:
        return self.options.out / f"seed-{seed}"

    def plan(self, seed: int) -> RunPlan:
        """Draws depend only on the seed, a day and a name, so every case gets the same ones."""
        options = replace(self.options, out=self.folder(seed))
        return plan_scenario(options, self.scenario.with_seed(seed), self.loaded)


class Job(NamedTuple):
    """One run of a study."""

    case: Case
    seed: int

    @property
    def folder(self) -> Path:
        return self.case.folder(self.seed)


def shown(value: Any) -> str:
    return value if isinstance(value, str) else as_toml(value)


def point_label(point: Point) -> str:
    return ", ".join(f"{key}={shown(value)}" for key, value in point.items())


def _label(variant: str, point: Point) -> str:
    return f"{variant} ({point_label(point)})" if point else variant


def plan_cases(study: StudyFile, shared: RunOptions, loaded: Loaded) -> list[Case]:
    """Raises one InputError with the problems of every case."""
    points = [dict(zip(study.sweep, v, strict=True)) for v in product(*study.sweep.values())]
    cases: list[Case] = []
    affected: dict[Problem, list[str]] = defaultdict(list)
    for point, (name, variant) in product(points, study.variants.items()):
        try:
            cases.append(
                _case(study, name, point, _options(study, shared, name, variant, point), loaded)
            )
        except InputError as error:
            for problem in error.problems:
                affected[problem].append(name)
    if affected:
        raise InputError([_blamed(study, problem, names) for problem, names in affected.items()])
    _check_folders_differ(study, cases)
    return cases


def _options(
    study: StudyFile, shared: RunOptions, name: str, variant: Variant, point: Point
) -> RunOptions:
    keys, home = study.keys, study.path.parent
    scenario, faults = variant.scenario or keys.scenario or "", variant.faults or keys.faults
    settings = [*dotted(keys.set), *dotted(variant.set), *point.items()]
    out = shared.out / RUNS_FOLDER / _folder_name(name)
    return replace(
        shared,
        scenario=home / scenario if (home / scenario).exists() else scenario,
        out=out / _folder_name(point_label(point).replace(", ", ",")) if point else out,
        days=keys.days,
        skip=[*keys.skip, *variant.skip],
        overrides=[f"{key}={as_toml(value)}" for key, value in settings],
        faults=home / faults if faults else None,
        replicas=None,
    )


def _case(study: StudyFile, name: str, point: Point, options: RunOptions, loaded: Loaded) -> Case:
    check_options(options)
    known = loaded.with_built_in()
    scenario = load_scenario(options.scenario, options.days, options.overrides, options.skip, known)
    if study.keys.warm_up_days >= scenario.days:
        cause = f"it leaves none of the {scenario.days} day(s) to be counted"
        raise InputError(study.problem(("warm_up_days",), cause))
    case = Case(name, point, options, scenario, loaded, study.keys.warm_up_days)
    case.plan(study.seeds[0])
    return case


def _blamed(study: StudyFile, problem: Problem, variants: list[str]) -> Problem:
    """The scenario's readers speak of flags, which a study writes as keys."""
    if problem.file == str(study.path):
        return problem
    cause = str(problem).replace("--set ", "set ").replace("--skip ", "skip ")
    names = list(dict.fromkeys(variants))
    if len(names) == len(study.variants) > 1:
        return Problem(f"in every variant: {cause}", str(study.path))
    others = f" (also in {', '.join(names[1:])})" if names[1:] else ""
    return study.problem(("variants", names[0]), cause + others)


def _folder_name(name: str) -> str:
    """The name itself where every file system takes it, or else its safe part and a hash."""
    safe = "".join(char if char.isalnum() or char in "-_.,=+" else "_" for char in name).strip(".")
    if safe == name and len(name.encode()) <= _LONGEST_NAME_BYTES:
        return name
    return f"{safe[:25]}-{hashlib.sha256(name.encode()).hexdigest()[:8]}"


def _check_folders_differ(study: StudyFile, cases: list[Case]) -> None:
    seen: dict[str, Case] = {}
    for case in cases:
        if (other := seen.setdefault(str(case.options.out).casefold(), case)) is not case:
            cause = f"{other.label} and {case.label} differ only in upper and lower case"
            raise InputError(study.problem(("variants", case.variant), cause))
