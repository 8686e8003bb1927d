"""Daily limits on energy between provinces, solved by hand. Two periods last 12 hours each."""

from pytest import approx

from tests.support.national import curve, link, pre_cleared, spot_day
from tests.support.regional import (
    bid,
    day_of,
    exchange,
    line,
    offer,
    outage,
    roles,
    schedule,
    sell,
    unit,
)
from tieline.national.spot.clearing import clear_spot
from tieline.participants.export_cost import Exporter
from tieline.provincial.outlook import with_outlook
from tieline.provincial.roles import role_of
from tieline.regional.ancillary.clearing import clear_ancillary
from tieline.regional.d2.clearing import clear_d2
from tieline.regional.security.check import check_network
from tieline.regional.security.execution import execute
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.schema.plans import Block

LOAD = {"A": [100, 100], "B": [200, 200]}


def sold_mwh(day):
    orders = [sell("a-dam", (80, 100), periods=2), bid("B", (80, 400), periods=2)]
    [deal] = [
        d for d in clear_d2(day, roles(day), orders, Midnight()).trade.deals if d.side == "sell"
    ]
    return 12 * sum(deal.mw)


def regional_plan(**mw):
    return [Block(name="units", market="base", regional_unit_mw=mw)]


def test_a_market_unit_sells_no_more_on_d2_than_its_water():
    units = [unit("a1", 300), unit("a-dam", 80, daily_energy_mwh=600), unit("b1", 300)]
    assert sold_mwh(day_of(LOAD, units)) == approx(600)


def test_a_region_dispatched_unit_sells_what_its_plan_leaves():
    dam = unit("a-dam", 100, daily_energy_mwh=600, dispatch="region")
    blocks = regional_plan(**{"a-dam": [10, 20]})
    day = day_of(LOAD, [unit("a1", 300), dam, unit("b1", 300)], blocks=blocks)
    assert sold_mwh(day) == approx(600 - 12 * 30)
    assert role_of(day, "A").spare_mw["a-dam"] == [20, 20]


def test_a_d2_offer_asks_for_the_waters_value_and_stays_within_the_water():
    # The water displaces the dear unit in the second period, so it is worth 500 in the first too.
    units = [unit("a1", 100), unit("a2", 400), unit("a-dam", 80, daily_energy_mwh=240)]
    offers = {"a1": offer(200), "a2": offer(500), "a-dam": offer(10)}
    day = day_of({"A": [50, 150], "B": [9, 9]}, [*units, unit("b1", 300)], offers=offers)
    role = role_of(day, "A")
    exporter = Exporter(
        day, role, with_outlook(day, role, Midnight()).outlook, {"a-dam": 1}, day.load_mw("B")
    )
    steps = [step for period in exporter.export_costs()["a-dam"] for step in period]
    assert {price for price, _ in steps} == {500}
    assert 12 * sum(mw for _, mw in steps) <= 240 + 1e-6


def test_an_inter_provincial_offer_is_refused_from_where_it_passes_the_unsold_water():
    day = spot_day([link("AY")], 2)
    schedules = pre_cleared(day)
    limit_mwh = 12 * (sum(schedules["A"].units["a1"].mw) + 15)
    units = [u.model_copy(update={"daily_energy_mwh": limit_mwh}) for u in day.system.units]
    day = day_of(day.conditions.load_mw, units, links=day.system.links)
    [refusal] = clear_spot(day, [curve("a1", "sell", "A", [10, 10], 300)], schedules, []).refusals
    assert (refusal.rule, refusal.periods) == ("daily-energy", [2])


def test_reserve_is_sold_only_against_unused_water():
    units = [unit("a1", 100), unit("b-dam", 200, daily_energy_mwh=2400 + 120), unit("b2", 200)]
    offers = {"b-dam": offer(9, reserve_price_yuan_per_mwh=5)}
    day = day_of(LOAD, units, offers=offers, rules={"A": {"up_reserve_share": 0.3}})
    schedules = {
        "A": schedule(day, "A", {"a1": [100, 100]}, spare_up_mw=[-30, -30]),
        "B": schedule(day, "B", {"b-dam": [100] * 2, "b2": [100] * 2}, spare_up_mw=[200, 200]),
    }
    [trade] = clear_ancillary(day, schedules, []).trades
    sold = {deal.participant: 12 * sum(deal.mw) for deal in trade.deals if deal.side == "sell"}
    assert sold == approx({"b-dam": 120, "b2": 600})


def test_redispatch_uses_no_more_than_the_unused_water():
    # Clearing the overload inside A would take 30 MW more from a2, which has water for 10.
    units = [unit("a1", 200, bus="ax"), unit("a2", 200, daily_energy_mwh=480), unit("b1", 200)]
    day = day_of({"A": [100], "B": [50]}, units, [line("ax-a"), line("ax-b", 20), line("b-a")])
    schedules = {
        "A": schedule(day, "A", {"a1": [90], "a2": [10]}),
        "B": schedule(day, "B", {"b1": [50]}),
    }
    moved_mw = check_network(day, schedules, Midnight()).redispatch_mw
    assert moved_mw == {"a1": approx([-20]), "a2": approx([10]), "b1": approx([10])}


def test_a_unit_makes_up_for_another_only_with_its_unused_water():
    units = [unit("a1", 300), unit("a-coal", 100, dispatch="region"), unit("b1", 300)]
    units.append(unit("a-dam", 100, dispatch="region", daily_energy_mwh=600))
    blocks = regional_plan(**{"a-coal": [50, 50], "a-dam": [10, 10]})
    day = day_of(LOAD, units, blocks=blocks, outages=[outage("unit", "a-coal", 2)])
    execution, _ = execute(day, {})
    assert {each.unit: each.mw for each in execution.make_ups} == approx({"a-dam": 30, None: 20})


def test_a_cut_does_not_count_on_water_that_is_not_there():
    # With one line out, only the dam at a can replace the power from ax, and it has 10 MW more.
    units = [unit("a1", 300, bus="ax"), unit("a-dam", 200, daily_energy_mwh=240), unit("b1", 300)]
    lines = [line("ax-a", 130, "north"), line("ax-a", 130, "south"), line("a-b")]
    happened = {"blocks": [exchange("d2", "d2", A=-60, B=60)], "outages": [outage("line", "north")]}
    day = day_of({"A": [100], "B": [200]}, units, lines, **happened)
    dam_on = schedule(day, "A", {"a1": [155], "a-dam": [5]})
    execution, _ = execute(day, {"A": dam_on, "B": schedule(day, "B", {"b1": [140]})})
    assert [cut.mw for cut in execution.cuts] == approx([20])
