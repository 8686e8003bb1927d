"""The participants' feed, with some participants' own programs in place of their strategies.

A step runs twice. The first time finds what each program must be asked, so that all of them can
think at once. The second time uses their answers.
"""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from copy import copy
from dataclasses import dataclass
from datetime import date
from functools import partial
from typing import Any, TypeVar

from tieline.clock.over_redis.link import RedisLink, Tell
from tieline.clock.pace import Pace
from tieline.runner.plan import RunPlan
from tieline.runner.programs.questions import Question
from tieline.runner.programs.sealed_gate import SealedGate
from tieline.scenario.settings.plugin_names import placed_otherwise
from tieline_shared.bus.address import chosen_url
from tieline_shared.bus.inputs import Handler, Handlers, Inputs
from tieline_shared.plugins import Kind, Plugin, Plugins
from tieline_shared.schema.base import Payload
from tieline_shared.schema.programs import OWN_PROGRAM, NoOrder

T = TypeVar("T")

_KINDS: tuple[Kind, ...] = ("seller strategy", "buyer strategy")
# The clock repeats a step whose answer Redis lost. No more steps than this are open at once.
_STEPS_REMEMBERED = 8


@contextmanager
def feed_with_programs(
    feed: Handlers, plan: RunPlan, run: str, pace: Pace | None, tell: Tell
) -> Iterator[Handlers]:
    options = plan.options
    url = chosen_url(options.redis)
    assert url, "`check_options` refuses --participant without a server"
    with closing(RedisLink(url, options.timeout_s, tell)) as link:
        gate = SealedGate(link, run, options.participant_timeout_s, tell)
        programs = _Programs(plan, gate, pace)
        try:
            yield {step: partial(programs.hold, step, handler) for step, handler in feed.items()}
        finally:
            link.try_briefly(gate.withdraw_requests)


@dataclass(frozen=True)
class _StandIn(Plugin):
    """The strategy of a participant that has a program. Its `code` takes each question."""

    def ask(self, method: Any, view: object, about: str, check: Callable[[Any], T]) -> T:
        return self.code(Question(about, method, view, check))


class _Programs:
    def __init__(self, plan: RunPlan, gate: SealedGate, pace: Pace | None) -> None:
        self._gate = gate
        self._pace = pace
        # An agent's plan sets its monthly purchase, as it does where a strategy is named.
        self._not_asked = dict(placed_otherwise(plan.scenario)).keys()
        self._answers: dict[tuple[str, date], dict[str, Any]] = {}

    def hold(self, step: str, handler: Handler, inputs: Inputs) -> Sequence[Payload]:
        questions: list[Question] = []

        def collect(question: Question) -> Any:
            if (question.participant, question.market) not in self._not_asked:
                questions.append(question)
            return question.fallback

        payloads = handler(_answered_by(collect, inputs))
        if not questions:
            return payloads
        answers = self._ask_once(step, inputs.day, questions)
        absent = [answer for answer in answers.values() if isinstance(answer, NoOrder)]

        def answer(question: Question) -> Any:
            given = answers.get(question.participant, question.fallback)
            return question.fallback if isinstance(given, NoOrder) else given

        return [*handler(_answered_by(answer, inputs)), *absent]

    def _ask_once(self, step: str, day: date, questions: Sequence[Question]) -> dict[str, Any]:
        if (step, day) not in self._answers:
            began = time.monotonic()
            self._answers[step, day] = self._gate.ask(questions, day)
            if self._pace:
                # Or a silent program would make the services miss their deadlines.
                self._pace.hold_back(time.monotonic() - began)
            if len(self._answers) > _STEPS_REMEMBERED:
                del self._answers[next(iter(self._answers))]
        return self._answers[step, day]


def _answered_by(answer: Callable[[Question], Any], inputs: Inputs) -> Inputs:
    stand_ins = (_StandIn(kind, OWN_PROGRAM, answer, __file__, 1) for kind in _KINDS)
    changed = copy(inputs)
    changed.plugins = Plugins([*stand_ins, *inputs.plugins.all])
    return changed
