"""Which stages a scenario holds, and when."""

from collections.abc import Collection

from tieline.scenario.settings.file import suggest
from tieline.scenario.sources import Sources
from tieline_shared.schema.stage_times import StageTimes, read_time, write_time
from tieline_shared.schema.stages import STAGES
from tieline_shared.schema.timeline import Timeline


def read_timeline(
    sources: Sources, also_skipped: Collection[str]
) -> tuple[dict[str, StageTimes], list[str]]:
    """The stages that it moves, and those that it holds, in order."""
    settings, problems = sources.settings, len(sources.problems)
    for name in settings.skip:
        _is_stage(sources, ("skip",), name)
    moved = {
        name: _full_times(sources, name, times)
        for name, times in settings.timeline.items()
        if _is_stage(sources, ("timeline", name), name)
    }
    timeline = Timeline(moved)
    held = [
        name
        for name, stage in timeline.items()
        if name not in settings.skip
        if settings.monthly or not stage.monthly
        if name in moved or not stage.optional
    ]
    # A time that could not be read stands at its default, and would show as a false conflict.
    if len(sources.problems) == problems:
        for stages, cause in timeline.conflicts({*held} - {*also_skipped}, settings.days):
            blamed = next((name for name in stages if name in moved), stages[0])
            sources.setting_problem(("timeline", blamed), cause)
    return moved, held


def _is_stage(sources: Sources, key: tuple[str, ...], name: str) -> bool:
    if name not in STAGES:
        sources.setting_problem(key, f"there is no stage {name!r}{suggest(name, STAGES)}")
    return name in STAGES


def _full_times(sources: Sources, name: str, given: StageTimes) -> StageTimes:
    """Both times, in one spelling, so that the log says all about a moved stage."""
    stage = STAGES[name]
    offsets = {"opens": stage.opens, "due": stage.due}
    for key, text in given:
        try:
            offsets[key] = offsets[key] if text is None else read_time(stage, text)
        except ValueError as error:
            sources.setting_problem(("timeline", name, key), str(error))
    return StageTimes(**{key: write_time(stage, offset) for key, offset in offsets.items()})
