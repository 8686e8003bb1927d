"""Prometheus metrics and the health check of one replica."""

import threading
from collections.abc import Callable, Iterable
from typing import Any
from wsgiref.simple_server import WSGIRequestHandler, make_server

from prometheus_client import Counter, Gauge, Histogram, make_wsgi_app

_SECONDS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000)

STREAM_LAG = Gauge("tieline_stream_lag", "Messages waiting or being worked on", ["stream"])
MESSAGES = Counter("tieline_messages", "Messages acknowledged", ["stream"])
DEAD_LETTERS = Counter("tieline_dead_letters", "Messages given up on", ["stream"])
SOLVE_SECONDS = Histogram("tieline_solve_seconds", "Time to answer", ["step"], buckets=_SECONDS)
WAIT_SECONDS = Histogram("tieline_wait_seconds", "Time in the queue", ["step"], buckets=_SECONDS)


class _Quiet(WSGIRequestHandler):
    # One silent client must not block the health check for ever.
    timeout = 2

    def log_message(self, *_: Any) -> None:
        """A line for each scrape would drown the log."""


def expose(host: str, port: int, healthy: Callable[[], bool]) -> None:
    """Serves `/metrics` and `/health` from a background thread."""
    prometheus = make_wsgi_app()

    def app(environ: dict[str, Any], start_response: Any) -> Iterable[bytes]:
        if environ["PATH_INFO"] != "/health":
            return prometheus(environ, start_response)
        status = "200 OK" if healthy() else "503 Service Unavailable"
        start_response(status, [("Content-Type", "text/plain")])
        return [status.encode()]

    server = make_server(host, port, app, handler_class=_Quiet)
    threading.Thread(target=server.serve_forever, daemon=True).start()
