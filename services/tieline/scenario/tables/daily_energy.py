"""Checks that nothing else in a unit's row forces it past its `daily_energy_mwh`."""

from collections.abc import Iterator
from math import ceil, inf

from tieline.files import Row
from tieline.scenario.curves.named import Curves
from tieline.scenario.model import Profile
from tieline.scenario.sources import Sources
from tieline_shared.tolerances import KILO_DECIMALS, LAST_DIGIT, rounded


def check_daily_energy(
    sources: Sources, row: Row, curves: Curves, set_output: Profile | None
) -> None:
    """`set_output` is that of a fixed or region-dispatched unit."""
    if (limit_mwh := row["daily_energy_mwh"]) is None:
        return
    needs = _of_curve(sources, curves, set_output) if set_output else _of_commitment(sources, row)
    for cause, mwh in needs:
        if mwh > limit_mwh + LAST_DIGIT:
            text = f"{limit_mwh:,.12g} MWh is less than the {mwh:,.12g} MWh that {cause}"
            sources.complain(row, "daily_energy_mwh", text)
            return


def _of_curve(sources: Sources, curves: Curves, output: Profile) -> Iterator[tuple[str, float]]:
    if output.curve is None:
        yield "it is set to give; lower that with a share_curve or an mw_curve", 24 * output.factor
    elif daily := curves.by_name.get(output.curve):
        for day in filter(daily.covers, sources.settings.delivery_days):
            mw = [rounded(output.factor * value, KILO_DECIMALS) for value in daily.on(day)]
            yield f"its curve gives on {day}", 24 * sum(mw) / len(mw)


def _of_commitment(sources: Sources, row: Row) -> Iterator[tuple[str, float]]:
    if row["fuel"] in ("wind", "solar"):
        return
    period_h = 24 / sources.settings.periods
    if row["must_run"]:
        yield "must_run needs at min_mw", 24 * row["min_mw"]
    # With no energy at all it never starts.
    if row["daily_energy_mwh"]:
        hours = min(period_h * ceil(row["min_up_h"] / period_h - LAST_DIGIT), 24)
        yield "one run of min_up_h needs at min_mw", hours * row["min_mw"]
    if row["initial_on"]:
        yield "its initial state forces it to give", period_h * sum(_first_day_mw(row, period_h))


def _first_day_mw(row: Row, period_h: float) -> Iterator[float]:
    """The least output of a unit that begins on, until it may stop."""
    ramp_mw = inf if row["ramp_mw_per_h"] is None else row["ramp_mw_per_h"] * period_h
    owed_h = 0 if row["initial_h"] is None else row["min_up_h"] - row["initial_h"]
    mw = row["initial_mw"] or 0
    for t in range(round(24 / period_h)):
        held = row["must_run"] or t * period_h < owed_h - LAST_DIGIT
        if not held and mw <= max(row["min_mw"], ramp_mw):
            return
        mw = max(mw - ramp_mw, row["min_mw"])
        yield mw
