"""The curves that scenario.toml names, and the cells and keys that refer to them."""

from collections.abc import Iterator
from datetime import date

from tieline.files import Row, warn, warn_of_unused
from tieline.files.tables.columns import Dimension
from tieline.scenario.curves.files import CurveFiles, Series
from tieline.scenario.model import DailyCurves, Profile
from tieline.scenario.settings.file import suggest
from tieline.scenario.settings.keys import CurveSettings
from tieline.scenario.sources import Sources
from tieline.scenario.tables.columns import MOST_DAILY_PRICE, MOST_MW
from tieline_shared.errors import InputError, Problem

# An idle plant draws a little power, so its meter reads below zero by up to this share of its size.
STANDSTILL_SHARE = 0.02
# A curve that states no unit and stays within 1 MW is probably a share of a plant above this size.
_SMALL_PLANT_MW = 10


class Curves:
    def __init__(self, sources: Sources) -> None:
        self._sources, self._files = sources, CurveFiles(sources)
        self._series: dict[str, Series] = {}
        # A curve's faults wait here, as they are errors only if something refers to it.
        self._faults: dict[str, list[Problem]] = {}
        self._noted: set[object] = set()
        self.by_name: dict[str, DailyCurves] = {}
        for name, settings in sources.settings.curves.items():
            self._add(name, settings)

    def of_provinces(self, key: str) -> dict[str, DailyCurves]:
        """Each province's `load`, or `load_forecast` where it has one."""
        found = {}
        for province, name in self._named_by_provinces(key):
            if series := self._use(name, "MW"):
                found[province] = series.daily
                if fault := self._load_fault(name, series):
                    self._sources.setting_problem(("provinces", province, key), fault)
        return found

    def observed(self, key: str) -> dict[str, DailyCurves]:
        """Each province's observed prices, on the days that the curve has."""
        found = {}
        for province, name in self._named_by_provinces(key):
            self._read_as_price(name, every_day=False)
            if series := self._use(name, "yuan/MWh", every_day=False):
                found[province] = series.daily
                if fault := self._price_fault(name, series):
                    self._sources.setting_problem(("provinces", province, key), fault)
        return found

    def _named_by_provinces(self, key: str) -> Iterator[tuple[str, str]]:
        for province, settings in self._sources.settings.provinces.items():
            name, where = getattr(settings, key), ("provinces", province, key)
            known = self._sources.curves.known or ()
            if name == "":
                self._sources.setting_problem(where, "is missing; name a curve of [curves]")
            elif name is not None and name not in known:
                cause = f"there is no curve {name!r} under [curves]{suggest(name, known)}"
                self._sources.setting_problem(where, cause)
            elif name is not None:
                yield province, name

    def unit_profile(self, row: Row, column: str | None = None) -> Profile | None:
        """A generating unit's curve, in which readings a little below zero count as zero.

        `column` names another curve of the same kind, such as its forecast.
        """
        size_mw = row["max_mw"]
        profile = self._profile(row, size_mw, (-STANDSTILL_SHARE * size_mw, size_mw), column)
        series = self._series.get(profile.curve or "") if profile else None
        if profile is None or series is None:
            return profile
        low_mw = profile.factor * series.extremes(self._days())[0]
        if not -STANDSTILL_SHARE * size_mw <= low_mw < 0:
            return profile
        name = self._from_zero(profile.curve or "", series, low_mw)
        return Profile(curve=name, factor=profile.factor)

    def signed_profile(self, row: Row, size_mw: float, column: str | None = None) -> Profile | None:
        """The row's curve, which may go as far as `size_mw` in either direction."""
        return self._profile(row, size_mw, (-size_mw, size_mw), column)

    def one_way(self, profile: Profile, sign: int) -> Profile:
        """The part of a signed curve that is positive, or with a `sign` of -1 negative."""
        name = f"{profile.curve} ({'forward' if sign > 0 else 'reverse'})"
        if daily := self.by_name.get(profile.curve or ""):
            self.by_name[name] = _not_negative(daily, sign)
        return Profile(curve=name, factor=profile.factor)

    def contract_profile(self, row: Row) -> Profile | None:
        """With `mwh`, a share_curve is only a shape, and may be in MW or any other scale."""
        if row["mwh"] is None or not (name := row["share_curve"]):
            return self.profile(row, row["mw"] or 0, MOST_MW)
        self._sources.refers(row, "share_curve", self._sources.curves)
        if (series := self._use(name, "shape")) and series.extremes(self._days())[0] < 0:
            self._sources.complain(row, "share_curve", f"the curve {name!r} falls below zero")
        return Profile(curve=name)

    def declared_profile(self, row: Row) -> Profile:
        """A consumer's `declared_curve`, which is in MW as a load is."""
        name = row["declared_curve"]
        self._sources.refers(row, "declared_curve", self._sources.curves)
        if (series := self._use(name, "MW")) and (fault := self._load_fault(name, series)):
            self._sources.complain(row, "declared_curve", fault)
        return Profile(curve=name)

    def price_profile(self, row: Row) -> Profile | None:
        """The row's `price_curve`."""
        name = row["price_curve"]
        if name is None:
            return None
        if self._sources.refers(row, "price_curve", self._sources.curves):
            self._read_as_price(name)
            series = self._use(name, "yuan/MWh")
            if series and (fault := self._price_fault(name, series)):
                self._sources.complain(row, "price_curve", fault)
        return Profile(curve=name)

    def profile(self, row: Row, size_mw: float, most_mw: float | None) -> Profile | None:
        """The row's `share_curve` of `size_mw`, or its `mw_curve`. It lies within 0..`most_mw`."""
        return self._profile(row, size_mw, None if most_mw is None else (0, most_mw))

    def _profile(
        self,
        row: Row,
        size_mw: float,
        range_mw: tuple[float, float] | None,
        column: str | None = None,
    ) -> Profile | None:
        if row["share_curve"] and row["mw_curve"]:
            self._sources.complain(row, "mw_curve", "give share_curve or mw_curve, not both")
        kind, factor = ("mw_curve", 1.0) if row["mw_curve"] else ("share_curve", size_mw)
        column = column or kind
        name = row[column]
        if name is None:
            return None
        self._sources.refers(row, column, self._sources.curves)
        series = self._use(name, "MW" if row["mw_curve"] else "share")
        suits = series and self._suits(row, column, series, size_mw)
        fault = series and suits and range_mw and self._range_fault(name, series, factor, *range_mw)
        if fault:
            cause = f"{fault}; set its `peak` or `scale` under [curves]"
            self._sources.complain(row, column, cause)
        return Profile(curve=name, factor=factor)

    def _read_as_price(self, name: str, every_day: bool = True) -> None:
        """Curves are first read as power, so this one is read again."""
        curves = self._sources.settings.curves
        if name in curves and self._is_new(name, "price"):
            self._series.pop(name, None)
            self._faults.pop(name, None)
            self._add(name, curves[name], "price", every_day)

    def _price_fault(self, name: str, series: Series) -> str | None:
        if series.source.unit == "share" and not series.rescaled:
            return f"the curve {name!r} is in {series.source.stated}, and is not a price"
        if max(map(abs, series.extremes(self._days()))) > MOST_DAILY_PRICE:
            return f"the curve {name!r} goes beyond {MOST_DAILY_PRICE:,.0f} yuan/MWh"
        return None

    def report_unused(self) -> None:
        """While there are other problems, a row that refers to the curve may not have been read."""
        is_sound = not self._sources.problems
        for name, faults in self._faults.items():
            if self._holds_prices(name):
                continue
            if is_sound:
                warn_of_unused(faults, f"the curve {name!r}")
            else:
                self._sources.problems += faults

    def _holds_prices(self, name: str) -> bool:
        """Such a curve cannot be read as power, which is no fault of its own."""
        try:
            self._files.series(name, self._sources.settings.curves[name], "price")
        except InputError:
            return False
        return True

    def _add(
        self,
        name: str,
        settings: CurveSettings,
        dimension: Dimension = "power",
        every_day: bool = True,
    ) -> None:
        if not settings.file:
            self._sources.setting_problem(("curves", name, "file"), "is missing")
        elif all(self._sources.accepted("curves", name, key) for key in CurveSettings.model_fields):
            try:
                self._series[name] = self._files.series(name, settings, dimension, every_day)
            except InputError as error:
                self._faults[name] = error.problems
            else:
                self.by_name[name] = self._series[name].daily

    def _use(self, name: str | None, unit: str, every_day: bool = True) -> Series | None:
        self._sources.problems += self._faults.pop(name or "", [])
        series = self._series.get(name or "")
        if name and series and self._is_new(name, unit):
            self._sources.readings.append(series.reading(name, unit))
            if every_day:
                self._check_cover(name, series.daily)
        return series

    def _is_new(self, *subject: object) -> bool:
        """Many units may share one curve, which is to be spoken of once."""
        is_new = subject not in self._noted
        self._noted.add(subject)
        return is_new

    def _days(self) -> list[date] | None:
        """The days that are used; None for all, since monthly stages look beyond the run."""
        return None if self._sources.settings.monthly else self._sources.settings.delivery_days

    def _load_fault(self, name: str, series: Series) -> str | None:
        if series.source.unit == "share" and not series.rescaled:
            return f"the curve {name!r} is in {series.source.stated}; set its `peak` in MW"
        return self._range_fault(name, series, 1, 0, MOST_MW)

    def _suits(self, row: Row, column: str, series: Series, size_mw: float) -> bool:
        """Whether the curve is of MW or of shares, as its column says."""
        name, source = row[column], series.source
        in_mw = bool(row["mw_curve"])
        other = "share_curve" if in_mw else "mw_curve"
        if series.rescaled:
            return True
        if source.unit == ("share" if in_mw else "MW"):
            fix = f"name it under {other} instead"
            if column == "forecast_curve":
                fix = "a forecast must be of the same kind as the row's own curve"
            cause = f"the curve {name!r} is in {source.stated}; {fix}"
            self._sources.complain(row, column, cause)
            return False
        unitless = in_mw and source.unit is None and size_mw > _SMALL_PLANT_MW
        if unitless and 0 < series.extremes()[1] <= 1:
            cause = (
                f"the curve {name!r} stays within 1 MW; if it holds shares, name it under {other}"
            )
            warn(row.problem(column, cause))
        return True

    def _range_fault(
        self, name: str, series: Series, factor: float, least_mw: float, most_mw: float
    ) -> str | None:
        """A value out of range on a day that is not used gets a warning instead."""
        # The allowance for an idle plant's meter is not worth naming.
        lowest_mw = least_mw if least_mw == -most_mw else 0

        def fault(days: list[date] | None) -> str | None:
            low_mw, high_mw = (factor * value for value in series.extremes(days))
            if least_mw <= low_mw and high_mw <= most_mw:
                return None
            gives = f"gives {low_mw:g} to {high_mw:g} MW"
            return f"the curve {name!r} {gives}, outside {lowest_mw:,.12g} to {most_mw:,.12g}"

        if not (anywhere := fault(None)):
            return None
        used = fault(self._days())
        if not used and self._is_new(name, "range"):
            warn_of_unused([Problem(anywhere, series.source.file)], "that day")
        return used

    def _from_zero(self, name: str, series: Series, low_mw: float) -> str:
        """The name of a copy with no negative values. Others may need the curve as it is."""
        copy = f"{name} (from zero)"
        if self._is_new(copy):
            self.by_name[copy] = _not_negative(series.daily)
            cause = f"the curve {name!r} falls to {low_mw:g} MW; negative readings count as zero"
            warn(Problem(cause, series.source.file))
        return copy

    def _check_cover(self, name: str, curves: DailyCurves) -> None:
        missing = [
            str(day) for day in self._sources.settings.delivery_days if not curves.covers(day)
        ]
        if missing and self._sources.accepted("first_day"):
            more = f" and {len(missing) - 3} more" if len(missing) > 3 else ""
            cause = (
                f"{self._sources.settings.curves[name].file} has no curve for "
                f"{', '.join(missing[:3])}{more}. It runs from {curves.days[0]} to "
                f"{curves.days[-1]}: change first_day or days, or give this curve `repeat = true` "
                "or a typical `day`"
            )
            self._sources.setting_problem(("curves", name), cause)


def _not_negative(daily: DailyCurves, sign: int = 1) -> DailyCurves:
    curves = [[max(sign * value, 0.0) for value in curve] for curve in daily.curves]
    return daily.model_copy(update={"curves": curves})
