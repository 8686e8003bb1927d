"""Tables made a column at a time have the bytes of those made a cell at a time."""

import json
import random
from datetime import date
from decimal import Decimal
from types import SimpleNamespace

import numpy as np
import pytest

from tieline.files import write_csv
from tieline.results.tables import TABLES
from tieline.results.tables.csv_lines import csv_lines
from tieline.results.tables.table import ResultTable
from tieline_shared.schema.regional import ClearedCurve
from tieline_shared.schema.segments import Segments

DAY = date(2026, 7, 1)
NAMES = ["", "a,b", 'say "x"', "=1+1", "-5", "两\n行", " lead", "1", "'=x"]
EDGES = [0.0, -0.0, 1e-9, 1.4e-9, 9.99999e-5, 1e-4, 2.5e-9, 1e15, 1e16, 1.5e300, 0.1 + 0.2]


def number(draw):
    size = draw.uniform(0, 10 ** draw.randint(-10, 17))
    half = (draw.randrange(10**12) + 0.5) / 1e9
    return draw.choice([1, 1, -1]) * draw.choice([size, round(size, 3), half, draw.choice(EDGES)])


def written(folder, rows):
    write_csv(folder / "t.csv", ["header"], rows)
    return (folder / "t.csv").read_bytes().decode().partition("\r\n")[2]


def cell_by_cell(folder, rows):
    def tidy(cell):
        return (round(cell, 9) if abs(cell) > 1e-9 else 0.0) if type(cell) is float else cell

    return written(folder, ([str(DAY), *map(tidy, row)] for row in rows))


def test_rows_of_any_cells(tmp_path):
    draw = random.Random(0)
    others = [None, 1, 1.0, True, Decimal("-0.50"), np.float64(1 / 3), float("nan"), float("inf")]
    rows = [
        (
            number(draw),
            draw.choice([*NAMES, None, 1]),
            draw.choice([*others, *NAMES, number(draw)]),
            draw.choice([1, True]),
        )
        for _ in range(12_000)
    ]
    table = ResultTable("t", (), lambda _: iter(rows))
    assert "".join(csv_lines(table, SimpleNamespace(day=DAY))) == cell_by_cell(tmp_path, rows)


@pytest.mark.parametrize("misshapen", [False, True])
def test_orders_as_text_or_lists_and_of_any_shape(tmp_path, misshapen):
    draw = random.Random(1)
    fields = ("price_yuan_per_mwh", "landed_price_yuan_per_mwh", "offered_mw", "accepted_mw")

    def shape():
        return draw.choices(range(6), k=draw.randint(0, 4))

    def table(counts):
        value = draw.choice([number, lambda d: round(d.uniform(0, 900), d.randint(0, 9))])
        return [[value(draw) for _ in range(count)] for count in counts]

    orders, rows = [], []
    for n in range(250):
        who, counts = (f"{n:03}{draw.choice(NAMES)}", "=A", "buy"), shape()
        tables = [table(shape() if misshapen else counts) for _ in fields]
        for period, segments in enumerate(zip(*tables, strict=False), 1):
            values = enumerate(zip(*segments, strict=False), 1)
            rows += [(period, *who, segment, *each) for segment, each in values]
        texts = (json.dumps(each, separators=(",", ":")).encode() for each in tables)
        held = map(Segments.read, texts) if n % 4 else tables
        names = ("participant", "province", "side", *fields)
        orders.append(ClearedCurve(**dict(zip(names, (*who, *held), strict=True))))
    batch = SimpleNamespace(day=DAY, all=lambda _: [SimpleNamespace(orders=orders[::-1])])
    due = cell_by_cell(tmp_path, rows)
    assert "".join(csv_lines(TABLES["d2_orders"], batch)) == due
    assert written(tmp_path, TABLES["d2_orders"].rows(batch)) == due
