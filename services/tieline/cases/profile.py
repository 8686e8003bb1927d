"""Load profiles: one multiplier a line."""

from pathlib import Path

from tieline.files import read_curves
from tieline_shared.errors import InputError, Problem


def read_profile(path: Path | str) -> list[float]:
    curve, *later = read_curves(path).pick(None, "share")
    if later:
        raise InputError(Problem(f"has {len(later) + 1} days; a profile is one day", str(path)))
    problems = [
        Problem(
            f"the multiplier of period {period} is negative", str(path), curve.row, curve.column
        )
        for period, value in enumerate(curve.values, start=1)
        if value < 0
    ]
    if problems:
        raise InputError(problems)
    return list(curve.values)
