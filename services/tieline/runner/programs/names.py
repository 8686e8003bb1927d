"""The participants of `--participant`, checked against the scenario."""

from collections.abc import Iterator, Sequence
from typing import TypeVar

from tieline.scenario.model import Scenario, changed_system
from tieline.scenario.settings.file import suggest
from tieline_shared.errors import InputError, Problem
from tieline_shared.schema.assets import Consumer, Unit
from tieline_shared.schema.programs import OWN_PROGRAM

Party = TypeVar("Party", Unit, Consumer)


def with_programs(scenario: Scenario, names: Sequence[str]) -> Scenario:
    """Each program takes the place of its participant's strategy. Raises InputError."""
    if not names:
        return scenario
    causes = ((name, cause) for name in dict.fromkeys(names) for cause in _faults(scenario, name))
    if problems := [Problem(f"--participant {name}: {cause}") for name, cause in causes]:
        raise InputError(problems)

    def marked(parties: list[Party]) -> list[Party]:
        own = {"strategy": OWN_PROGRAM}
        return [p.model_copy(update=own) if p.name in names else p for p in parties]

    system = scenario.system
    system = changed_system(system, units=marked(system.units), consumers=marked(system.consumers))
    return scenario.model_copy(update={"system": system})


def _faults(scenario: Scenario, name: str) -> Iterator[str]:
    system = scenario.system
    known = [*system.unit_by_name, *(consumer.name for consumer in system.consumers)]
    if any(storage.name == name for storage in system.storages):
        yield "a storage places no orders; its province's market schedules it"
    elif name not in known:
        yield f"no unit or consumer has this name{suggest(name, known)}"
    elif name in system.unit_by_name and system.unit_by_name[name].dispatch == "fixed":
        yield "it is fixed, and makes no offer"
    monthly = scenario.monthly.orders if scenario.monthly else []
    tables = {
        "d2_orders": [segment.participant for segment in scenario.d2_orders],
        "monthly_orders": [row.order.participant for row in monthly],
    }
    for table, listed in tables.items():
        if name in listed:
            yield f"its rows in {table} would take the place of its program's orders; remove them"
