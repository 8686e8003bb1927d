from datetime import date, datetime

import pytest

from tieline.clock import gate
from tieline.clock.agenda import make_agenda
from tieline.clock.fault_file import read_faults
from tieline.clock.faults import CallFaults, Fault
from tieline_shared.errors import InputError, RunError
from tieline_shared.schema.events import Reply
from tieline_shared.schema.orders import OrderCurve
from tieline_shared.schema.plans import TiePlan
from tieline_shared.schema.stages import held_stages
from tieline_shared.schema.steps import MARKET_ZONE

AGENDA = make_agenda([date(2026, 7, 3)], held_stages(["d2-bids", "d2-clearing"]).values())
AGENT_BIDS = AGENDA[0].rounds(["A"])[-1][0]
PLAN = TiePlan(import_mw={"A": [1, 2], "B": [-1, -2]})


def at(hour, minute=0):
    return datetime(2026, 7, 1, hour, minute, tzinfo=MARKET_ZONE)


def bid(mw):
    return OrderCurve(
        participant="X", province="A", side="buy", mw=[[mw]], price_yuan_per_mwh=[[1]]
    )


def test_a_service_that_is_down_answers_when_it_is_back():
    down = Fault(kind="down", service="agent", start="2026-07-01T15:00", end="2026-07-01T16:00")
    faults = CallFaults([down, Fault(kind="delay", minutes=10)])
    assert faults.arrival(at(15, 30)) == at(16, 10)
    assert faults.arrival(at(14, 59)) == at(15, 9)
    assert faults.arrival(at(16, 5)) == at(16, 15)


@pytest.mark.parametrize(
    ("how", "expected"),
    [
        ({"field": "import_mw.A.2", "add": 5}, {"A": [1, 7], "B": [-1, -2]}),
        ({"field": "import_mw.*.1", "set": 0}, {"A": [0, 2], "B": [0, -2]}),
        ({"field": "import_mw.B", "multiply": 3}, {"A": [1, 2], "B": [-3, -6]}),
    ],
)
def test_alter(how, expected):
    assert (
        CallFaults([Fault(kind="alter", message="tie-plan", **how)]).alter(PLAN).import_mw
        == expected
    )


@pytest.mark.parametrize("field", ["import_mw.C", "import_mw.A.0", "import_mw.A.3", "exports"])
def test_altering_what_is_not_there_fails(field):
    with pytest.raises(RunError, match="cannot alter"):
        CallFaults([Fault(kind="alter", message="tie-plan", field=field, add=1)]).alter(PLAN)


def test_every_wrong_fault_is_listed(tmp_path):
    path = tmp_path / "faults.toml"
    path.write_text(
        """fault = [
          {kind = "delay", stage = "d2-bids"},
          {kind = "drop", stage = "d3-bids"},
          {kind = "drop", day = 2026-07-04},
          {kind = "drop", minutes = 5},
          {kind = "down", service = "agent", start = "2026-07-02 00:00", end = "2026-07-03 00:00"},
          {kind = "explode"},
          {kind = "repeat"},
        ]"""
    )
    with pytest.raises(InputError) as caught:
        read_faults(path, AGENDA, ["A"])
    expected = [
        "needs minutes",
        "no stage d3-bids",
        "no call",
        "takes no minutes",
        "between",
        "kind",
    ]
    assert all(e in p.cause for e, p in zip(expected, caught.value.problems, strict=True))


def test_the_gate_keeps_the_first_of_two_orders_and_ignores_a_repeat():
    reply = Reply(run="r", call="c", payloads=[bid(1), bid(1), bid(2)])
    (order, refusal), _ = gate.admit(AGENT_BIDS, CallFaults([]), [reply], lambda _: False)
    assert (order, refusal.rule) == (bid(1), "duplicate")


def test_a_step_may_publish_only_its_own_kinds():
    with pytest.raises(RunError, match="publishes only order-curve"):
        gate.admit(AGENT_BIDS, CallFaults([]), [Reply(run="r", call="c", payloads=[PLAN])], bool)
