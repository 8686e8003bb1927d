"""Zones and dates are used or refused wherever they stand."""

from datetime import date, datetime, timedelta

import pytest

from tests.support.tables import refusals, text_file, workbook
from tieline.files import read_curves, read_table
from tieline.scenario.tables.columns import AGENT_MONTHS, TABLES

JAN_5, JAN_6 = date(2026, 1, 5), date(2026, 1, 6)
WIDE = ["06:00", "12:00", "18:00", "24:00"]


@pytest.fixture
def load(tmp_path):
    def days(content, series=None):
        return {c.day: c.values for c in read_curves(text_file(tmp_path, content)).pick(series)}

    return days


def hours(count, behind_h=8, late=0, spelling="%Y-%m-%d %H:%M"):
    """From a zone's midnight on. Each value is the hour in China at which its period starts."""
    stamps = [datetime(2026, 1, 5) + timedelta(hours=hour + late) for hour in range(count)]
    return [[f"{stamp:{spelling}}", (hour + behind_h) % 24] for hour, stamp in enumerate(stamps)]


@pytest.mark.parametrize("late", [0, 1])
@pytest.mark.parametrize(
    ("above", "behind_h"),
    [
        ([["time (UTC)", "solar_mw"]], 8),
        ([["timestamp_utc", "solar_mw"]], 8),
        ([["时间(世界时)", "solar_mw"]], 8),
        ([["GMT", "solar_mw"]], 8),
        ([["time (UTC+02:00)", "solar_mw"]], 6),
        ([["time [GMT-5]", "solar_mw"]], 13),
        ([["All times are UTC"], ["time", "solar_mw"]], 8),
        ([["时区：UTC+1"], ["time", "solar_mw"]], 7),
        ([["time", "solar"], ["UTC", "MW"]], 8),
    ],
)
def test_a_zone_beside_the_times_is_used(load, above, behind_h, late):
    assert load(above + hours(48, behind_h, late)) == {JAN_6: tuple(range(24))}


@pytest.mark.parametrize("late", [0, 1])
@pytest.mark.parametrize("zone", ["Z", " UTC", "+00:00", " GMT+0", "+00"])
def test_a_zone_in_the_stamps_is_used_once(load, zone, late):
    rows = hours(48, late=late, spelling=f"%Y-%m-%dT%H:%M:00{zone}")
    assert load([["time (UTC)", "x"], *rows]) == {JAN_6: tuple(range(24))}


@pytest.mark.parametrize(
    "above",
    [
        [["时间(北京时间)", "x"]],
        [["time (GMT+8)", "x"]],
        [["导出 2026-02-01 08:00 UTC"], ["time", "x"]],
    ],
)
def test_china_time_is_left_as_it_is(load, above):
    assert load(above + hours(24, behind_h=0)) == {JAN_5: tuple(range(24))}


def test_one_day_of_utc_is_a_typical_day(load, caplog):
    rows = [[stamp, 100 * (hour == 12)] for stamp, hour in hours(24)]
    assert rows[4] == ["2026-01-05 04:00", 100]
    assert load([["time (UTC)", "solar_mw"], *rows]) == {None: (0,) * 12 + (100,) + (0,) * 11}
    assert "one day of UTC" in caplog.text


def test_a_wide_file_in_utc(load):
    rows = [
        ["日期(UTC)", *range(1, 25)],
        *([d, *[*range(8, 24), *range(8)]] for d in (JAN_5, JAN_6)),
    ]
    assert load(rows) == {JAN_6: tuple(range(24))}


@pytest.mark.parametrize("header", ["time (EST)", "time (Europe/Berlin)", "time (UTC+5:45)"])
def test_a_zone_that_cannot_be_converted_is_refused(load, header):
    assert refusals(lambda: load([[header, "x"], *hours(48)]))[0][:2] == (1, header)


def day_sheet(first):
    return [["类型", *WIDE], ["统调负荷(MW)", first, 2, 3, 4]]


@pytest.mark.parametrize(
    "name", ["负荷信息(2026-01-0{})", "2026010{}", "2026年1月{}日", "load_2026_1_{}"]
)
def test_sheets_are_dated_by_their_names(tmp_path, name):
    file = read_curves(workbook(tmp_path, {name.format(day): day_sheet(day) for day in (6, 5)}))
    found = [(curve.series, curve.day, curve.values[0]) for curve in file.curves]
    assert found == [("统调负荷", JAN_5, 5), ("统调负荷", JAN_6, 6)]
    assert [curve.day for curve in file.pick(f"{name.format(6)} / 统调负荷")] == [JAN_6]


def test_dated_sheets_of_different_things_are_kept_apart(tmp_path):
    sheets = {"预测(2026-01-05)": day_sheet(1), "实际(2026-01-06)": day_sheet(2)}
    assert read_curves(workbook(tmp_path, sheets)).series == ["预测 / 统调负荷", "实际 / 统调负荷"]


@pytest.mark.parametrize(
    ("title", "day"),
    [
        ("2026年1月5日负荷", JAN_5),
        ("日期：2026-01-05 制表日期：2026-01-07", JAN_5),
        ("导出时间：2026-01-07", None),
    ],
)
def test_a_title_dates_the_curve(load, title, day):
    assert list(load([[title], *day_sheet(1)])) == [day]


@pytest.mark.parametrize(
    ("above", "cells"),
    [
        ([["年", "月", "日"]], [2026, 1, 5]),
        ([["年份", "月份", "日期"]], ["2026年", "1月", "5日"]),
        ([["年月", "日"]], ["2026-01", 5]),
        ([["2026年负荷"], ["月", "日"]], [1, 5]),
        ([["2026年1月负荷"], ["日"]], [5]),
    ],
)
def test_a_date_in_several_columns(load, above, cells):
    *title, header = above
    values = tuple(range(100, 124))
    marks = [f"{hour:02}:00" for hour in range(1, 25)]
    assert load([*title, header + marks, [*cells, *values]]) == {JAN_5: values}
    rows = [[*cells, mark, value] for mark, value in zip(marks, values, strict=True)]
    assert load([*title, [*header, "时刻", "x"], *rows]) == {JAN_5: values}


@pytest.mark.parametrize("header", ["小时", "hour", "time (h)", "Hour of the year"])
@pytest.mark.parametrize("count", [48, 96, 168])
def test_hours_past_24_need_a_day(load, header, count):
    rows = [[header, "负荷(MW)"], *([hour, 500 + hour] for hour in range(1, count + 1))]
    assert "hours past 24 need a day" in refusals(lambda: load(rows))[0][2]


def test_hours_past_24_run_into_the_next_days(load):
    days = load([["自2026-01-05起"], ["hour", "x"], *([hour, hour] for hour in range(1200))])
    assert len(days) == 50 and days[JAN_6] == tuple(range(24, 48))
    rows = [[JAN_5 + timedelta((hour - 1) // 24), hour, hour] for hour in range(1, 49)]
    assert load([["day", "hour", "x"], *rows])[JAN_6] == tuple(range(25, 49))
    wide = [["series", *(f"{hour}时" for hour in range(1, 49))], ["x", *range(48)]]
    assert "hours past 24" in refusals(lambda: load(wide))[0][2]


def test_periods_may_run_past_24(load):
    assert len(load([["half-hour", "x"], *([n, 7 * n] for n in range(1, 49))])[None]) == 48
    rows = [[day, n, 0] for day in (JAN_5, JAN_6) for n in range(1, 97)]
    assert len(load([["day", "hour", "x"], *rows])[JAN_5]) == 96


@pytest.mark.parametrize("first", [40107.3, 100, 0.5])
def test_he_beside_the_hours_is_hebei(load, first):
    rows = [["hour", "AH", "HE"], *([hour, 1, first * hour] for hour in range(1, 25))]
    assert load(rows, "HE")[None][0] == first


def test_he_alone_is_the_hour_ending(load):
    assert load([["HE", "AH"], *([h, h] for h in range(1, 25))]) == {None: tuple(range(1, 25))}


@pytest.mark.parametrize("spelling", ["2026年{}月", "2026-0{}", "20260{}", "2026/{}/1", "2026.{}"])
def test_a_month_with_its_year(tmp_path, spelling):
    def months(*cells):
        rows = [
            ["月份,优先购电量,代理购电量,市场化用电量,水电,风光"],
            *([c, 1, 1, 1, 1, 0] for c in cells),
        ]
        return [row["month"] for row in read_table(text_file(tmp_path, rows), AGENT_MONTHS.columns)]

    assert months(spelling.format(1), spelling.format(2)) == [1, 2]
    assert refusals(lambda: months("2025年12月", spelling.format(1)))[0][:2] == (3, "月份")


def test_a_table_of_orders_in_utc_is_refused(tmp_path):
    path = text_file(tmp_path, "participant,side,start_hour (UTC),mw,price\na,buy,4,1,2")
    assert "in UTC" in refusals(lambda: read_table(path, TABLES["d2_orders"].columns))[0][2]


def test_a_dated_table_with_no_day_column_gets_a_warning(tmp_path, caplog):
    read_table(
        text_file(tmp_path, "2026-01-05 报价\nunit,mw,price\na,1,2"), TABLES["offers"].columns
    )
    assert "2026-01-05" in caplog.text and "every day" in caplog.text
