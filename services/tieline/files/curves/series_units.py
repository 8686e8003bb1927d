"""The unit of each series of a sheet. Every unit that the sheet states is used or refused."""

import re
from collections.abc import Sequence

from tieline.files.cells.numbers import holds_numbers
from tieline.files.cells.words import fold
from tieline.files.curves.points import Flaw, Track
from tieline.files.tables.headings import Frame, Heading
from tieline.files.units.grammar import MULTIPLIER, MeasureUnit, parse_unit
from tieline.files.units.notes import group_unit, noted_units, one_unit
from tieline.files.units.unit_notes import NotedUnit
from tieline.files.units.unit_text import INTERVALS, is_money, is_voltage
from tieline_shared.errors import Problem

_COUNT = "count"
# What a series measures: that of the first of these to fit its name.
_MEASURES = (
    ("yuan/MWh", re.compile("价|price|lmp")),
    (_COUNT, re.compile("台数|个数|温度|count(?!ry|y)|temperature")),
    ("share", re.compile("(?<![功频])[比率]$|(?<![a-z])ratio|share")),
    ("MWh", re.compile("电量|energy")),
    ("MW", re.compile("负荷|出力|功率|电力|容量|备用|load|power|output|demand")),
)
_AMOUNTS = ("MW", "MWh")
_DOUBTFUL_SCALE = re.compile(r"^['\dx×*÷/]|10|^[km]$")


def give_units(
    frame: Frame, tracks: Sequence[Track], values: Sequence[Heading], spare: Sequence[Heading]
) -> None:
    """Set each track's unit, or give it a flaw.

    values: the columns that hold the tracks' numbers.
    spare: the columns that neither name a series nor say when a row is.
    """
    figures = [heading for heading in spare if holds_numbers(frame.cells(heading))]
    corners = [h for h in frame.headings if h not in (*values, *figures) and _is_corner(frame, h)]
    noted = noted_units(frame, corners, [heading for heading in spare if heading not in figures])
    noted = [each for each in noted if each.unit.symbol not in INTERVALS]
    names = list(dict.fromkeys(" ".join(track.labels) for track in tracks))
    notes = _Notes([each for each in noted if not is_voltage(each.unit)], names)
    scale = next((each.unit for each in noted if each.unit.symbol == MULTIPLIER), None)
    for track in tracks:
        try:
            if len(track.stated) > 1:
                raise ValueError("the series is given two different units; keep one")
            own = next(iter(track.stated), None)
            track.unit = _usable(scale or own or notes.unit(" ".join(track.labels), track.heading))
        except ValueError as error:
            problem = Problem(str(error), track.file, frame.row, track.heading.title)
            track.flaws.append(Flaw(problem))


def _is_corner(frame: Frame, heading: Heading) -> bool:
    """An empty column is a series with no values, unless its header only gives a unit."""
    states_unit = "单位" in heading.text or parse_unit(heading.text)
    return bool(states_unit or not heading.index or not frame.is_empty(heading))


def _usable(unit: MeasureUnit | None) -> MeasureUnit | None:
    if unit is None:
        return None
    if unit.symbol == "MWh/period":
        return MeasureUnit("MWh", unit.size, unit.text)
    if unit.symbol == MULTIPLIER or (
        unit.symbol == unit.text and _DOUBTFUL_SCALE.search(unit.text)
    ):
        raise ValueError(f"{unit} is not a whole unit; write one such as MW, 万千瓦 or 10^4 kW")
    return unit


def _measure(name: str) -> str | None:
    return next((symbol for symbol, words in _MEASURES if words.search(fold(name))), None)


class _Notes:
    """Shares out the units around a sheet among the series that have none of their own."""

    def __init__(self, noted: list[NotedUnit], names: list[str]) -> None:
        self._noted, self._names = noted, names
        # 电量单位为MWh is about energy, even in a sheet that has only load.
        self._claimed = {_measure(name) for name in names if noted}
        self._claimed |= {_measure(each.subject) for each in noted}

    def unit(self, name: str, heading: Heading) -> MeasureUnit | None:
        """Raises ValueError."""
        grouped = group_unit(heading)
        if grouped and (grouped.symbol in INTERVALS or is_voltage(grouped)):
            grouped = None
        units = [*([grouped] if grouped else []), *(each.unit for each in self._noted)]
        symbols = list(dict.fromkeys(u.symbol for u in self._suitable(_measure(name), units)))
        if grouped and grouped.symbol in symbols:
            return grouped
        if len(symbols) > 1:
            raise ValueError(
                "the notes around the table give several units; put one in this header"
            )
        fitting = [each for each in self._noted if each.unit.symbol in symbols]
        return one_unit(fitting, name, self._names) if fitting else None

    def _suitable(self, measure: str | None, units: list[MeasureUnit]) -> list[MeasureUnit]:
        if measure is None:
            return units
        if exact := [unit for unit in units if unit.symbol == measure]:
            return exact
        unclaimed = [unit for unit in units if unit.symbol not in self._claimed]
        if measure == "yuan/MWh":
            return [
                unit
                for unit in unclaimed
                if is_money(unit) and (unit.symbol != "yuan" or unit.size < 1)
            ]
        if measure not in _AMOUNTS:
            return []
        # 用电负荷 under 单位：万千瓦时 is the energy in each period.
        found = [unit for unit in unclaimed if not is_money(unit)]
        scaled = [unit for unit in units if unit.symbol in _AMOUNTS and unit.size != 1]
        if scaled and not found:
            raise ValueError(
                f"a note gives {scaled[0]} for another series; put a unit in this header"
            )
        return [unit for unit in found if unit.symbol in _AMOUNTS] or found
