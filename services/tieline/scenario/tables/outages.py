"""The table of outages."""

from datetime import date, datetime, time, timedelta

from tieline.files import Table
from tieline.scenario.model import OutageInterval
from tieline.scenario.sources import Names, Sources
from tieline.scenario.tables.fields import from_row
from tieline.scenario.tables.links import reverse_name
from tieline_shared.schema.steps import MARKET_ZONE

# The start of an outage that has no start day, and the end of one that has no end.
_LONG_AGO, _FAR_OFF = date(1900, 1, 1), date(2300, 1, 1)


def read_outages(sources: Sources, links: Table, *elements: Names) -> list[OutageInterval]:
    two_way = {row["name"] for row in links if row["two_way"]}
    names = {element.noun: element for element in elements}
    intervals = []
    for row in sources.table("outages"):
        sources.refers(row, "name", names[row["element"]])
        timed = row["start_hour"] is not None or row["end_hour"] is not None
        if row["start_day"] is None and (row["start_hour"] or (timed and not row["end_day"])):
            sources.complain(row, "start_day", "is needed with start_hour or end_hour")
            continue
        same_day = row["start_day"] if row["end_hour"] is not None else None
        start = _moment(row["start_day"] or _LONG_AGO, row["start_hour"] or 0)
        end_hour = 24 if row["end_hour"] is None else row["end_hour"]
        end = _moment(row["end_day"] or same_day or _FAR_OFF, end_hour)
        # Programs write a plain date as its midnight, so equal stamps mean that one day.
        if end_hour == 0 and "end_hour" not in row.table.headers:
            end = _moment(row["end_day"], 24) if end == start else end
            sources.notes.append(row.problem("end_day", f"the outage ends at {end:%F %R}"))
        if end <= start:
            cause = "the outage ends before it starts; past midnight, give the next day as end_day"
            dated = row["end_day"] and "end_day" in row.table.headers
            sources.complain(row, "end_day" if dated else "end_hour", cause)
        planned = row["kind"] == "planned"
        intervals.append(from_row(OutageInterval, row, start=start, end=end, planned=planned))
        if row["element"] == "link" and row["name"] in two_way:
            intervals.append(intervals[-1].model_copy(update={"name": reverse_name(row["name"])}))
    return intervals


def _moment(day: date, hour: float) -> datetime:
    # 9999-12-31 is a common way to write "never", and its 24th hour is past the calendar's end.
    midnight = datetime.combine(min(day, _FAR_OFF), time(), MARKET_ZONE)
    return midnight + timedelta(hours=hour)
