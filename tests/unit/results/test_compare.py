import json

import pytest

from tests.support import results as hand
from tests.support.results import EAST, SYSTEM, WEST, run_events, write_log
from tieline.cli.main import main
from tieline_shared.schema.system import Region


@pytest.fixture
def compare(tmp_path, capsys):
    """Compares the hand log with another, and returns the JSON document."""

    def run(events):
        a, b = write_log(tmp_path / "a", run_events()), write_log(tmp_path / "b", events)
        assert main(["compare", str(a), str(b), "--json"]) == 0
        return json.loads(capsys.readouterr().out)

    return run


def test_changes_are_the_second_run_less_the_first(compare):
    system = SYSTEM.model_copy(update={"region": Region(tariff_yuan_per_mwh=9)})
    found = compare(run_events(1, hand.day_payloads(east_price=680), system))
    prices = found["day_ahead_price_yuan_per_mwh"]
    # A quarter of EAST's load pays 280 more.
    assert prices[EAST] == {"first": 700, "second": 770, "change": 70, "change_percent": 10}
    assert prices[WEST]["change"] == 0
    assert found["settings"] == [{"setting": "region.tariff_yuan_per_mwh", "first": 0, "second": 9}]
    # The hand log has no calls, which the auditor minds.
    assert ["rule violation" in text for text in found["warnings"]] == [True, True]
    assert found["second"]["worst_gap"]["gap"] == 0.02


def test_a_missing_trade_is_zero_but_a_missing_price_is_not(compare):
    found = compare(run_events(1, {"national-plan": hand.day_payloads()["national-plan"]}))
    assert found["traded_mwh"]["d2"] == {
        "first": 360,
        "second": 0,
        "change": -360,
        "change_percent": -100,
    }
    assert found["day_ahead_price_yuan_per_mwh"][EAST]["change"] is None
    assert {"setting": "stage d2-clearing", "first": True, "second": False} in found["settings"]


@pytest.mark.parametrize(
    ("events", "warning"),
    [
        (run_events(2), "different days"),
        (run_events(system=SYSTEM.model_copy(update={"units": []})), "different systems"),
        (run_events()[:-1], "second run failed"),
    ],
)
def test_runs_that_do_not_compare_get_a_warning(compare, events, warning):
    assert [text for text in compare(events)["warnings"] if warning in text]


def test_a_change_within_the_solver_gaps_gets_a_warning(compare):
    payloads = hand.day_payloads()
    # Four day-ahead clearings leave 1 yuan open each; the cost moves by 3.
    payloads["daily-settlement"][0].purchase_cost_fen[WEST] += 300
    assert "smaller than the 4 yuan" in compare(run_events(1, payloads))["warnings"][-1]


def test_no_file_is_overwritten(compare, tmp_path, capsys):
    pages = [compare(run_events())["page"] for _ in range(2)]
    assert pages == [str(tmp_path / "a-vs-b.html"), str(tmp_path / "a-vs-b-2.html")]
    runs = [str(tmp_path / "a"), str(tmp_path / "b")]
    for name in ("report.html", "events.jsonl"):
        assert main(["compare", *runs, "--out", str(tmp_path / "a" / name)]) == 2
    assert [path.name for path in (tmp_path / "a").iterdir()] == ["events.jsonl"]
