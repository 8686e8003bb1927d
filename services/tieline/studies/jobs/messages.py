"""What a study and its workers send one another. Both run the same code, so this may change."""

from pathlib import Path
from typing import Any, Self

from pydantic import ConfigDict

from tieline.clock.faults import Fault
from tieline.runner.options import RunOptions
from tieline.runner.plan import RunPlan, agenda_of
from tieline.runner.plugins import Loaded
from tieline.scenario.model import Scenario
from tieline.studies.measures import RunResult
from tieline_shared.schema.base import Model
from tieline_shared.schema.control import RunStarted
from tieline_shared.schema.feed import UnitOffer


class _WithLog(Model):
    model_config = ConfigDict(ser_json_bytes="base64", val_json_bytes="base64")

    packed_log: bytes = b""


class JobOrder(_WithLog):
    """One run, with its log so far. A worker needs no file but its own copy of the plug-ins."""

    study: str
    id: str
    start: RunStarted
    scenario: Scenario
    costs: dict[str, UnitOffer]
    """The scenario's own JSON leaves them out."""
    faults: list[dict[str, Any]]
    plugins: list[str]
    warm_up_days: int
    solve_timeout_s: float
    timeout_s: float

    @classmethod
    def of(cls, plan: RunPlan, **terms: Any) -> Self:
        return cls(
            start=plan.start,
            scenario=plan.scenario,
            costs=plan.scenario.costs,
            faults=[fault.model_dump(mode="json", exclude_unset=True) for fault in plan.faults],
            solve_timeout_s=plan.options.solve_timeout_s,
            timeout_s=plan.options.timeout_s,
            **terms,
        )

    def plan(self, folder: Path, loaded: Loaded) -> RunPlan:
        scenario = self.scenario.model_copy(update={"costs": self.costs})
        options = RunOptions(scenario.name, folder, solve_timeout_s=self.solve_timeout_s)
        faults = [Fault.model_validate(fault) for fault in self.faults]
        agenda = agenda_of(scenario, self.start.stages)
        return RunPlan(options, scenario, self.start, agenda, faults, loaded.only(self.plugins))


class JobReport(_WithLog):
    """The end of a job, with its whole log. Or, while it runs, the next part of that log."""

    job: str
    result: RunResult | None = None
    error: str | None = None
    """Why the worker could not hold the run."""
    attempt: str = ""
    """Tells apart the workers that have held one job."""
    offset: int = 0
    """Where in the log this part begins."""
    is_first_part: bool = False

    @property
    def ending(self) -> RunResult | None:
        return RunResult(status="failed", cause=self.error) if self.error else self.result
