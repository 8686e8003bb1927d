"""Reading a study's file. See docs/studies.md."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError
from pydantic_core import ErrorDetails

from tieline import examples
from tieline.files import read_text
from tieline.scenario.settings.file import Key, key_lines, parse_file, split_key, suggest
from tieline.scenario.settings.keys import MAX_DAYS
from tieline_shared.errors import InputError, Problem
from tieline_shared.schema.base import Model

FORMAT = 1
MOST_RUNS = 100_000
_SEEDS = f"should be a count from 1 to {MOST_RUNS:,}, or a list of whole numbers"


class Variant(Model):
    """What a variant changes. At the top of the file, these keys hold for every variant."""

    scenario: str | None = None
    skip: list[str] = Field(default_factory=list)
    faults: str | None = None
    set: dict[str, Any] = Field(default_factory=dict)


class StudyKeys(Variant):
    format: Literal[1]
    title: str = ""
    description: str = ""
    days: int | None = Field(default=None, ge=1, le=MAX_DAYS)
    warm_up_days: int = Field(default=0, ge=0)
    seeds: Annotated[int, Field(ge=1, le=MOST_RUNS)] | Annotated[list[int], Field(min_length=1)] = 1
    variants: dict[str, Variant] = Field(default_factory=dict)
    sweep: dict[str, Any] = Field(default_factory=dict)


@dataclass(frozen=True)
class StudyFile:
    path: Path
    keys: StudyKeys
    lines: Mapping[Key, int]

    @property
    def seeds(self) -> list[int]:
        seeds = self.keys.seeds
        return seeds if isinstance(seeds, list) else list(range(1, seeds + 1))

    @property
    def sweep(self) -> dict[str, list[Any]]:
        return dict(dotted(self.keys.sweep))

    @property
    def variants(self) -> dict[str, Variant]:
        """The first is the reference. A sweep needs none."""
        return self.keys.variants or {"base": Variant()}

    def problem(self, key: Key, cause: str) -> Problem:
        """At the line of the key, or else of the nearest table around it."""
        nearest = (self.lines.get(key[:size]) for size in range(len(key), 0, -1))
        return Problem(cause, str(self.path), next(filter(None, nearest), None), ".".join(key))


def shipped_studies() -> dict[str, Path]:
    folder = Path(examples.__file__).parent / "studies"
    return {file.stem: file for file in sorted(folder.glob("*.toml"))}


def read_study(source: str | Path) -> StudyFile:
    """A file, or the name of a study that ships. Raises one InputError with every problem."""
    path, shipped = Path(source), shipped_studies()
    if not path.is_file():
        if str(source) not in shipped:
            cause = f"is neither a study's file nor an example{suggest(str(source), shipped)}"
            raise InputError(Problem(cause, str(source)))
        path = shipped[str(source)]
    text = read_text(path)
    raw, blank = _parsed(text, path), StudyFile(path, StudyKeys(format=1), key_lines(text))
    try:
        study = StudyFile(path, StudyKeys.model_validate(raw, strict=True), blank.lines)
    except ValidationError as error:
        faults = dict.fromkeys(map(_fault, error.errors()))
        raise InputError([blank.problem(*fault) for fault in faults]) from None
    if faults := dict.fromkeys((*_study_faults(study), *_sweep_faults(study), *_set_faults(study))):
        raise InputError([study.problem(*fault) for fault in faults])
    return study


def _parsed(text: str, path: Path) -> dict[str, Any]:
    raw = parse_file(text, path)
    version = raw.get("format")
    if isinstance(version, int) and version > FORMAT:
        cause = f"format {version} is newer than this Tieline reads ({FORMAT}); upgrade Tieline"
        raise InputError(Problem(cause, str(path)))
    return raw


def _fault(detail: ErrorDetails) -> tuple[Key, str]:
    key = tuple(map(str, detail["loc"]))
    if key[0] == "seeds":
        return key[:1], _SEEDS
    if detail["type"] == "missing":
        return key, f"is missing; begin the file with `format = {FORMAT}`"
    if detail["type"] == "extra_forbidden":
        known = (StudyKeys if len(key) == 1 else Variant).model_fields
        return key, f"unknown key {key[-1]!r}{suggest(key[-1], known)}"
    tables = ("model_type", "dict_type")
    wanted = "should be a table of keys" if detail["type"] in tables else detail["msg"]
    return key, f"{wanted.removeprefix('Input ')}, not {detail['input']!r:.80}"


def _study_faults(study: StudyFile) -> Iterator[tuple[Key, str]]:
    if len(set(study.seeds)) < len(study.seeds):
        yield ("seeds",), "a seed stands twice, which would make the intervals too narrow"
    if not (study.keys.variants or study.keys.sweep):
        yield ("variants",), "a study needs a table [variants.NAME], or a [sweep]"
    for name, variant in study.variants.items():
        if not (variant.scenario or study.keys.scenario):
            yield ("scenario",), "is missing; name a folder, or an example such as three-provinces"
        if not name.strip() or not name.isprintable():
            yield ("variants", name), "a variant needs a name that can be printed"


def _sweep_faults(study: StudyFile) -> Iterator[tuple[Key, str]]:
    runs = len(study.seeds) * len(study.variants)
    for key, values in study.sweep.items():
        if not isinstance(values, list) or not values:
            yield ("sweep", key), "should be a list of values, such as [0, 0.02]"
            continue
        runs *= len(values)
        if runs <= MOST_RUNS and any(value in values[:i] for i, value in enumerate(values)):
            yield ("sweep", key), "a value stands twice"
    if runs > MOST_RUNS:
        yield ("seeds",), f"the study would have {runs:,} runs; the most is {MOST_RUNS:,}"


def _set_faults(study: StudyFile) -> Iterator[tuple[Key, str]]:
    """A setting that something else would silently overrule."""
    swept = {split_key(key) for key in study.sweep}
    tables: dict[Key, Mapping[str, Any]] = {("set",): study.keys.set, ("sweep",): study.sweep}
    tables |= {("variants", name, "set"): v.set for name, v in study.keys.variants.items()}
    for place, table in tables.items():
        for key, _ in dotted(table):
            if split_key(key) in (("seed",), ("days",)):
                yield (*place, key), "a study has its own keys for that: `seeds` and `days`"
            elif place != ("sweep",) and split_key(key) in swept:
                yield (*place, key), "the sweep sets this key too"


def dotted(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Keys as `--set` takes them, whether the file wrote them in quotes or as nested tables."""
    for key, value in table.items():
        name = prefix + (key if "." in key or re.fullmatch(r"[\w-]+", key) else f'"{key}"')
        if isinstance(value, dict) and value:
            yield from dotted(value, f"{name}.")
        else:
            yield name, value


def as_toml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(as_toml, value))}]"
    if isinstance(value, dict):
        return f"{{{', '.join(f'{as_toml(k)} = {as_toml(v)}' for k, v in value.items())}}}"
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str | bool) else str(value)
