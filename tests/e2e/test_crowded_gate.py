"""A D-2 result so large that it travels packed."""

import pytest

import tieline
from tests.support.runs import tables
from tieline.files import write_csv
from tieline_shared.bus.bulk import LARGE_BYTES

BUYERS = 1500


@pytest.mark.long
def test_a_crowded_gate_gives_the_same_tables_on_either_transport(tmp_path):
    scenario = tmp_path / "crowd"
    tieline.generate_scenario(scenario, provinces=2, buses=10, units=8)
    columns = ("name", "province", "kind", "load_share", "bid_share", "bid_premium_yuan_per_mwh")
    buyers = [
        (f"buyer {n}", "P2", "user" if n else "grid", 1 / BUYERS, 0.6, n / 50)
        for n in range(BUYERS)
    ]
    write_csv(scenario / "consumers.csv", columns, buyers)
    always_buys = ["provinces.P2.seller_margin=5"]
    served, alone = (
        tieline.run(scenario, tmp_path / str(here), overrides=always_buys, in_process=here)
        for here in (False, True)
    )
    with (served.folder / "events.jsonl").open("rb") as log:
        assert max(map(len, log)) > LARGE_BYTES
    assert (served.summary["status"], served.summary["violations"]) == ("complete", 0)
    assert served.summary["traded_mwh"]["d2"] > 0
    assert tables(served.folder) == tables(alone.folder)
