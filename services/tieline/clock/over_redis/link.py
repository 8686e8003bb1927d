"""The clock's connection to Redis, and how long it waits for it to work again."""

import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress
from itertools import count
from typing import Any, TypeVar

from redis import Redis
from redis.backoff import NoBackoff
from redis.exceptions import RedisError, ResponseError
from redis.retry import Retry

from tieline_shared.bus.address import SOCKET_TIMEOUT_S
from tieline_shared.bus.needs import check_needs, unfit_server
from tieline_shared.bus.outages import pause_s, server_words, will_pass
from tieline_shared.errors import RunError

T = TypeVar("T")
Tell = Callable[[str], None]

# A cut network gives no error. A connection that stays silent is replaced at least this often.
_CONNECTIONS_TRIED = 4
_SHORTEST_TIMEOUT_S = 1
_BRIEF_S = 5


def connect(url: str, timeout_s: float = SOCKET_TIMEOUT_S) -> Redis:
    # No silent retries: the clock must learn of a lost connection, and check what Redis kept.
    client = Redis.from_url(url, retry=Retry(NoBackoff(), 0))
    settings = client.connection_pool.connection_kwargs
    for limit in ("socket_timeout", "socket_connect_timeout"):
        settings[limit] = min(settings.get(limit) or timeout_s, timeout_s)
    return client


class RedisLink:
    def __init__(self, url: str, patience_s: float, tell: Tell, is_private: bool = False) -> None:
        self.patience_s = patience_s
        self.is_private = is_private
        """Whether only the run's own processes use the server."""
        self._url = url
        self._tell = tell
        self._down = False
        self._downtime_s = 0.0
        self.client: Any = connect(url, self._timeout_s(patience_s))

    def uptime_s(self) -> float:
        """A clock that stands still during an outage, for which no service is to blame."""
        return time.monotonic() - self._downtime_s

    def insist(self, action: Callable[[], T]) -> T:
        """Repeats the action, with back-off, until it succeeds or `patience_s` has passed."""
        try:
            return self.retry(action, self.patience_s)
        except RedisError as error:
            fault = "refused to work" if isinstance(error, ResponseError) else "did not answer"
            words = server_words(error)
            raise RunError(f"Redis {fault} for {self.patience_s:g} s: {words}") from None

    def try_briefly(self, action: Callable[[], object]) -> None:
        """For tidying up, which is not worth a second long wait."""
        limit_s = 0 if self._down else min(_BRIEF_S, self.patience_s)
        self._reconnect(limit_s)
        with suppress(RedisError):
            self.retry(action, limit_s)

    def retry(
        self,
        action: Callable[[], T],
        limit_s: float,
        worth_waiting: Callable[[RedisError], bool] = lambda _error: True,
    ) -> T:
        """Raises the last error."""
        began, failures = time.monotonic(), count(1)
        while True:
            tried_at = time.monotonic()
            try:
                result = action()
                break
            except RedisError as error:
                if not self._down:
                    # The action may have done long work of its own before the server failed it.
                    began = max(began, time.monotonic() - self._timeout_s(self.patience_s))
                wait_s = pause_s(next(failures))
                left_s = began + limit_s - time.monotonic() - wait_s
                was_down, self._down = self._down, True
                if left_s <= 0 or not worth_waiting(error):
                    raise
                if not was_down:
                    self._tell(f"waiting for Redis: {server_words(error)}")
            time.sleep(wait_s)
            # After a failover, only a new connection finds the new primary.
            self._reconnect(left_s)
        if self._down:
            self._down = False
            self._downtime_s += tried_at - began
            self._reconnect(self.patience_s)
        return result

    def close(self) -> None:
        self.client.close()

    def _reconnect(self, left_s: float) -> None:
        self.client.close()
        self.client = connect(self._url, self._timeout_s(left_s))

    def _timeout_s(self, left_s: float) -> float:
        """Shorter towards the end of a wait, so that a late recovery is still found."""
        return max(min(self.patience_s / _CONNECTIONS_TRIED, left_s / 2), _SHORTEST_TIMEOUT_S)


def check_server(
    url: str, patience_s: float, tell: Tell, shared_streams: Sequence[str] = ()
) -> None:
    """Refuses a user's server that cannot serve, before anything starts."""
    with closing(RedisLink(url, patience_s, tell)) as link:
        try:
            link.retry(lambda: check_needs(link.client, shared_streams), patience_s, will_pass)
        except (RedisError, OSError) as error:
            raise unfit_server(url, error) from None
