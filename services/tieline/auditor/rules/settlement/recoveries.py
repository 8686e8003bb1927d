"""Gains that a province takes back from its participants."""

from collections.abc import Iterator

import numpy as np

from tieline.auditor.compare import FAILURE_MW
from tieline.auditor.context import Context
from tieline.auditor.expected.books import Dues, received_fen
from tieline.auditor.expected.day import day_before_step
from tieline.auditor.expected.meters import meters, periods_together
from tieline.auditor.expected.payers import business_users
from tieline.auditor.rule import Finding, rule
from tieline.auditor.rules.settlement.money import ENERGY_ITEMS
from tieline_shared.schema.ledger import DailyStatement


@rule("declaration-recovery", on=DailyStatement)
def declaration_recovery(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """A business user gives up the day's net gain on what it declared outside the band."""
    system, dues = context.system, Dues(["declaration-recovery"])
    for province, (ahead, real) in context.derived(meters).items():
        rules = system.province(province)
        if (band := rules.declaration_band) is None:
            continue
        size = periods_together(rules, system.periods)
        for name in business_users(context, province):
            declared_mwh, used_mwh = (
                -system.period_h * meter.given_mw[name].reshape(-1, size).sum(axis=1)
                for meter in (ahead, real)
            )
            rise = (real.price[name] - ahead.price[name])[::size]
            over_mwh = np.maximum(declared_mwh - used_mwh * (1 + band), 0)
            under_mwh = np.maximum(used_mwh * (1 - band) - declared_mwh, 0)
            dues.add("declaration-recovery", name, -max(over_mwh @ rise - under_mwh @ rise, 0))
    yield from dues.check(statement.entries)


@rule("idle-recovery", on=DailyStatement)
def idle_recovery(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """A unit that made nothing gives up its energy income: all if it was out, else a set share."""
    day, settled = context.derived(day_before_step), context.derived(meters)
    received, dues = received_fen(statement.entries), Dues(["outage-recovery", "standby-recovery"])
    for unit in (u for u in day.system.units if u.province in settled and u.dispatch == "market"):
        if (settled[unit.province].real.given_mw[unit.name] > FAILURE_MW).any():
            continue
        rules = day.system.province(unit.province)
        yuan = max(sum(received[unit.name][item] for item in ENERGY_ITEMS), 0) / 100
        if day.out("unit", unit.name).all():
            dues.add("outage-recovery", unit.name, -yuan if rules.outage_recovery else 0)
        elif not unit.renewable:
            dues.add("standby-recovery", unit.name, -yuan * rules.standby_recovery_share)
    yield from dues.check(statement.entries)
