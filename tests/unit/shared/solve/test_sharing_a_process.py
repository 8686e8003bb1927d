"""Ctrl-C, a user's own use of HiGHS, and the solver process's standard input."""

import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import highspy
import pytest

from tests.support.hard_auction import hard_orders, write_hard_orders
from tests.support.processes import eventually
from tests.unit.shared.solve.test_program import two_plants
from tieline import clear_auction
from tieline_shared.solve import THREAD_NAME

INTERRUPTED_COMMAND = """
import signal, sys, threading
from tests.unit.shared.solve.test_sharing_a_process import press_ctrl_c_in_a_solve
from tieline.cli.main import main

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=press_ctrl_c_in_a_solve, daemon=True).start()
sys.exit(main())
"""
LOADING_SERVICE = """
import sys, threading
from tieline_shared.bus.worker.solver_process import serve
from tieline_shared.schema.cards import Card

def load():
    print(threading.active_count(), repr(sys.stdin.read()), file=sys.stderr, flush=True)
    return Card(), None

serve(load)
"""


def solving():
    return any(thread.name == THREAD_NAME for thread in threading.enumerate())


def press_ctrl_c_in_a_solve():
    eventually(solving)
    signal.raise_signal(signal.SIGINT)


def test_ctrl_c_stops_a_solve_and_the_next_one_works():
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Thread(target=press_ctrl_c_in_a_solve, daemon=True).start()
            clear_auction(hard_orders(), time_limit_s=60)
    finally:
        signal.signal(signal.SIGINT, before)
    eventually(lambda: not solving(), timeout_s=30)
    assert two_plants()[1].solve().objective == pytest.approx(2007)


def test_an_interrupted_command_says_one_word(tmp_path):
    orders = write_hard_orders(tmp_path / "orders.csv")
    command = [sys.executable, "-c", INTERRUPTED_COMMAND, "auction", orders, "--json"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "interrupted\n")


def users_solve():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    count = highs.addIntegral(0, 9)
    highs.addConstr(2 * count <= 7)
    highs.maximize(count)
    return highs.getObjectiveValue()


def our_solve():
    return two_plants()[1].solve().objective


@pytest.mark.parametrize("solves", [(users_solve, our_solve), (our_solve, users_solve)])
def test_a_user_may_solve_on_two_threads_before_and_after(solves):
    # A new thread has no scheduler yet, like a new process.
    with ThreadPoolExecutor(1) as thread:
        found = [thread.submit(solve).result() for solve in solves * 2]
    assert found == pytest.approx([{users_solve: 3, our_solve: 2007}[s] for s in solves * 2])


def test_no_callback_is_set_up_because_that_prints_a_banner_in_highspy_1_16_0(monkeypatch):
    monkeypatch.setattr(highspy.Highs, "enableCallbacks", lambda _: pytest.fail("a banner"))
    assert our_solve() == pytest.approx(2007)


def test_nothing_waits_on_standard_input_while_a_solver_process_loads():
    command = [sys.executable, "-c", LOADING_SERVICE]
    done = subprocess.run(command, input=b"pipe", capture_output=True, timeout=60)
    assert done.stderr.splitlines()[0] == b"1 ''"
