"""One province's pool. Money is in yuan an hour."""

from dataclasses import replace

import pytest
from pytest import approx

from tests.support.regional import day_of, line, offer, outage, unit
from tests.support.settlement import cleared, imbalance, net, received, settle
from tieline.settlement.daily.records import DayRecords
from tieline.settlement.daily.statement import settle_day
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.errors import RunError
from tieline_shared.schema.assets import Consumer, Storage, UnitState
from tieline_shared.schema.feed import Actuals, OfferSegment, UnitOffer
from tieline_shared.schema.regional import NetworkCheck
from tieline_shared.schema.schedules import Shortfall, StorageSchedule

CONSUMERS = [
    Consumer(name="grid-A", province="A", kind="grid", load_share=0.6),
    Consumer(name="mill", province="A", kind="user", load_share=0.3),
    Consumer(name="shop", province="A", kind="retailer", load_share=0.1),
]


def province(units=None, periods=1, rules=None, **fields):
    rules = {"A": {"make_whole": False} | (rules or {})}
    return day_of({"A": [100] * periods}, units or [unit("a1", 200)], rules=rules, **fields)


def slack(what, mw):
    return Shortfall(what=what, province="A", place="a", period=1, mw=mw)


@pytest.mark.parametrize("periods", [1, 24, 96])
@pytest.mark.parametrize(("ahead", "real", "yuan"), [(300, 500, 35_000), (-40, -80, -4800)])
def test_the_metered_difference_takes_the_real_time_price(periods, ahead, real, yuan):
    day = province(periods=periods)
    statement = settle(
        day,
        [cleared(day, "A", {"a1": [100] * periods}, ahead)],
        [cleared(day, "A", {"a1": [110] * periods}, real, load_mw=[110] * periods)],
    )
    assert received(statement, "a1") == {
        "day-ahead-energy": 100 * ahead,
        "real-time-energy": 10 * real,
    }
    assert statement.purchase_cost_fen == {"A": yuan * 24 * 100}
    generator, consumer = statement.positions
    assert (generator.day_ahead_mwh, generator.metered_mwh) == (2400, 2640)
    assert generator.net_fen == consumer.energy_cost_fen == yuan * 24 * 100
    assert consumer.day_ahead_fen == 100 * ahead * 24 * 100


@pytest.mark.parametrize(
    ("rule", "a1", "surplus"), [("nodal", 12_000, 18_000), ("uniform", 19_200, 0)]
)
def test_congestion_surplus_returns_to_consumers(rule, a1, surplus):
    # 60 MW cross a full line from 200 to 500 yuan; the generation-weighted mean is 320.
    units = [unit("a1", 200, bus="a-far"), unit("a2", 200)]
    day = province(units, rules={"settlement": rule}, lines=[line("a-ax", 60)])
    prices = {
        "price_yuan_per_mwh": {"a": [500], "a-far": [200]},
        "energy_price_yuan_per_mwh": [500],
    }
    statement = settle(day, [cleared(day, "A", {"a1": [60], "a2": [40]}, 320, **prices)])
    assert net(statement, "a1") == a1
    assert received(statement, "grid-A").get("congestion-allocation", 0) == surplus
    assert (net(statement, "grid-A"), imbalance(statement, "A")) == (-32_000, {})


def test_meters_are_shares_of_the_load_that_was_served():
    day = province(consumers=CONSUMERS)
    real = cleared(day, "A", {"a1": [80]}, 1500, shortfalls=[slack("shortage", 20)])
    day = replace(day, conditions=Actuals(load_mw={"A": [100]}, metered_share={"mill": 0.65}))
    statement = settle(day, [cleared(day, "A", {"a1": [100]}, 300)], [real])
    # The others divide the remaining 0.35 as 6 to 1.
    metered_mw = {p.participant: p.metered_mwh / 24 for p in statement.positions}
    assert metered_mw == approx({"a1": 80, "grid-A": 24, "mill": 52, "shop": 4})
    assert net(statement, "mill") == -30 * 300 - 22 * 1500
    assert imbalance(statement, "A") == {}


def test_output_that_no_load_took_is_named():
    day = province()
    statement = settle(
        day, [cleared(day, "A", {"a1": [110]}, -50, shortfalls=[slack("surplus", 10)])]
    )
    assert imbalance(statement, "A") == {"surplus": 500}


def test_a_schedule_that_does_not_balance_is_not_swept_into_a_fund():
    day = province()
    with pytest.raises(RunError, match="clearing:spot:A does not balance"):
        settle(day, [cleared(day, "A", {"a1": [100.1]}, 300)])


def test_fixed_output_earns_the_benchmark_and_consumers_share_the_difference():
    day = province([unit("a1", 200), unit("a2", 50, dispatch="fixed")], consumers=CONSUMERS)
    statement = settle(
        day,
        [cleared(day, "A", {"a1": [50], "a2": [50]}, 300)],
        [cleared(day, "A", {"a1": [60], "a2": [40]}, 350)],
    )
    assert received(statement, "a2") == {"benchmark-energy": 40 * 400}
    # Its output was worth 50 × 300 − 10 × 350.
    assert imbalance(statement, "A") == {"benchmark": 11_500 - 16_000}
    assert statement.positions[3].allocated_fen == 1350 * 24 * 100


def test_storage_buys_and_sells_at_the_spot_price_without_tariff():
    storage = Storage(name="cell", province="A", bus="a", power_mw=10, energy_mwh=200)
    day = province(periods=2, storages=[storage], rules={"tariff_yuan_per_mwh": 100})
    cycle = StorageSchedule(charge_mw=[10, 0], discharge_mw=[0, 8], energy_mwh=[110, 0])
    ahead = cleared(day, "A", {"a1": [110, 92]}, [100, 500], storages={"cell": cycle})
    assert received(settle(day, [ahead]), "cell", per=12) == {"day-ahead-energy": 4000 - 1000}


def test_purchase_cost_has_the_tariff_but_neither_levies_nor_the_grids_income():
    day = province(rules={"tariff_yuan_per_mwh": 100, "levies_yuan_per_mwh": 30})
    statement = settle(day, [cleared(day, "A", {"a1": [100]}, 300)])
    assert statement.purchase_cost_fen == {"A": 400 * 2400 * 100}
    assert (net(statement, "grid:A"), net(statement, "government:levies")) == (10_000, 3000)


OFFER = UnitOffer(
    segments=[OfferSegment(mw=60, price_yuan_per_mwh=p) for p in (300, 400)],
    start_cost_yuan=48_000,
    no_load_yuan_per_h=500,
)


@pytest.mark.parametrize(
    ("price", "was_on", "yuan"),
    # The offer costs 60 × 300 + 40 × 400 + 500 = 34,500 an hour, and a start 2,000 more.
    [(320, True, 2500), (320, False, 4500), (320, None, 2500), (400, False, 0)],
)
def test_make_whole_covers_offered_cost_and_starts_since_midnight(price, was_on, yuan):
    day = province([unit("a1", 120)], 96, {"make_whole": True}, offers={"a1": OFFER})
    midnight = Midnight({} if was_on is None else {"a1": UnitState(on=was_on, hours=9)})
    statement = settle(day, [cleared(day, "A", {"a1": [100] * 96}, price)], midnight=midnight)
    assert received(statement, "a1").get("make-whole", 0) == yuan
    assert net(statement, "grid-A") == -100 * price - yuan


def two_units(**fields):
    units, offers = [unit("a1", 200), unit("a2", 200)], {"a2": offer(450)}
    return province(units, rules={"make_whole": True}, offers=offers, **fields)


def test_a_redispatched_unit_is_made_whole():
    day, check = two_units(), NetworkCheck(redispatch_mw={"a1": [-20], "a2": [20]})
    ahead = [cleared(day, "A", {"a1": [100], "a2": [0]}, 300)]
    statement = settle(day, ahead, checks={"real-time": check})
    assert received(statement, "a2") == {"real-time-energy": 20 * 300, "make-whole": 20 * 150}


def test_a_unit_that_trips_bears_its_own_buy_back():
    day = two_units(outages=[outage("unit", "a1")])
    statement = settle(
        day,
        [cleared(day, "A", {"a1": [100], "a2": [0]}, 300)],
        [cleared(day, "A", {"a1": [0], "a2": [100]}, 450)],
    )
    assert net(statement, "a1") == 100 * (300 - 450)


@pytest.mark.parametrize(
    ("stages", "yuan", "notes"),
    [
        (["pre-clearing", "day-ahead", "real-time"], 100 * 300 + 10 * 500, 0),
        (["pre-clearing", "real-time"], 100 * 200 + 10 * 500, 1),
        (["pre-clearing", "day-ahead"], 100 * 300, 1),
        (["pre-clearing"], 100 * 200, 2),
        (["real-time"], 110 * 500, 1),
        ([], 0, 1),
    ],
)
def test_a_missing_stage_falls_back_with_a_note(stages, yuan, notes):
    day = province()
    schedules = {
        "pre-clearing": cleared(day, "A", {"a1": [100]}, 200),
        "day-ahead": cleared(day, "A", {"a1": [100]}, 300),
        "real-time": cleared(day, "A", {"a1": [110]}, 500, load_mw=[110]),
    }
    statement = settle_day(DayRecords(day, {stage: {"A": schedules[stage]} for stage in stages}))
    assert (net(statement, "a1"), len(statement.notes)) == (yuan, notes)
