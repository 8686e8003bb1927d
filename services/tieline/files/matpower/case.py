"""MATPOWER case files."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from tieline.files import warn
from tieline.files.matpower import case_fields as fields
from tieline.files.matpower.matlab.run import read_struct
from tieline.files.matpower.matlab.values import Matrix, Struct, WrittenRows
from tieline_shared.array_types import Array, Mask
from tieline_shared.errors import InputError, Problem
from tieline_shared.schema.network import Bus, Line, Network

# Positions of the columns that the DC model reads.
BUS_I, BUS_TYPE, PD, GS = 0, 1, 2, 4
GEN_BUS, GEN_STATUS, PMAX, PMIN = 0, 7, 8, 9
F_BUS, T_BUS, BR_X, RATE_A, TAP, SHIFT, BR_STATUS, ANGMIN, ANGMAX = 0, 1, 3, 5, 8, 9, 10, 11, 12
DC_STATUS, DC_PMIN, DC_PMAX, LOSS0, LOSS1 = 2, 9, 10, 15, 16
MODEL, NCOST, COST = fields.MODEL, fields.NCOST, fields.COST
# Values of BUS_TYPE, and of MODEL.
REFERENCE, ISOLATED = 3, 4
PIECEWISE, POLYNOMIAL = fields.PIECEWISE, fields.POLYNOMIAL


@dataclass(frozen=True)
class Case:
    """The matrices as the file leaves them. `gencost` has no rows where the file gives none."""

    file: str
    base_mva: float
    bus: Array
    gen: Array
    branch: Array
    gencost: Array
    lines: Mapping[str, list[int]]
    """By matrix: where each row stands in the file."""
    dcline: Array = field(default_factory=lambda: np.zeros((0, LOSS1 + 1)))
    """It has rows only where the file switches its DC lines on."""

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

    @property
    def dcline_in_service(self) -> Mask:
        ends = self._live(self.dcline[:, F_BUS]) & self._live(self.dcline[:, T_BUS])
        return (self.dcline[:, DC_STATUS] > 0) & ends

    def warn_of_dc_lines(self, model: str) -> None:
        """For a model that has none."""
        for row in np.flatnonzero(self.dcline_in_service).tolist():
            cause = f"this DC line of mpc.dcline is left out of {model}"
            warn(Problem(cause, self.file, self.lines["dcline"][row]))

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
    """Read and check the MATPOWER `.m` file at `path`.

    Arithmetic and unit conversions in it are carried out, and other code is refused. A field that
    is left out, such as `mpc.reserves`, is logged as a warning.

    Returns:
        The case's `base_mva` and its `bus`, `gen`, `branch` and `gencost` matrices, in MATPOWER's
        columns and units.

    Raises:
        InputError: The file cannot be read, or is not a valid case. Faults name their lines.
    """
    file, struct = str(path), read_struct(Path(path), fields.COLUMNS)
    case = _case_of(struct, file)
    if problems := [*_inconsistencies(case), *fields.dc_line_costs(struct, file)]:
        raise InputError(problems)
    for problem in fields.unread_fields(struct, file):
        warn(problem)
    return case


def _case_of(struct: Struct, file: str) -> Case:
    found = {name: struct.fields.get(name) for name in fields.COLUMNS}
    if not fields.dc_lines_are_on(struct):
        found["dcline"] = None
    written = {name: fields.written_rows(value) for name, value in found.items()}
    lacking = [name for name in ("baseMVA", "bus") if not written[name].rows]
    lacking += [name for name in ("gen", "branch") if found[name] is None]
    if lacking:
        missing = ", ".join(f"mpc.{name}" for name in lacking)
        raise InputError(Problem(f"is not a whole MATPOWER case: it lacks {missing}", file))
    problems = [
        Problem(f"mpc.{name} must hold numbers", file, struct.lines.get(name))
        for name, value in found.items()
        if not isinstance(value, Matrix | WrittenRows | None)
    ]
    base, *matrices = (fields.checked_matrix(*item, file, problems) for item in written.items())
    if base.size != 1:
        problems.append(
            Problem("mpc.baseMVA must be one number", file, written["baseMVA"].lines[0])
        )
    if problems:
        raise InputError(problems)
    bus, gen, branch, gencost, dcline = matrices
    lines = {name: list(rows.lines) for name, rows in written.items()}
    return Case(file, float(base[0, 0]), bus, gen, branch, gencost, lines, dcline)


def _inconsistencies(case: Case) -> Iterator[Problem]:
    numbers, gen, branch, dc = case.bus[:, BUS_I], case.gen, case.branch, case.dcline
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
        ("gen", "Pmin", gen[:, PMIN] == np.inf, "cannot be Inf"),
        ("gen", "Pmin", crossed, "is above Pmax"),
        ("branch", "fbus", ~np.isin(branch[:, F_BUS], numbers), "mpc.bus has no such bus"),
        ("branch", "tbus", ~np.isin(branch[:, T_BUS], numbers), "mpc.bus has no such bus"),
        ("branch", "rateA", branch[:, RATE_A] < 0, "cannot be negative; 0 means unlimited"),
        ("gencost", "model", ~np.isin(case.gencost[:, MODEL], (1, 2)), "must be 1 or 2"),
        ("gencost", "n", case.gencost[:, NCOST] < 0, "cannot be negative"),
        ("dcline", "fbus", ~np.isin(dc[:, F_BUS], numbers), "mpc.bus has no such bus"),
        ("dcline", "tbus", ~np.isin(dc[:, T_BUS], numbers), "mpc.bus has no such bus"),
        ("dcline", "Pmin", dc[:, DC_PMIN] > dc[:, DC_PMAX], "is above Pmax"),
        ("dcline", "loss1", dc[:, LOSS1] >= 1, "must be below 1"),
    ]
    for matrix, column, faulty, cause in checks:
        for row in np.flatnonzero(faulty).tolist():
            yield case.problem(matrix, row, column, cause)
    if len(case.gencost) not in (0, len(gen), 2 * len(gen)):
        cause = f"mpc.gencost has {len(case.gencost)} rows for {len(gen)} units"
        yield Problem(cause, case.file, case.lines["gencost"][0])
