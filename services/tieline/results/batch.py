"""The events of one delivery day, or of one month's monthly stages."""

from collections.abc import Iterable, Mapping
from datetime import date
from typing import Any, TypeVar

from tieline_shared.schema.base import Payload, is_a
from tieline_shared.schema.events import Event
from tieline_shared.schema.stages import check_stage
from tieline_shared.schema.system import System

P = TypeVar("P", bound=Payload)


class Batch:
    """Events are sorted by stage and id, so results do not depend on when replies arrived."""

    def __init__(
        self,
        system: System,
        day: date,
        monthly: bool,
        events: Iterable[Event],
        was_on: Mapping[str, bool] | None = None,
    ) -> None:
        self.system = system
        self.day = day
        self.monthly = monthly
        self.was_on = was_on or {}
        """By unit: whether the day before left it running."""
        self.stages = stages = system.stages
        self.events = sorted(events, key=lambda event: (stages.position(event.stage), event.id))
        self._by_kind: dict[type, list[tuple[str, Any]]] = {}

    def each(self, kind: type[P]) -> list[tuple[str, P]]:
        """Every payload of a kind with its stage, from the earliest stage to the latest."""
        if kind not in self._by_kind:
            found = (e for e in self.events if is_a(type(e.payload), kind))
            self._by_kind[kind] = [(event.stage or "", event.payload) for event in found]
        return list(self._by_kind[kind])

    def all(self, kind: type[P], stage: str | None = None) -> list[P]:
        check_stage(stage)
        return [payload for at, payload in self.each(kind) if stage in (None, at)]

    def latest(self, kind: type[P], stage: str | None = None) -> P | None:
        found = self.all(kind, stage)
        return found[-1] if found else None
