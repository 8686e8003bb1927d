"""The envelope that the clock puts a payload in."""

from collections.abc import Sequence
from datetime import datetime

from tieline.clock.agenda import ScheduledStage
from tieline_shared.schema.base import Payload
from tieline_shared.schema.events import Event, event_id

CLOCK = "clock"


def stamp(
    run: str,
    market_time: datetime,
    payload: Payload,
    scheduled: ScheduledStage | None = None,
    causes: Sequence[str] = (),
    producer: str = CLOCK,
) -> Event:
    stage, day = (scheduled.stage.name, scheduled.day) if scheduled else (None, None)
    return Event(
        run=run,
        id=event_id(stage, day, payload),
        causes=list(causes),
        market_time=market_time,
        stage=stage,
        day=day,
        producer=producer,
        payload=payload,  # type: ignore[arg-type]
    )
