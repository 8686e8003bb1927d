"""What a study keeps of each run, beside its compressed log."""

from datetime import date, timedelta
from pathlib import Path
from typing import Literal

from pydantic import Field

from tieline.results.economics.flows import Route
from tieline.results.economics.welfare import GROUPS, OTHERS, Party, summed
from tieline.results.log import RunLog
from tieline.results.summary import Summary, summarise
from tieline.results.tables.table import tidy
from tieline.results.totals import Totals
from tieline.runner import run_folder
from tieline.runner.launcher import Transport, hold_run
from tieline.runner.plan import RunPlan
from tieline_shared.errors import InputError, RunError
from tieline_shared.schema.base import Model
from tieline_shared.schema.control import RunStatus
from tieline_shared.schema.stages import MARKETS

PRICE = "day_ahead_price_yuan_per_mwh"
SURPLUSES = {f"{group}_surplus_yuan": group for group in GROUPS if group != OTHERS}


class RunResult(Model):
    """`result.json`. A failed run has no figures, because part of a run compares with nothing."""

    format_version: Literal[1] = 1
    status: RunStatus
    cause: str = ""
    violations: int = 0
    measures: dict[str, float | None] = Field(default_factory=dict)
    gap_yuan: float = 0
    load_mwh: float = 0
    overload_mwh: float = 0
    surplus_yuan: list[tuple[Party, float]] = Field(default_factory=list)
    flows_mwh: list[tuple[Route, float]] = Field(default_factory=list)
    markup: dict[str, float] = Field(default_factory=dict)
    """By company."""

    @property
    def finished(self) -> bool:
        return self.status != "failed"


def hold_and_measure(plan: RunPlan, warm_up_days: int, transport: Transport) -> RunResult:
    """Goes on from whatever log the plan's folder holds."""
    out, first_day = plan.options.out, plan.scenario.first_day
    try:
        with run_folder.claim(out, resume=True) as log:
            audit = hold_run(plan, log, transport, tell=lambda _line: None)
        violations = audit.finish()
        if audit.failure:
            raise audit.failure
        counted_from = first_day + timedelta(days=warm_up_days) if warm_up_days else None
        return measure_run(out, counted_from, len(violations))
    except (InputError, RunError) as error:
        return RunResult(status="failed", cause=str(error))


def measure_run(folder: Path, counted_from: date | None, violations: int) -> RunResult:
    """Leaves out the days before `counted_from`, and the months that begin before it."""
    log, totals = RunLog(folder), Totals()
    for batch in log.batches():
        if counted_from is None or batch.day >= counted_from:
            totals.add(batch)
    if log.ended.status == "failed":
        return RunResult(status="failed", cause=log.ended.cause)
    summary, surplus = summarise(log, totals, ()), totals.welfare.surplus_yuan()
    return RunResult(
        status=log.ended.status,
        violations=violations,
        measures=_measures(summary, totals, surplus),
        gap_yuan=summary["day_ahead_gap_yuan"],
        load_mwh=sum(summary["load_mwh"].values()),
        overload_mwh=summary["shortfall_mwh"].get("overload", 0),
        surplus_yuan=[(party, round(yuan, 2)) for party, yuan in surplus.items()],
        flows_mwh=list(totals.flows_mwh.items()),
        markup=summary["markup"],
    )


def _measures(
    summary: Summary, totals: Totals, surplus: dict[Party, float]
) -> dict[str, float | None]:
    """The columns of runs.csv, in their order."""
    prices, load_mwh = summary[PRICE], summary["load_mwh"]
    priced_mwh = sum(load_mwh[province] for province in prices)
    mean_price = (
        sum(p * load_mwh[n] for n, p in prices.items()) / priced_mwh if priced_mwh else None
    )
    traded = (mwh for m, mwh in summary["traded_mwh"].items() if MARKETS[m].moves_cleared_energy)
    by_group = summed(surplus, "group")
    found = {
        "production_cost_yuan": summary["production_cost_yuan"],
        "purchase_cost_yuan": sum(totals.cost_fen.values()) / 100 if totals.cost_fen else None,
        "total_cost_yuan": summary["total_cost_yuan"],
        "outside_purchases_yuan": summary["outside_purchases_yuan"],
        "shed_mwh": summary["shortfall_mwh"].get("shortage", 0.0),
        "curtailed_mwh": sum(summary["curtailed_mwh"].values(), 0.0),
        "traded_mwh": sum(traded, 0.0),
        "markup": totals.welfare.markup,
        **{
            name: round(by_group.get((group,), 0.0), 2) if surplus else None
            for name, group in SURPLUSES.items()
        },
        PRICE: mean_price,
        **{f"{PRICE}:{province}": price for province, price in prices.items()},
    }
    return {name: None if value is None else tidy(round(value, 6)) for name, value in found.items()}
