"""Running a scenario, and opening a finished run, from Python. See docs/python-api.md."""

import json
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import date
from decimal import Decimal
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from tieline.auditor.audit import Audit, audit
from tieline.auditor.rule import Rule
from tieline.results.log import RunLog, require_run
from tieline.results.tables import TABLES
from tieline.results.tables.table import Row
from tieline.results.tables.timeline import VIOLATION_COLUMNS, violation_rows
from tieline.results.words import LANGUAGES
from tieline.runner.export import REPORT_NAME, SUMMARY_NAME
from tieline.runner.plugins import Source, load_plugins
from tieline.runner.replay import Edit, replay
from tieline_shared.bus.eventlog import read_events
from tieline_shared.errors import InputError, Problem, RunError
from tieline_shared.schema.base import Payload
from tieline_shared.schema.events import Event

if TYPE_CHECKING:
    from pandas import DataFrame


class Run:
    """A run's folder. Frames come from its log, so no name passes through a CSV reader."""

    def __init__(self, folder: str | Path) -> None:
        self.folder = Path(folder).absolute()
        require_run(self.folder)

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @cached_property
    def summary(self) -> dict[str, Any]:
        path = self.folder / SUMMARY_NAME
        try:
            return json.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            cause = "it is missing or damaged; `tieline report` rebuilds it"
            raise InputError(Problem(cause, str(path))) from None

    @property
    def report(self) -> Path:
        return self.folder / REPORT_NAME

    @property
    def table_names(self) -> list[str]:
        return [*TABLES, "violations"]

    def table(self, name: str) -> "DataFrame":
        """The table of this name, with the columns of its CSV file. Each call reads the log."""
        if name == "violations":
            return _frame(violation_rows(self.audit().violations), VIOLATION_COLUMNS)
        if name not in TABLES:
            raise InputError(f"no table is named {name}; choose from {', '.join(self.table_names)}")
        log, table = RunLog(self.folder), TABLES[name]
        frame = _frame((row for batch in log.batches() for row in table.rows(batch)), table.columns)
        if log.ended.status == "failed":
            warnings.warn(f"{name} is partial: {log.ended.cause}", stacklevel=2)
        return frame

    def events(self, kind: str | None = None) -> Iterator[Event]:
        """In the log's order, one at a time."""
        return (event for event in read_events(self.folder) if kind in (None, event.payload.kind))

    def audit(self, extra_rules: Iterable[Rule] = ()) -> Audit:
        return audit(self.folder, extra_rules)

    def replay(
        self,
        step: str,
        *,
        day: date | str | None = None,
        province: str | None = None,
        edit: Edit | None = None,
        plugins: Sequence[Source] | Source = (),
    ) -> list[Payload]:
        """Clears one market again on the inputs that it had, each passed through `edit`.

        Without `day`, it is the step's first. The run's folder does not change.
        """
        return replay(
            self.folder, step, day, province, edit, load_plugins(_several(plugins)).plugins
        )


def _frame(rows: Iterable[Row], columns: Sequence[str]) -> "DataFrame":
    import pandas as pd

    plain = [[float(cell) if type(cell) is Decimal else cell for cell in row] for row in rows]
    return pd.DataFrame(plain, columns=list(columns))


def open_run(folder: str | Path) -> Run:
    """Opens any run's folder, also that of one that failed."""
    return Run(folder)


def run(
    scenario: str | Path,
    out: str | Path | None = None,
    *,
    days: int | None = None,
    skip: Sequence[str] = (),
    overrides: Sequence[str] = (),
    faults: str | Path | None = None,
    replicas: int | None = None,
    redis: str | None = None,
    resume: bool = False,
    speed: float | None = None,
    external: Sequence[str] = (),
    language: Literal["en", "zh"] = "en",
    excel: bool = False,
    progress: Callable[[str], None] | None = None,
    plugins: Sequence[Source] | Source = (),
    in_process: bool = False,
) -> Run:
    """Runs a scenario folder or an example through the timeline, as `tieline run` does.

    The keywords are that command's flags. `overrides` is `--set`, as in
    `["region.price_rule=last-offer"]`. `plugins` takes Python files, and the classes and functions
    that `strategy`, `price_rule` and `rule` have named. `progress` gets a line for each stage.

    Raises InputError for bad input, and RunError if the run fails.
    """
    # Opening a run should not pay for the broker's imports.
    from tieline.runner.launcher import run_scenario
    from tieline.runner.options import RunOptions
    from tieline.runner.run_folder import default_folder

    if language not in LANGUAGES:
        raise InputError(f"language must be one of {', '.join(LANGUAGES)}")
    if resume and out is None:
        raise InputError("resume needs the run's folder as `out`")
    options = RunOptions(
        scenario=scenario,
        out=default_folder(scenario) if out is None else Path(out),
        days=days,
        skip=_several(skip),
        overrides=_several(overrides),
        faults=None if faults is None else Path(faults),
        replicas=replicas,
        redis=redis,
        resume=resume,
        speed=speed,
        external=_several(external),
        language=language,
        excel=excel,
        plugins=_several(plugins),
        in_process=in_process,
    )
    summary = run_scenario(options, progress or (lambda _line: None), warn=progress or _warn)
    if summary["status"] == "failed":
        raise RunError(f"{summary['cause']} (what the run finished is in {options.out})")
    return Run(options.out)


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=5)


def _several(given: Any) -> list[Any]:
    """One string is one item, not a sequence of letters."""
    return list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
