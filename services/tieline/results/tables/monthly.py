"""Tables of the monthly stages. Their `day` is the first of the month."""

from collections.abc import Iterator
from operator import attrgetter

from tieline.results.batch import Batch
from tieline.results.tables.table import Row, table, yuan
from tieline_shared.schema.monthly import (
    AgentBill,
    AgentPlan,
    AuctionResult,
    Barriers,
    MonthlyStatement,
    TradeRatio,
)


def _fields(source: object, names: str) -> Row:
    """The values of these fields, for columns that have the same names."""
    return attrgetter(*names.split())(source)


_AGENT_MONTH = (
    "month renewable_share import_share import_mwh surplus_mwh shortfall_mwh market_purchase_mwh"
)


@table(f"province agent plan {_AGENT_MONTH} price gap surcharge")
def agent_plans(batch: Batch) -> Iterator[Row]:
    for plan in batch.all(AgentPlan):
        for name, year in (("optimal", plan.year), ("baseline", plan.baseline)):
            for m in year.months:
                prices = (m.price_yuan_per_mwh, m.gap_yuan_per_mwh, m.surcharge_yuan_per_mwh)
                yield plan.province, plan.agent, name, *_fields(m, _AGENT_MONTH), *prices


@table("province agent metered_mwh planned_price final_price cost_yuan total_yuan")
def agent_bills(batch: Batch) -> Iterator[Row]:
    for bill in batch.all(AgentBill):
        prices = (bill.planned_price_yuan_per_mwh, bill.final_price_yuan_per_mwh)
        cost = yuan(sum(bill.cost_fen.values()))
        total = None if bill.total_fen is None else yuan(bill.total_fen)
        yield bill.province, bill.agent, bill.metered_mwh, *prices, cost, total


@table("province ratio load_mwh")
def trade_ratios(batch: Batch) -> Iterator[Row]:
    for found in batch.all(TradeRatio):
        yield found.province, found.ratio, found.load_mwh


@table("participant province side segment mwh price min_accept accepted_mwh clearing_price")
def auction_orders(batch: Batch) -> Iterator[Row]:
    for result in batch.all(AuctionResult):
        for o in result.orders:
            order = (o.mwh, o.price_yuan_per_mwh, float(o.min_accept), o.accepted_mwh)
            yield o.participant, o.province, o.side, o.segment, *order, result.price_in(o.province)


def _measured(batch: Batch) -> list[Barriers]:
    return [result.barriers for result in batch.all(AuctionResult) if result.barriers]


_GAINS = (
    "import_mwh generator_gain_yuan user_saving_yuan"
    " final_generator_gain_yuan final_user_saving_yuan"
)


@table(f"province {_GAINS} generator_price user_price")
def barriers(batch: Batch) -> Iterator[Row]:
    for measured in _measured(batch):
        for province, p in measured.provinces.items():
            prices = (p.generator_price_yuan_per_mwh, p.user_price_yuan_per_mwh)
            yield province, *_fields(p, _GAINS), *prices


_TRANSFER = "payer_province payer payee_province payee amount_yuan"


@table(_TRANSFER)
def barrier_transfers(batch: Batch) -> Iterator[Row]:
    for measured in _measured(batch):
        for transfer in measured.transfers:
            yield _fields(transfer, _TRANSFER)


_POSITION = "participant province side contract_mwh traded_mwh metered_mwh deviation_mwh"


@table(f"{_POSITION} energy_cost_yuan daily_yuan monthly_yuan net_yuan")
def monthly_positions(batch: Batch) -> Iterator[Row]:
    for statement in batch.all(MonthlyStatement):
        for p in statement.positions:
            energy_fen, monthly_fen = sum(p.energy_cost_fen.values()), sum(p.monthly_fen.values())
            fen = [energy_fen, p.daily_fen, monthly_fen, p.net_fen]
            yield *_fields(p, _POSITION), *map(yuan, fen)


_BALANCE = "province rule balancing deviation_mwh unbalanced_mwh"


@table(f"{_BALANCE} fees_yuan up_price down_price")
def deviation_fees(batch: Batch) -> Iterator[Row]:
    for statement in batch.all(MonthlyStatement):
        for p in statement.balances:
            prices = (p.up_price_yuan_per_mwh, p.down_price_yuan_per_mwh)
            yield *_fields(p, _BALANCE), yuan(p.fees_fen), *prices


_PLANT = "unit carried_in_mwh planned_mwh actual_mwh adjustment_mwh payment_yuan carried_out_mwh"


@table(f"province {_PLANT}")
def balancing(batch: Batch) -> Iterator[Row]:
    for statement in batch.all(MonthlyStatement):
        for balance in statement.balances:
            for plant in balance.plants:
                yield balance.province, *_fields(plant, _PLANT)
