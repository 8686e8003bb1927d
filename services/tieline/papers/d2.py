"""Hu, Du, Duan, Zhang and Chen: the regional D-2 market."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tieline.files import write_csv
from tieline.papers.d2_fees import fee_identities
from tieline.papers.figures import Figure, Progress, Section, direction, holds
from tieline.runner.launcher import run_scenario
from tieline.runner.options import RunOptions
from tieline_shared.bus.eventlog import read_events
from tieline_shared.errors import RunError
from tieline_shared.schema.daily_stages import DAY_AHEAD
from tieline_shared.schema.regional import D2Result, MarketPower
from tieline_shared.schema.schedules import Schedule

# Tables 4, 5, A1 and A2, in 万元: purchase cost with the D-2 market and without.
_COSTS = {
    "three-provinces": {"A": (571.29, 551.14), "B": (381.94, 379.26), "C": (946.55, 1096.42)},
    "ieee118": {"E": (1454.10, 1355.36), "F": (2593.15, 2665.56), "G": (2578.44, 2812.63)},
}
_TOTALS = {"three-provinces": (1899.78, 2026.83), "ieee118": (6625.69, 6833.55)}
_PRICES = {
    "three-provinces": {"A": "rises", "B": "rises", "C": "falls"},
    "ieee118": {"E": "rises", "F": "falls", "G": "falls"},
}
_DIFFER = (
    "The paper publishes neither its bids nor its load curve. Ours are assumed, so the costs "
    "differ and only directions can be compared. Each case runs through the whole timeline, with "
    "and without d2-clearing."
)
_DIFFER_118 = (
    "Here all units are in service, as in those tables. Offers are our own draw, so directions can "
    "differ too. A province whose cost stays bought nothing, as no landed offer was below its bid. "
    "The total rises where the seller's higher price, paid on all its load, outweighs what the "
    "buyers save."
)
_RESERVE = "This is the example ieee118 as it ships."


@dataclass(frozen=True)
class _Run:
    summary: dict[str, Any]
    schedules: dict[str, Schedule]
    """Day-ahead, by province."""
    market_power: dict[str, MarketPower]

    def cost(self, provinces: Sequence[str]) -> float:
        return sum(self.summary["purchase_cost_yuan"][name] for name in provinces) / 1e4

    def price(self, province: str) -> float:
        return self.summary["day_ahead_price_yuan_per_mwh"][province]

    def holds_reserve(self, province: str) -> bool:
        short = self.schedules[province].shortfalls
        return not any(each.what in ("shortage", "up-reserve") for each in short)

    def running(self, province: str) -> set[str]:
        return {name for name, unit in self.schedules[province].units.items() if any(unit.on)}


def reproduce(progress: Progress) -> list[Section]:
    studies = [fee_identities, twenty_seven_buses, _costs_118, _reserve_118]
    return [study() for study in progress(studies, "Runs with and without D-2")]


def twenty_seven_buses() -> Section:
    traded, alone = _with_and_without("three-provinces")
    figures = _comparison("three-provinces", traded, alone)
    figures += _market_power(traded.market_power["C"])
    return Section("Figure 3, tables 4 and 5: 27 buses", figures, _DIFFER)


def _costs_118() -> Section:
    figures = _comparison("ieee118", *_with_and_without("ieee118", outages=False))
    return Section("Tables A1 and A2: 118 buses", figures, _DIFFER_118)


def _reserve_118() -> Section:
    traded, alone = _with_and_without("ieee118")
    started = traded.running("E") - alone.running("E")
    figures = [
        Figure("G holds its reserve alone", "no", holds(alone.holds_reserve("G"))),
        Figure("G holds its reserve with D-2", "yes", holds(traded.holds_reserve("G"))),
        Figure("Idle units in E start", "yes", holds(bool(started))),
    ]
    return Section("118 buses with the units at 80 and 100 out", figures, _RESERVE)


def _with_and_without(example: str, outages: bool = True) -> list[_Run]:
    return [_run(example, outages, skip) for skip in ([], ["d2-clearing"])]


def _run(example: str, outages: bool, skip: Sequence[str]) -> _Run:
    with TemporaryDirectory() as folder:
        out, none = Path(folder) / "run", Path(folder) / "outages.csv"
        write_csv(none, ["element", "name"], [])
        overrides = [] if outages else [f"tables.outages={none.as_posix()}"]
        summary = run_scenario(
            RunOptions(example, out, skip=skip, overrides=overrides, in_process=True)
        )
        if summary["status"] == "failed":
            raise RunError(f"{example} failed: {summary['cause']}")
        run = _Run(summary, {}, {})
        for event in read_events(out):
            if isinstance(event.payload, Schedule) and event.stage == DAY_AHEAD:
                run.schedules[event.payload.province] = event.payload
            elif isinstance(event.payload, D2Result):
                run.market_power.update({p.province: p for p in event.payload.market_power})
        return run


def _comparison(example: str, traded: _Run, alone: _Run) -> list[Figure]:
    figures = [
        Figure(f"{name}: price", published, direction(alone.price(name), traded.price(name)))
        for name, published in _PRICES[example].items()
    ]
    groups = [(name, [name], costs) for name, costs in _COSTS[example].items()]
    for label, provinces, (with_d2, without) in (
        *groups,
        ("Total", list(_COSTS[example]), _TOTALS[example]),
    ):
        after, before = traded.cost(provinces), alone.cost(provinces)
        figures += [
            Figure(f"{label}: purchase cost without D-2, 万元", without, before),
            Figure(f"{label}: purchase cost with D-2, 万元", with_d2, after),
            Figure(
                f"{label}: purchase cost", direction(without, with_d2), direction(before, after)
            ),
        ]
    return figures


def _market_power(power: MarketPower) -> list[Figure]:
    alone, traded = len(power.pivotal_alone), len(power.pivotal_with_d2)
    return [
        Figure("C: units that it cannot do without, alone", 3, alone),
        Figure("C: that number, with D-2", "falls", direction(alone, traded)),
    ]
