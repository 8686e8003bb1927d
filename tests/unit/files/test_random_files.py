"""Random tables in random units, places and layouts give back their numbers, or are refused.

The figures are drawn in our units, and written by dividing them by the sizes listed here.
"""

import csv
import random
from datetime import date, datetime, timedelta
from decimal import Decimal

import pytest

from tests.support.tables import workbook
from tieline.files import read_curves, read_table
from tieline.scenario.tables.columns import AUCTION_ORDERS
from tieline_shared.errors import InputError

SCALES = {
    "": 1,
    "千": 10**3,
    "万": 10**4,
    "亿": 10**8,
    "10⁴": 10**4,
    "×10^3 ": 10**3,
    "百万": 10**6,
}
WATTS = {"kW": "0.001", "千瓦": "0.001", "MW": "1", "兆瓦": "1", "GW": "1000", "ｋＷ": "0.001"}
MONEY = {"元": "1", "分": "0.01", "厘": "0.001", "万元": "10000", "RMB": "1", "yuan": "1"}
QUOTIENTS = ["{}/{}", "{}/({})", "{}·({})⁻¹", "{}每{}", "{} per {}"]
TITLES = [
    "2026年度交易申报表",
    "编制单位：华东电网",
    "500kV系统(试行)",
    "60万千瓦机组",
    "Report, draft",
]
PLACES = ["brackets", "stroke", "row below", "row above", "title", "footnote", "corner", "cell"]
PLACES_IN_WORKBOOK = ["sheet name", "format"]
FIRST_DAY = date(2026, 1, 5)


def power(rng):
    scale, watt = rng.choice(list(SCALES)), rng.choice(list(WATTS))
    return scale + watt, SCALES[scale] * Decimal(WATTS[watt])


def energy(rng):
    text, size = power(rng)
    return text + rng.choice(["时", "·时", "小时"] if text[-1] == "瓦" else ["h", "·h", " h"]), size


def price(rng):
    money, (below, size) = rng.choice(list(MONEY)), energy(rng)
    if size > 10**6:  # The price would have more digits than any number may.
        return price(rng)
    return rng.choice(QUOTIENTS).format(money, below), Decimal(MONEY[money]) / size


class Draft:
    """A table with no units yet. `state` puts one somewhere, and rewrites the numbers in it."""

    def __init__(self, rng, header, rows):
        self.rng, self.header, self.rows = rng, header, rows
        self.in_workbook = rng.random() < 0.25
        self.titles = [[title] for title in rng.sample(TITLES, rng.randint(0, 2))]
        self.above, self.below = [""] * len(header), [""] * len(header)
        self.footnotes, self.formats, self.sheet = [], {}, "数据"

    def state(self, columns, text, size):
        place = self.rng.choice(PLACES + PLACES_IN_WORKBOOK * self.in_workbook)
        if place == "sheet name" and ("/" in text or len(self.sheet + text) > 28):
            place = "title"
        if place == "stroke" and len(columns) > 1:
            place = "corner"
        for column in columns:
            for row in self.rows:
                row[column] = float(Decimal(row[column]) / size)
                if place == "cell":
                    row[column] = f"{row[column]}{'×' * text.startswith('10')}{text}"
            self._state_in_column(place, column, text)
        if place == "title":
            self.titles.append(
                [self.rng.choice(["单位：{}", "数据表（{}）", "Unit: {}"]).format(text)]
            )
        elif place == "footnote":
            self.footnotes.append([self.rng.choice(["注：单位为{}。", "Note: in {}"]).format(text)])
        elif place == "corner":
            self.header[0] += f"(单位：{text})"
        elif place == "sheet name":
            self.sheet += f"({text})"

    def _state_in_column(self, place, column, text):
        if place == "brackets":
            self.header[column] += self.rng.choice(["({})", "（{}）", " [{}]", "/({})"]).format(
                text
            )
        elif place == "stroke":
            self.header[column] += f"/{text}"
        elif place in ("row below", "row above"):
            (self.below if place == "row below" else self.above)[column] = text
        elif place == "format":
            self.formats[column] = f'0.00"{text}"'

    def write(self, folder):
        head = [*self.titles, *[self.above] * any(self.above), self.header]
        head += [self.below] * any(self.below)
        rows = [*head, *self.rows, *self.footnotes]

        def style(book):
            for column, code in self.formats.items():
                for row in range(len(head), len(head) + len(self.rows)):
                    book[self.sheet].cell(row + 1, column + 1).number_format = code

        if self.in_workbook:
            return workbook(folder, {self.sheet: rows}, style)
        encoding = self.rng.choice(["utf-8", "utf-8-sig", "utf-16"])
        with (folder / "input.csv").open("w", encoding=encoding, newline="") as file:
            csv.writer(file, delimiter=self.rng.choice(",\t")).writerows(rows)
        return folder / "input.csv"


def random_orders(rng, folder):
    figures = [(rng.randint(1, 9000), rng.randint(200, 600)) for _ in range(rng.randint(2, 5))]
    rows = [[f"厂{n}", "安徽", "售", *pair] for n, pair in enumerate(figures)]
    if rng.random() < 0.4:
        total = sum(mwh for mwh, _ in figures)
        rows.append([rng.choice(["合计", "全省合计", "售方小计"]), "安徽", "售", total, 400])
    draft = Draft(rng, ["市场主体", "省份", "买卖方向", "电量", "报价"], rows)
    draft.state([3], *energy(rng))
    draft.state([4], *price(rng))
    table = read_table(draft.write(folder), AUCTION_ORDERS.columns)
    found = [figure for row in table for figure in (row["mwh"], row["price"])]
    return found, [figure for pair in figures for figure in pair]


def random_curves(rng, folder):
    layout = rng.choice(["wide", "long", "date in parts", "stamps", "day a column"])
    periods, ends = 24 if layout == "stamps" else rng.choice([4, 24]), rng.randint(0, 1)
    days = [FIRST_DAY + timedelta(n) for n in range(rng.randint(1, 2))]
    values = [[rng.randint(1, 90_000) for _ in range(periods)] for _ in days]
    marks = [f"{(n + ends) * 24 // periods:02}:00" for n in range(periods)]
    points = [
        (d, m, v)
        for d, own in zip(days, values, strict=True)
        for m, v in zip(marks, own, strict=True)
    ]
    header, rows, first = ["日期", "时刻", "负荷"], [[str(d), m, v] for d, m, v in points], 2
    if layout == "wide":
        header, first = ["日期", *marks], 1
        rows = [[str(day), *own] for day, own in zip(days, values, strict=True)]
    elif layout == "date in parts":
        header, first = ["年", "月", "日", "时刻", "负荷"], 4
        rows = [[d.year, d.month, d.day, m, v] for d, m, v in points]
    elif layout == "stamps":
        east = rng.choice([0, 1, 8, -5])
        header, first = [f"time (UTC{east:+})", "load"], 1
        rows = [[stamp(d, int(m[:2]) - 8 + east), v] for d, m, v in points]
    elif layout == "day a column":
        header, first = ["时刻", *map(str, days)], 1
        rows = [list(row) for row in zip(marks, *values, strict=True)]
    draft = Draft(rng, header, rows)
    draft.state(range(first, len(header)), *power(rng))
    curves = read_curves(draft.write(folder)).pick(None, "power")
    found = [figure for c in curves for figure in (c.day and c.day.toordinal(), *c.values)]
    return found, [f for d, own in zip(days, values, strict=True) for f in (d.toordinal(), *own)]


def stamp(day, hour):
    return f"{datetime(day.year, day.month, day.day) + timedelta(hours=hour):%Y-%m-%d %H:%M}"


@pytest.mark.parametrize("draw", [random_orders, random_curves])
def test_the_same_numbers_come_back_or_the_file_is_refused(tmp_path, draw):
    seeds, refused = range(150), {}
    for seed in seeds:
        try:
            found, expected = draw(random.Random(seed), tmp_path)
        except InputError as error:
            refused[seed] = str(error)
        else:
            assert found == pytest.approx(expected, rel=1e-12), f"seed {seed}"
    assert len(refused) <= len(seeds) // 20, refused
