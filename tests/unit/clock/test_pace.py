from datetime import UTC, datetime, timedelta
from types import SimpleNamespace

from tieline.clock import pace

NOON = datetime(2026, 7, 1, 12, tzinfo=UTC)


def test_market_time_stands_still_while_it_is_held_back(monkeypatch):
    wall, slept = SimpleNamespace(now_s=0), []
    monkeypatch.setattr(
        pace, "time", SimpleNamespace(monotonic=lambda: wall.now_s, sleep=slept.append)
    )
    hour_a_second = pace.Pace(3600)
    hour_a_second.wait_until(NOON)
    wall.now_s = 11
    hour_a_second.hold_back(10)
    hour_a_second.wait_until(NOON + timedelta(hours=3))
    assert slept == [0, 2]
