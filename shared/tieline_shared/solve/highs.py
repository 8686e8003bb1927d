"""Running HiGHS quietly, apart from its other users in the process, and so that it can be stopped.

Each run has a thread of its own. That leaves the caller's thread free to take Ctrl-C. And HiGHS
keeps one scheduler for each thread, whose size the first solve fixes, so ours never meets a user's.
"""

import threading
from concurrent.futures import Future, wait
from math import inf
from typing import Any

import highspy

from tieline_shared.solve import THREAD_NAME
from tieline_shared.solve.meter import metered
from tieline_shared.solve.time_limit import TimeLimit

# An endless wait takes no signal on Windows.
_POLL_S = 0.05
# HiGHS looks at its clock seldom in some phases. After this it is left to stop by itself.
_STOPPING_S = 0.8


class Highs(highspy.Highs):
    def enableCallbacks(self) -> None:
        """We use none. In highspy 1.16.0 this prints a banner before any option can be set."""


def run(highs: Highs, limit: TimeLimit, search_s: float = inf) -> Any:
    """The model's status. HiGHS itself ends an integer search after `search_s`.

    After Ctrl-C or a TimeLimitError, `highs` may still be at work and must not be used again.
    """
    if limit.grace_is_over:
        raise limit.error()
    highs.setOptionValue("time_limit", search_s)
    ended: Future[None] = Future()
    worker = threading.Thread(target=_work, args=(highs, ended), name=THREAD_NAME, daemon=True)
    with metered():
        try:
            worker.start()
            while not wait([ended], _POLL_S).done:
                if limit.grace_is_over:
                    raise limit.error()
        except BaseException:
            # Presolve reads this option as it goes, but calls no interrupt callback.
            highs.setOptionValue("time_limit", 0.0)
            wait([ended], _STOPPING_S)
            raise
    worker.join()
    ended.result()
    return highs.getModelStatus()


def _work(highs: Highs, ended: Future[None]) -> None:
    try:
        highs.run()
        # On Windows, a thread that ends with its scheduler alive can deadlock.
        highs.resetThreadScheduler(False)
    except BaseException as error:
        ended.set_exception(error)
    else:
        ended.set_result(None)
