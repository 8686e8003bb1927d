"""Days to settle by hand. With one period, a MW is 24 MWh."""

from collections import Counter

from tests.support.regional import schedule
from tieline.settlement.daily.records import DayRecords
from tieline.settlement.daily.statement import settle_day
from tieline_shared.schema.plans import Deal


def cleared(day, province, unit_mw, price, **fields):
    """A schedule with one price all day and at every bus, unless `fields` say otherwise."""
    prices = price if isinstance(price, list) else [price] * day.system.periods
    flat = {
        "uniform_price_yuan_per_mwh": prices,
        "energy_price_yuan_per_mwh": prices,
        "price_yuan_per_mwh": {bus.name: prices for bus in day.system.network.buses},
    }
    return schedule(day, province, unit_mw, **(flat | fields))


def deal(participant, province, side, mw, price, periods=1):
    return Deal(
        participant=participant,
        province=province,
        side=side,
        mw=[mw] * periods,
        price_yuan_per_mwh=[price] * periods,
    )


def settle(day, ahead, real=None, **records):
    """Real time repeats the day-ahead schedules unless it is given."""
    stages = {"day-ahead": ahead, "real-time": ahead if real is None else real}
    schedules = {stage: {s.province: s for s in found} for stage, found in stages.items()}
    return settle_day(DayRecords(day, schedules, **records))


def received(statement, account, per=24):
    """By item: what the account received less what it paid, in yuan an hour."""
    fen = Counter()
    for entry in statement.entries:
        fen[entry.item] += entry.amount_fen * ((entry.payee == account) - (entry.payer == account))
    return {item: amount / 100 / per for item, amount in fen.items() if amount}


def balances_fen(statement):
    """By account: all that it received less all that it paid. Clearing accounts must be at zero."""
    fen = Counter()
    for entry in statement.entries:
        fen[entry.payer] -= entry.amount_fen
        fen[entry.payee] += entry.amount_fen
    assert not any(left for name, left in fen.items() if name.startswith("clearing:"))
    return fen


def net(statement, account, per=24):
    return sum(received(statement, account, per).values())


def imbalance(statement, province):
    """The fund's named parts, in yuan an hour."""
    parts = received(statement, f"clearing:imbalance:{province}")
    parts.pop("imbalance-allocation", None)
    return {item.removeprefix("imbalance-"): yuan for item, yuan in parts.items()}
