"""Whole runs under other timelines and price rules, judged by the auditor."""

import json
from collections import Counter

import pytest

import tieline
from tests.support.auditor import Log, troubled_scenario
from tests.support.scenario import SETTINGS, write_scenario
from tieline_shared.bus.eventlog import read_events

SWAP = [
    "timeline.ancillary.opens=D-1 11:00",
    "timeline.ancillary.due=D-1 12:30",
    "timeline.interprovincial-spot.opens=D-1 12:30",
    "timeline.interprovincial-spot.due=D-1 14:30",
]
LATE = [
    "timeline.monthly-auction.opens=M-3d 09:00",
    "timeline.monthly-auction.due=M-3d 10:00",
    "timeline.d2-clearing.opens=D-1 06:00",
    "timeline.d2-clearing.due=D-1 07:00",
    "timeline.daily-settlement.opens=D+4 09:00",
    "timeline.daily-settlement.due=D+4 12:00",
    "timeline.monthly-settlement.opens=M+5d 09:00",
    "timeline.monthly-settlement.due=M+5d 12:00",
]


def troubled(root, seed, *overrides):
    settings = [*troubled_scenario(root / "in", seed, periods=4), *overrides]
    return tieline.run(root / "in", root / "out", overrides=settings, in_process=True)


@pytest.mark.parametrize(
    ("seed", "rule", "timeline"),
    [(24, "by-province", SWAP), (5, "pay-as-bid", SWAP + LATE), (24, "last-offer", LATE)],
)
@pytest.mark.long
def test_a_troubled_region_audits_clean(tmp_path, seed, rule, timeline):
    run = troubled(tmp_path, seed, f"region.price_rule={rule}", *timeline)
    assert (run.summary["status"], run.audit().violations) == ("complete", [])
    assert run.summary["traded_mwh"]["d2"] > 0


@pytest.fixture(scope="module")
def reserve_or_energy(tmp_path_factory):
    """N has 70 MW to spare. S lacks 50 MW of reserve, and a buyer outside wants 70 MW of energy."""
    root = tmp_path_factory.mktemp("order")
    settings = SETTINGS.replace('load = "north"', 'load = "north"\nup_reserve_share = 0')
    folder = write_scenario(
        root / "in",
        settings + "up_reserve_share = 0.5\n",
        load="period,north,south\n" + "".join(f"{hour},100,100\n" for hour in range(1, 25)),
        units="name,bus,max_mw,cost_yuan_per_mwh,must_run\nn,n1,170,200,1\ns,s1,100,300,1\n",
        links="name,from_node,to_node,from_bus,max_mw\nout,N,Far,n1,500\n",
        outside_orders="participant,node,side,mw,price_yuan_per_mwh\nmill,Far,buy,70,900\n",
    )
    return [
        tieline.run(folder, root / name, overrides=overrides, in_process=True)
        for name, overrides in (("usual", []), ("swapped", SWAP))
    ]


def test_the_first_market_gets_the_spare_capacity_and_none_is_sold_twice(reserve_or_energy):
    usual, swapped = reserve_or_energy
    sold_mw = [
        [run.summary["traded_mwh"].get(market, 0) / 24 for market in ("interprovincial", "reserve")]
        for run in reserve_or_energy
    ]
    assert sold_mw == [[70, 0], [20, 50]]
    assert swapped.summary["stages"][4:6] == ["ancillary", "interprovincial-spot"]
    assert usual.audit().violations == swapped.audit().violations == []


def test_the_auditor_judges_by_the_timeline_in_the_log(reserve_or_energy):
    log = Log(list(read_events(reserve_or_energy[1].folder)))
    assert log.payload("system").pop("timeline")["ancillary"]["due"] == "D-1 12:30"
    assert {"deadlines"} <= {violation.rule for violation in log.violations()}


def test_the_auditor_catches_energy_that_was_already_sold_as_reserve(reserve_or_energy):
    log = Log(list(read_events(reserve_or_energy[1].folder)))
    deals = log.payload("trade", "interprovincial-spot")["deals"]
    next(deal for deal in deals if deal["side"] == "sell")["mw"][0] += 1
    log.payload("interprovincial-result")["trades"][0]["sent_mw"] += 1
    found = {(v.rule, v.place) for v in log.violations()}
    assert {("no-double-sale", "n"), ("spot-orders", "N")} <= found


def test_a_comparison_lists_the_moved_stages(reserve_or_energy, tieline):
    done = tieline("compare", *(run.folder for run in reserve_or_energy), "--json")
    changed = {c["setting"]: (c["first"], c["second"]) for c in json.loads(done.stdout)["settings"]}
    assert changed["timeline.ancillary.due"] == ("D-1 14:30", "D-1 12:30")


def test_a_stage_that_is_not_known_is_an_error_and_no_table_is_lost(
    reserve_or_energy, tieline, tmp_path
):
    log = (reserve_or_energy[0].folder / "events.jsonl").read_text(encoding="utf-8")
    (tmp_path / "events.jsonl").write_text(log.replace('"stage":"ancillary"', '"stage":"intraday"'))
    (tmp_path / "ledger.csv").write_text("as it was")
    done = tieline("report", tmp_path)
    assert (done.returncode, "no stage 'intraday'" in done.stderr) == (2, True)
    assert (tmp_path / "ledger.csv").read_text() == "as it was"
    assert tieline("audit", tmp_path).returncode == 1


@pytest.fixture(scope="module", params=["midpoint", "last-offer", "pay-as-bid", "by-province"])
def congested(request, tmp_path_factory):
    """N offers 200 MW at 250, S bids for 90 at 550, and the tie-line carries 80."""
    root = tmp_path_factory.mktemp("priced")
    orders = "participant,side,mw,price_yuan_per_mwh\ncheap,sell,150,250\nS grid,buy,90,550\n"
    folder = write_scenario(root / "in", SETTINGS + "seller_margin = 9\n", d2_orders=orders)
    rule = [f"region.price_rule={request.param}"]
    return request.param, tieline.run(folder, root / "out", overrides=rule, in_process=True)


def test_the_ledger_pays_each_rules_prices_and_names_what_is_left(congested):
    rule, run = congested
    seller, buyer, item = {
        "midpoint": (400, 400, None),
        "last-offer": (250, 250, None),
        "pay-as-bid": (250, 550, "d2-surplus"),
        "by-province": (250, 550, "d2-congestion-rent"),
    }[rule]
    received = Counter()
    for entry in run.table("ledger").itertuples():
        received[entry.item, entry.payee] += entry.amount_yuan
        received[entry.item, entry.payer] -= entry.amount_yuan
    mwh = 80 * 24
    assert (received["d2", "cheap"], received["d2", "S grid"]) == (seller * mwh, -buyer * mwh)
    assert received[item, "region:grid"] == (buyer - seller) * mwh
    assert run.audit().violations == []
    assert len(run.table("d2_province_prices")) == (8 if rule == "by-province" else 0)


def test_a_run_priced_by_another_rule_than_its_own_is_caught(congested):
    rule, run = congested
    for other in {"midpoint", "last-offer", "pay-as-bid", "by-province"} - {rule}:
        log = Log(list(read_events(run.folder)))
        log.payload("system")["region"]["price_rule"] = other
        assert "d2-price" in {violation.rule for violation in log.violations()}


@pytest.mark.parametrize("as_plug_in", [False, True])
def test_a_wrong_price_deal_or_rent_is_caught(congested, as_plug_in):
    def price(log):
        log.payload("d2-result")["prices"][0]["price_yuan_per_mwh"] += 1

    def deal(log):
        log.payload("trade")["deals"][0]["price_yuan_per_mwh"][0] += 1

    def rent(log):
        fee = {"payee": "region", "payee_kind": "region", "yuan": [9] * 4, "cause": "surplus"}
        log.payload("trade")["fees"].append(fee)

    for damage, due in (
        (None, None),
        (price, "d2-price"),
        (deal, "d2-payments"),
        (rent, "d2-payments"),
    ):
        log = Log(list(read_events(congested[1].folder)))
        if as_plug_in:
            log.payload("system")["region"]["price_rule"] = "a-users-own"
        if due:
            damage(log)
        found = {violation.rule for violation in log.violations()}
        assert due in found if due else not found
