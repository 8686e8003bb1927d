import gc
import io
import signal
import subprocess
import sys
import time
from contextlib import redirect_stderr, redirect_stdout

from tieline.cli.main import main

TIELINE = [sys.executable, "-m", "tieline"]


def command(*args, **options):
    """The `tieline` command in this process, which has paid for the imports already.

    With options for `subprocess.run`, such as `env`, it gets a process of its own.
    """
    words = list(map(str, args))
    if options:
        return subprocess.run([*TIELINE, *words], capture_output=True, text=True, **options)
    out, err = io.StringIO(), io.StringIO()
    handlers = {stop: signal.getsignal(stop) for stop in (signal.SIGINT, signal.SIGTERM)}
    try:
        with redirect_stdout(out), redirect_stderr(err):
            status = main(words)
    except SystemExit as stop:
        status = stop.code
    finally:
        gc.unfreeze()
        gc.enable()
        for stop, handler in handlers.items():
            signal.signal(stop, handler)
    return subprocess.CompletedProcess(words, status, out.getvalue(), err.getvalue())


def eventually(condition, timeout_s=120, pause_s=0.01):
    """Returns the condition's first true value."""
    give_up_at = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < give_up_at, "the condition never held"
        time.sleep(pause_s)
    return value
