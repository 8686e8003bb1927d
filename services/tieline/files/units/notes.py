"""What titles, footnotes, corner cells and the sheet's name say of units, zones and days."""

import re
from collections.abc import Iterable, Sequence
from datetime import date

from tieline.files.cells.times import Dates, dates_in
from tieline.files.cells.words import fold, key_of
from tieline.files.cells.zones import zones_in
from tieline.files.tables.headings import Frame, Heading
from tieline.files.units.grammar import MeasureUnit, parse_unit
from tieline.files.units.header_units import read_unit, split_brackets
from tieline.files.units.unit_notes import NotedUnit, units_in_note
from tieline.files.units.unit_text import INTERVALS, is_unmistakable

# A column with more distinct texts than this describes its rows, and not the table.
_MOST_REMARKS = 50
_UNIT_HEADER = re.compile(r"(.*?)(?:计量|数据)?(?:单位|量纲|units?|uom)")
_ZONE_HEADER = re.compile("时区|(?:time)?zone|tz")
# A date after one of these says when the file was made, and not which day it is about.
_ISSUED = re.compile(
    r"(?:导出|制表|发布|更新|打印|生成|填报|编制|下载|查询|披露|报送|创建|修改)(?:日期|时间|于)|来源|版本"
    r"|export|generated|created|updated|printed|published|issued|download|source|version"
)


def noted_units(
    frame: Frame, corners: Iterable[Heading], remarks: Iterable[Heading]
) -> list[NotedUnit]:
    """The units that stand anywhere but over their own numbers.

    corners: the columns that hold no amounts, so that a unit in their headers is the table's.
    remarks: the columns that nothing else reads, whose cells may give units.
    """
    texts = [*frame.notes, frame.sheet.name]
    texts += [text for heading in corners for text in (heading.text, heading.below)]
    found = [noted for text in texts if text for noted in units_in_note(text)]
    found += [noted for heading in remarks for noted in _units_in_column(frame, heading)]
    declarations = [text for text in frame.sheet.book_notes if re.search("单位|unit", fold(text))]
    found = found or [noted for text in declarations for noted in units_in_note(text)]
    return list(dict.fromkeys(noted for noted in found if not is_resolution(noted.unit)))


def is_resolution(unit: MeasureUnit) -> bool:
    """(15分钟) and (每小时) say how often something was measured."""
    return unit.symbol in INTERVALS and bool(re.match(r"[\d每半一/]|per\b", fold(unit.text)))


def group_unit(heading: Heading) -> MeasureUnit | None:
    """The unit in the row over the header."""
    if re.search("单位|unit", fold(heading.group)) and parse_unit(heading.group):
        return None  # That is a title, and holds for the whole table.
    unit = parse_unit(heading.group) or split_brackets(heading.group)[1]
    is_remark = unit and (is_resolution(unit) or re.fullmatch("[a-zA-Z]", unit.text))  # 方案(A)
    return None if is_remark else unit


def one_unit(noted: Sequence[NotedUnit], label: str, labels: Sequence[str]) -> MeasureUnit | None:
    """Of units that would all fit the column `label`, the one that is meant. Raises ValueError.

    `labels` are the headers of the whole table, one of which a note may single out.
    """
    labels = [other for other in labels if not _UNIT_HEADER.fullmatch(key_of(other))]
    own = [each for each in noted if _names(each.subject, label)]
    general = [each for each in noted if not any(_names(each.subject, other) for other in labels)]
    units = list(dict.fromkeys(each.unit for each in own or general))
    if len(units) > 1:
        listed = " and ".join(map(str, units))
        raise ValueError(
            f"the notes around the table give different units, {listed}; put one in this header"
        )
    if not units and (scaled := [each for each in noted if each.unit.size != 1]):
        raise ValueError(
            f"a note gives {scaled[0].unit} for {scaled[0].subject} alone; "
            "put this column's unit in its header"
        )
    return units[0] if units else None


def stated_zone(frame: Frame, headings: Sequence[Heading]) -> int | None:
    """The zone of these columns' times: from their headers, else from around the table.

    Raises ValueError.
    """
    columns = [h for h in frame.headings if _ZONE_HEADER.fullmatch(key_of(h.text))]
    corners = [h.text for h in frame.headings[:1] + _empty_columns(frame)]
    for texts in (
        [text for heading in headings for text in (heading.text, heading.below)],
        [cell for heading in columns for cell in list(set(frame.cells(heading)))[:_MOST_REMARKS]],
        [heading.group for heading in headings],
        [*frame.notes, frame.sheet.name, *corners],
        frame.sheet.book_notes,
    ):
        zones = {zone for text in texts for zone in zones_in(text)}
        if len(zones) > 1:
            raise ValueError("the times are given more than one time zone; keep one")
        if zones:
            return zones.pop()
    return None


def noted_day(frame: Frame) -> date | None:
    """The one day that the sheet's name, a title or a corner cell gives. Raises ValueError."""
    corners = [h.text for h in frame.headings[:1] + _empty_columns(frame)]
    parts = [part for text in (*frame.notes, *corners) for part in _unless_issued(text)]
    written = [found for text in (frame.sheet.name, *parts) for found in dates_in(text)]
    year, month = noted_month(frame)
    if year and not written:
        found = re.findall(r"(?:(\d\d?)月)?(\d\d?)[日号]", frame.sheet.name)
        written = [f"{year}-{own or month}-{day}" for own, day in found if own or month]
    dates = Dates(written)
    days = sorted({dates.read(text.replace("_", "-"))[0] for text in written})
    if len(days) > 1:
        raise ValueError(f"both {days[0]} and {days[-1]} are named around the table")
    return days[0] if days else None


def noted_month(frame: Frame) -> tuple[str, str]:
    """The year and the month that the sheet's name or a title gives; each blank if not just one."""
    text = " ".join(part for t in (frame.sheet.name, *frame.notes) for part in _unless_issued(t))
    years = set(re.findall(r"(?<!\d)((?:19|20)\d\d)(?:年|-\d)", text))
    months = {int(a or b) for a, b in re.findall(r"(?<!\d)(\d\d?)月|\d{4}-(\d\d?)(?!\d)", text)}
    year, month = (str(next(iter(found))) if len(found) == 1 else "" for found in (years, months))
    return year, month


def _unless_issued(text: str) -> list[str]:
    """The parts of a note, less those that date the file itself."""
    parts = re.split(r"[;。]| {2,}", fold(text))
    return [_ISSUED.split(part)[0] for part in parts]


def _empty_columns(frame: Frame) -> list[Heading]:
    return [heading for heading in frame.headings if frame.is_empty(heading)]


def _units_in_column(frame: Frame, heading: Heading) -> list[NotedUnit]:
    texts = [cell for cell in dict.fromkeys(frame.cells(heading)) if isinstance(cell, str) and cell]
    header = _UNIT_HEADER.fullmatch(key_of(heading.text))
    if header and len(texts) <= _MOST_REMARKS:
        # 单位 is also the word for a company, and unit for a generator.
        units = [read_unit(text) for text in texts if len(text) > 1 or text in "%度元"]
        if units and all(units):
            return [NotedUnit(unit, header[1]) for unit in units if unit]
    stating = [
        text
        for text in texts[:_MOST_REMARKS]
        if re.search("单位[:为]|units? ?:", fold(text))
        or is_unmistakable(str(parse_unit(text) or split_brackets(text)[1]))
    ]
    return [noted for text in stating for noted in units_in_note(text)]


def _names(subject: str, label: str) -> bool:
    subject, label = key_of(subject), key_of(split_brackets(label)[0])
    return len(subject) > 1 and len(label) > 1 and (subject in label or label in subject)
