"""Studies and the joint benchmark, from Python. See docs/python-api.md."""

import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from tieline.results.words import check_language
from tieline.runner.options import RunOptions, several
from tieline.runner.plugins import Source
from tieline.runner.run_folder import default_folder
from tieline.studies.study import PAGE_NAME, run_study
from tieline.studies.tables import StudyTable, study_tables
from tieline_shared.bus.timeouts import SOLVE_TIMEOUT_S
from tieline_shared.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


class Study:
    """The results of a study, as `study` returns them.

    Attributes:
        folder: The study's folder, as an absolute path.
        page: The path of study.html.
    """

    def __init__(self, folder: Path, tables: dict[str, StudyTable]) -> None:
        """Only `study` makes one."""
        self.folder = folder.absolute()
        self.page = self.folder / PAGE_NAME
        self._tables = tables

    def __repr__(self) -> str:
        return f"Study({str(self.folder)!r})"

    def table(self, name: str) -> "DataFrame":
        """One of the study's tables, with the columns of its CSV file.

        Args:
            name: "runs", "effects", "sweep_effects", "gains" or "markups".

        Raises:
            InputError: No table has this name.
        """
        import pandas as pd

        if name not in self._tables:
            raise InputError(f"no table is named {name}; choose from {', '.join(self._tables)}")
        return pd.DataFrame(self._tables[name].rows, columns=self._tables[name].columns)


def study(
    file: str | Path,
    out: str | Path | None = None,
    *,
    resume: bool = False,
    replicas: int | None = None,
    redis: str | None = None,
    plugins: Sequence[Source] | Source = (),
    in_process: bool = False,
    language: Literal["en", "zh"] = "en",
    solve_timeout: float = SOLVE_TIMEOUT_S,
    progress: Callable[[str], None] | None = None,
) -> Study:
    """Runs every variant of a study on every seed, as `tieline study` does.

    The keywords are that command's flags, and `progress` gets a line for each run. With `resume`,
    a finished study opens again without running anything.

    Raises InputError for bad input. A run that fails or breaks a rule gives a warning, and its
    row in the table `runs`.
    """
    check_language(language)
    if resume and out is None:
        raise InputError("resume needs the study's folder as `out`")
    options = RunOptions(
        scenario=file,
        out=default_folder(Path(file).stem) if out is None else Path(out),
        replicas=replicas,
        redis=redis,
        resume=resume,
        solve_timeout_s=solve_timeout,
        language=language,
        plugins=several(plugins),
        in_process=in_process,
    )
    read, findings = run_study(options, progress or (lambda _line: None))
    if count := sum(not result.finished or result.violations > 0 for *_, result in findings.runs):
        warnings.warn(f"{count} run(s) failed or broke a rule; see the table `runs`", stacklevel=2)
    return Study(options.out, study_tables(findings, list(read.sweep)))


def joint(
    folder: str | Path,
    *,
    gap: float | None = None,
    time_limit: float | None = None,
    language: Literal["en", "zh"] = "en",
) -> dict[str, Any]:
    """Clears a finished run's days as one regional market, as `tieline joint` does.

    Returns the content of the joint.json that it writes, and adds that to the run's report.
    Raises InputError if the folder holds no finished run.
    """
    # A study loads no solver of its own.
    from tieline.studies.joint.clearing import clear_jointly
    from tieline.studies.joint.files import save_benchmark

    check_language(language)
    if gap is not None and not 0 <= gap <= 1:
        raise InputError("gap must be from 0 to 1")
    benchmark = clear_jointly(Path(folder), gap, time_limit)
    save_benchmark(
        Path(folder), benchmark, language, lambda text: warnings.warn(text, stacklevel=4)
    )
    return benchmark.model_dump()
