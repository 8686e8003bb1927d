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
from tieline.report.sections.bills import BILL_COLUMNS, bill_rows
from tieline.results.bills import Bills
from tieline.results.log import RunLog
from tieline.results.tables import TABLES
from tieline.results.tables.table import Row
from tieline.results.tables.timeline import VIOLATION_COLUMNS, violation_rows
from tieline.results.words import check_language
from tieline.runner.export import REPORT_NAME, SUMMARY_NAME
from tieline.runner.options import RunOptions, several
from tieline.runner.plugins import Source, load_plugins
from tieline.runner.replay import Edit, StoredCall
from tieline_shared.bus.eventlog import find_log, read_events
from tieline_shared.bus.timeouts import PARTICIPANT_TIMEOUT_S, SOLVE_TIMEOUT_S
from tieline_shared.errors import InputError, Problem, RunError
from tieline_shared.schema.base import Payload
from tieline_shared.schema.events import Event

if TYPE_CHECKING:
    from pandas import DataFrame
    from pyomo.core import ConcreteModel


class Run:
    """The results of one run, as `run` and `open_run` return them.

    Attributes:
        folder: The run's folder, as an absolute path.
    """

    def __init__(self, folder: str | Path) -> None:
        """Opens the run in `folder`, as `open_run` does."""
        self.folder = Path(folder).absolute()
        find_log(self.folder)
        self._plugins: Sequence[Source] = ()

    def __repr__(self) -> str:
        return f"Run({str(self.folder)!r})"

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of summary.json, read once. docs/results.md lists its keys and units.

        Raises:
            InputError: The file is missing or damaged.
        """
        path = self.folder / SUMMARY_NAME
        try:
            return json.loads(path.read_text(encoding="utf-8"))
        except (OSError, ValueError):
            cause = "it is missing or damaged; `tieline report` rebuilds it"
            raise InputError(Problem(cause, str(path))) from None

    @property
    def report(self) -> Path:
        """The path of report.html."""
        return self.folder / REPORT_NAME

    @property
    def table_names(self) -> list[str]:
        """The names that `table` accepts."""
        return [*TABLES, "bills", "violations"]

    def table(self, name: str) -> "DataFrame":
        """Builds one result table from the log. Each call reads the whole log.

        Warns if the run failed or its log is damaged, because the table is then partial.

        Args:
            name: One of `table_names`, such as "prices".

        Returns:
            A frame with the columns of the table's CSV file; docs/results.md gives their units.
            Days are ISO strings and money is float yuan. Names such as "007" stay as given.

        Raises:
            InputError: No table has this name.
        """
        if name == "violations":
            return _frame(violation_rows(self.audit().violations), VIOLATION_COLUMNS)
        if name not in self.table_names:
            raise InputError(f"no table is named {name}; choose from {', '.join(self.table_names)}")
        log = RunLog(self.folder)
        frame = _frame(*_rows(log, name))
        if log.ended.status == "failed":
            warnings.warn(f"{name} is partial: {log.ended.cause}", stacklevel=2)
        return frame

    def events(self, kind: str | None = None) -> Iterator[Event]:
        """Reads the log's events in order, one at a time.

        Args:
            kind: Keeps only the events whose payload has this kind, such as "d2-result".

        Raises:
            InputError: The iteration has reached a damaged line of the log.
        """
        return (event for event in read_events(self.folder) if kind in (None, event.payload.kind))

    def audit(self, extra_rules: Iterable[Rule] = ()) -> Audit:
        """Checks the log against the rules between markets.

        Args:
            extra_rules: Your own rules, declared with `tieline.rule`, besides the built-in ones.

        Returns:
            The `rules` checked and the `violations` found. A broken rule raises no error.
        """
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
        """Clears one market again, in this process, on the inputs that it had in the run.

        Later stages are not repeated, and the run's folder does not change.

        Args:
            step: The step's name in docs/stages.md, such as "d2-clearing".
            day: The delivery day, as a date or an ISO string. By default, the step's first day.
            province: Needed for a step that each province does separately.
            edit: Gets each input's payload and returns it, changed or not.
            plugins: The plug-ins that the step needs, given as for `run`.

        Returns:
            The payloads with which the step answers.

        Raises:
            InputError: The run has no such step, or `edit` returned an invalid payload.
        """
        loaded = load_plugins(several(plugins) or self._plugins).plugins
        return StoredCall.find(self.folder, step, day, province).replay(loaded, edit)

    def model(
        self,
        step: str,
        *,
        day: date | str | None = None,
        province: str | None = None,
        plugins: Sequence[Source] | Source = (),
    ) -> "ConcreteModel":
        """The model that one step solved, as an ordinary Pyomo model. See docs/models.md.

        The step is cleared again, so this takes about as long as it did in the run.

        Args:
            step: The step's name in docs/stages.md, such as "d2-clearing".
            day: The delivery day, as a date or an ISO string. By default, the step's first day.
            province: Needed for a step that each province does separately.
            plugins: The run's constraints, given as for `run`. A run that `run` has just
                returned remembers its own.

        Returns:
            An unsolved model, with the network limits that the step needed and the user's
            constraints. Its `run_objective` is what the step itself reached.

        Raises:
            InputError: The run has no such step, the step solved no model, or a plug-in is missing.
        """
        from tieline.runner.step_model import step_model

        loaded = load_plugins(several(plugins) or self._plugins).plugins
        return step_model(self.folder, step, day, province, loaded)


def _rows(log: RunLog, name: str) -> tuple[Iterable[Row], Sequence[str]]:
    """With their columns."""
    if table := TABLES.get(name):
        return (row for batch in log.batches() for row in table.rows(batch)), table.columns
    bills = Bills()
    for batch in log.batches():
        bills.add(batch)
    return bill_rows(bills), BILL_COLUMNS


def _frame(rows: Iterable[Row], columns: Sequence[str]) -> "DataFrame":
    import pandas as pd

    plain = [[float(cell) if type(cell) is Decimal else cell for cell in row] for row in rows]
    return pd.DataFrame(plain, columns=list(columns))


def open_run(folder: str | Path) -> Run:
    """Opens the folder of an earlier run, even of one that failed.

    Args:
        folder: What `tieline run --out` wrote.

    Returns:
        The run. Its files are read only when you ask for something.

    Raises:
        InputError: The folder has no events.jsonl.
    """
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
    solve_timeout: float = SOLVE_TIMEOUT_S,
    participants: Sequence[str] = (),
    participant_timeout: float = PARTICIPANT_TIMEOUT_S,
) -> Run:
    """Runs a scenario folder or an example through the timeline, as `tieline run` does.

    The keywords are that command's flags. `overrides` is `--set`, as in
    `["region.price_rule=last-offer"]`. `plugins` takes Python files, and the classes and functions
    that Tieline's decorators have named. `progress` gets a line for each stage.

    Raises InputError for bad input, and RunError if the run fails.
    """
    # Imported here because the broker is slow to import, and `open_run` does not need it.
    from tieline.runner.launcher import run_scenario
    from tieline.runner.run_folder import default_folder

    check_language(language)
    if resume and out is None:
        raise InputError("resume needs the run's folder as `out`")
    options = RunOptions(
        scenario=scenario,
        out=default_folder(scenario) if out is None else Path(out),
        days=days,
        skip=several(skip),
        overrides=several(overrides),
        faults=None if faults is None else Path(faults),
        replicas=replicas,
        redis=redis,
        resume=resume,
        speed=speed,
        external=several(external),
        language=language,
        excel=excel,
        plugins=several(plugins),
        in_process=in_process,
        solve_timeout_s=solve_timeout,
        participants=several(participants),
        participant_timeout_s=participant_timeout,
    )
    summary = run_scenario(options, progress or (lambda _line: None), warn=progress or _warn)
    if summary["status"] == "failed":
        raise RunError(f"{summary['cause']} (what the run finished is in {options.out})")
    finished = Run(options.out)
    finished._plugins = [
        Path(s).absolute() if isinstance(s, str | Path) else s for s in options.plugins
    ]
    return finished


def _warn(text: str) -> None:
    warnings.warn(text, stacklevel=5)
