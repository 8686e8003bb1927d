from datetime import date

import pytest

from tests.support.tables import refusals, text_file
from tieline.files import Column, read_table

ORDERS = [
    Column("participant", "text"),
    Column("side", "choice", choices=("buy", "sell")),
    Column("mwh", dimension="energy", minimum=0),
    Column("price", dimension="price"),
    Column("min_accept", dimension="share", default=0.0, maximum=1),
]
USERS = [Column("participant", "text"), Column("contract_mwh"), Column("actual_mwh")]
HEADER = "participant,side,mwh,price,min_accept\n"
BODY = "华能,sell,12000,391.5,0.25\n宝钢,buy,1500,-40,\n"
EXPECTED = [("华能", "sell", 12000, 391.5, 0.25), ("宝钢", "buy", 1500, -40, 0)]


@pytest.fixture
def read(tmp_path):
    def rows(content, columns=ORDERS, encoding="utf-8", **options):
        table = read_table(text_file(tmp_path, content, encoding), columns, **options)
        return [tuple(row.values.values()) for row in table]

    return rows


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "gbk", "gb18030", "utf-16", "utf-16-le", "utf-16-be"]
)
def test_encodings(read, encoding):
    assert read(HEADER + BODY, encoding=encoding) == EXPECTED


def test_gbk_that_is_also_valid_utf8(read):
    assert read("name\n山\n", [Column("name", "text")], "gbk") == [("山",)]


@pytest.mark.parametrize(("name", "encoding"), [("Fîmü", "cp1252"), ("華能電力公司", "big5")])
def test_other_code_pages_are_refused(read, name, encoding):
    [(row, _, cause)] = refusals(lambda: read(f"{HEADER}{name}x,buy,1,2,", encoding=encoding))
    assert row == 2 and "UTF-8" in cause


@pytest.mark.parametrize(
    "content",
    [
        (HEADER + BODY).replace(",", "\t"),
        (HEADER + BODY).replace(",", "，"),
        (HEADER + BODY).replace("\n", ",\r"),
        "sep=;\n" + (HEADER + BODY).replace(",", ";"),
        f"三月申报\n\n编制单位：交易中心,,\n{HEADER}\n{BODY},,,,\n合计,,13500,,\n注：仅供参考",
        HEADER + BODY.replace("\n", "\n" + HEADER, 1),
        " Participant , SIDE ,MWh,Price,Min Accept\n" + BODY,
        "ｐａｒｔｉｃｉｐａｎｔ,side,mwh,price,min_accept\n" + BODY.replace("391.5", "３９１．５"),
        HEADER + '华能,sell,"12,000",391.5,25%\n宝钢,buy,"1,500",−40,-',
        HEADER.replace(",", ";") + "华能;sell;12.000;391,5;0,25\n宝钢;buy;1 500;(40);",
        HEADER + "华能,sell,1200万千瓦时,0.3915元/千瓦时,0.25\n宝钢,buy,1.5 GWh,-40,",
        # 1 亿千瓦时 = 100,000 MWh; 1 厘/千瓦时 = 1 yuan/MWh.
        "市场主体,买卖方向,申报电量（亿千瓦时）,报价(厘/千瓦时),最小成交比例(%)\n"
        "华能,卖,0.12,391.5,25\n宝钢,买,0.015,-40,",
        '主体,方向,电量/万kW·h,"电价（元/(kW·h)）",最小成交比例%\n华能,售,1200,0.3915,25\n宝钢,购,150,-0.04,',
        "participant,side,kwh,price_yuan_per_kwh,min_accept_pct\n"
        "华能,sell,12e6,0.3915,25\n宝钢,buy,15e5,-0.04,",
        HEADER.replace("mwh", "energy")
        + ",,万千瓦时,分/度,%\n华能,sell,1200,39.15,25\n宝钢,buy,150,-4,",
        "单位：万千瓦时、元/千瓦时\n主体,方向,电量,电价,最小成交比例\n"
        "华能,卖,1200,0.3915,0.25\n宝钢,买,150,-0.04,",
        "主体,方向,电量,电价,最小成交比例\n华能,卖,1200,391.5,0.25\n宝钢,买,150,-40,\n注：单位为万千瓦时。",
        "主体,方向,申报,,最小成交比例\n,,电量,价格,\n" + BODY,
    ],
)
def test_variants_give_the_clean_result(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    ("header", "name", "expected"),
    [
        ("最大出力(万千瓦)", "max_mw", 60),
        ("最大出力万千瓦", "max_mw", 60),
        ("max", "max_mw", 6),
        ("Max (GW)", "max_mw", 6000),
        ("max_kw", "max_mw", 0.006),
        ("爬坡速率(MW/min)", "ramp_mw_per_h", 360),
        ("最小开机时间(分钟)", "min_up_h", 0.1),
        ("启动成本(万元)", "start_cost_yuan", 60_000),
        ("电价(元/兆瓦时，含税)", "price_yuan_per_mwh", 6),
        ("loss_pct", "loss_rate", 0.06),
        ("线损率", "loss_pct", 6),
        ("移相角(度)", "shift_deg", 6),
    ],
)
def test_units_in_headers(read, header, name, expected):
    columns = [Column("name", "text"), Column(name)]
    assert read(f"name,{header}\na,6", columns) == [("a", expected)]


def test_a_unit_tells_columns_with_one_stem_apart(read):
    columns = [Column("initial_h"), Column("initial_mw")]
    assert read("initial (kW),initial (h)\n500,3", columns) == [(3, 0.5)]


@pytest.mark.parametrize(
    ("content", "row", "column", "words"),
    [
        (HEADER.replace("min_accept", "min_acept") + BODY, 1, "min_acept", "rename it min_accept"),
        (HEADER.replace("min_accept", "最小成交比列") + BODY, 1, "最小成交比列", "min_accept"),
        (HEADER.replace("price", "note") + BODY, 1, "price", "is missing"),
        (HEADER.replace("min_accept", "报价") + BODY, 1, "报价", "keep one"),
        (HEADER.replace("mwh", "电量(MW)") + BODY, 1, "电量(MW)", "cannot be converted"),
        (HEADER.replace("price", "price ($/MWh)") + BODY, 1, "price ($/MWh)", "cannot be conv"),
        (HEADER.replace("mwh", "电量(万)") + BODY, 1, "电量(万)", "cannot be converted"),
        (HEADER.replace(",", ";") + "a;buy;1,234;400;", 2, "mwh", "decimal or thousands"),
        (HEADER.replace(",", ";") + "a;buy;1.234;400;", 2, "mwh", "decimal or thousands"),
        (HEADER + 'a,buy,"12,5",400.5,', 2, "mwh", "one way"),
        (HEADER + BODY + "a,buy,1,234,400,", 4, None, "more cells than the header"),
        (HEADER + BODY + 'a,buy,"1,400,\nb,buy,1,2,', 4, None, "quotation marks"),
        (HEADER + "a,buy,1,400,25", 2, "min_accept", "write 25%"),
        (HEADER + "a,buy,1,400,n/a", 2, "min_accept", "not a number"),
        (HEADER + "a,buy,1_0,400,", 2, "mwh", "not a number"),
        (HEADER + "a,buy,1e999,400,", 2, "mwh", "too large"),
        (HEADER + "#REF!,buy,1,400,", 2, "participant", "spreadsheet error"),
        (HEADER, 1, None, "no rows"),
        ("华能,sell,1,2", 1, None, "no header"),
        ("", None, None, "is empty"),
    ],
)
def test_refusals(read, content, row, column, words):
    [found] = refusals(lambda: read(content))
    assert found[:2] == (row, column) and words in found[2]


def test_shares_under_a_percent_column_are_doubtful(read):
    [(_, column, _)] = refusals(lambda: read("线损率\n0.075\n", [Column("loss_pct")]))
    assert column == "线损率"


def test_an_unknown_column_is_named_when_a_default_is_used(read, caplog):
    read("participant,side,mwh,price,floor\na,buy,1,2,0.5")
    assert "'floor'" in caplog.text


def test_every_problem_is_collected_and_good_rows_are_kept(tmp_path):
    content = "标题\n\n主体,方向,电量,电价\na,hold,-1,\nb,buy,1,2\nb,sell,3,4\n"
    problems = []
    table = read_table(text_file(tmp_path, content), ORDERS, key=["participant"], problems=problems)
    places = [(problem.row, problem.column) for problem in problems]
    assert places == [(4, "方向"), (4, "电量"), (4, "电价"), (6, "主体")]
    assert [row.number for row in table] == [5] and not table.complete
    assert str(table.rows[0].problem("price", "too low")).endswith("row 5, column 电价: too low")


@pytest.mark.parametrize(
    "body",
    [
        "a,10,11\nb,20,19\n合计,30,30",
        "Total,30,30\na,10,11\nb,20,19",
        "a,10,11\n小计,10,11\nb,20,19\n小计,20,19\n总 计：,30,30\n平均,15,15",
    ],
)
def test_totals_are_left_out(read, body):
    assert read("participant,contract,actual\n" + body, USERS) == [("a", 10, 11), ("b", 20, 19)]


def test_a_participant_may_be_called_total(read):
    assert read(HEADER + BODY + "Total,buy,13500,300,")[-1][0] == "Total"
    assert len(read("participant,contract,actual\na,1,1\nTotal,7,8\nb,2,2", USERS)) == 3


def test_a_total_that_does_not_add_up_is_refused(read):
    content = "participant,contract,actual\na,10,11\nb,20,19\n合计,35,36"
    assert refusals(lambda: read(content, USERS))[0][:2] == (4, "participant")


@pytest.mark.parametrize(
    "cell",
    [
        *("2026-01-31", "2026/1/31", "2026.01.31", "2026年1月31日", "20260131", "46053"),
        *("31/01/2026", "1/31/2026", "31.01.2026", "31 Jan 2026", "31-Jan-26"),
        *('"January 31, 2026"', "2026-01-31 00:00:00", "2026-01-31（周六）"),
    ],
)
def test_dates(read, cell):
    assert read(f"日期\n{cell}", [Column("day", "date")]) == [(date(2026, 1, 31),)]


def test_day_and_month_are_never_guessed(read):
    columns = [Column("day", "date")]
    assert read("day\n01/02/2026\n13/02/2026", columns)[0] == (date(2026, 2, 1),)
    assert "day first or month first" in refusals(lambda: read("day\n01/02/2026", columns))[0][2]
    assert "not a date" in refusals(lambda: read("day\n2026-02-30", columns))[0][2]


def test_other_kinds(read):
    columns = [Column("month", "integer"), Column("must_run", "bool"), Column("start_hour")]
    content = "月份,是否必开,开始时刻\n1月,是,08:30\n十二月,FALSE,3\n3.0,1,0"
    assert read(content, columns) == [(1, True, 8.5), (12, False, 3), (3, True, 0)]
    assert "whole number" in refusals(lambda: read(content + "\n1.5,1,0", columns))[0][2]


def test_a_header_goes_to_the_column_that_it_fits_best(read):
    name, bus = Column("name", "text"), Column("bus", "text")
    assert read("节点名称,机组名称\n东,G1", [name, bus]) == [("G1", "东")]
    assert read("节点名称\n东", [name]) == [("东",)]
