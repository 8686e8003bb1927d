"""MATPOWER case files."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from tieline_shared.errors import InputError, Problem
from tieline_shared.grid.matlab import Cells, read_assignments
from tieline_shared.schema.network import Bus, Line, Network

Array = NDArray[np.float64]
Mask = NDArray[np.bool_]

# Positions of the columns that the DC model reads.
BUS_I, BUS_TYPE, PD, GS = 0, 1, 2, 4
GEN_BUS, GEN_STATUS, PMAX, PMIN = 0, 7, 8, 9
F_BUS, T_BUS, BR_X, RATE_A, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = 0, 1, 3, 5, 8, 9, 10, 11, 12
MODEL, NCOST, COST = 0, 3, 4
# Values of BUS_TYPE, and of MODEL.
REFERENCE, ISOLATED = 3, 4
PIECEWISE, POLYNOMIAL = 1, 2

# The columns that each matrix must have.
_COLUMNS = {
    "baseMVA": "baseMVA",
    "bus": "bus_i type Pd Qd Gs Bs area Vm Va baseKV zone Vmax Vmin",
    "gen": "bus Pg Qg Qmax Qmin Vg mBase status Pmax Pmin",
    "branch": "fbus tbus r x b rateA rateB rateC ratio angle status",
    "gencost": "model startup shutdown n",
}
_MAY_BE_INFINITE = {"Qmax", "Qmin", "Pmax", "Vmax", "rateA", "rateB", "rateC", "mBase"}


@dataclass(frozen=True)
class Case:
    """The matrices as written. `gencost` has no rows where the file gives none."""

    file: str
    base_mva: float
    bus: Array
    gen: Array
    branch: Array
    gencost: Array
    lines: Mapping[str, list[int]]
    """By matrix: where each row stands in the file."""

    @property
    def bus_in_service(self) -> Mask:
        return self.bus[:, BUS_TYPE] != ISOLATED

    @property
    def gen_in_service(self) -> Mask:
        return (self.gen[:, GEN_STATUS] > 0) & self._live(self.gen[:, GEN_BUS])

    @property
    def branch_in_service(self) -> Mask:
        ends = self._live(self.branch[:, F_BUS]) & self._live(self.branch[:, T_BUS])
        return (self.branch[:, BR_STATUS] > 0) & ends

    def _live(self, numbers: Array) -> Mask:
        return np.isin(numbers, self.bus[self.bus_in_service, BUS_I])

    def network(self, province_of: Mapping[str, str] | None = None) -> Network:
        """What is in service. Without `province_of`, by bus, all is one province: `system`.

        A bus is named by its number, and a line `from-to`, or `from-to#2` for a second circuit.
        """
        rows = self.bus[self.bus_in_service]
        names = [bus_name(number) for number in rows[:, BUS_I]]
        provinces = [province_of[name] if province_of else "system" for name in names]
        _, group = np.unique(provinces, return_inverse=True)
        total_mw = np.bincount(group, rows[:, PD])[group]
        even = 1 / np.bincount(group)[group]
        shares = np.divide(rows[:, PD], total_mw, out=even, where=total_mw != 0)
        buses = [
            Bus(name=name, province=province, load_share=share)
            for name, province, share in zip(names, provinces, shares.tolist(), strict=True)
        ]
        return Network(base_mva=self.base_mva, buses=buses, lines=list(self._lines()))

    def _lines(self) -> Iterator[Line]:
        circuits: Counter[str] = Counter()
        for row, live in zip(self.branch.tolist(), self.branch_in_service, strict=True):
            ends = bus_name(row[F_BUS]), bus_name(row[T_BUS])
            name = "-".join(ends)
            circuits[name] += 1
            if live:
                yield Line(
                    name=name if circuits[name] == 1 else f"{name}#{circuits[name]}",
                    from_bus=ends[0],
                    to_bus=ends[1],
                    reactance_pu=row[BR_X] * (row[TAP] or 1),
                    shift_deg=row[SHIFT],
                    limit_mw=row[RATE_A] if 0 < row[RATE_A] < np.inf else None,
                )

    def problem(self, matrix: str, row: int, column: str, cause: str) -> Problem:
        """A fault in a matrix's row, from 0, placed by its line in the file."""
        return Problem(cause, self.file, self.lines[matrix][row], column)


def bus_name(number: float) -> str:
    return str(int(number))


def read_case(path: Path | str) -> Case:
    """Read and check the MATPOWER `.m` file at `path`. Code in the file is never run.

    Returns:
        The case's `base_mva` and its `bus`, `gen`, `branch` and `gencost` matrices, in MATPOWER's
        columns and units.

    Raises:
        InputError: The file cannot be read, or is not a valid case. Faults name their lines.
    """
    file = str(path)
    found = {"gencost": Cells()} | read_assignments(Path(path), _COLUMNS)
    needed = [name for name in _COLUMNS if name not in found]
    needed += [name for name in ("baseMVA", "bus") if name in found and not found[name].rows]
    if needed:
        missing = ", ".join(f"mpc.{name}" for name in needed)
        raise InputError(Problem(f"is not a whole MATPOWER case: it lacks {missing}", file))
    problems: list[Problem] = []
    base, *matrices = (_numbers(name, found[name], file, problems) for name in _COLUMNS)
    if problems:
        raise InputError(problems)
    bus, gen, branch, gencost = matrices
    lines = {name: cells.lines for name, cells in found.items()}
    case = Case(file, float(base[0, 0]), bus, gen, branch, gencost, lines)
    if problems := list(_inconsistencies(case)):
        raise InputError(problems)
    return case


def _numbers(name: str, cells: Cells, file: str, problems: list[Problem]) -> Array:
    columns = _COLUMNS[name].split()
    widths = Counter(map(len, cells.rows))
    # Cost rows of different lengths are common in files written by hand, and say their own length.
    ragged = name == "gencost"
    usual = max(len(columns), max(widths, key=widths.__getitem__, default=0))
    matrix = np.zeros((len(cells.rows), max([usual, *widths])))
    for i, (row, line) in enumerate(zip(cells.rows, cells.lines, strict=True)):
        values = [_number(cell) for cell in row]
        matrix[i, : len(row)] = values
        needed = _cost_width(values) if ragged else usual
        if len(row) < needed or (len(row) > needed and not ragged):
            cause = f"this row of mpc.{name} has {len(row)} values, not {needed}"
            problems.append(Problem(cause, file, line))
    for i, j in np.argwhere(~np.isfinite(matrix)).tolist():
        column = columns[j] if j < len(columns) else str(j + 1)
        unlimited = column in _MAY_BE_INFINITE or (j >= len(columns) and not ragged)
        if np.isnan(matrix[i, j]) or not unlimited:
            cause = f"{cells.rows[i][j][:40]!r} in mpc.{name} is not a finite number"
            problems.append(Problem(cause, file, cells.lines[i], column))
    return matrix


def _number(cell: str) -> float:
    try:
        return float(cell)
    except ValueError:
        return np.nan


def _cost_width(row: list[float]) -> int:
    if len(row) < COST or not np.isfinite(row[NCOST]):
        return COST
    return COST + int(row[NCOST]) * (2 if row[MODEL] == PIECEWISE else 1)


def _inconsistencies(case: Case) -> Iterator[Problem]:
    numbers, gen, branch = case.bus[:, BUS_I], case.gen, case.branch
    repeated = np.ones(len(numbers), dtype=bool)
    repeated[np.unique(numbers, return_index=True)[1]] = False
    crossed = (gen[:, PMIN] > gen[:, PMAX]) & case.gen_in_service
    checks = [
        ("baseMVA", "baseMVA", np.array([case.base_mva <= 0]), "must be positive"),
        ("bus", "bus_i", numbers != np.round(numbers), "a bus number must be whole"),
        ("bus", "bus_i", repeated, "this bus number is used twice"),
        ("bus", "type", ~np.isin(case.bus[:, BUS_TYPE], (1, 2, 3, 4)), "must be 1, 2, 3 or 4"),
        ("bus", "type", np.array([not case.bus_in_service.any()]), "every bus is isolated"),
        ("gen", "bus", ~np.isin(gen[:, GEN_BUS], numbers), "mpc.bus has no such bus"),
        ("gen", "Pmin", crossed, "is above Pmax"),
        ("branch", "fbus", ~np.isin(branch[:, F_BUS], numbers), "mpc.bus has no such bus"),
        ("branch", "tbus", ~np.isin(branch[:, T_BUS], numbers), "mpc.bus has no such bus"),
        ("branch", "rateA", branch[:, RATE_A] < 0, "cannot be negative; 0 means unlimited"),
        ("gencost", "model", ~np.isin(case.gencost[:, MODEL], (1, 2)), "must be 1 or 2"),
        ("gencost", "n", case.gencost[:, NCOST] < 0, "cannot be negative"),
    ]
    for matrix, column, faulty, cause in checks:
        for row in np.flatnonzero(faulty).tolist():
            yield case.problem(matrix, row, column, cause)
    if len(case.gencost) not in (0, len(gen), 2 * len(gen)):
        cause = f"mpc.gencost has {len(case.gencost)} rows for {len(gen)} units"
        yield Problem(cause, case.file, case.lines["gencost"][0])
