"""Choosing where a study's runs are held, and holding those that have no result yet."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import partial

from tieline.runner.launcher import Tell, has_server, in_process
from tieline.runner.options import RunOptions
from tieline.runner.plugins import Loaded
from tieline.studies import folder
from tieline.studies.cases import Job
from tieline.studies.measures import RunResult
from tieline.studies.progress import Ending, Endings, Progress
from tieline_shared.errors import InputError
from tieline_shared.schema import streams

Results = dict[Job, RunResult]
Holder = Callable[[Sequence[Job], Progress], Endings]


def holder_for(options: RunOptions, loaded: Loaded, tell: Tell) -> Holder:
    """Checks the server, and starts nothing."""
    if options.in_process:
        return _one_by_one
    if not has_server(options.redis):
        tell("there is no Redis server to start here, so this study goes in process")
        return _one_by_one
    # A study in process loads no Redis client.
    from tieline.clock.over_redis.link import check_server
    from tieline_shared.bus.address import chosen_url

    if url := chosen_url(options.redis):
        check_server(url, options.timeout_s, tell, [streams.calls(streams.RUNS)])
    elif options.replicas == 0:
        raise InputError("--replicas 0 leaves all work to other replicas, so it needs --redis")
    if loaded.objects and options.replicas != 0:
        tell("a plug-in that is not a file cannot reach a worker, so this study goes in process")
        return _one_by_one
    return partial(_on_a_server, options, url, tell)


def hold_runs(jobs: Sequence[Job], hold: Holder, tell: Tell) -> Results:
    """Runs those that have no stored result."""
    results = {job: result for job in jobs if (result := folder.stored_result(job.folder))}
    if results:
        tell(f"{len(results)} of {len(jobs)} runs were finished before")
    if left := [job for job in jobs if job not in results]:
        progress = Progress(len(results), len(jobs), tell)
        with closing(hold(left, progress)) as endings:
            for ending in endings:
                progress.note(ending)
                results[ending.job] = ending.result
    return results


def _one_by_one(jobs: Sequence[Job], _progress: Progress) -> Endings:
    for job in jobs:
        plan = job.case.plan(job.seed)
        yield Ending(job, folder.hold_here(plan, job.case.warm_up_days, in_process(plan)))


def _on_a_server(
    options: RunOptions, url: str | None, tell: Tell, jobs: Sequence[Job], progress: Progress
) -> Endings:
    from tieline.clock.over_redis.link import RedisLink
    from tieline.studies.jobs.on_markets import has_only_markets, hold_on_markets
    from tieline.studies.jobs.on_workers import hold_on_workers, needed_card

    if url and options.replicas == 0:
        with closing(RedisLink(url, options.timeout_s, tell)) as link:
            if has_only_markets(link, needed_card(jobs), tell):
                tell("the server has no worker for this study, so its market services are called")
                return hold_on_markets(jobs, options, url, progress, tell)
    return hold_on_workers(jobs, options, url, progress, tell)
