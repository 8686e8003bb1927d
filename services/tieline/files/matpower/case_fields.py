"""The fields of a MATPOWER case: checking the matrices that are read, and naming the rest."""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from tieline.files.matpower.matlab.library import DC_LINES_SWITCH
from tieline.files.matpower.matlab.values import Label, Matrix, Struct, Value, WrittenRows
from tieline_shared.array_types import Array
from tieline_shared.errors import Problem

# Positions of a cost row's columns, and the values of MODEL.
MODEL, NCOST, COST = 0, 3, 4
PIECEWISE, POLYNOMIAL = 1, 2

# The columns that each matrix must have.
COLUMNS = {
    "baseMVA": "baseMVA",
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
    "gencost": "model startup shutdown n",
    "dcline": "fbus tbus status Pf Pt Qf Qt Vf Vt Pmin Pmax QminF QmaxF QminT QmaxT loss0 loss1",
}
_MAY_BE_INFINITE = {"Qmax", "Qmin", "Pmax", "Vmax", "rateA", "rateB", "rateC", "mBase"}
_MAY_BE_INFINITE |= {"Pmin", "QminF", "QmaxF", "QminT", "QmaxT"}
# Labels, and the results in a solved case. They change no dispatch.
_DESCRIPTIVE = {"version", "areas", "gentype", "genfuel", "f", "et", "success", "iterations"}


def written_rows(value: Value | None) -> WrittenRows:
    """None of them for a field that is absent, or that holds no numbers."""
    if isinstance(value, Matrix) and value.numbers.size:
        return WrittenRows(value.numbers.astype(float).tolist(), value.lines.tolist())
    return value if isinstance(value, WrittenRows) else WrittenRows([], [])


def checked_matrix(name: str, written: WrittenRows, file: str, problems: list[Problem]) -> Array:
    columns = COLUMNS[name].split()
    widths = Counter(map(len, written.rows))
    # Cost rows of different lengths are common in files written by hand, and say their own length.
    ragged = name == "gencost"
    usual = max(len(columns), max(widths, key=widths.__getitem__, default=0))
    matrix = np.zeros((len(written.rows), max([usual, *widths])))
    for i, (row, line) in enumerate(zip(written.rows, written.lines, strict=True)):
        matrix[i, : len(row)] = row
        needed = _cost_width(row) if ragged else usual
        if len(row) < needed or (len(row) > needed and not ragged):
            cause = f"this row of mpc.{name} has {len(row)} values, not {needed}"
            problems.append(Problem(cause, file, line))
    for i, j in np.argwhere(~np.isfinite(matrix)).tolist():
        column = columns[j] if j < len(columns) else str(j + 1)
        unlimited = column in _MAY_BE_INFINITE or (j >= len(columns) and not ragged)
        if np.isnan(matrix[i, j]) or not unlimited:
            text = written.junk.get((i, j), str(matrix[i, j]))
            cause = f"{text[:40]!r} in mpc.{name} is not a finite number"
            problems.append(Problem(cause, file, written.lines[i], column))
    return matrix


def _cost_width(row: Sequence[float]) -> int:
    if len(row) < COST or not np.isfinite(row[NCOST]):
        return COST
    return COST + int(row[NCOST]) * (2 if row[MODEL] == PIECEWISE else 1)


def dc_lines_are_on(case: Struct) -> bool:
    return case.fields.get(DC_LINES_SWITCH) == Label("on")


def dc_line_costs(case: Struct, file: str) -> Iterator[Problem]:
    """Lines that are dispatched without their costs would give a wrong result."""
    costs = written_rows(case.fields.get("dclinecost") if dc_lines_are_on(case) else None)
    for row, line in zip(costs.rows, costs.lines, strict=True):
        if any(row[COST:]):
            yield Problem("a cost on a DC line, in mpc.dclinecost, is not supported", file, line)


def unread_fields(case: Struct, file: str) -> Iterator[Problem]:
    """Those that may hold limits or costs, such as reserves or a user's own constraints."""
    for name, value in case.fields.items():
        empty = isinstance(value, Matrix) and not value.numbers.size
        if empty or isinstance(value, Label) or name in _DESCRIPTIVE or name.endswith("_name"):
            continue
        if name == "dcline" and not dc_lines_are_on(case):
            cause = "the DC lines are left out, as in MATPOWER, without toggle_dcline(mpc, 'on')"
            yield Problem(f"mpc.dcline: {cause}", file, case.lines.get(name))
        elif name not in COLUMNS:
            yield Problem(f"mpc.{name} is left out", file, case.lines.get(name))
