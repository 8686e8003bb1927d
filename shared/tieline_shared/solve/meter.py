"""CPU time spent inside HiGHS by this process."""

import time
from collections.abc import Iterator
from contextlib import contextmanager

_total_s = 0.0


def highs_seconds() -> float:
    return _total_s


@contextmanager
def metered() -> Iterator[None]:
    global _total_s
    began = time.process_time()
    try:
        yield
    finally:
        _total_s += time.process_time() - began
