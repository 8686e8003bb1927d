"""Holding a study's runs on workers: its own, and those of the server."""

import gzip
import hashlib
import socket
from collections.abc import Sequence
from contextlib import closing

from tieline.clock.over_redis.link import RedisLink
from tieline.runner.cards import card_of
from tieline.runner.launcher import Tell
from tieline.runner.machine import usable_cores
from tieline.runner.options import RunOptions
from tieline.runner.processes.stack import SERVICES_LOG, local_stack
from tieline.studies import folder
from tieline.studies.cases import Job
from tieline.studies.jobs.board import JobBoard
from tieline.studies.jobs.messages import JobOrder, JobReport
from tieline.studies.progress import Ending, Endings, Progress
from tieline_shared.schema.cards import Card
from tieline_shared.schema.streams import RUNS

_MOST_UNASKED_WORKERS = 16


def needed_card(jobs: Sequence[Job]) -> Card:
    """A worker must have every plug-in that any case uses, and every audit rule."""
    loaded, cases = jobs[0].case.loaded, dict.fromkeys(job.case for job in jobs)
    used = (plugin for case in cases for plugin in loaded.used_by(case.scenario.system))
    return card_of(RUNS, loaded, [*used, *loaded.audit_plugins])


def hold_on_workers(
    jobs: Sequence[Job], options: RunOptions, url: str | None, progress: Progress, tell: Tell
) -> Endings:
    needed, usual = needed_card(jobs), min(usable_cores(), _MOST_UNASKED_WORKERS)
    own = min(usual if options.replicas is None else options.replicas, len(jobs))
    # The same after a kill, so that a resumed study clears what it left in the server.
    place = f"{socket.gethostname()}:{options.out.resolve()}"
    study = f"study-{hashlib.sha256(place.encode(errors='replace')).hexdigest()[:16]}"

    def order_for(job: Job, job_id: str) -> JobOrder:
        return JobOrder.of(
            job.case.plan(job.seed),
            study=study,
            id=job_id,
            plugins=list(needed.plugins),
            warm_up_days=job.case.warm_up_days,
            packed_log=folder.packed(folder.plain_log(job.folder)),
        )

    with (
        (options.out / SERVICES_LOG).open("ab") as log,
        local_stack(url, log, tell) as stack,
        closing(RedisLink(stack.url, options.timeout_s, tell)) as link,
    ):
        board = JobBoard(link, study, needed, own, order_for)
        link.insist(board.clear)
        try:
            stack.share_imports([RUNS] if own else [])
            files = jobs[0].case.loaded.files
            stack.start_service(RUNS, study, own, options.solve_timeout_s, files)
            yield from _endings(board, jobs, progress)
        finally:
            stack.stop_services()
            link.try_briefly(board.clear)


def _endings(board: JobBoard, jobs: Sequence[Job], progress: Progress) -> Endings:
    # By job: the attempt whose parts of the log are being kept.
    followed: dict[Job, str] = {}
    for received in board.reports(jobs):
        for job, report, worker in received:
            if result := report.ending:
                folder.store(job.folder, result, report.packed_log)
                yield Ending(job, result, worker)
            elif report.attempt:
                _keep_part(job, report, followed)
        progress.remind(board.under_way)


def _keep_part(job: Job, report: JobReport, followed: dict[Job, str]) -> None:
    """Two workers' logs of one run differ in their timings, so their parts must not be mixed."""
    if report.is_first_part:
        followed[job] = report.attempt
    if followed.get(job) == report.attempt:
        folder.continue_log(job.folder, report.offset, gzip.decompress(report.packed_log))
