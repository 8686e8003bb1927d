"""Turns a MATPOWER file into a scenario's tables, so that the same checks apply to both."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from tieline.files import Row, Table
from tieline.files.matpower import case as mp
from tieline.scenario.sources import Sources
from tieline.scenario.tables.columns import TABLES

# The column of a bus's area, and that of a unit's start cost.
_AREA, _STARTUP = 6, 1
# The cost model whose curve is piecewise linear.
_PIECEWISE = 1


def _add(table: Table, name: str, line: int, values: Mapping[str, Any]) -> None:
    """Add a row, in which the other columns of the table `name` have their defaults."""
    defaults = {column.name: column.default for column in TABLES[name].columns}
    table.rows.append(Row(line, defaults | dict(values), table))


def case_buses(sources: Sources, case: mp.Case) -> Table:
    """A bus's province is that of its area. A row in buses.csv replaces it, and maybe the load."""
    listed = sources.table("buses")
    placed = {row["name"]: row for row in listed}
    own_loads = bool({"load_share", "load_mw"} & set(listed.headers))
    province_of_area = _areas(sources, case)
    table = Table(case.file, {"name": "bus_i", "load_mw": "Pd"}, complete=listed.complete)
    for bus, line, live in zip(case.bus, case.lines["bus"], case.bus_in_service, strict=True):
        name = mp.bus_name(bus[mp.BUS_I])
        row, province = placed.pop(name, None), province_of_area.get(int(bus[_AREA]))
        load = {"load_mw": float(bus[mp.PD])}
        if live and row:
            table.rows.append(row if own_loads else replace(row, values=row.values | load))
        elif live and province:
            _add(table, "buses", line, {"name": name, "province": province} | load)
        elif live:
            table.complete = False
            if listed.complete:
                cause = (
                    f"put area {bus[_AREA]:g} in a province's `areas`, or its buses in buses.csv"
                )
                sources.setting_problem(("network", "matpower"), cause)
    for name, row in placed.items():
        sources.complain(row, "name", f"{case.file} has no bus {name!r}")
    return table


def _areas(sources: Sources, case: mp.Case) -> dict[int, str]:
    provinces, present = sources.settings.provinces, {int(area) for area in case.bus[:, _AREA]}
    if len(provinces) == 1:
        return dict.fromkeys(present, next(iter(provinces)))
    province_of: dict[int, str] = {}
    for name, province in provinces.items():
        for area in province.areas:
            where = ("provinces", name, "areas")
            if area not in present:
                sources.setting_problem(where, f"{case.file} has no area {area}")
            elif province_of.setdefault(area, name) != name:
                sources.setting_problem(where, f"area {area} is already in {province_of[area]!r}")
    return province_of


def case_lines(case: mp.Case) -> Table:
    table = Table(case.file, {"from_bus": "fbus", "to_bus": "tbus"})
    case.warn_of_dc_lines("the scenario, whose DC links come from its own table")
    places = np.array(case.lines["branch"], dtype=int)[case.branch_in_service].tolist()
    for line, place in zip(case.network().lines, places, strict=True):
        _add(table, "lines", place, line.model_dump())
    return table


def case_units(sources: Sources, case: mp.Case) -> Table:
    """Units in service that can generate, named G1, G2, … by their rows."""
    headers = {"min_mw": "Pmin", "max_mw": "Pmax", "cost_yuan_per_mwh": "gencost"}
    table = Table(case.file, headers)
    for i in np.flatnonzero(case.gen_in_service & (case.gen[:, mp.PMAX] > 0)).tolist():
        min_mw, max_mw = max(float(case.gen[i, mp.PMIN]), 0), float(case.gen[i, mp.PMAX])
        if max_mw == np.inf:
            sources.problems.append(case.problem("gen", i, "Pmax", "must be finite in a scenario"))
            continue
        values = {"name": f"G{i + 1}", "bus": mp.bus_name(case.gen[i, mp.GEN_BUS])}
        costs = _costs(case.gencost[i], min_mw, max_mw) if len(case.gencost) else {}
        factor = sources.settings.network.yuan_per_cost_unit
        figures = {"min_mw": min_mw, "max_mw": max_mw} | {k: v * factor for k, v in costs.items()}
        _add(table, "units", case.lines["gen"][i], values | figures)
    return table


def _costs(row: mp.Array, min_mw: float, max_mw: float) -> dict[str, float]:
    """Marginal cost at the two ends of the unit's range, and what is left as no-load cost."""
    count = int(row[mp.NCOST])
    if row[mp.MODEL] == _PIECEWISE:
        mw, cost = row[mp.COST : mp.COST + 2 * count].reshape(-1, 2).T
        wide = np.diff(mw) > 0
        slopes = np.diff(cost)[wide] / np.diff(mw)[wide]
        if not len(slopes):
            return {}
        low, high, no_load = slopes[0], slopes[-1], cost[0] - slopes[0] * mw[0]
    else:
        curve = np.poly1d(row[mp.COST : mp.COST + count])
        low, high = curve.deriv()([min_mw, max_mw])
        no_load = curve(min_mw) - low * min_mw
    return {
        "cost_yuan_per_mwh": float(low),
        "top_cost_yuan_per_mwh": float(high),
        "no_load_yuan_per_h": max(float(no_load), 0),
        "start_cost_yuan": max(float(row[_STARTUP]), 0),
    }
