"""Prices and generation in each province."""

from collections import defaultdict

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.terms import POWER, PRICE, PROVINCE, TIME, Colours, hours, term
from tieline.results.batch import Batch
from tieline.results.outcome import curtailed_mw, final_schedules, output_mw, total
from tieline.results.tables.schedules import net_discharge_mw
from tieline.results.totals import PRICED_STAGES
from tieline.results.words import joined, words
from tieline_shared.schema.base import Curve
from tieline_shared.schema.daily_stages import REAL_TIME
from tieline_shared.schema.feed import ObservedPrices
from tieline_shared.schema.schedules import Schedule

# From the bottom of the stack to the top.
_FUEL_SHADES = {
    "nuclear": "#a996c9",
    "hydro": "#8fb8de",
    "coal": "#77808a",
    "gas": "#d9a38a",
    "other": "#c9bfa8",
    "wind": "#93cdb4",
    "solar": "#f3d673",
}


def provinces(batch: Batch) -> list[Block]:
    final = final_schedules(batch)
    if not final:
        return [b.note(words("No province cleared for this day.", "本日各省均未出清。"))]
    colours = Colours.of(batch.system)
    options = [
        (name, [b.row(_supply(batch, *latest), _bus_prices(*latest, colours))])
        for name, latest in colours.in_order(final)
    ]
    prices = [_mean_prices(batch, stage, colours) for stage in PRICED_STAGES]
    return [b.row(*prices), b.choice(PROVINCE, options)]


def _mean_prices(batch: Batch, stage: str, colours: Colours) -> Block | None:
    x = hours(batch.system.periods)
    lines = [
        b.series(name, x, s.energy_price_yuan_per_mwh, "step", colours[name])
        for name, s in colours.in_order({s.province: s for s in batch.all(Schedule, stage)})
    ]
    for name, price in _observed(batch, stage).items() if lines else ():
        label = joined(name, words("observed", "实际"), by=" · ")
        lines.append(b.series(label, x, price, "dashed-step", colours[name]))
    title = joined(term(stage), words("load-weighted price", "负荷加权均价"), by=" · ")
    return b.chart(title, TIME, PRICE, lines, clock=True) if lines else None


def _observed(batch: Batch, stage: str) -> dict[str, Curve]:
    prices = batch.latest(ObservedPrices) or ObservedPrices()
    return prices.real_time_yuan_per_mwh if stage == REAL_TIME else prices.day_ahead_yuan_per_mwh


def _supply(batch: Batch, stage: str, schedule: Schedule) -> Block:
    periods, x = batch.system.periods, hours(batch.system.periods)
    output, by_fuel = output_mw(batch, stage, schedule), defaultdict(list)
    for unit in batch.system.units_of(schedule.province):
        by_fuel[str(unit.fuel)].append(output.get(unit.name, [0.0] * periods))
    layers = [(term(f), total(by_fuel[f], periods), shade) for f, shade in _FUEL_SHADES.items()]
    layers += [
        (words("DC import", "直流受入"), schedule.dc_import_mw, "#b9d7d9"),
        (words("AC import", "交流受入"), schedule.import_mw, "#e3c2d2"),
        (words("Storage", "储能"), net_discharge_mw(schedule, periods), "#4f9d9a"),
    ]
    lines = [b.series(name, x, mw, "area", shade) for name, mw, shade in layers if any(mw)]
    lines.append(b.series(words("Load", "负荷"), x, schedule.load_mw, "step"))
    if any(unused := curtailed_mw(batch, stage, schedule)):
        lines.append(b.series(words("Curtailed", "弃风弃光"), x, unused, "dashed-step", "#b3261e"))
    title = joined(term(stage), words("supply and load", "供电构成与负荷"), by=" · ")
    return b.chart(title, TIME, POWER, lines, clock=True)


def _bus_prices(stage: str, schedule: Schedule, colours: Colours) -> Block:
    uniform = schedule.uniform_price_yuan_per_mwh
    x = hours(len(uniform))
    at_buses = list(zip(*schedule.price_yuan_per_mwh.values(), strict=False))
    lines = [
        b.series(words("Highest bus", "最高节点"), x, map(max, at_buses), "dashed-step"),
        b.series(words("Lowest bus", "最低节点"), x, map(min, at_buses), "dashed-step", b.GREY),
        b.series(
            words("Uniform price", "统一结算点电价"), x, uniform, "step", colours[schedule.province]
        ),
    ]
    title = joined(term(stage), words("nodal prices", "节点电价"), by=" · ")
    return b.chart(title, TIME, PRICE, lines, clock=True)
