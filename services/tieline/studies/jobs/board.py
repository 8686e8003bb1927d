"""A study's side of Redis: it hands out jobs, takes their reports, and repeats what was lost."""

import secrets
import time
from collections import Counter, deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from math import inf
from typing import NamedTuple

from tieline.clock.over_redis.call_queue import CallQueue, create_group
from tieline.clock.over_redis.link import RedisLink
from tieline.clock.over_redis.vetting import nobody_serves
from tieline.studies.cases import Job
from tieline.studies.jobs.messages import JobOrder, JobReport
from tieline_shared.bus.lanes import BadMessageError, Entry, parse
from tieline_shared.bus.needs import check_needs
from tieline_shared.bus.roster import present_cards
from tieline_shared.errors import RunError
from tieline_shared.schema import streams
from tieline_shared.schema.cards import Card
from tieline_shared.schema.streams import RUNS

_INSPECT_S = 1
# After a worker has left a job, so that it does not get the same one again and again.
_REST_S = 0.2
_MOST_LOSSES = 5


class _Sent(NamedTuple):
    job: Job
    queue: CallQueue
    entry: bytes


class Received(NamedTuple):
    job: Job
    report: JobReport
    worker: str | None = None


class JobBoard:
    """No more jobs are out than there are workers, so none waits behind a busy one for long."""

    def __init__(
        self,
        link: RedisLink,
        study: str,
        needed: Card,
        own_workers: int,
        order_for: Callable[[Job, str], JobOrder],
    ) -> None:
        """`order_for` takes a job, and the id under which it is sent."""
        self._link, self._study, self._needed, self._order_for = link, study, needed, order_for
        self._own = CallQueue(link, streams.calls(RUNS, study), RUNS)
        self._shared = CallQueue(link, streams.calls(RUNS), RUNS)
        self._workers = {self._own: own_workers, self._shared: 0}
        self._waiting: deque[Job] = deque()
        self._sent: dict[str, _Sent] = {}
        self._inbox: list[Received] = []
        self._losses: Counter[Job] = Counter()
        self._inspected_at = self._rests_until = -inf
        self._alive_at = link.uptime_s()

    @property
    def under_way(self) -> int:
        return len(self._sent)

    def clear(self) -> None:
        """Its workers notice that the study's streams have gone, and drop its jobs."""
        self._link.client.delete(*streams.run_keys(self._study))
        for sent in self._sent.values():
            sent.queue.withdraw([sent.entry])

    def reports(self, jobs: Iterable[Job]) -> Iterator[list[Received]]:
        """What has come, at least once a second, until every job has ended."""
        self._waiting.extend(jobs)
        while self._waiting or self._sent:
            self._link.insist(self._exchange)
            received, self._inbox = self._inbox, []
            yield received

    def _exchange(self) -> None:
        if time.monotonic() - self._inspected_at >= _INSPECT_S:
            self._inspect()
            self._inspected_at = time.monotonic()
        # A job's order holds its log so far, so the parts that have come must be stored first.
        if not self._inbox:
            self._send_waiting()
            self._gather(block_s=_REST_S)

    def _room(self, queue: CallQueue) -> int:
        return self._workers[queue] - sum(sent.queue is queue for sent in self._sent.values())

    def _send_waiting(self) -> None:
        resting = time.monotonic() < self._rests_until
        for queue in (self._own,) if resting else (self._own, self._shared):
            while self._waiting and self._room(queue) > 0:
                order = self._order_for(self._waiting[0], f"job-{secrets.token_hex(6)}")
                entry = queue.send(order.model_dump_json(), self._needed)
                self._sent[order.id] = _Sent(self._waiting.popleft(), queue, entry)

    def _gather(self, block_s: float = 0) -> bool:
        """Whether anything came."""
        client, stream = self._link.client, streams.replies(self._study)
        found = client.xread({stream: 0}, count=10, block=int(block_s * 1000) or None)
        for entry_id, fields in found[0][1] if found else ():
            with suppress(BadMessageError):
                self._receive(Entry(entry_id, fields))
            client.xdel(stream, entry_id)
        return bool(found)

    def _receive(self, entry: Entry) -> None:
        by = entry.card(streams.BY_FIELD) or Card()
        if left := entry.field(streams.LEFT_FIELD):
            self._note_left(left.decode(errors="replace"), by)
            return
        report = parse(JobReport, entry.body, streams.MAX_REPLY_BYTES)
        if sent := self._sent.get(report.job):
            if report.ending:
                sent.queue.withdraw([sent.entry])
                del self._sent[report.job]
            self._alive_at = self._link.uptime_s()
            self._inbox.append(Received(sent.job, report, by.replica))

    def _note_left(self, job_id: str, by: Card) -> None:
        if sent := self._sent.get(job_id):
            if sent.queue is self._own:
                causes = " and ".join(by.lacks(self._needed))
                raise RunError(f"files changed while the study ran: its own worker now {causes}")
            self._rests_until = time.monotonic() + _REST_S
            self._take_back(job_id)

    def _take_back(self, job_id: str) -> None:
        sent = self._sent[job_id]
        sent.queue.withdraw([sent.entry])
        self._waiting.appendleft(self._sent.pop(job_id).job)

    def _inspect(self) -> None:
        client = self._link.client
        check_needs(client, ())
        # Workers report only into a stream that exists.
        create_group(client, streams.replies(self._study), RUNS)
        cards = present_cards(client, RUNS)
        self._workers[self._shared] = sum(not card.lacks(self._needed) for card in cards)
        self._repeat_lost()
        self._move_home()
        self._check_for_life(cards)

    def _repeat_lost(self) -> None:
        missing = [key for key, s in self._sent.items() if not s.queue.will_deliver([s.entry])]
        while missing and self._gather():
            pass
        for job_id in [key for key in missing if key in self._sent]:
            job = self._sent[job_id].job
            self._losses[job] += 1
            if self._losses[job] < _MOST_LOSSES:
                self._take_back(job_id)
            else:
                cause = "its job vanished again and again: Redis may be evicting keys"
                self._inbox.append(Received(job, JobReport(job=job_id, error=cause)))
                del self._sent[job_id]

    def _move_home(self) -> None:
        """The server's workers may be busy with other studies, or gone, while ours are idle."""
        for job_id, sent in list(self._sent.items()):
            is_needed = len(self._waiting) < self._room(self._own)
            if is_needed and sent.queue is self._shared and not sent.queue.is_worked(sent.entry):
                self._take_back(job_id)

    def _check_for_life(self, cards: list[Card]) -> None:
        now, patience_s = self._link.uptime_s(), self._link.patience_s
        staffed = [queue for queue, count in self._workers.items() if count]
        silence_s = min((queue.silence_s() for queue in staffed), default=inf)
        self._alive_at = max(self._alive_at, now - silence_s)
        if now - self._alive_at <= patience_s:
            return
        timed_out = f"timed out after {patience_s:g} s waiting for a worker"
        if self._workers[self._own]:
            raise RunError(f"{timed_out}; services.log may say why")
        raise RunError(f"{timed_out}; {missing_worker(cards, self._needed)}")


def missing_worker(cards: Iterable[Card], needed: Card) -> str:
    causes = {str(card.replica): " and ".join(card.lacks(needed)) for card in cards}
    if unfit := {replica: cause for replica, cause in causes.items() if cause}:
        return nobody_serves(RUNS, unfit)
    return f"start one with `tieline serve {RUNS}`"
