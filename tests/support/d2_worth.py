"""What the D-2 market does to production cost on seeded random regions.

python -m tests.support.d2_worth --seeds 60
"""

import argparse
from dataclasses import dataclass
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import numpy as np

import tieline
from tests.support.auditor import read_table, write_table
from tests.support.runs import payloads

# With perfect forecasts and no mark-up, offers are costs and the day goes as it was planned.
PLAIN = {"offers.markup": 0} | {f"uncertainty.{x}_error": 0 for x in ("load", "wind", "solar")}


@dataclass(frozen=True)
class Case:
    seed: int
    change_yuan: float
    gap_yuan: float
    traded_mwh: float
    short: bool

    @property
    def worse(self):
        return self.change_yuan > self.gap_yuan and not self.short


def production_cost_yuan(folder, markup=0):
    """The final dispatch at cost, with starts and no-load, and what was bought from outside."""
    system = payloads(folder, "system")[0]
    period_h, total = 24 / system["periods"], 0
    on_before = {u["name"]: u["initial"]["on"] for u in system["units"] if u["initial"]}
    days = zip(
        payloads(folder, "spot-offers"),
        payloads(folder, "network-check", "real-time"),
        strict=True,
    )
    schedules = iter(payloads(folder, "schedule", "real-time"))
    for offers, check in days:
        for schedule in (next(schedules) for _ in system["provinces"]):
            for name, unit in schedule["units"].items():
                mw = np.add(unit["mw"], check["redispatch_mw"].get(name, 0))
                on, offer = np.array(unit["on"]), offers["units"][name]
                widths = np.array([segment["mw"] for segment in offer["segments"]])
                prices = np.array([segment["price_yuan_per_mwh"] for segment in offer["segments"]])
                used_mw = np.clip(mw[:, None] - (np.cumsum(widths) - widths), 0, widths)
                hourly = (used_mw @ prices).sum() / (1 + markup) + offer[
                    "no_load_yuan_per_h"
                ] * on.sum()
                starts = on & ~np.append(on_before.get(name, on[0]), on[:-1])
                total += hourly * period_h + offer["start_cost_yuan"] * starts.sum()
                on_before[name] = on[-1]
    inside = {province["name"] for province in system["provinces"]}
    for result in payloads(folder, "interprovincial-result"):
        bought = (trade for trade in result["trades"] if trade["seller_node"] not in inside)
        total += sum(t["sent_mw"] * t["offer_yuan_per_mwh"] * period_h for t in bought)
    return total


def harden(folder, dice):
    """Dear starts, units that begin off, and large bids: what an offer by rule gets wrong."""
    units = read_table(folder, "units")
    for unit in (unit for unit in units if unit["fuel"] in ("coal", "gas")):
        unit["start_cost_yuan"] = float(unit["start_cost_yuan"]) * dice.choice((0.2, 1, 3))
        unit["no_load_yuan_per_h"] = float(unit["no_load_yuan_per_h"]) * dice.choice((0, 1, 3))
        unit |= {"initial_on": dice.random() < 0.8, "d2_share": dice.choice((0.2, 0.5, 1))}
    write_table(folder, "units", units)
    share = dice.choice((0.05, 0.1, 0.3))
    consumers = [row | {"bid_share": share} for row in read_table(folder, "consumers")]
    write_table(folder, "consumers", consumers)


def compare(folder, seed, periods=24, days=1, plain=False, strategy=None):
    """Even seeds are hardened."""
    dice = Random(seed)
    provinces = dice.choice((2, 3))
    units = provinces * dice.randint(5, 12)
    tieline.generate_scenario(folder / "region", provinces, 4 * provinces, units, seed, periods)
    if seed % 2 == 0:
        harden(folder / "region", dice)
    settings = (PLAIN if plain else {}) | ({"offers.strategy": strategy} if strategy else {})
    overrides = [f"{key}={value}" for key, value in settings.items()]
    runs = [
        tieline.run(
            folder / "region",
            folder / name,
            days=days,
            skip=skip,
            overrides=overrides,
            in_process=True,
        )
        for name, skip in (("with", []), ("without", ["d2-clearing"]))
    ]
    assert [run.summary["violations"] for run in runs] == [0, 0]
    costs = [production_cost_yuan(folder / n, 0 if plain else 0.05) for n in ("with", "without")]
    return Case(
        seed,
        costs[0] - costs[1],
        payloads(folder / "with", "system")[0]["solver"]["gap"] * costs[1],
        runs[0].summary["traded_mwh"].get("d2", 0),
        any(run.summary["shortfalls"] for run in runs),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1)
    parser.add_argument("--seeds", type=int, default=60)
    parser.add_argument("--periods", type=int, default=24)
    parser.add_argument("--days", type=int, default=1)
    parser.add_argument("--plain", action="store_true", help="no forecast error and no mark-up")
    parser.add_argument("--strategy", help="of every unit")
    args, cases = parser.parse_args(), []
    for seed in range(args.first, args.first + args.seeds):
        with TemporaryDirectory() as folder:
            case = compare(Path(folder), seed, args.periods, args.days, args.plain, args.strategy)
        cases += [] if case.short else [case]
        verdict = "short" if case.short else "WORSE" if case.worse else ""
        print(
            f"seed {seed:3}  {case.traded_mwh:8,.0f} MWh  {case.change_yuan:+10,.0f} yuan"
            f"  gap {case.gap_yuan:7,.0f}  {verdict}",
            flush=True,
        )
    worse, saved = sum(case.worse for case in cases), -sum(case.change_yuan for case in cases)
    print(f"{worse} of {len(cases)} cost more; together they save {saved:,.0f} yuan")
    raise SystemExit(int(worse > len(cases) / 20))


if __name__ == "__main__":
    main()
