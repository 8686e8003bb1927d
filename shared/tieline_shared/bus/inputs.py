"""The events that a call hands to a step."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from datetime import date
from functools import cached_property
from typing import TypeVar

from tieline_shared.errors import RunError
from tieline_shared.plugins import Plugins
from tieline_shared.schema.base import Payload
from tieline_shared.schema.events import Event
from tieline_shared.schema.stages import check_stage
from tieline_shared.schema.system import System
from tieline_shared.schema.timeline import Timeline

P = TypeVar("P", bound=Payload)


class Inputs:
    """Look-ups default to the call's own day. The order of arrival never shows."""

    def __init__(
        self,
        events: Iterable[Event],
        stage: str,
        day: date,
        province: str | None = None,
        plugins: Plugins | None = None,
    ) -> None:
        events = list(events)
        systems = (event.payload for event in events if isinstance(event.payload, System))
        self.stages = stages = next((system.stages for system in systems), Timeline())
        self.events = sorted(
            events, key=lambda e: (e.day or date.min, stages.position(e.stage), e.id)
        )
        self.stage = stage
        self.day = day
        self.province = province or ""
        self.plugins = plugins or Plugins()
        """The user's own strategies and price rules that this process has loaded."""

    @cached_property
    def system(self) -> System:
        return self.every(System)[0].on(self.day)

    @property
    def month(self) -> date:
        return self.day.replace(day=1)

    def every(self, kind: type[P]) -> list[P]:
        """Of any day or month, oldest first."""
        return [event.payload for event in self.events if isinstance(event.payload, kind)]

    def all(self, kind: type[P], day: date | None = None, stage: str | None = None) -> list[P]:
        """Of one day, from the earliest stage to the latest."""
        check_stage(stage)
        return [
            event.payload
            for event in self.events
            if isinstance(event.payload, kind)
            and event.day == (day or self.day)
            and stage in (None, event.stage)
        ]

    def latest(self, kind: type[P], day: date | None = None, stage: str | None = None) -> P | None:
        found = self.all(kind, day, stage)
        return found[-1] if found else None

    def latest_each(
        self, kind: type[P], day: date | None = None, stage: str | None = None
    ) -> dict[str, P]:
        """The latest for each scope, such as each province's latest schedule."""
        return {payload.scope: payload for payload in self.all(kind, day, stage)}

    def require(self, kind: type[P], day: date | None = None) -> P:
        found = self.latest(kind, day)
        if found is None:
            raise RunError(f"no {kind.__name__} was published for {day or self.day}")
        return found


Handler = Callable[[Inputs], Sequence[Payload]]
Handlers = Mapping[str, Handler]
