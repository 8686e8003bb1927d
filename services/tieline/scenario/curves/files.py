"""One entry of [curves]: its series, read from its file and fitted to the scenario's periods."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cache

from tieline.files import Curve, Reading, read_curves, resample, warn
from tieline.files.cells.zones import zone_name
from tieline.files.tables.columns import Dimension
from tieline.scenario.model import DailyCurves
from tieline.scenario.settings.keys import CurveSettings
from tieline.scenario.sources import Sources
from tieline_shared.errors import InputError, Problem

# Converting units, resampling and scaling leave noise in the last digits.
_DECIMALS = 9


@dataclass(frozen=True)
class Series:
    """`source` is one of its days as the file has it. `rescaled` is by `peak` or `scale`."""

    daily: DailyCurves
    source: Curve
    rescaled: bool

    def extremes(self, days: Sequence[date] | None = None) -> tuple[float, float]:
        """The lowest and the highest value on these days, or else on all."""
        curves = [self.daily.on(day) for day in days or () if self.daily.covers(day)]
        curves = curves or self.daily.curves
        return min(map(min, curves)), max(map(max, curves))

    def reading(self, name: str, unit: str) -> Reading:
        """`unit` is what the scenario takes its values for."""
        source = self.source
        result = f"{source.unit or unit}, then set by peak or scale" if self.rescaled else unit
        return Reading(source.file, source.series, name, source.stated, result, source.factor)


class CurveFiles:
    def __init__(self, sources: Sources) -> None:
        self._sources = sources
        self._read = cache(read_curves)

    def series(
        self,
        name: str,
        settings: CurveSettings,
        dimension: Dimension = "power",
        every_day: bool = True,
    ) -> Series:
        """Without `every_day`, any faulty day is left out. Raises InputError."""
        path, sheet = self._sources.locate(settings.file)
        needed = [settings.day] if settings.day else self._sources.settings.delivery_days
        file = self._read(path, sheet=sheet, by_day=True)
        days = file.pick(settings.series, dimension, needed if every_day else [])
        if not days:
            raise InputError(Problem(f"has no whole day of the curve {name!r}", str(path)))
        days = _one_day(days, settings.day) if settings.day else _undated(days, name, needed)
        shapes = [resample(day.values, self._sources.settings.periods) for day in days]
        factor = _factor(max(map(max, shapes)), settings, str(path))
        curves = [[round(factor * value, _DECIMALS) for value in shape] for shape in shapes]
        dates = [day.day for day in days if day.day]
        self._note(days[0])
        daily = DailyCurves(curves=curves, days=dates, repeat=settings.repeat)
        return Series(daily, days[0], rescaled=settings.peak is not None or settings.scale != 1)

    def _note(self, curve: Curve) -> None:
        if curve.zone is not None:
            cause = f"{curve.series} is turned from {zone_name(curve.zone)} into China time"
            self._sources.notes.append(Problem(cause, curve.file))


def _one_day(days: list[Curve], day: date) -> list[Curve]:
    chosen = [replace(curve, day=None) for curve in days if curve.day == day]
    if not chosen:
        raise InputError(Problem(f"has no curve for {day}, the chosen typical day", days[0].file))
    return chosen


def _undated(days: list[Curve], name: str, needed: Sequence[date]) -> list[Curve]:
    """A single day that only a title or a sheet's name dates serves as a typical day."""
    if len(days) > 1 or not days[0].day_noted:
        return days
    [curve] = days
    if curve.day and set(needed) != {curve.day}:
        cause = (
            f"is of {curve.day}, but is used for every day of the run; "
            f"to say that this is meant, give curves.{name} `day = {curve.day}`"
        )
        warn(Problem(cause, curve.file))
    return [replace(curve, day=None)]


def _factor(highest: float, settings: CurveSettings, file: str) -> float:
    if settings.peak is None:
        return settings.scale
    if highest <= 0:
        raise InputError(Problem("the series never rises above zero, so has no peak to set", file))
    return settings.scale * settings.peak / highest
