import json
import random
from datetime import date, datetime, time, timedelta

import pytest

from tests.support.tables import refusals, text_file, workbook
from tieline.cli.main import main
from tieline.files import read_curves, resample
from tieline_shared.errors import InputError

DAYS = (date(2026, 3, 1), date(2026, 3, 2))


def clock(minutes):
    return f"{minutes // 60:02}:{minutes % 60:02}"


def curve(day, periods):
    return tuple(1000 * day.day + t - 1010.5 for t in range(periods))


def expected(periods):
    return [(day, curve(day, periods)) for day in DAYS]


def long_rows(periods, mark):
    step = 1440 // periods
    return [
        [day, mark(t, step), value] for day in DAYS for t, value in enumerate(curve(day, periods))
    ]


def wide_rows(periods, mark):
    header = ["日期", *(mark(t, 1440 // periods) for t in range(periods))]
    return [header, *([day, *curve(day, periods)] for day in DAYS)]


# Each gives the label of period t, counted from 0, of `step` minutes.
MARKS = {
    "start": lambda t, step: clock(t * step),
    "end": lambda t, step: clock((t + 1) * step),
    "end at 00:00": lambda t, step: clock((t + 1) * step % 1440),
    "end at 23:59": lambda t, step: clock(min((t + 1) * step, 1439)),
    "seconds": lambda t, step: f"{t * step // 60}:{t * step % 60:02}:00",
    "range": lambda t, step: f"{clock(t * step)}-{clock((t + 1) * step % 1440)}",
    "closed range": lambda t, step: f"{clock(t * step)}～{clock((t + 1) * step - 1)}",
    "from 1": lambda t, step: t + 1,
    "from 0": lambda t, step: t,
    "worded": lambda t, step: f"第{t + 1}时段",
    "hhmm": lambda t, step: "T" + clock((t + 1) * step).replace(":", ""),
    "fraction": lambda t, step: f"{(t + 1) * step / 1440:.9g}",
    "am and pm": lambda t, step: f"{datetime.min + timedelta(minutes=t * step):%I:%M %p}",
}
END = MARKS["end"]
LONG = [["日期", "时刻", "负荷"], *long_rows(24, END)]


@pytest.fixture
def load(tmp_path):
    return lambda content: read_curves(text_file(tmp_path, content))


def days_of(file, series=None):
    return [(found.day, found.values) for found in file.pick(series)]


@pytest.mark.parametrize("periods", [24, 96])
@pytest.mark.parametrize("mark", MARKS)
def test_every_way_to_mark_a_period(load, periods, mark):
    assert days_of(load(wide_rows(periods, MARKS[mark]))) == expected(periods)
    rows = [["date", "time_order", "load"], *long_rows(periods, MARKS[mark])]
    assert days_of(load(rows)) == expected(periods)


@pytest.mark.parametrize("periods", [1, 2, 3, 4])
def test_short_days(load, periods):
    assert days_of(load(wide_rows(periods, MARKS["from 1"]))) == expected(periods)
    rows = [["day", "period", "load"], *long_rows(periods, MARKS["from 1"])]
    assert days_of(load(rows)) == expected(periods)


@pytest.mark.parametrize("late", [0, 1])
@pytest.mark.parametrize("spell", [str, lambda s: f"{s - timedelta(hours=8):%Y-%m-%dT%H:%M}Z"])
def test_stamps_at_the_start_or_end_of_the_hour_in_any_order(load, late, spell):
    rows = [
        [spell(datetime(2026, 3, day.day) + timedelta(hours=t + late)), value]
        for day in DAYS
        for t, value in enumerate(curve(day, 24))
    ]
    random.Random(1).shuffle(rows)
    assert days_of(load([["", "price"], *rows])) == expected(24)


def disclosure(region, day, first="", scale=1):
    values = [scale * value for value in curve(day, 96)]
    return [
        day.day * 7,
        "电力(万千瓦)",
        region,
        day,
        f"Fri Jul 03 17:05:0{day.day} CST 2026",
        first,
        *values,
    ]


DISCLOSURE = ["ID", "数据类型", "数据地区", "日期", "更新时间", *map(clock, range(0, 1441, 15))]


def test_a_disclosure_with_97_columns_regions_and_repeats(load):
    rows = [disclosure(region, day) for day in DAYS[::-1] for region in ("江南", "江北")]
    file = load([DISCLOSURE, *rows, [], rows[0], ["合计", "", "", "", "", "", *range(96)]])
    assert file.series == ["电力 / 江南", "电力 / 江北"]
    in_mw = [(day, tuple(10 * value for value in values)) for day, values in expected(96)]
    assert days_of(file, "江北") == in_mw
    assert "'电力 / 江南', '电力 / 江北'" in refusals(file.pick)[0][2]
    assert "no series called '江西'" in refusals(lambda: file.pick("江西"))[0][2]


def test_a_day_repeated_with_other_values(load):
    rows = [DISCLOSURE, disclosure("江南", DAYS[0]), disclosure("江南", DAYS[0], scale=2)]
    row, column, cause = refusals(lambda: load(rows).curves)[0]
    assert (row, column) == (3, "00:15") and "row 2" in cause


def test_97_values_are_read_only_if_one_repeats_the_day_before(load):
    rows = [DISCLOSURE, disclosure("a", DAYS[0], first=5)]
    assert refusals(load(rows).pick)[0][:2] == (2, "00:00")
    rows.append(disclosure("a", DAYS[1], first=curve(DAYS[0], 96)[-1]))
    assert load(rows).pick()[1].values[0] == 10 * curve(DAYS[1], 96)[0]


def test_a_workbook_with_serials_time_cells_and_a_stamp(tmp_path):
    rows = [["日期", "时刻", "时间", "负荷", "联络线"]]
    for day, mark, value in long_rows(96, END):
        cell = mark if mark == "24:00" else time.fromisoformat(mark)
        rows.append([46081 + day.day, cell, f"{day} {mark}", value, -value])
    file = read_curves(workbook(tmp_path, {"说明": [["2026"]], "数据": rows}))
    assert file.series == ["负荷", "联络线"] and days_of(file, "负荷") == expected(96)


@pytest.mark.parametrize("last", [timedelta(days=1), datetime(1900, 1, 1), time(0)])
def test_how_excel_keeps_24_00(tmp_path, last):
    rows = wide_rows(24, END)
    rows[0][1:] = [*(time(hour) for hour in range(1, 24)), last]
    assert days_of(read_curves(workbook(tmp_path, {"s": rows}))) == expected(24)


def test_sheets_are_joined_unless_they_overlap(tmp_path):
    path = workbook(tmp_path, {"一": LONG[:25], "二": [LONG[0], *LONG[25:]]})
    assert days_of(read_curves(path)) == expected(24)
    path = workbook(tmp_path, {"江苏": LONG, "浙江": LONG})
    assert read_curves(path).series == ["江苏 / 负荷", "浙江 / 负荷"]
    assert read_curves(path, sheet="浙江").series == ["负荷"]


def test_other_long_layouts(load):
    body = LONG[1:]
    by_name = [["series", "day", "period", "value"], *([n, *row] for n in "ab" for row in body)]
    assert days_of(load(by_name), "b") == expected(24)
    by_bus = [["day", "time", "bus", "price"], *([d, t, n, v] for d, t, v in body for n in (1, 2))]
    assert days_of(load(by_bus), "2") == expected(24)
    unknown = [["变电站", *LONG[0]], *([n, *row] for n in "东西" for row in body)]
    assert days_of(load(unknown), "西") == expected(24)
    dated_once = [LONG[0], *([d if t == "01:00" else "", t, v] for d, t, v in body)]
    assert days_of(load(dated_once)) == expected(24)
    parts = [["Year", "Month", "Day", "Hour", "x"], *([2026, 3, d.day, t, v] for d, t, v in body)]
    assert days_of(load(parts)) == expected(24)
    day_a_column = list(zip(*wide_rows(24, END), strict=True))[1:]
    assert days_of(load([["时刻", *DAYS], *day_a_column])) == expected(24)
    buses = [["period", *range(1, 31)], *([t] + [t] * 30 for t in range(1, 25))]
    assert days_of(load(buses), "30") == [(None, tuple(range(1, 25)))]


def test_two_header_rows_with_units(load):
    rows = [
        ["", "负荷(万千瓦)", "", "电价(元/千瓦时)", ""],
        ["时段", "预测", "实际", "预测", "实际"],
    ]
    file = load([*rows, *([t, 1, 2, 0.3, 0.4] for t in range(1, 25))])
    assert [(found.series, found.values[0]) for found in file.curves] == [
        ("负荷 / 预测", 10),
        ("负荷 / 实际", 20),
        ("电价 / 预测", 300),
        ("电价 / 实际", 400),
    ]


def test_units_from_a_title_or_a_column(load):
    rows = [["单位：万千瓦、元/千瓦时"], ["时段", "负荷", "电价", "开机台数"]]
    file = load([*rows, *([t, 2, 0.3, 5] for t in range(1, 25))])
    assert [found.values[0] for found in file.curves] == [20, 300, 5]
    file = load([["名称", "单位", *range(1, 25)], ["负荷", "万千瓦", *[2] * 24]])
    assert (file.series, file.pick()[0].values[0]) == (["负荷"], 20)


def test_picking_by_dimension(load):
    file = load([["period", "e (MWh)", "p (元/MWh)"], *([t, 5, 300] for t in range(1, 97))])
    assert file.pick("e", "power")[0].values[0] == 20  # 5 MWh in a quarter of an hour.
    assert "yuan/MWh" in refusals(lambda: file.pick("p", "power"))[0][2]


@pytest.mark.parametrize(
    "content",
    [
        "0.8\n1\n1.25\n",
        "# a day\n\n0.8\r\n\r\n1\r\n1.25",
        "负荷系数\n80%\n100%\n125%",
        "0,8\n1\n1,25",
        "1,0.8\n2,1\n3,1.25",
        "period,share\n1,0.8\n2,1\n3,1.25",
    ],
)
def test_a_typical_day(load, content):
    assert days_of(load(content)) == [(None, (0.8, 1, 1.25))]


@pytest.mark.parametrize(
    ("content", "row"),
    [
        ("1\n" * 5 + "\n" + "1\n" * 18, 6),
        ("NaN\n1\n2", 1),
        ("1\nabc\n2", 2),
        ("about 1\n" + "1\n" * 23, 1),
        ("1,234\n1,567", 1),
    ],
)
def test_bad_bare_numbers(load, content, row):
    assert refusals(lambda: load(content).pick())[0][0] == row


@pytest.mark.parametrize("cell", ["", "-", "NaN", "#N/A", "12 kg"])
def test_a_missing_point_is_never_a_zero(load, cell):
    rows = wide_rows(96, END)
    rows[2][5] = cell
    assert [found[:2] for found in refusals(load(rows).pick)] == [(3, "01:15")]


@pytest.mark.parametrize("mark", MARKS)
@pytest.mark.parametrize("lost", [0, 11, 23, 24, 47])
def test_a_lost_row_never_shifts_the_others(load, mark, lost):
    rows = long_rows(24, MARKS[mark])
    del rows[lost]
    with pytest.raises(InputError):
        load([LONG[0], *rows]).pick()


def test_a_gap_spoils_only_its_own_series(load):
    rows = [[*row, "" if n == 3 else 1] for n, row in enumerate(LONG)]
    rows[0][-1] = "实际"
    file = load(rows)
    assert days_of(file, "负荷") == expected(24)
    [(row, column, cause)] = refusals(lambda: file.curves)
    assert (row, column) == (4, "实际") and "2026-03-01" in cause and "02:00-03:00" in cause


def test_times_that_are_odd_or_disagree(load):
    rows = [list(row) for row in LONG]
    rows[5][1] = "05:10"
    assert refusals(lambda: load(rows))[0][:2] == (6, "时刻")
    rows = [[*LONG[0], "时间"], *([d, t, v, f"{d} {t}"] for d, t, v in LONG[1:])]
    rows[5][0] = DAYS[1]
    assert refusals(lambda: load(rows))[0][:2] == (6, "日期")


def test_resampling_keeps_energy():
    assert resample([1, 2], 4) == (1, 1, 2, 2)
    assert resample([1, 3, 5, 7], 2) == (2, 6)
    assert resample([3, 6, 9], 2) == pytest.approx((4, 8))  # (2×3 + 6) / 3 and (6 + 2×9) / 3
    values = [random.Random(n).random() for n in range(96)]
    for periods in (1, 5, 24, 100):
        assert sum(resample(values, periods)) / periods == pytest.approx(sum(values) / 96)


def test_the_command(tmp_path, capsys):
    path = str(text_file(tmp_path, LONG, "gbk"))
    assert main(["curves", path, "--json"]) == 0
    first = json.loads(capsys.readouterr().out)["curves"][0]
    assert first == {
        "series": "负荷",
        "day": "2026-03-01",
        "unit": None,
        "values": list(curve(DAYS[0], 24)),
    }
    assert main(["curves", path]) == 0 and "-10.50" in capsys.readouterr().out
    assert main(["curves", path, "--series", "风电"]) == 2
    assert "pick one of '负荷'" in capsys.readouterr().err


def test_periods_given_twice_or_under_an_unknown_header(load):
    header, *body = wide_rows(24, END)
    numbers = list(range(1, 25))
    assert days_of(load([["时段", *numbers], header, *body])) == expected(24)
    assert days_of(load([header, ["", *numbers], *body])) == expected(24)
    assert days_of(load([["日期", "序号", "负荷"], *long_rows(24, MARKS["from 1"])])) == expected(
        24
    )


def test_a_column_of_failed_formulas_is_not_skipped(load):
    rows = [["period", "a", "b"], *([t, 1, "#N/A"] for t in range(1, 25))]
    assert refusals(lambda: load(rows).curves)[0][:2] == (2, "b")
