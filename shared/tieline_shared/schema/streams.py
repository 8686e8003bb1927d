"""Names in Redis. Every entry has one field, `json`."""

from tieline_shared.schema.stages import SERVICES

# Command lines are visible to every user of a machine, so children get the URL this way.
URL_VARIABLE = "TIELINE_REDIS_URL"

FIELD = "json"
MAX_REPLY_BYTES = 400 * 2**20
MAX_CALL_BYTES = MAX_BID_BYTES = 16 * 2**20

DEAD_LETTERS = "tieline:dead-letters"
DEAD_LETTERS_KEPT = 10_000
INTAKE_GROUP = "regional"
# Begins an item of a call's `entries` that stands in the stream of unlogged inputs.
UNLOGGED_ENTRY = "unlogged:"


def _prefix(run: str | None) -> str:
    return f"tieline:run:{run}" if run else "tieline"


def calls(service: str, run: str | None = None) -> str:
    """A service's calls, read through the consumer group of its own name.

    Services that a run starts for itself read that run's stream. All others share one.
    """
    return f"{_prefix(run)}:calls:{service}"


def bids(run: str | None = None) -> str:
    """The regional service's intake of D-2 bids and offers."""
    return f"{_prefix(run)}:bids"


def log(run: str) -> str:
    return f"{_prefix(run)}:log"


def unlogged(run: str) -> str:
    """Inputs of the calls that a run sends its own services ahead of market time."""
    return f"{_prefix(run)}:unlogged"


def replies(run: str) -> str:
    return f"{_prefix(run)}:replies"


def run_keys(run: str) -> list[str]:
    own_calls = (calls(service, run) for service in SERVICES)
    return [log(run), unlogged(run), replies(run), bids(run), *own_calls]
