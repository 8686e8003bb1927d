"""What real data needs of a scenario, on one province that can be solved by hand."""

import pytest

import tieline
from tests.support.auditor import Log
from tests.support.history import column, read_rows
from tests.support.runs import payloads, summary
from tests.support.scenario import curve_table, places, problems_of, small, write_scenario
from tieline_shared.bus.eventlog import read_events

DAYS = ("2026-03-01", "2026-03-02", "2026-03-04")
SETTINGS = """\
format = 1
first_day = 2026-03-01
days = 4
skip_days = [2026-03-03]
periods = 4

[curves]
load = { file = "flat.csv", series = "load" }
wind = { file = "flat.csv", series = "wind" }
wind_forecast = { file = "flat.csv", series = "wind_forecast" }
plan = { file = "flat.csv", series = "plan" }
tie = { file = "flat.csv", series = "tie" }
seen = { file = "seen.csv" }

[provinces.N]
load = "load"
observed_price = "seen"
up_reserve_share = 0
down_reserve_share = 0
price_limits = [
  { from_day = 2026-03-02, price_cap_yuan_per_mwh = 450 },
  { from_day = 2026-03-04, price_floor_yuan_per_mwh = 50 },
]
"""
CURVES = {
    "load": [100, 100, 150, 150],
    "wind": [0, 200, 0, 80],
    "wind_forecast": [0, 200, 0, 0],
    "plan": [-30, -30, 30, 0],
    "tie": [0, -40, 40, 0],
}
FILES = {
    "settings": SETTINGS,
    "buses": "name,province\nn,N\n",
    "lines": None,
    "units": (
        "name,bus,fuel,max_mw,cost_yuan_per_mwh,mw_curve,forecast_curve\n"
        "coal,n,coal,100,300,,\ngas,n,gas,100,600,,\nwind,n,wind,200,0,wind,wind_forecast\n"
    ),
    "storages": "name,bus,power_mw,energy_mwh,mw_curve\nbattery,n,30,200,plan\n",
    "links": "name,from_node,to_node,to_bus,two_way,max_mw,mw_curve\ntie,X,N,n,true,50,tie\n",
    "cost_changes": "fuel,unit,from_day,cost_factor,cost_yuan_per_mwh\ncoal,,2026-03-04,1.2,\n",
    "flat": curve_table(**CURVES),
    "seen": curve_table(DAYS[:1], price=[310, 20, 320, 590]),
}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("real")
    tieline.run(write_scenario(folder / "in", **FILES), folder / "out", in_process=True)
    return folder / "out"


def prices(run, stage):
    rows = [row for row in read_rows(run / "prices.csv") if row["stage"] == stage]
    return [column([row for row in rows if row["day"] == day], "price") for day in DAYS]


def test_prices_follow_the_plans_and_each_days_limits_and_costs(run):
    # Coal and gas must give 130, less than nothing, 80 and 150 MW; in real time, last, only 70.
    assert prices(run, "day-ahead") == [[600, 0, 300, 600], [450, 0, 300, 450], [450, 50, 360, 450]]
    assert [day[3] for day in prices(run, "real-time")] == [300, 300, 360]
    ran = summary(run)
    assert (ran["status"], ran["violations"], ran["days_settled"]) == ("complete", 0, 3)
    costs = [each["units"]["coal"]["segments"][0] for each in payloads(run, "true-costs")]
    assert [segment["price_yuan_per_mwh"] for segment in costs] == [300, 300, 360]


def test_a_planned_storage_keeps_its_plan_and_its_account_stops_when_full(run):
    battery = payloads(run, "schedule", "real-time")[0]["storages"]["battery"]
    assert (battery["charge_mw"], battery["discharge_mw"]) == ([30, 30, 0, 0], [0, 0, 30, 0])
    assert battery["energy_mwh"] == pytest.approx([165.6, 200, 4.347826, 4.347826])


def test_a_two_way_link_is_a_pair_and_an_outage_takes_both(run, tmp_path):
    link_mw = payloads(run, "tie-plan")[-1]["link_mw"]
    assert link_mw == {"tie": [0, 0, 40, 0], "tie (reverse)": [0, 40, 0, 0]}
    scenario = small(tmp_path, **FILES, outages="element,name\nlink,tie\n")
    assert [outage.name for outage in scenario.outages] == ["tie", "tie (reverse)"]


def test_observed_prices_are_logged_on_the_days_that_have_them(run):
    (observed,) = payloads(run, "observed-prices")
    assert observed["day_ahead_yuan_per_mwh"] == {"N": [310, 20, 320, 590]}


def test_a_province_on_its_own_is_not_scheduled_by_the_d2_market(run):
    assert {len(result["units"]) for result in payloads(run, "d2-result")} == {0}
    assert "d2-clearing" in summary(run)["stages"]


def broken_rules(run, kind, stage, change):
    log = Log(read_events(run))
    change(log.payload(kind, stage))
    return {violation.rule for violation in log.violations()}


def test_the_auditor_knows_the_plan_the_days_cap_and_the_skipped_days(run):
    def other_plan(forecast):
        forecast["storage_mw"]["battery"][3] = 5

    def lower_cap(system):
        system["provinces"][0]["price_limits"][0]["price_cap_yuan_per_mwh"] = 440

    assert "storage" in broken_rules(run, "forecast", "pre-clearing", other_plan)
    assert "price-limits" in broken_rules(run, "system", None, lower_cap)
    assert "complete-run" in broken_rules(run, "run-started", None, lambda s: s.pop("skip_days"))


def test_a_cost_change_leaves_a_listed_offer_and_a_unit_overrides_its_fuel(tmp_path):
    changes = "fuel,unit,from_day,cost_factor,cost_yuan_per_mwh\n"
    changes += ",base,2026-03-02,,450\ncoal,,2026-03-02,2,\ncoal,,2026-03-03,0.5,\n"
    offers = "unit,mw,price_yuan_per_mwh\npeaker,70,800\n"
    scenario = small(tmp_path, days=3, cost_changes=changes, offers=offers)

    def first_prices(curves):
        return [curves[name].segments[0].price_yuan_per_mwh for name in ("cheap", "base", "peaker")]

    days = scenario.delivery_days
    offered = [first_prices(scenario.offers_on(day)) for day in days]
    assert offered == [[200, 400, 800], [400, 450, 800], [100, 200, 800]]
    assert first_prices(scenario.costs_on(days[1])) == [400, 450, 1200]


@pytest.mark.parametrize(
    ("file", "old", "new", "place"),
    [
        ("storages", "n,30", "n,20", ("storages.csv", 2, "mw_curve")),
        ("links", "true", "false", ("links.csv", 2, "mw_curve")),
        ("units", "600,,", "600,,wind", ("units.csv", 3, "forecast_curve")),
        ("units", ",wind_forecast", ",gust", ("units.csv", 4, "forecast_curve")),
        ("cost_changes", "1.2,", "1.2,400", ("cost_changes.csv", 2, "cost_yuan_per_mwh")),
        ("cost_changes", "coal,,", "hydro,,", ("cost_changes.csv", 2, "fuel")),
        ("settings", "= 50 }", "= 500 }", ("scenario.toml", 20, "provinces.N.price_limits")),
        (
            "settings",
            "03-04, price",
            "03-01, price",
            ("scenario.toml", 20, "provinces.N.price_limits"),
        ),
        ("settings", '"seen"\n', '"sean"\n', ("scenario.toml", 17, "provinces.N.observed_price")),
        ("settings", "03-01\ndays = 4", "03-03\ndays = 1", ("scenario.toml", 4, "skip_days")),
    ],
)
def test_each_fault_is_placed(tmp_path, file, old, new, place):
    assert places(problems_of(tmp_path, **FILES | {file: FILES[file].replace(old, new)})) == [place]


def test_a_region_dispatched_unit_still_sells_within_one_province(tmp_path):
    units = (
        "name,bus,max_mw,cost_yuan_per_mwh,dispatch\ncoal,n,200,300,market\ndam,n,50,100,region\n"
    )
    orders = "participant,side,mw,price_yuan_per_mwh\ndam,sell,20,100\nN grid,buy,20,280\n"
    settings = SETTINGS.replace("up_reserve_share = 0", "up_reserve_share = 0\nseller_margin = 5")
    files = FILES | {"units": units, "d2_orders": orders, "settings": settings}
    tieline.run(write_scenario(tmp_path / "in", **files), tmp_path / "out", days=1, in_process=True)
    (result,) = payloads(tmp_path / "out", "d2-result")
    assert [price["traded_mw"] for price in result["prices"]] == [20] * 4
    assert summary(tmp_path / "out")["violations"] == 0
