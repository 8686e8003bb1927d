"""The model that one step of a finished run solved, as an ordinary Pyomo model."""

import warnings
from collections import Counter
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from pyomo.core import (
    Block,
    ConcreteModel,
    Expression,
    Objective,
    Param,
    RangeSet,
    Set,
    maximize,
    minimize,
)

from tieline.runner.replay import StoredCall
from tieline_shared.errors import InputError
from tieline_shared.plugins import Plugins
from tieline_shared.schema.base import Payload, SolveReport
from tieline_shared.schema.system import System
from tieline_shared.solve.export import write_into
from tieline_shared.solve.recording import Recorded, recording
from tieline_shared.tolerances import LAST_DIGIT

# The steps that solve a model, each with the reason why it sometimes does not.
MODEL_STEPS = {
    "agent-plan": "no agent planned by the optimal rule",
    "trade-ratio": "the month has no outlook",
    "monthly-auction": "no order was admitted",
    "dc-plan": "no DC link had a curve to choose",
    "roles": "a region of one province needs no outlook",
    "d2-clearing": "the one province had nothing to trade",
    "pre-clearing": "",
    "ancillary": "no province needed a service",
    "day-ahead": "",
    "day-ahead-check": "the schedules needed no redispatch",
    "execution": "no failure put a trade at risk",
    "real-time": "",
    "real-time-check": "the schedules needed no redispatch",
    "daily-settlement": "no generator was held to its cost floor",
    "monthly-settlement": "no pre-listed offer was called",
}
# The sets that a user's constraint sees, each with a variable that runs by it.
_SETS = {"units": "on", "storages": "energy_mwh", "sellers": "sold_mw"}


def step_model(
    folder: Path, step: str, day: date | str | None, province: str | None, plugins: Plugins
) -> ConcreteModel:
    """The step is cleared again, because only that shows which network limits it needs."""
    if step not in MODEL_STEPS:
        raise InputError(
            f"{step} is no step that solves a model; choose from {', '.join(MODEL_STEPS)}"
        )
    call = StoredCall.find(folder, step, day, province)
    with recording() as recorded:
        payloads = call.replay(plugins, _for_any_machine)
    if not recorded:
        raise InputError(f"{step} solved no model on {call.event.day}: {MODEL_STEPS[step]}")
    found = _solve_of(payloads)
    published = _solve_of(call.answers()) if found else None
    if found and published and not _agree(found, published):
        warnings.warn(
            f"the run published an objective of {published.objective_yuan:,.2f} yuan, and this "
            f"model has {found.objective_yuan:,.2f}: the rules or a plug-in have changed since",
            stacklevel=3,
        )
    model = as_one_model(recorded)
    model.name, system = step, call.system
    model.provinces = Set(
        initialize=[province] if province else sorted(p.name for p in system.provinces)
    )
    if call.is_daily:
        model.periods = RangeSet(system.periods)
    return model


def _for_any_machine(payload: Payload) -> Payload:
    """Neither another solver nor a price rule changes a model, so neither need be at hand."""
    if not isinstance(payload, System):
        return payload
    solver = payload.solver.model_copy(update={"name": "highs"})
    region = payload.region.model_copy(update={"price_rule": "midpoint"})
    return payload.model_copy(update={"solver": solver, "region": region})


def _solve_of(payloads: Sequence[Payload]) -> SolveReport | None:
    return next((solve for each in payloads if (solve := getattr(each, "solve", None))), None)


def _agree(one: SolveReport, other: SolveReport) -> bool:
    """Whether some optimum lies between the objective and the bound of each."""
    (low, high), (other_low, other_high) = (
        sorted((each.objective_yuan, each.bound_yuan)) for each in (one, other)
    )
    return max(low, other_low) <= min(high, other_high) + LAST_DIGIT * max(abs(high), 1)


def as_one_model(recorded: Sequence[Recorded]) -> ConcreteModel:
    """A step that may solve several models has each as a block of `model.part`."""
    model, goal = ConcreteModel(), recorded[0].matrices[0].goal
    if len(recorded) == 1 and not recorded[0].part:
        total = _write(model, recorded[0])
    else:
        seen, names = Counter[str](), []
        for each in recorded:
            seen[each.part] += 1
            names.append(each.part if seen[each.part] == 1 else f"{each.part} {seen[each.part]}")
        model.part = Block(names)
        for name, each in zip(names, recorded, strict=True):
            model.part[name].objective = Expression(expr=_write(model.part[name], each))
        total = sum(model.part[name].objective for name in names)
    model.add_component(
        goal.name, Objective(expr=total, sense=maximize if goal.maximise else minimize)
    )
    model.run_objective = Param(initialize=sum(each.objective for each in recorded))
    return model


def _write(block: Any, recorded: Recorded) -> Any:
    _, objective = write_into(block, recorded.matrices)
    for name, variable in _SETS.items():
        if (found := block.component(variable)) is not None:
            block.add_component(name, Set(initialize=list(dict.fromkeys(key[0] for key in found))))
    return objective
