"""Checks everything that a run is given, before anything starts."""

import hashlib
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass, replace

from tieline.clock.agenda import ScheduledStage, make_agenda
from tieline.clock.fault_file import read_faults
from tieline.clock.faults import Fault
from tieline.runner.cards import needed_cards
from tieline.runner.options import RunOptions, check_options
from tieline.runner.plugins import Loaded, fingerprint, load_plugins
from tieline.runner.programs.names import with_programs
from tieline.runner.run_folder import stored_fingerprint
from tieline.scenario.folders import earlier_example
from tieline.scenario.load import Scenario, load_scenario
from tieline.scenario.ordering import in_name_order
from tieline_shared.errors import InputError
from tieline_shared.schema.cards import Card
from tieline_shared.schema.control import RunStarted
from tieline_shared.schema.daily_stages import DAILY_SETTLEMENT
from tieline_shared.schema.edition import EDITION
from tieline_shared.schema.markups import LEARNER


@dataclass(frozen=True)
class RunPlan:
    """A run whose every input has been checked."""

    options: RunOptions
    scenario: Scenario
    start: RunStarted
    agenda: list[ScheduledStage]
    faults: list[Fault]
    loaded: Loaded

    @property
    def cards(self) -> dict[str, Card]:
        """By service: what a replica must have to answer its calls."""
        return needed_cards(self.scenario.system, self.loaded)

    @property
    def programs(self) -> list[str]:
        """The participants whose orders come from their own programs."""
        return self.scenario.system.own_programs

    @property
    def services(self) -> set[str]:
        """Those that its stages call."""
        return {step.service for scheduled in self.agenda for step in scheduled.stage.steps}


def plan_run(options: RunOptions) -> RunPlan:
    check_options(options)
    loaded = load_plugins(options.plugins)
    try:
        plan = _planned(options, loaded)
    except InputError:
        if earlier := _on_earlier_files(options, loaded, None):
            return earlier
        raise
    return _on_earlier_files(options, loaded, plan.start.fingerprint) or plan


def _on_earlier_files(options: RunOptions, loaded: Loaded, present: str | None) -> RunPlan | None:
    """A run that began on an earlier release's example goes on with that release's files."""
    folder = earlier_example(options.scenario) if options.resume else None
    if folder is None or (stored := stored_fingerprint(options.out)) in (None, present):
        return None
    with suppress(InputError):
        plan = _planned(replace(options, scenario=folder), loaded)
        return plan if plan.start.fingerprint == stored else None
    return None


def _planned(options: RunOptions, loaded: Loaded) -> RunPlan:
    scenario = load_scenario(
        options.scenario, options.days, options.overrides, options.skip, loaded.with_built_in()
    )
    return plan_scenario(options, with_programs(scenario, options.participants), loaded)


def plan_scenario(options: RunOptions, scenario: Scenario, loaded: Loaded) -> RunPlan:
    """For a scenario that is already loaded."""
    system = scenario.system
    if system.solver.name != "highs":
        # Imported late, as it loads Pyomo.
        from tieline_shared.solve.other_solvers import check_solver

        check_solver(system.solver.name)
    stages = [stage for stage in scenario.stages if stage not in options.skip]
    if not stages:
        raise InputError("every stage is skipped, so there is nothing to run")
    if DAILY_SETTLEMENT not in stages and any(unit.strategy == LEARNER for unit in system.units):
        raise InputError(
            f"a {LEARNER} learns from its statements, so {DAILY_SETTLEMENT} must be held"
        )
    agenda = agenda_of(scenario, stages)
    provinces = [province.name for province in system.provinces]
    faults = read_faults(options.faults, agenda, provinces) if options.faults else []
    # Runs stored by earlier releases resume only while this stays the same for them.
    content = (
        *(scenario.fingerprint, scenario.days, stages, [f.model_dump_json() for f in faults]),
        *sorted(map(fingerprint, loaded.used_by(system))),
    )
    start = RunStarted(
        scenario=scenario.name,
        description=scenario.description,
        fingerprint=hashlib.sha256(repr(content).encode()).hexdigest(),
        first_day=scenario.first_day,
        days=scenario.days,
        skip_days=scenario.skip_days,
        stages=stages,
        edition=EDITION,
        faults=[str(fault) for fault in faults],
    )
    held = in_name_order(scenario).model_copy(update={"stages": stages})
    return RunPlan(options, held, start, agenda, faults, loaded)


def agenda_of(scenario: Scenario, stages: Collection[str]) -> list[ScheduledStage]:
    return make_agenda(scenario.delivery_days, scenario.system.stages.held(stages).values())
