"""Coal's capacity payments, and the mechanism price of wind and solar."""

from collections.abc import Iterator

from tieline.auditor.compare import equal
from tieline.auditor.context import Context
from tieline.auditor.expected.books import Dues, received_fen, same_fen
from tieline.auditor.expected.meters import meters
from tieline.auditor.expected.payers import month_weights, share_out
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.ledger import DailyStatement
from tieline_shared.schema.monthly import MonthlyStatement
from tieline_shared.schema.system import System


@rule("capacity-payments", on=MonthlyStatement)
def capacity_payments(statement: MonthlyStatement, context: Context) -> Iterator[Finding]:
    """A coal unit gets a twelfth of the yearly price on its size, for the part of the month run."""
    system, dues = context.system, Dues(["capacity-payment"])
    years = len(statement.days_settled) / context.days_in_month / 12
    for position in statement.positions:
        unit = system.unit_by_name.get(position.participant)
        if unit and unit.fuel == "coal":
            price = system.province(unit.province).capacity_price_yuan_per_kw_year
            dues.add("capacity-payment", unit.name, 1000 * unit.max_mw * price * years)
    yield from dues.check(statement.entries)


def _reference_units(system: System) -> dict[tuple[str, str], list[Unit]]:
    """By province and technology with a mechanism price: all of its market units."""
    covered = (unit for unit in system.units if unit.mechanism_price_yuan_per_mwh is not None)
    return {
        (province, fuel): [
            u for u in system.units_of(province) if (u.fuel, u.dispatch) == (fuel, "market")
        ]
        for province, fuel in sorted({(unit.province, unit.fuel) for unit in covered})
    }


@rule("renewable-value", on=DailyStatement)
def renewable_value(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """The output on which a mechanism price rests is valued at its own real-time price."""
    names = {unit.name for units in _reference_units(context.system).values() for unit in units}
    for position in statement.positions:
        name, due_yuan = position.participant, 0.0
        if name in names:
            real = context.derived(meters)[position.province].real
            due_yuan = context.system.period_h * float(real.given_mw[name] @ real.price[name])
        message = "its output is worth {} yuan, not {}"
        yield from equal(position.real_time_value_yuan, due_yuan, message, name)


@rule("mechanism-payments", on=MonthlyStatement)
def mechanism_payments(statement: MonthlyStatement, context: Context) -> Iterator[Finding]:
    """Covered output gets its mechanism price less its technology's mean real-time price."""
    totals, dues = context.record.months[context.month].totals, Dues(["mechanism-payment"])
    stated = {(each.province, str(each.fuel)): each for each in statement.renewable_prices}
    for key, units in _reference_units(context.system).items():
        mwh = {unit.name: totals.get((unit.name, "metered_mwh"), 0) for unit in units}
        if not (total_mwh := sum(mwh.values())):
            continue
        mean = sum(totals.get((name, "real_time_value_yuan"), 0) for name in mwh) / total_mwh
        each, place = stated.pop(key, None), " ".join(key)
        yield from equal(each.metered_mwh if each else 0, total_mwh, "{} MWh, not {}", place)
        yield from equal(
            each.price_yuan_per_mwh if each else 0, mean, "a mean of {}, not {}", place
        )
        for unit in units:
            if (price := unit.mechanism_price_yuan_per_mwh) is not None:
                yuan = unit.mechanism_share * mwh[unit.name] * (price - mean)
                dues.add("mechanism-payment", unit.name, yuan)
    for key in stated:
        yield Finding("no mechanism price rests on this mean price", " ".join(key))
    yield from dues.check(statement.entries)


@rule("system-costs", on=MonthlyStatement)
def system_costs(statement: MonthlyStatement, context: Context) -> Iterator[Finding]:
    """Business users bear capacity and mechanism payments by energy, as part of purchase cost."""
    received = received_fen(statement.entries)
    dues = Dues(["capacity-allocation", "mechanism-allocation"])
    for name in (province.name for province in context.system.provinces):
        units, weights = context.system.units_of(name), month_weights(statement, context, name)
        cost_fen = 0
        for kind in ("capacity", "mechanism"):
            paid_fen = sum(received[unit.name][f"{kind}-payment"] for unit in units)
            share_out(dues, f"{kind}-allocation", -paid_fen / 100, weights)
            cost_fen += paid_fen
        stated_fen = statement.purchase_cost_fen.get(name, 0)
        yield from same_fen(stated_fen, cost_fen, "it adds {} yuan to purchase cost, not {}", name)
    yield from dues.check(statement.entries)
