"""The state of units and storage from one day to the next."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import timedelta

from tieline_shared.bus.inputs import Inputs
from tieline_shared.schema.assets import Storage, Unit, UnitState
from tieline_shared.schema.regional import NetworkCheck
from tieline_shared.schema.schedules import Schedule, UnitSchedule
from tieline_shared.tolerances import clean


@dataclass(frozen=True)
class Midnight:
    """What is not named here is in the scenario's initial state."""

    units: Mapping[str, UnitState] = field(default_factory=dict)
    storage_mwh: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def before(cls, inputs: Inputs) -> "Midnight":
        """From each province's latest schedule of yesterday, as that stage's check left it."""
        return cls.after(checked_schedules(inputs, days_ago=1))

    @classmethod
    def after(cls, schedules: Iterable[tuple[Schedule, Mapping[str, list[float]]]]) -> "Midnight":
        """Each schedule comes with its redispatch by unit."""
        units: dict[str, UnitState] = {}
        storage_mwh: dict[str, float] = {}
        for schedule, moved_mw in schedules:
            for name, state in schedule.end_state.items():
                if state.on and state.mw is not None and name in moved_mw:
                    state = state.model_copy(update={"mw": max(state.mw + moved_mw[name][-1], 0)})
                units[name] = state
            storage_mwh |= {name: s.energy_mwh[-1] for name, s in schedule.storages.items()}
        return cls(units, storage_mwh)

    def unit(self, unit: Unit) -> UnitState | None:
        return self.units.get(unit.name, unit.initial)

    def stored_mwh(self, storage: Storage) -> float:
        held_mwh = self.storage_mwh.get(storage.name, storage.initial_mwh)
        return min(max(held_mwh, 0), storage.energy_mwh)


def checked_schedules(
    inputs: Inputs, days_ago: int = 0
) -> Iterable[tuple[Schedule, Mapping[str, list[float]]]]:
    """Each province's latest schedule, with the redispatch by unit that was made on top of it."""
    day, latest = inputs.day - timedelta(days=days_ago), {}
    for stage in inputs.stages:
        check = inputs.latest(NetworkCheck, day, stage)
        for province, schedule in inputs.latest_each(Schedule, day, stage).items():
            latest[province] = (schedule, check.redispatch_mw if check else {})
    return [latest[province] for province in sorted(latest)]


def end_state(before: UnitState | None, schedule: UnitSchedule) -> UnitState:
    on, periods = schedule.on[-1], len(schedule.on)
    unchanged = next((i for i, was in enumerate(reversed(schedule.on)) if was != on), periods)
    earlier_h = before.hours if before and before.on == on and unchanged == periods else 0
    hours = clean(earlier_h + unchanged * 24 / periods)
    return UnitState(on=on, hours=hours, mw=max(schedule.mw[-1], 0))
