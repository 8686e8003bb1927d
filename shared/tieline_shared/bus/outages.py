"""What a Redis error means, how to quote it, and how long to wait after it."""

import re

from redis.backoff import EqualJitterBackoff
from redis.exceptions import AuthenticationError, ResponseError

_BACK_OFF = EqualJitterBackoff(cap=1, base=0.05)
# A server in the middle of a failover, a restart or a shortage answers with one of these.
_PASSING_CODES = {"READONLY", "MASTERDOWN", "LOADING", "NOREPLICAS", "OOM", "MISCONF", "BUSY"}
# The client and the server both quote a command's arguments, and those of AUTH are a password.
_QUOTED_ARGUMENTS = re.compile(
    r"^Command # \d+ \(.*\) of pipeline caused error: |, with args beginning with.*", re.DOTALL
)


def pause_s(failures: int) -> float:
    """Doubles with each failure in a row, up to a second."""
    return _BACK_OFF.compute(failures)


def server_words(error: Exception) -> str:
    """The error as the server sent it. The client takes a code such as OOM off its text."""
    text = _QUOTED_ARGUMENTS.sub("", str(error)) or "no answer came in time"
    code = getattr(error, "status_code", None)
    return f"{code} {text}" if code and not text.startswith(code) else text


def will_pass(error: Exception) -> bool:
    """Whether the server said that it cannot serve just now."""
    return getattr(error, "status_code", None) in _PASSING_CODES


def is_refusal(error: Exception) -> bool:
    """Whether the server answered, and waiting will not change its answer."""
    return isinstance(error, ResponseError | AuthenticationError) and not will_pass(error)
