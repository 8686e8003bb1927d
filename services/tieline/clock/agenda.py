"""Which stages a run holds, and when."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from tieline_shared.schema.control import Call
from tieline_shared.schema.steps import Stage, Step


@dataclass(frozen=True)
class Task:
    """One call that a scheduled stage makes."""

    stage: str
    day: date
    step: Step
    province: str | None


@dataclass(frozen=True)
class ScheduledStage:
    """A stage, held for one delivery day or month."""

    stage: Stage
    day: date
    opens: datetime
    due: datetime

    def rounds(self, provinces: Sequence[str]) -> list[list[Task]]:
        return [
            [
                Task(self.stage.name, self.day, step, province)
                for step in steps
                for province in (provinces if step.per_province else [None])
            ]
            for steps in self.stage.rounds
        ]

    def call(self, task: Task, entries: Sequence[str] = (), reply_to: str = "") -> Call:
        return Call(
            step=task.step.name,
            service=task.step.service,
            province=task.province,
            deadline=self.due,
            entries=list(entries),
            reply_to=reply_to,
        )


def make_agenda(delivery_days: Collection[date], stages: Collection[Stage]) -> list[ScheduledStage]:
    """Every scheduled stage of a run, in the order of opening."""
    months = sorted({day.replace(day=1) for day in delivery_days})
    agenda = [
        ScheduledStage(stage, day, *stage.window(day))
        for stage in stages
        for day in (months if stage.monthly else delivery_days)
    ]
    return sorted(agenda, key=lambda scheduled: scheduled.opens)
