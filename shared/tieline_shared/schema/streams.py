"""Names in Redis. An entry's message is in its field `json`."""

from urllib.parse import quote

from tieline_shared.schema.stages import SERVICES

# Command lines are visible to every user of a machine, so children get the URL this way.
URL_VARIABLE = "TIELINE_REDIS_URL"

FIELD = "json"
# These stand beside the message, so that it keeps the form that every release can read.
# With a call, the card that it needs. With a reply, the card of the replica that sends it.
NEEDS_FIELD = "needs"
BY_FIELD = "by"
# In place of a reply: the id of a call that a replica cannot serve, and leaves for another.
LEFT_FIELD = "left"

# The service whose replicas hold a study's whole runs.
RUNS = "runs"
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


def replicas(service: str) -> str:
    """The cards of the replicas that all runs share. Each adds its own again every second."""
    return f"tieline:replicas:{service}"


def participant(name: str) -> str:
    """The Redis user of a participant's own program. The names of its streams begin with this."""
    # Encoded, so that no name can act as a pattern in an ACL, or end like another's stream.
    return f"tieline:participant:{quote(name, safe='')}"


def views(name: str) -> str:
    """What a participant's own program may read."""
    return f"{participant(name)}:views"


def orders(name: str) -> str:
    """What a participant's own program may write."""
    return f"{participant(name)}:orders"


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
    own_calls = (calls(service, run) for service in (*SERVICES, RUNS))
    return [log(run), unlogged(run), replies(run), bids(run), *own_calls]
