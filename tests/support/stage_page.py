"""Prints docs/stages.md from the stage table. See `make contract`."""

from tieline_shared.schema.stage_times import write_time
from tieline_shared.schema.stages import STAGES

INTRODUCTION = """# The stage table

Generated from `tieline_shared/schema/` by `make contract`.

The steps of one round are called together, once the round before has ended. Every step also
receives `system`. Inputs are the delivery day's, unless marked, and only those published before the
call; a later one of the same kind replaces an earlier one. The fallback applies when no answer
comes by the deadline, or the stage is skipped. The deadlines of `national-plan` and of
`d2-clearing` to `day-ahead` are those of Hu et al.; all other times are assumed, and a
scenario may [move any of them](timeline.md). Real time is played through, in order, once its day
has ended.

If `national-plan` is skipped, the first daily stage that runs publishes `first-forecast`. If
`pre-clearing` is skipped, the D-2 forecast stands.
"""


def _kinds(kinds):
    return ", ".join(f"`{kind}`" for kind in kinds)


def _need(need):
    marks = [need.span.replace("-", " ")] * (need.span != "day") + [need.stage] * bool(need.stage)
    marks += ["if any strategy is named"] * need.for_strategies
    return _kinds(need.kinds) + (f" ({', '.join(marks)})" if marks else "")


def _order(stage):
    sides = (("After", stage.after), ("Before", stage.before))
    return "".join(f" {side} {_kinds(names)}." for side, names in sides if names)


def page():
    lines = [INTRODUCTION]
    for stage in STAGES.values():
        opens, due = write_time(stage, stage.opens), write_time(stage, stage.due)
        lines += [
            f"## {stage.name}\n",
            f"Opens {opens}; due {due}.{_order(stage)}\n",
            "| Round | Step | Service | Inputs | Publishes | Fallback |",
            "|---|---|---|---|---|---|",
        ]
        for number, steps in enumerate(stage.rounds, 1):
            for step in steps:
                service = step.service + ", for each province" * step.per_province
                needs = "; ".join(map(_need, step.needs))
                cells = [number, f"`{step.name}`", service, needs, _kinds(step.publishes)]
                lines.append(f"| {' | '.join(map(str, cells))} | {step.fallback} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    print(page(), end="")
