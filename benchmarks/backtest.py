"""A year of 96-period days, replayed."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.measure import TIELINE, measure
from benchmarks.table import cost, header, row
from tieline.scenario.folders import example_folders

_DAYS, _WINDOW, _PERIODS = 365, 28, 96


def year(scratch: Path) -> None:
    header(f"A backtest of {_DAYS} days of {_PERIODS} periods", "Markets", "Time and memory", "CPU")
    history, first_day = _noisy_history(), date(2025, 1, 1) + timedelta(_WINDOW)
    day_ahead = history.drop(columns=[c for c in history if c.endswith(("_actual", "time_price"))])
    for name, table in (("Day-ahead", day_ahead), ("Day-ahead and real time", history)):
        table.to_csv(scratch / "history.csv", index=False)
        flags = ["--from", first_day, "--out", scratch / name, "--json"]
        done = measure([*TIELINE, "backtest", scratch / "history.csv", *flags])
        assert done.json["days"] == _DAYS
        row(name, cost(done), f"{done.cpu_s:.0f} s")


def _noisy_history() -> pd.DataFrame:
    """The example's days, over and over. With noise, the stack has as many steps as a real one."""
    example = pd.read_csv(example_folders()["one-province"] / "history.csv")
    rng, count = np.random.default_rng(1), (_DAYS + _WINDOW) * _PERIODS
    table = example.iloc[np.arange(count) // 4 % len(example), 2:].reset_index(drop=True)
    table["real_time_price"] = table["price"]
    for name in ("load", "wind", "solar", "imports"):
        table[f"{name}_actual"] = table[name]
    table = (table * rng.uniform(0.95, 1.05, table.shape)).round(2)
    table.insert(0, "period", np.arange(count) % _PERIODS + 1)
    table.insert(0, "day", pd.date_range("2025-01-01", periods=_DAYS + _WINDOW).repeat(_PERIODS))
    return table
