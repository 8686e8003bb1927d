"""One backtest: read the history, fit each day, write the scenario, clear it and score it."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from shutil import rmtree

import numpy as np

from tieline.backtests import yardsticks
from tieline.backtests.clearing import clear_days, read_back
from tieline.backtests.fitting.fit import fit_day, price_range
from tieline.backtests.fitting.fleet import MeritOrder, read_fleet
from tieline.backtests.history.days import History, Window
from tieline.backtests.history.doubts import doubt_history, doubt_shortages
from tieline.backtests.history.files import read_history
from tieline.backtests.history.published import table_files
from tieline.backtests.options import BacktestOptions, check_options, positions_to_replay
from tieline.backtests.page import write_backtest_page
from tieline.backtests.result import PAGE_NAME, SUMMARY_NAME, TABLE_NAME, BacktestResult
from tieline.backtests.scenario_files import Replayed, write_scenario
from tieline.backtests.scores import (
    PLAIN_CURVE,
    SIMULATED,
    YESTERDAY,
    Comparison,
    whole_days_of,
)
from tieline.backtests.what_if import SCENARIO_FOLDER, STUDY_NAME, write_what_if
from tieline.files import gathered_warnings, write_csv
from tieline.scenario.folders import make_empty_folder
from tieline.scenario.model import Scenario

Tell = Callable[[str], None]


def run_backtest(options: BacktestOptions, tell: Tell) -> BacktestResult:
    check_options(options)
    files = [path for path in table_files(options.history) if not _same(path, options.units)]
    with _all_or_nothing(options.out), gathered_warnings() as warnings:
        history = read_history(files, options.series)
        positions = positions_to_replay(history.days, history.skipped, options)
        doubt_history(history, options.floor, options.cap)
        replayed = _fitted(history, positions, options, tell)
        write_scenario(options.out / SCENARIO_FOLDER, replayed)
        scenario = read_back(options.out / SCENARIO_FOLDER)
        day_ahead, real_time = _cleared(scenario, history, positions, tell)
        skipped = _skipped(history, positions, options)
        result = BacktestResult(
            replayed, options.window_days, day_ahead, real_time, skipped, warnings
        )
        write_what_if(options.out, scenario)
        _write(options.out, result, options.language)
    return result


def _same(path: Path, other: Path | None) -> bool:
    return other is not None and path.resolve() == other.resolve()


@contextmanager
def _all_or_nothing(folder: Path) -> Iterator[None]:
    """A backtest that stops leaves the folder as it found it, so the command can be given again."""
    existed = folder.exists()
    make_empty_folder(folder)
    try:
        yield
    except BaseException:
        rmtree(folder / SCENARIO_FOLDER, ignore_errors=True)
        for name in (TABLE_NAME, SUMMARY_NAME, PAGE_NAME, STUDY_NAME):
            (folder / name).unlink(missing_ok=True)
        if not existed and not any(folder.iterdir()):
            folder.rmdir()
        raise


def _fitted(history: History, positions: range, options: BacktestOptions, tell: Tell) -> Replayed:
    fleet = read_fleet(options.units) if options.units else None
    earlier = range(max(positions.start - options.window_days, 0), positions.stop - 1)
    fit = MeritOrder(fleet, history, earlier, tell).fit_day if fleet else fit_day
    fits = [
        fit(
            Window.before(history, position, options.window_days),
            price_range(history, position, options.floor, options.cap),
        )
        for position in positions
    ]
    return Replayed(options.history[0].resolve().stem, history, fits, fleet)


def _cleared(
    scenario: Scenario, history: History, positions: range, tell: Tell
) -> tuple[Comparison, Comparison | None]:
    days, observed_later = scenario.delivery_days, history.real_time_price[positions]
    ahead, later, short = [], [], []
    cleared = clear_days(scenario, real_time=not np.isnan(observed_later).all())
    for day, (planned, executed) in zip(days, cleared, strict=True):
        ahead.append(planned.energy_price_yuan_per_mwh)
        later.append(executed.energy_price_yuan_per_mwh if executed else [np.nan] * len(ahead[0]))
        short += [(day, s.mw) for s in planned.shortfalls if s.what == "shortage"]
        tell(f"cleared {day}")
    doubt_shortages(short)
    models = {
        SIMULATED: np.array(ahead),
        YESTERDAY: np.array([yardsticks.last_known(history.price, i) for i in positions]),
        PLAIN_CURVE: np.array([yardsticks.plain_curve(history, i) for i in positions]),
    }
    later_models = {
        SIMULATED: np.array(later),
        YESTERDAY: np.array([yardsticks.last_known(history.real_time_price, i) for i in positions]),
    }
    day_ahead = Comparison(days, history.price[positions], models)
    return day_ahead, whole_days_of(days, observed_later, later_models)


def _skipped(history: History, positions: range, options: BacktestOptions) -> dict[date, str]:
    oldest = positions.start - options.window_days
    first, last = history.days[oldest] if oldest > 0 else date.min, options.last_day or date.max
    return {day: reason for day, reason in history.skipped.items() if first <= day <= last}


def _write(folder: Path, result: BacktestResult, language: str) -> None:
    write_csv(folder / TABLE_NAME, result.columns, result.rows())
    summary = json.dumps(result.summary(), indent=2, ensure_ascii=False, allow_nan=False)
    (folder / SUMMARY_NAME).write_text(summary + "\n", encoding="utf-8")
    write_backtest_page(folder / PAGE_NAME, result, language)
