import pytest

from tests.support.tables import refusals, text_file
from tieline.files import read_curves, read_table
from tieline.scenario.tables.columns import AUCTION_ORDERS, TABLES, USERS

UNITS = "名称,节点,额定容量,成本\n甲厂1号,a,600,300\n甲厂2号,a,300,360\n"


def names(folder, content, spec):
    return [
        next(iter(row.values.values()))
        for row in read_table(text_file(folder, content), spec.columns)
    ]


@pytest.mark.parametrize(
    "total",
    [
        "全省合计",
        "全省",
        "合计(MWh)",
        "合 计",
        "合计2家",
        "总计：",
        "用户汇总",
        "总电量",
        "共2户",
        "Anhui total",
        "Sub-total",
        "Total users",
        "All",
    ],
)
def test_a_total_row_by_any_name(tmp_path, total):
    content = f"用户名称,合同电量,实际用电量\n甲,1000,1200\n乙,1000,900\n{total},2000,2100"
    assert names(tmp_path, content, USERS) == ["甲", "乙"]


@pytest.mark.parametrize(
    "rows",
    [
        "甲厂小计,a,900,330\n乙厂1号,b,100,300",
        "甲厂小计,a,900,320\n乙厂1号,b,100,300\n乙厂小计,b,100,300\n全省总计,,1000,",
        "乙厂1号,b,100,300\n小计,a,900,",
        "乙厂1号,b,100,300\n甲厂(小计),b,900,",
        "Plant total,a,900,320\n乙厂1号,b,100,300",
        "乙厂小计,b,100,300\n乙厂1号,b,100,300",
    ],
)
def test_subtotals_are_no_units(tmp_path, rows):
    assert names(tmp_path, UNITS + rows, TABLES["units"]) == ["甲厂1号", "甲厂2号", "乙厂1号"]


def test_a_subtotal_that_does_not_add_up_is_refused(tmp_path):
    [found] = refusals(lambda: names(tmp_path, UNITS + "甲厂小计,a,950,300", TABLES["units"]))
    assert found[:2] == (4, "名称") and "do not add up" in found[2]


@pytest.mark.parametrize("name", ["总厂1号", "Total Energies", "众合计量电厂", "汇总站"])
def test_a_name_may_sound_like_a_total(tmp_path, name):
    size = 500 if "计" in name or "汇" in name else 900
    assert names(tmp_path, UNITS + f"{name},a,{size},280", TABLES["units"])[-1] == name


def test_a_row_that_may_count_twice_is_not_passed_in_silence(tmp_path, caplog):
    users = "用户名称,合同电量,实际用电量\n甲,1000,1200\n乙,1000,900\n"
    assert len(names(tmp_path, users + "安徽省,2000,2100", USERS)) == 3
    assert "row 4: is the sum" in caplog.text
    assert refusals(lambda: names(tmp_path, users + "其中：丙,1,1", USERS))[0][0] == 4


def test_one_buyer_may_take_all_that_is_offered(tmp_path):
    orders = "主体,省份,方向,电量,电价\n"
    orders += "甲,安徽,售,600,380\n乙,安徽,售,500,400\n全省代理购电,安徽,购,1100,450"
    assert len(names(tmp_path, orders, AUCTION_ORDERS)) == 3


@pytest.mark.parametrize(
    "content",
    [
        "时刻,2026-01-05\n12:00,1\n24:00,2\n全天合计,3",
        "时刻,2026-01-05,两日合计\n12:00,1,1\n24:00,2,2",
        "日期,时刻,负荷\n2026-01-05,12:00,1\n2026-01-05,24:00,2\n2026-01-05,日小计,3",
        "日期,12:00,24:00,日合计(万千瓦时)\n2026-01-05,1,2,3.6\n月平均,1,2,3.6",
    ],
)
def test_totals_are_no_part_of_a_curve(tmp_path, content):
    assert [curve.values for curve in read_curves(text_file(tmp_path, content)).curves] == [(1, 2)]
