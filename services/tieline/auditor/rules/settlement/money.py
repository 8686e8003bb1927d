"""The daily ledger: its accounts, its totals, and what is paid inside each province."""

from collections import defaultdict
from collections.abc import Iterator

from tieline.auditor.compare import LAST_DIGIT, equal
from tieline.auditor.context import Context
from tieline.auditor.expected.books import Dues, received_fen, same_fen, statement_fen, with_offsets
from tieline.auditor.expected.margins import spot_losses_yuan
from tieline.auditor.expected.meters import meters
from tieline.auditor.expected.payers import fund_weights, share_out
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.feed import SpotOffers
from tieline_shared.schema.ledger import CLEARING_PREFIX, DailyStatement
from tieline_shared.schema.monthly import MonthlyStatement
from tieline_shared.schema.stages import markets_settled_as

ALLOCATION = "-allocation"
POOL_ITEMS = ("day-ahead-energy", "real-time-energy", "benchmark-energy")
CONTRACT_ITEMS = (*with_offsets(markets_settled_as("contract", "bilateral")), "wheeling")
TRADE_ITEMS = with_offsets(markets_settled_as("difference"))
ENERGY_ITEMS = POOL_ITEMS + CONTRACT_ITEMS + TRADE_ITEMS
# Beside the allocations, these pass between a participant and its province's funds.
_FUND_ITEMS = (
    *("declaration-recovery", "outage-recovery", "standby-recovery"),
    *("cost-floor-relief", "catalogue-subsidy"),
)


@rule("clearing-accounts", on=(DailyStatement, MonthlyStatement))
def clearing_accounts(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """Every clearing account ends at zero, to the fen, and rounding hides no real money."""
    # Each payment is rounded by up to half a fen, and like participants all round the same way.
    noise_fen: dict[str, float] = defaultdict(float)
    for entry in statement.entries:
        for account in (entry.payer, entry.payee):
            noise_fen[account] += 0.5 + LAST_DIGIT * entry.amount_fen
    for account, items in received_fen(statement.entries).items():
        if account.startswith(CLEARING_PREFIX):
            yield from same_fen(items.total(), 0, "it ends at {} yuan, not {}", account)
    for entry in (entry for entry in statement.entries if entry.item == "rounding"):
        if entry.amount_fen > 100 + max(noise_fen[entry.payer], noise_fen[entry.payee]):
            yuan = entry.amount_fen / 100
            yield Finding(f"it pays {yuan:,.2f} yuan as rounding", entry.payer, amount=yuan)


@rule("statement-totals", on=DailyStatement)
def statement_totals(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """Positions and purchase costs agree with the ledger and with the schedules."""
    received, settled = context.derived(statement_fen), context.derived(meters)
    positions = {(p.province, p.participant): p for p in statement.positions}
    due = {(province, name) for province, both in settled.items() for name in both.real.given_mw}
    for _, name in sorted(due ^ positions.keys()):
        yield Finding("positions and settled participants differ in it", name)
    for (province, name), position in positions.items():
        items = received[name]
        allocations = [item for item in items if item.endswith(ALLOCATION)]
        yield from same_fen(position.net_fen, items.total(), "its net is {} yuan, not {}", name)
        for what, fen, parts in (
            ("energy", position.energy_cost_fen, ENERGY_ITEMS),
            ("day-ahead", position.day_ahead_fen, POOL_ITEMS[:1]),
            ("contract", position.contract_fen, CONTRACT_ITEMS),
            ("bilateral", position.bilateral_fen, markets_settled_as("bilateral")),
            ("trade", position.traded_fen, TRADE_ITEMS),
            ("allocated", position.allocated_fen, (*allocations, *_FUND_ITEMS)),
        ):
            paid_fen = -sum(items[item] for item in parts)
            yield from same_fen(fen, paid_fen, f"its {what} cost is {{}} yuan, not {{}}", name)
        hours = -24 if position.side == "consumer" else 24
        stated = (position.day_ahead_mwh, position.metered_mwh)
        for mwh, meter in zip(stated, settled.get(province, ()), strict=False):
            yield from equal(mwh, hours * meter.given_mw[name].mean(), "{} MWh, not {}", name)
    for province in sorted({*settled, *statement.purchase_cost_fen}):
        accounts = [received[c.name] for c in context.system.consumers if c.province == province]
        paid_fen = sum(items["levies"] - items.total() for items in accounts)
        fen = statement.purchase_cost_fen.get(province, 0)
        yield from same_fen(fen, paid_fen, "its purchase cost is {} yuan, not {}", province)


@rule("energy-payments", on=DailyStatement)
def energy_payments(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """Energy is paid the province's own prices, under any second cap, and delivery its fees."""
    system = context.system
    dues = Dues((*POOL_ITEMS, "delivery-tariff", "levies"))
    off_market = {unit.name for unit in system.units if unit.dispatch != "market"}
    for province, (ahead, real) in context.derived(meters).items():
        rules = system.province(province)
        for name, metered_mw in real.given_mw.items():
            ahead_mwh, mwh = system.period_h * ahead.given_mw[name], system.period_h * metered_mw
            if name in off_market:
                dues.add("benchmark-energy", name, mwh.sum() * rules.benchmark_price_yuan_per_mwh)
                continue
            dues.add("day-ahead-energy", name, ahead_mwh @ ahead.price[name])
            dues.add("real-time-energy", name, (mwh - ahead_mwh) @ real.price[name])
        for name in real.load_share:
            for item, payee, rate in (
                ("delivery-tariff", f"grid:{province}", rules.tariff_yuan_per_mwh),
                ("levies", "government:levies", rules.levies_yuan_per_mwh),
            ):
                yuan = system.period_h * real.given_mw[name].sum() * rate
                dues.add(item, name, yuan)
                dues.add(item, payee, -yuan)
    yield from dues.check(statement.entries)


@rule("make-whole", on=DailyStatement)
def make_whole(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """A committed unit gets its offered cost less its spot revenue, but not for its own failure."""
    system, dues = context.system, Dues(["make-whole"])
    offered = context.inputs.one(SpotOffers).units
    for name, yuan in context.derived(spot_losses_yuan).items():
        unit = system.unit_by_name[name]
        if system.province(unit.province).make_whole and not unit.renewable and name in offered:
            dues.add("make-whole", name, max(yuan, 0))
    yield from dues.check(statement.entries)


@rule("congestion-surplus", on=DailyStatement)
def congestion_surplus(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """The fund's payers get back what nodal prices collect beyond the uniform price."""
    dues = Dues([f"congestion{ALLOCATION}"])
    for province, (ahead, real) in context.derived(meters).items():
        consumers_too = context.system.province(province).settlement == "nodal"
        yuan_per_h = sum(
            ahead.given_mw[name] @ (ahead.uniform_price - ahead.price[name])
            + (mw - ahead.given_mw[name]) @ (real.uniform_price - real.price[name])
            for name, mw in real.given_mw.items()
            if consumers_too or name not in real.load_share
        )
        weights = fund_weights(context, province, "congestion")
        share_out(
            dues, f"congestion{ALLOCATION}", float(yuan_per_h) * context.system.period_h, weights
        )
    yield from dues.check(statement.entries, slack_yuan=0.01)
