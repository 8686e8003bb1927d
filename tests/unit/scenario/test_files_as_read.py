"""Scenarios from files as people write them, and what `validate` says of those."""

import json
from datetime import date, datetime

import pytest

from tests.support.tables import workbook
from tieline.cli.main import main
from tieline.clock.fault_file import read_faults
from tieline.scenario.load import load_scenario
from tieline_shared.errors import InputError

DAY = date(2026, 1, 5)
FILES = {
    "buses": "name,province\na,N",
    "units": "name,bus,max_mw,cost_yuan_per_mwh\nG1,a,600,300",
    "demand": "period,load_mw\n1,300\n2,310\n3,320\n4,305",
}
LOAD = [300, 310, 320, 305]
WIDE = "06:00,12:00,18:00,24:00"


@pytest.fixture
def folder(tmp_path):
    def write(curves='d = { file = "demand.csv" }', **files):
        settings = f"format = 1\nperiods = 4\nfirst_day = {DAY}\n[curves]\n{curves}\n"
        (tmp_path / "scenario.toml").write_text(f'{settings}[provinces.N]\nload = "d"', "utf-8")
        for name, text in (FILES | files).items():
            (tmp_path / f"{name}.csv").write_text(text, "utf-8")
        return tmp_path

    return write


def causes(path, *overrides):
    with pytest.raises(InputError) as raised:
        load_scenario(path, overrides=overrides)
    return str(raised.value)


def test_a_table_of_units_in_everyday_words(folder):
    units = (
        "机组名称,节点,机组类型,额定出力(MW),成本/(元·kWh-1),爬坡速率(MW/15min),最短开机时间(h),"
        "最小停机时间(时段),启动费用(万元/次)\n甲#1,a,燃机,600,0.3,45,8,2,50"
    )
    scenario = load_scenario(folder(units=units))
    [unit], offer = scenario.system.units, scenario.offers["甲#1"]
    assert (unit.fuel, unit.max_mw, unit.ramp_mw_per_h) == ("gas", 600, 180)
    assert (unit.min_up_h, unit.min_down_h, offer.start_cost_yuan) == (8, 12, 500_000)
    assert offer.segments[0].price_yuan_per_mwh == 300


def test_validate_shows_how_each_file_was_read(folder, capsys):
    units = "单位：MW、万元/次\n名称,节点,额定容量,成本,启动费用,颜色\n"
    units += "甲1,a,600,300,50,\n甲2,a,300,300,50,\n甲厂小计,a,900,300,,"
    path = str(folder(units=units, demand="时段,负荷(万千瓦时)\n1,180\n2,180\n3,180\n4,180"))
    assert main(["validate", path, "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert printed["provinces"]["N"]["capacity_mw"] == 900
    assert printed["provinces"]["N"]["peak_load_mw"] == 300
    read = {r["header"]: (r["stated"], r["factor"], r["unit"]) for r in printed["units_read"]}
    assert read == {
        "额定容量": ("MW", 1, "MW"),
        "成本": (None, 1, "yuan/MWh"),
        "启动费用": ("万元/次", 10_000, "yuan"),
        "负荷": ("万千瓦时", pytest.approx(10 / 6), "MW"),
    }
    assert "row 5: is left out as a total" in printed["notes"][0]
    assert "'颜色' is skipped" in printed["warnings"][0]
    assert main(["validate", path]) == 0
    assert "× 10,000 → yuan" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("header", "cells", "start", "end"),
    [
        ("开始日期,结束日期", "2026-01-05 00:00:00,2026-01-06 00:00:00", (5, 0, 0), (6, 0, 0)),
        ("开始日期,结束日期", "2026-01-05,2026-01-06", (5, 0, 0), (7, 0, 0)),
        ("开始日期,结束日期", "2026-01-05 00:00,2026-01-05 00:00", (5, 0, 0), (6, 0, 0)),
        ("开始日期,结束日期", "2026-01-05 08:30,2026-01-05 24:00", (5, 8, 30), (6, 0, 0)),
        ("开始时间,结束时间", "2026-01-05 08:00:00,2026-01-11 23:59:00", (5, 8, 0), (11, 23, 59)),
        ("开始时间,结束时间", "2026-01-05,2026-01-06", (5, 0, 0), (7, 0, 0)),
        ("开始时间(UTC),end_time_utc", "2026-01-05 00:00,2026-01-05 20:00", (5, 8, 0), (6, 4, 0)),
        ("start_time,end_time", "2026-01-05T00:00Z,2026-01-05T20:00Z", (5, 8, 0), (6, 4, 0)),
        ("start_day,end_day,end_hour", "2026-01-05 00:00,2026-01-06 00:00,9", (5, 0, 0), (6, 9, 0)),
    ],
)
def test_outages_by_stamps(folder, header, cells, start, end):
    [outage] = load_scenario(folder(outages=f"设备类型,机组名称,{header}\n机组,G1,{cells}")).outages
    found = [moment.replace(tzinfo=None) for moment in (outage.start, outage.end)]
    assert found == [datetime(2026, 1, *start), datetime(2026, 1, *end)]


def test_an_outage_in_a_workbook_ends_at_the_midnight_that_its_cell_shows(folder):
    path = folder()
    for end, day in ((datetime(2026, 1, 6), 6), (date(2026, 1, 6), 7)):
        rows = [["element", "name", "start_day", "end_day"], ["unit", "G1", DAY, end]]
        workbook(path, {"s": rows}).replace(path / "outages.xlsx")
        assert load_scenario(path).outages[0].end.day == day


def test_a_stamp_and_an_hour_must_agree(folder):
    path = folder(outages="element,name,start_day,start_hour\nunit,G1,2026-01-05 08:00,9")
    assert "row 2, column start_day" in causes(path)


def with_plant(folder, column, header, values, keys=""):
    units = f"name,bus,fuel,max_mw,cost,{column}\nG1,a,coal,600,300,\nW1,a,wind,300,0,w"
    curves = f'd = {{ file = "demand.csv" }}\nw = {{ file = "w.csv"{keys} }}'
    rows = "".join(f"\n{period},{value}" for period, value in enumerate(values, 1))
    return folder(curves, units=units, w=header + rows)


def available(path):
    scenario = load_scenario(path)
    return scenario.mw_on(scenario.available_mw["W1"], DAY)


@pytest.mark.parametrize(
    "header",
    ["时段,风电功率(p.u.)", "period,wind_pu", "时段,风电标幺值", "单位：p.u.\n时段,风电功率"],
)
def test_a_per_unit_curve_is_not_megawatts(folder, header):
    assert "under share_curve" in causes(with_plant(folder, "mw_curve", header, [0.5] * 4))
    assert available(with_plant(folder, "share_curve", header, [0.5] * 4)) == [150] * 4
    assert (
        available(with_plant(folder, "mw_curve", header, [0.5] * 4, ", scale = 300")) == [150] * 4
    )


def test_shares_and_megawatts_are_not_mistaken_for_each_other(folder, caplog):
    assert "under mw_curve" in causes(with_plant(folder, "share_curve", "period,w (MW)", [1] * 4))
    assert available(with_plant(folder, "mw_curve", "period,w", [0.5] * 4)) == [0.5] * 4
    assert "under share_curve" in caplog.text
    assert "set its `peak`" in causes(folder(demand="period,load (%)\n1,80\n2,90\n3,100\n4,85"))


def test_slightly_negative_readings_count_as_zero(folder, caplog):
    path = with_plant(folder, "mw_curve", "时段,光伏(MW)", [-0.6, 70, 40, -0.5])
    assert available(path) == [0, 70, 40, 0] and "count as zero" in caplog.text
    assert "outside 0 to 300" in causes(with_plant(folder, "mw_curve", "时段,w", [-30, 70, 40, 0]))


GOOD_LONG = "".join(f"\n{DAY},{DAY} {t},{mw}" for t, mw in zip(WIDE.split(","), LOAD, strict=True))
BY_STARTS = "".join(f"\n{DAY} {6 * n:02}:00,{mw}" for n, mw in enumerate(LOAD))
GOOD_WIDE = f"日期,{WIDE}\n{DAY},300,310,320,305\n"


@pytest.mark.parametrize(
    ("demand", "bad_day"),
    [
        (f"时间,负荷\n2026-01-04 18:00,290{BY_STARTS}", "2026-01-04"),
        (f"时间,负荷{BY_STARTS}\n2026-01-06 00:00,290\n2026-01-06 06:00,290", "2026-01-06"),
        (f"日期,00:00,{WIDE}\n{DAY},,300,310,320,305\n2026-06-08,6400,1,2,3,4", "2026-06-08"),
        (f"日期,00:00,{WIDE}\n{DAY},300,310,320,305,\n2026-06-08,1,2,3,4,6400", "2026-06-08"),
        (f"日期,时间,负荷{GOOD_LONG}\n2026-05-31,2026-05-30 24:00,300", "2026-05-30"),
        (f"日期,时间,负荷{GOOD_LONG}\n2026-05-30,2026-05-30 25:00,300", "2026-05-30"),
        (GOOD_WIDE + "2026-06-08,1,#N/A,3,4", "2026-06-08"),
        (GOOD_WIDE + "2026-06-08,1,2,3,4,5", "2026-06-08"),
        (GOOD_WIDE + "2026-06-08,1,-2,3,4", "2026-06-08"),
        (GOOD_WIDE + "2026-06-08,1,2,3,4\n2026-06-08,1,2,3,5", "2026-06-08"),
        (GOOD_WIDE + "2026-06-31,1,2,3,4", "2026-06-30"),
    ],
)
def test_a_faulty_day_stops_only_a_run_that_uses_it(folder, caplog, demand, bad_day):
    path = folder(demand=demand)
    assert load_scenario(path).load_mw["N"].on(DAY) == LOAD
    assert "demand.csv" in caplog.text and "that day is not used" in caplog.text
    assert causes(path, f"first_day={bad_day}")
    if "-2" not in demand:  # Going through the days again would use the faulty one.
        assert "demand.csv, row" in causes(path, "curves.d.repeat=true", "days=2")


def test_a_stray_row_on_a_day_of_the_run_is_an_error(folder):
    path = folder(demand=f"日期,时间,负荷{GOOD_LONG}\n{DAY},{DAY} 25:00,300")
    assert "row 6, column 时间" in causes(path)


def test_a_footnote_that_cannot_be_read_is_not_set_aside_as_a_faulty_day(folder):
    assert "row 3" in causes(folder(demand=GOOD_WIDE + "以上均已除以十"))


def test_a_gap_that_leaves_every_day_in_doubt_is_an_error(folder):
    first_day = "".join(f"\n2026-01-04 {hour}:00,290" for hour in ("06", "12", "18"))
    assert "has no value" in causes(folder(demand=f"时间,负荷{first_day}{BY_STARTS}"))


def test_a_faulty_curve_that_nothing_uses_is_a_warning(folder, caplog):
    curves = 'd = { file = "demand.csv" }\nspare = { file = "spare.csv" }'
    path = folder(curves, spare="period,x\n1,1\n2,\n3,1\n4,1")
    assert list(load_scenario(path).curves) == ["d"] and "'spare' is not used" in caplog.text
    assert "spare.csv, row 3" in causes(path, "provinces.N.load=spare")


LOAD_SHEET = [["类型", "通道名称", *WIDE.split(",")], ["预测", "统调负荷(MW)", *LOAD]]
MAINTENANCE = [
    ["序号", "机组名称", "开始时间", "结束时间"],
    [1, "甲#1", "2026-01-02 00:00:00", "2026-01-11 23:59:00"],
    [2, "乙#2", "2026-01-03 01:00:00", "2026-01-17 23:59:00"],
]


def test_other_sheets_of_a_disclosure_do_not_stop_its_load(folder, caplog):
    path = folder('d = { file = "input.xlsx", series = "统调负荷" }')
    sheets = {"负荷": LOAD_SHEET, "检修": MAINTENANCE, "空": [], "无数据": LOAD_SHEET[:1]}
    workbook(path, sheets)
    assert load_scenario(path).load_mw["N"].on(DAY) == LOAD and "[检修]" in caplog.text
    workbook(path, sheets | {"修订": [[*LOAD_SHEET[0][:-1], "24:00(kW)"], LOAD_SHEET[1]]})
    assert "[修订]" in causes(path)


def test_one_sheet_dated_by_its_name_serves_as_a_typical_day(folder, caplog):
    path = folder('d = { file = "input.xlsx" }')
    workbook(path, {"负荷(2025-07-01)": LOAD_SHEET})
    assert load_scenario(path).curves["d"].days == [] and "is of 2025-07-01" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "a = " + "[" * 5000 + "]" * 5000,
        "a = " + "{b = " * 100 + "1" + "}" * 100,
        "days" + ".a" * 5000 + " = 1",
    ],
    ids=["lists", "tables", "keys"],
)
def test_deeply_nested_toml_is_refused_in_words(folder, text):
    path = folder()
    assert "--set" in causes(path, text.replace("a = ", "days=", 1))
    (path / "scenario.toml").write_text(f"format = 1\n{text}")
    assert "nested more than" in causes(path)
    with pytest.raises(InputError, match="nested more than"):
        read_faults(path / "scenario.toml", [], [])
