"""Histories as one table, and as look-alikes of what exchanges publish."""

import csv
from datetime import datetime, timedelta

import numpy as np
import pytest
from pytest import approx

from tests.support.history import FIRST_DAY, day, made_up, write_long
from tieline.backtests.history.files import read_history
from tieline.backtests.history.published import table_files
from tieline.backtests.history.series_names import role_of
from tieline_shared.errors import InputError

TABLE = made_up(days=3, actuals=True)


def read(*paths, **named):
    return read_history(table_files(paths), named)


def renamed(**headers):
    return {header: TABLE[name] for header, name in headers.items()}


def write_wide(path, kind, area, menu, values):
    """A day a row, with descriptions, a blank 00:00 and periods marked by their ends."""
    path.parent.mkdir(exist_ok=True)
    with path.open("w", encoding="utf-8-sig", newline="") as file:
        times = [f"{hour:02}:00" for hour in range(25)]
        csv.writer(file).writerows(
            [["数据类型", "数据地区", "数据所属菜单", "日期", *times]]
            + [[kind, area, menu, day(n), "", *row] for n, row in enumerate(values.tolist())]
        )


@pytest.mark.parametrize(
    ("header", "series"),
    [
        ("Day-ahead price", "price"),
        ("RT price", "real_time_price"),
        ("Load Actual", "load_actual"),
        ("PV forecast", "solar"),
        ("download", None),
        ("日前出清电价", "price"),
        ("日前电价预测", None),
        ("实时出清电价", "real_time_price"),
        ("日前出清电力", None),
        ("预测竞价空间", None),
        ("联络线受电负荷预测值", "imports"),
        ("新能源负荷-日前", "renewables"),
        ("省调负荷-日内", "load_actual"),
        ("非市场化机组实际出力", "fixed_actual"),
        ("正备用实际数据", None),
        ("实际发布电力 / 汇总 / 实际统调风光情况 / 光伏", "solar_actual"),
    ],
)
def test_headers(header, series):
    assert getattr(role_of(header), "series", None) == series


def test_one_table_with_stamps_in_gbk_adds_up_the_kinds_of_fixed_output(tmp_path):
    table = renamed(
        日前电价="price", 直调负荷预测值="load", 风电总加预测值="wind", 核电总加预测值="fixed"
    )
    table |= {"自备机组总加预测值": np.full((3, 24), 50), "外送计划": -TABLE["imports"]}
    table |= {"竞价空间预测值": TABLE["load"], "新能源总加预测值": TABLE["wind"]}
    start = datetime.combine(FIRST_DAY, datetime.min.time())
    rows = np.stack(list(table.values()), axis=-1).reshape(72, -1).tolist()
    with (tmp_path / "h.csv").open("w", encoding="gbk", newline="") as file:
        stamped = ([start + timedelta(hours=n), *row] for n, row in enumerate(rows, 1))
        csv.writer(file).writerows([["时刻", *table], *stamped])
    history = read(tmp_path / "h.csv")
    assert (history.days, history.price.tolist()) == (
        [*map(day, range(3))],
        TABLE["price"].tolist(),
    )
    supply_mw = TABLE["wind"] + TABLE["fixed"] + 50 + TABLE["imports"]
    assert history.boundary.space_mw() == approx(TABLE["load"] - supply_mw)


def test_an_exchanges_folder_gives_totals_boundary_figures_and_final_prices(tmp_path):
    other = TABLE["wind"] / 3
    for name, *described in [
        ("出清/最终", "统一结算点电价最终结果", "全省", "用户侧日前出清发布", TABLE["price"]),
        ("出清/临时", "统一结算点电价临时结果", "全省", "用户侧日前出清发布", other),
        ("出清/电力", "出清电力(MW)", "全省", "用户侧日前出清发布", other),
        ("负荷/预测", "边界信息发布电力(万千瓦)", "", "短期系统负荷预测信息", TABLE["load"] / 10),
        ("负荷/实际", "实际发布电力(MW)", "", "实际系统负荷", TABLE["load_actual"]),
        ("风电/a", "边界信息发布电力(MW)", "汇总", "统调风电功率预测", TABLE["wind"]),
        ("风电/b", "出清发布电力(MW)", "汇总", "统调风电功率预测", other),
        ("风电/c", "边界信息发布电力(MW)", "江北分区", "统调风电功率预测", other),
        ("煤电/a", "终发布电力(MW)", "汇总", "煤电发电计划", other),
    ]:
        write_wide(tmp_path / f"{name}.csv", *described)
    (tmp_path / "说明.csv").write_text("这些数据来自交易中心\n", encoding="utf-8")
    history = read(tmp_path)
    assert history.price.tolist() == TABLE["price"].tolist()
    assert history.boundary.space_mw() == approx(TABLE["load"] - TABLE["wind"])
    assert history.boundary.actual_mw("load") == approx(TABLE["load_actual"])


def test_files_for_each_month_are_joined_and_a_file_may_name_its_series(tmp_path):
    write_long(tmp_path / "负荷预测2026-03.csv", {"数值": TABLE["load"][:2]})
    write_long(tmp_path / "负荷预测2026-04.csv", {"数值": TABLE["load"][1:]}, first=1)
    write_long(tmp_path / "负荷实际.csv", {"数值": TABLE["load_actual"]})
    write_long(tmp_path / "日前电价.csv", {"数值": np.repeat(TABLE["price"], 4, axis=1)})
    boundary = read(tmp_path).boundary
    assert boundary.forecast_mw("load").tolist() == np.repeat(TABLE["load"], 4, axis=1).tolist()
    assert boundary.actual_mw("load")[:, ::4].tolist() == TABLE["load_actual"].tolist()


def test_rivals_are_refused_until_they_are_named(tmp_path):
    table = renamed(price="price", load="load", 北区风电="wind", 南区风电="solar", 联络线="imports")
    path = write_long(tmp_path / "h.csv", table)
    with pytest.raises(
        InputError, match=r"'北区风电', '南区风电' could each be wind.*--series wind="
    ):
        read(path)
    boundary = read(path, wind=["北区", "南区"], imports=["-联络线"]).boundary
    supply_mw = TABLE["wind"] + TABLE["solar"] - TABLE["imports"]
    assert boundary.space_mw() == approx(TABLE["load"] - supply_mw)
    assert read(path, wind=[""], imports=[""]).sources == {"price": ["price"], "load": ["load"]}


@pytest.mark.parametrize(
    ("named", "cause"),
    [
        ({}, "no series is the day-ahead price.*'load', 'p'"),
        ({"prize": ["p"]}, "no series 'prize'; did you mean 'price'"),
        ({"price": ["q"]}, "no series fit 'q'"),
    ],
)
def test_what_cannot_be_found_is_named(tmp_path, named, cause):
    with pytest.raises(InputError, match=cause):
        read(write_long(tmp_path / "h.csv", renamed(load="load", p="price")), **named)


def test_absent_and_broken_days_are_listed_and_never_filled_in(tmp_path):
    table = {name: mw.copy() for name, mw in made_up(days=8, actuals=True).items()}
    table["wind"][2, 5], table["price"][3], table["load"][4, 0] = np.nan, np.nan, 0
    table["solar"][5, 0], table["solar"][6, 0], table["wind_actual"][7, 3] = -900, -3, np.nan
    history = read(write_long(tmp_path / "h.csv", table, without=[1]))
    assert history.days == [day(0), day(6), day(7)]
    reasons = [history.skipped[day(n)] for n in range(1, 6)]
    assert "row 31, column wind: wind on 2026-03-03 has no value for period 6" in reasons.pop(1)
    assert reasons == ["absent", "no price", "load falls to 0 MW", "solar falls to -900 MW"]
    assert history.boundary.forecast_mw("solar")[1, 0] == 0
    # A day with a broken actual is scored a day ahead only.
    assert np.isnan(history.real_time_price).all(axis=1).tolist() == [False, False, True]


def test_wind_and_solar_as_one_and_pumping_keep_the_bidding_space(tmp_path):
    table = renamed(price="price", load="load", 光伏预测="solar", 水电预测="imports")
    table |= {"新能源预测": TABLE["wind"] + TABLE["solar"], "新能源实际": TABLE["wind_actual"]}
    boundary = read(write_long(tmp_path / "h.csv", table)).boundary
    assert boundary.forecast_mw("wind") == approx(TABLE["wind"])
    assert boundary.forecast_mw("fixed").min() == 0
    real_mw = TABLE["load"] - TABLE["wind_actual"] - TABLE["imports"]
    assert boundary.space_mw(actual=True) == approx(real_mw)


@pytest.mark.parametrize("with_solar", [True, False])
def test_actuals_apart_are_added_up_to_match_one_forecast_of_renewables(tmp_path, with_solar):
    forecast_mw, solar_mw = TABLE["wind"] + TABLE["solar"], 0.5 * TABLE["solar"]
    table = renamed(price="price", load="load", wind_actual="wind_actual")
    table |= {"新能源预测": forecast_mw} | ({"solar_actual": solar_mw} if with_solar else {})
    boundary = read(write_long(tmp_path / "h.csv", table)).boundary
    # Wind alone is no actual of the two together, so the forecast stands.
    given_mw = TABLE["wind_actual"] + solar_mw if with_solar else forecast_mw
    assert boundary.space_mw(actual=True) == approx(TABLE["load"] - given_mw, abs=0.01)
