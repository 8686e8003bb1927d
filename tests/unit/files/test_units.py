"""Units are used or refused wherever they stand. The expected figures are worked out by hand."""

import pytest

from tests.support.tables import refusals, text_file, workbook
from tieline.files import read_curves, read_table
from tieline.files.units.grammar import parse_unit
from tieline.scenario.tables.columns import AUCTION_ORDERS, TABLES

SIZES = {
    "MW": {
        10: "万千瓦|万kW|10⁴kW|10^4 kW|×10⁴ kW|x10^4kW|1e4 kW|10^{4}kW|×10000kW|"
        "单位:10MW|万ＫＷ|wan kW",
        1000: "GW|百万千瓦|吉瓦|10³MW|gigawatts|thousand MW",
        0.001: "kW|千瓦|kVA|kilowatt|㎾",
        4: "MWh/15min",
    },
    "MWh": {
        10: "万kW·h|万 kW h|万度|万千瓦·时|10⁴kW•h|万千瓦小时|10^4*kWh",
        1: "千千瓦时|MW.h|megawatt-hours|10³kWh|千度",
        100_000: "亿千瓦时|10⁸kWh|亿度|hundred million kWh",
    },
    "yuan/MWh": {
        1000: "元/(kW·h)|元·kWh⁻¹|元·kWh-1|元·(kW·h)⁻¹|元/kW·h|元每千瓦时|"
        "元·kW⁻¹·h⁻¹|RMB per kWh|￥／ｋＷｈ",
        10: "分/千瓦时|分·kWh^-1|分/度",
        1: "厘/千瓦时|元·MWh⁻¹|元/千千瓦时|人民币元/兆瓦时|万元/万MWh|元/1000kWh|CNY/MWh",
        0.1: "万元/亿千瓦时|元/万千瓦时",
    },
    "MW/h": {
        60: "MW/min|MW·min⁻¹|兆瓦/分|兆瓦每分钟",
        4: "MW/15min|MW/(15 min)|MW/刻钟",
        10: "万千瓦/小时",
    },
    "yuan": {10_000: "万元/次|万元/台次|10⁴元|人民币万元", 1e6: "million yuan|RMB million|百万元"},
    "h": {24: "天|days", 0.25: "15min"},
}


def test_the_grammar_gives_each_size():
    expected = {
        text: (symbol, size)
        for symbol, sizes in SIZES.items()
        for size, texts in sizes.items()
        for text in texts.split("|")
    }
    found = {
        text: (unit := parse_unit(text)) and (unit.symbol, float(unit.size)) for text in expected
    }
    assert found == expected


def test_names_and_sizes_are_no_units():
    texts = ["min_mw", "W-1", "600MW", "104kW", "AH", "TW", "MW/", "(MW", "MW/0min", "台", "", "e"]
    assert [text for text in texts if parse_unit(text)] == []


@pytest.fixture
def order(tmp_path):
    def read(
        above="", header="市场主体,省份,买卖方向,电量,报价", row="甲,安徽,售,60,0.38", below=""
    ):
        path = text_file(tmp_path, "\n".join([above, header, row, below]))
        [found] = read_table(path, AUCTION_ORDERS.columns)
        return found["mwh"], found["price"]

    return read


@pytest.mark.parametrize(
    "parts",
    [
        {"header": "市场主体,省份,买卖方向,电量(万千瓦时),报价/(元·kWh⁻¹)"},
        {"header": "市场主体,省份,买卖方向,电量(×10⁴)(kWh),报价(含税 元/千瓦时)"},
        {"header": "市场主体,省份,买卖方向,电量/10⁴kW·h,报价 元/(kW·h)"},
        {"header": "市场主体,省份,买卖方向,电量×10⁴(kWh),报价(元/千瓦时)(含13%增值税)"},
        {"header": "市场主体(单位：万千瓦时、元/千瓦时),省份,买卖方向,电量,报价"},
        {"header": "市场主体,省份,买卖方向,电量,报价,单位：万千瓦时、元/度"},
        {"above": "单位：万kW·h，元/(kW·h)"},
        {"above": "单位：万千瓦时 元/千瓦时"},
        {"above": "编制单位：交易中心,,单位：,万千瓦时,元/千瓦时"},
        {"above": "三月申报表（万千瓦时，元/千瓦时）"},
        {"above": ",,,万千瓦时,元/千瓦时"},
        {"above": "Energy in 10^4 kWh; prices in yuan per kWh"},
        {"above": "Units: 10k kWh and RMB/kWh"},
        {"below": "注：电量以万千瓦时计，报价以元/千瓦时计。"},
        {"below": "以上电量单位为万千瓦时，报价单位为元/千瓦时"},
        {"below": "（单位：电量万千瓦时；报价元/千瓦时）"},
        {"row": ",,,10⁴kW·h,元·kWh⁻¹\n甲,安徽,售,60,0.38"},
        {"row": "甲,安徽,售,6×10²,0.38元/(kW·h)"},
        {
            "header": "市场主体,省份,买卖方向,电量,电量单位,报价,price unit",
            "row": "甲,安徽,售,60,万千瓦时,0.38,元/度",
        },
    ],
)
def test_a_table_takes_its_units_from_anywhere(order, parts):
    assert order(**parts) == (600, 380)


@pytest.mark.parametrize(
    "title",
    [
        "编制单位：华东电网 日期：2026年1月5日",
        "单位：安徽电力交易中心",
        "单位：广元市供电公司（盖章）",
        "60万千瓦及以上机组申报（方案A）",
        "百万千瓦级机组(600MW)申报(A)",
        "2026年度500kV电网交易(15分钟)",
        "注：报价上限为0.5元/千瓦时，1万千瓦时=10MWh",
        "Orders in January (draft), by unit",
        "单位：MWh、元",
        "交易单元申报(含税13%)(日/时)",
    ],
)
def test_a_harmless_title_changes_nothing(order, title):
    assert order(above=title) == (60, 0.38)


@pytest.mark.parametrize(
    "parts",
    [
        {"above": "单位：万千瓦"},
        {"above": "单位：美元/MWh"},
        {"above": "单位：万"},
        {"above": "单位：104kWh"},
        {"above": "单位：分"},
        {"above": "申报表($/MWh)"},
        {"above": "单位：万千瓦时", "below": "注：单位为亿千瓦时"},
        {"header": "市场主体,省份,买卖方向,电量(吨),报价"},
        {"header": "市场主体,省份,买卖方向,电量(×10⁴),报价"},
        {"header": "市场主体,省份,买卖方向,电量,报价(每千瓦时)"},
        {"header": "市场主体,省份,买卖方向,电量,报价(元/kW)"},
        {"header": "市场主体,省份,买卖方向,电量(kWh)(MWh),报价"},
        {"row": "甲,安徽,售,60万,0.38"},
    ],
)
def test_a_unit_that_fits_nothing_is_refused(order, parts):
    assert refusals(lambda: order(**parts))[0][1].startswith(("电量", "报价"))


def unit_row(folder, header, cells, title=""):
    path = text_file(folder, f"{title}\n名称,节点,额定容量,{header}\nG1,a,600,{cells}")
    return read_table(path, TABLES["units"].columns, periods=4).rows[0]


@pytest.mark.parametrize(
    ("header", "cell", "name", "expected"),
    [
        ("爬坡速率/(MW·min⁻¹)", 6, "ramp_mw_per_h", 360),
        ("爬坡速率(MW/时段)", 60, "ramp_mw_per_h", 10),
        ("爬坡速率(%/min)", 1.5, "ramp_mw_per_h", 540),
        ("爬坡速率(%Pe/min)", 1, "ramp_mw_per_h", 360),
        ("爬坡速率", "1%/min", "ramp_mw_per_h", 360),
        ("最小出力(%)", 40, "min_mw", 240),
        ("最小开机时间(时段)", 2, "min_up_h", 12),
        ("最小开机时间(分)", 90, "min_up_h", 1.5),
        ("最小开机时间(15min)", 8, "min_up_h", 2),
        ("最小开机时间/h", 8, "min_up_h", 8),
        ("最小停机时间(d)", 2, "min_down_h", 48),
        ("空载费用(万元/h)", 2, "no_load_yuan_per_h", 20_000),
    ],
)
def test_rates_times_and_percentages_of_capacity(tmp_path, header, cell, name, expected):
    assert unit_row(tmp_path, header, cell)[name] == expected


@pytest.mark.parametrize(
    "title",
    ["单位：MW，时段：96，统计周期：天", "Unit min up times in day ahead market", "机组(15分钟)"],
)
def test_a_title_that_speaks_of_time_is_no_unit_of_hours(tmp_path, title):
    assert unit_row(tmp_path, "最小开机时间", 8, title)["min_up_h"] == 8


def test_a_title_gives_each_kind_of_column_its_unit(tmp_path):
    row = unit_row(tmp_path, "成本,启动费用,爬坡速率", "300,50,6", "单位：MW、万元/次、MW/min、kV")
    figures = [row[n] for n in ("max_mw", "cost_yuan_per_mwh", "start_cost_yuan", "ramp_mw_per_h")]
    assert figures == [600, 300, 500_000, 360]


@pytest.mark.parametrize(
    ("header", "title", "column"),
    [
        ("爬坡速率", "单位：万千瓦", "爬坡速率"),
        ("最小出力", "注：最小出力单位为万千瓦", "额定容量"),
        ("最小开机时间(点)", "", "最小开机时间(点)"),
        ("成本(0.001元/kWh)", "", "成本(0.001元/kWh)"),
        ("爬坡速率(每分钟)", "", "爬坡速率(每分钟)"),
    ],
)
def test_a_scale_that_may_or_may_not_be_meant_is_refused(tmp_path, header, title, column):
    assert refusals(lambda: unit_row(tmp_path, header, 6, title))[0][1] == column


@pytest.mark.parametrize(
    "limit", ["限额(A)", "限额(kA)", "限额（安培）", "限额(kV)", "限额/A", "限额(Mvar)", "限额"]
)
def test_amperes_and_volts_are_not_megawatts(tmp_path, limit):
    title = "单位：A" if limit == "限额" else "线路"
    path = text_file(tmp_path, f"{title}\n线路名称,首端节点,末端节点,电抗,{limit}\nL,a,b,0.1,2000")
    assert refusals(lambda: read_table(path, TABLES["lines"].columns))[0][:2] == (2, limit)


def long_curve(title="", header="时刻,负荷", below=""):
    return f"{title}\n{header}\n06:00,8100\n12:00,9650\n18:00,9900\n24:00,8800\n{below}"


WIDE = "06:00,12:00,18:00,24:00"


@pytest.mark.parametrize(
    "content",
    [
        long_curve("单位：10⁴kW"),
        long_curve("负荷预测 万千瓦"),
        long_curve("负荷曲线/万kW"),
        long_curve("数据按万千瓦统计"),
        long_curve("单位：1万千瓦"),
        long_curve("Load (x10000 kW)"),
        long_curve(below="单位,万千瓦"),
        long_curve("Load forecast (10^4 kW)"),
        long_curve(below="注：负荷单位为万千瓦"),
        long_curve(header="时刻(单位：万千瓦),负荷"),
        long_curve(header="时刻\\万千瓦,负荷"),
        long_curve(header="时刻,负荷/10⁴kW"),
        long_curve(header="时刻,负荷(万千瓦)(15分钟)"),
        long_curve(header="时刻,负荷_万kW_预测"),
        long_curve(header="时刻,负荷\n,万千瓦"),
        f"项目(万千瓦),日期,{WIDE}\n统调负荷,2026-01-05,8100,9650,9900,8800",
        f"日期(万千瓦),{WIDE}\n2026-01-05,8100,9650,9900,8800",
        f"类型,量纲,{WIDE}\n预测,万千瓦,8100,9650,9900,8800",
        f"类型,通道名称,{WIDE}\n预测,统调负荷(万千瓦),8100,9650,9900,8800",
        f"类型,{WIDE},备注\n预测,8100,9650,9900,8800,单位：万千瓦",
        "# 单位：万千瓦\n8100\n9650\n9900\n8800",
        "8100\n9650\n9900\n8800\n注：单位为万千瓦",
    ],
)
def test_a_curve_takes_its_unit_from_anywhere(tmp_path, content):
    [curve] = read_curves(text_file(tmp_path, content)).curves
    assert (curve.values, curve.unit) == ((81_000, 96_500, 99_000, 88_000), "MW")


def test_a_sheet_name_gives_the_unit(tmp_path):
    curves = {"负荷(万千瓦)": [["时段", "江苏"], [1, 8100], [2, 9650]]}
    assert read_curves(workbook(tmp_path, curves)).pick()[0].values == (81_000, 96_500)
    units = {"机组_万千瓦": [["名称", "节点", "额定容量"], ["G1", "a", 60]]}
    assert read_table(workbook(tmp_path, units), TABLES["units"].columns).rows[0]["max_mw"] == 600


def test_a_sheet_of_notes_gives_the_unit(tmp_path):
    sheets = {
        "说明": [["负荷数据"], ["单位：万千瓦"]],
        "数据": [["时段", "江苏"], [1, 8100], [2, 9650]],
    }
    assert read_curves(workbook(tmp_path, sheets)).pick()[0].values == (81_000, 96_500)


def test_a_series_of_dollars_is_not_skipped(tmp_path):
    file = read_curves(text_file(tmp_path, "period,load,price\n1,5,$300\n2,6,$310"))
    assert refusals(lambda: file.curves)[0][:2] == (2, "price")


def test_load_under_a_title_of_energy_is_energy_in_each_period(tmp_path):
    file = read_curves(text_file(tmp_path, long_curve("单位：万千瓦时", "时刻,用电负荷")))
    assert (file.curves[0].values[0], file.curves[0].unit) == (81_000, "MWh")
    assert file.pick(None, "power")[0].values[0] == pytest.approx(81_000 / 6)


@pytest.mark.parametrize(
    "content",
    [
        long_curve("单位：A"),
        long_curve("单位：万"),
        long_curve(header="时刻,负荷(A)"),
        long_curve(header="时刻,负荷(104kW)"),
        long_curve(header="时刻,负荷/104kW"),
        long_curve(header="时刻,负荷×10⁴"),
        long_curve(header="时刻,无功(Mvar)"),
    ],
)
def test_a_curve_in_another_unit_is_not_power(tmp_path, content):
    assert refusals(lambda: read_curves(text_file(tmp_path, content)).pick(None, "power"))


@pytest.mark.parametrize(
    "name",
    [
        "机组(A)",
        "负荷(15分钟)",
        "光伏50MW",
        "昌吉",
        "淮安",
        "年度",
        "W-1",
        "风电(49.5MW)",
        "光伏(100MW)",
        "t1",
    ],
)
def test_a_name_that_resembles_a_unit_is_kept(tmp_path, name):
    content = long_curve("500kV变电站(2026年)", f"时刻,{name}")
    [curve] = read_curves(text_file(tmp_path, content)).curves
    assert (curve.series, curve.unit, curve.values[0]) == (name, None, 8100)


def test_a_percentage_in_the_title_is_for_the_ratio(tmp_path):
    file = read_curves(text_file(tmp_path, "单位：%\n时段,负荷,负荷率\n1,8100,90\n2,9000,100"))
    assert [curve.values for curve in file.curves] == [(8100, 9000), (0.9, 1)]
