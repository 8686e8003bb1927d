"""A backtest, from Python. See docs/python-api.md."""

from collections.abc import Callable, Mapping, Sequence
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from tieline.backtests.options import WINDOW_DAYS, BacktestOptions
from tieline.backtests.replay import run_backtest
from tieline.backtests.result import PAGE_NAME, BacktestResult
from tieline.backtests.what_if import SCENARIO_FOLDER
from tieline.results.words import check_language
from tieline.runner.run_folder import default_folder
from tieline_shared.errors import InputError

if TYPE_CHECKING:
    from pandas import DataFrame


class Backtest:
    """The results of a backtest, as `backtest` returns them.

    Attributes:
        folder: Its folder, as an absolute path.
        page: The path of backtest.html.
        scenario: The folder of the scenario that gives the same prices.
        summary: The scores, as in backtest.json.
    """

    def __init__(self, folder: Path, result: BacktestResult) -> None:
        """Only `backtest` makes one."""
        self.folder = folder.absolute()
        self.page = self.folder / PAGE_NAME
        self.scenario = self.folder / SCENARIO_FOLDER
        self.summary: dict[str, Any] = result.summary()
        self._result = result

    def __repr__(self) -> str:
        return f"Backtest({str(self.folder)!r})"

    def table(self) -> "DataFrame":
        """The observed and simulated prices, with the columns of backtest.csv."""
        import pandas as pd

        return pd.DataFrame(self._result.rows(), columns=self._result.columns)


def backtest(
    history: str | Path | Sequence[str | Path],
    out: str | Path | None = None,
    *,
    first_day: date | str | None = None,
    last_day: date | str | None = None,
    window: int = WINDOW_DAYS,
    units: str | Path | None = None,
    floor: float | None = None,
    cap: float | None = None,
    series: Mapping[str, str | Sequence[str]] | None = None,
    language: Literal["en", "zh"] = "en",
    progress: Callable[[str], None] | None = None,
) -> Backtest:
    """Replays one province's published prices, as `tieline backtest` does.

    The keywords are that command's flags, with `first_day` and `last_day` for `--from` and `--to`.
    `series` gives a header, or several to add up, by series. `progress` gets a line for each day.

    Raises InputError for bad input, and for a history that is too short.
    """
    check_language(language)
    paths = [Path(history)] if isinstance(history, str | Path) else [*map(Path, history)]
    options = BacktestOptions(
        history=paths,
        out=default_folder("backtest") if out is None else Path(out),
        first_day=_as_day(first_day),
        last_day=_as_day(last_day),
        window_days=window,
        units=None if units is None else Path(units),
        floor=floor,
        cap=cap,
        series={k: [v] if isinstance(v, str) else v for k, v in (series or {}).items()},
        language=language,
    )
    return Backtest(options.out, run_backtest(options, progress or (lambda _line: None)))


def _as_day(day: date | str | None) -> date | None:
    if not isinstance(day, str):
        return day.date() if isinstance(day, datetime) else day
    try:
        return date.fromisoformat(day)
    except ValueError:
        raise InputError(f"{day!r} is not a day such as 2026-05-10") from None
