"""Listed and drawn outages, as they are known at a given time."""

import math
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Literal

from tieline.participants.draws import dice
from tieline.scenario.model import OutageInterval, Scenario
from tieline_shared.schema.feed import Outage
from tieline_shared.schema.steps import MARKET_ZONE

Element = Literal["unit", "line", "link"]

_LONGEST_DRAWN_DAYS = 7


def outages_on(scenario: Scenario, day: date, known_at: datetime | None = None) -> list[Outage]:
    """All of the day's outages, or only those planned or begun by `known_at`."""
    intervals = [*scenario.outages, *_drawn_intervals(scenario, day)]
    known = (s for s in intervals if known_at is None or s.planned or s.start <= known_at)
    outages = (_within_day(interval, day, scenario.system.periods) for interval in known)
    return [outage for outage in outages if outage]


def _midnight(day: date) -> datetime:
    return datetime.combine(day, time(), MARKET_ZONE)


def _within_day(interval: OutageInterval, day: date, periods: int) -> Outage | None:
    """Every period that the interval touches is out."""
    period = timedelta(days=1) / periods
    first = max(math.floor((interval.start - _midnight(day)) / period) + 1, 1)
    last = min(math.ceil((interval.end - _midnight(day)) / period), periods)
    if first > last:
        return None
    return Outage(
        element=interval.element, name=interval.name, first_period=first, last_period=last
    )


def _drawn_intervals(scenario: Scenario, day: date) -> Iterator[OutageInterval]:
    """Those that begin early enough to matter, also before the run's first day."""
    mean_h = scenario.uncertainty.mean_outage_h
    for element, name, per_year in _exposed(scenario):
        for days_ago in range(_LONGEST_DRAWN_DAYS, -1, -1):
            begun = day - timedelta(days=days_ago)
            draw = dice(scenario.seed, begun, "outage", element, name)
            if draw.random() < per_year / 365:
                start = _midnight(begun) + timedelta(days=draw.random())
                hours = min(draw.expovariate(1 / mean_h), _LONGEST_DRAWN_DAYS * 24)
                end = start + timedelta(hours=hours)
                yield OutageInterval(
                    element=element, name=name, start=start, end=end, planned=False
                )


def _exposed(scenario: Scenario) -> list[tuple[Element, str, float]]:
    system, rates = scenario.system, scenario.uncertainty
    exposed: list[tuple[Element, str, float]] = []
    # A wind or solar farm is many machines, which do not fail together.
    exposed += [
        ("unit", u.name, rates.unit_outages_per_year) for u in system.units if not u.renewable
    ]
    exposed += [("line", line.name, rates.line_outages_per_year) for line in system.network.lines]
    exposed += [
        ("link", k.name, rates.link_outages_per_year) for k in system.links if k.kind == "dc"
    ]
    return [(element, name, rate) for element, name, rate in exposed if rate]
