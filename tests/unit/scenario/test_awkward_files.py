"""Files that are easy to misread or to refuse, each through the command that takes it."""

import json
from datetime import date
from pathlib import Path

import pytest

from tieline.cli.main import main
from tieline.scenario.load import load_scenario

FILES = Path(__file__).parents[2] / "fixtures" / "files"


@pytest.fixture
def printed(capsys):
    def run(command, file, options=""):
        assert main([command, str(FILES / file), "--json", *options.split()]) == 0
        return json.loads(capsys.readouterr().out)

    return run


@pytest.mark.parametrize(
    ("file", "price", "accepted"),
    [
        ("inverse_unit.csv", 380, [500, 500]),
        ("title_kw_dot_h.csv", 380, [500, 500]),
        ("unit_in_number_format.xlsx", 430, [600, 200, 500, 300]),
        ("strict_workbook.xlsx", 430, [600, 200, 500, 300]),
        ("empty_fill_style.xlsx", 430, [600, 200, 500, 300]),
    ],
)
def test_orders(printed, file, price, accepted):
    auction = printed("auction", file)
    assert (auction["price"], list(auction["accepted"].values())) == (price, accepted)


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("title_power_of_ten.csv", [("负荷", "2026-01-05", 81_000)]),
        ("corner_cell.csv", [("统调负荷", "2026-01-05", 81_000)]),
        ("energy_title.csv", [("用电负荷", "2026-01-05", 81_000)]),
        (
            "date_in_sheet_name.xlsx",
            [("统调负荷", "2026-01-05", 8105), ("统调负荷", "2026-01-06", 8106)],
        ),
        ("year_month_day_wide.csv", [("value", "2026-01-05", 100)]),
        ("hebei_column.csv", [("AH", None, 20101.25), ("HE", None, 40107.3)]),
    ],
)
def test_curves(printed, file, expected):
    curves = printed("curves", file)["curves"]
    assert [(curve["series"], curve["day"], curve["values"][0]) for curve in curves] == expected


def test_a_header_in_utc(printed):
    [curve] = printed("curves", "utc_header.csv")["curves"]
    assert curve["values"] == [0] * 12 + [100] + [0] * 11


def test_a_load_beside_a_sheet_of_maintenance(printed):
    [curve] = printed("curves", "workbook_with_outage_sheet.xlsx", "--series 统调负荷")["curves"]
    assert curve["values"] == [8100, 9650, 9900, 8800]


def test_a_total_is_no_user(printed):
    fees = printed("assess", "total_row.csv", "--rule guangdong --spread 50")
    assert (list(fees["fees"]), fees["total_yuan"]) == (["甲", "乙"], 22_000)


def test_months_with_their_year(printed):
    options = "--market-price 400 --priority-price 300 --imports 0"
    plan = printed("agent-price", "year_and_month.csv", options)
    assert [month["month"] for month in plan["months"]] == [1, 2]


@pytest.mark.parametrize(
    ("folder", "figures"),
    [
        ("subtotal_unit", {"units": 2, "capacity_mw": 900}),
        ("partial_other_day", {"mean_load_mw": 300}),
        ("stray_midnight_cell", {"peak_load_mw": 320}),
        ("wrong_date_cell", {"mean_load_mw": 300}),
    ],
)
def test_valid_scenarios(printed, folder, figures):
    assert figures.items() <= printed("validate", folder)["provinces"]["N"].items()


@pytest.mark.parametrize(
    ("folder", "expected"),
    [
        ("unit_headers", ("coal", 360, 12, 0)),
        ("start_cost_title", ("coal", None, 0, 500_000)),
        ("unit_words", ("gas", 180, 8, 500_000)),
    ],
)
def test_units(folder, expected):
    scenario = load_scenario(FILES / folder)
    [unit], [offer] = scenario.system.units, scenario.offers.values()
    assert (unit.fuel, unit.ramp_mw_per_h, unit.min_up_h, offer.start_cost_yuan) == expected
    assert (unit.max_mw, offer.segments[0].price_yuan_per_mwh) == (600, 300)


@pytest.mark.parametrize(
    ("folder", "span"),
    [("outage_midnight", "01-05 00:00 01-06 00:00"), ("outage_stamps", "01-05 08:00 01-11 23:59")],
)
def test_outages(folder, span):
    [outage] = load_scenario(FILES / folder).outages
    assert f"{outage.start:%m-%d %H:%M} {outage.end:%m-%d %H:%M}" == span


def test_solar_at_night():
    scenario = load_scenario(FILES / "negative_night_solar")
    assert scenario.mw_on(scenario.available_mw["PV"], date(2026, 1, 5)) == [0, 70, 40, 0]


@pytest.mark.parametrize(
    ("command", "file", "words"),
    [
        ("auction", "formula_not_calculated.xlsx", "row 2, column price: is a formula"),
        ("validate", "line_amperes", "row 1, column 限额(A): A cannot be converted to MW"),
        ("validate", "per_unit_as_mw", "name it under share_curve"),
        ("curves", "two_days_of_hours.csv", "hours past 24 need a day"),
        ("curves", "hour_count.csv", "hours past 24 need a day"),
    ],
)
def test_refusals(capsys, command, file, words):
    assert main([command, str(FILES / file)]) == 2
    assert words in capsys.readouterr().err
