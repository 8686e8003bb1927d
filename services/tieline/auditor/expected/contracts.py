"""The day's bilateral contracts, as blocks of the plan and as trades to be paid."""

from collections import defaultdict

import numpy as np

from tieline.auditor.context import Context
from tieline.auditor.expected.border import Border
from tieline_shared.array_types import Array
from tieline_shared.schema.daily_stages import BILATERAL
from tieline_shared.schema.edition import EDITION
from tieline_shared.schema.feed import BilateralContract, Forecast
from tieline_shared.schema.plans import Block, Contracts, Deal, Fee, Trade
from tieline_shared.schema.system import System


def auction_shape(monthly: Contracts, periods: int) -> Array:
    return np.ones(periods) if monthly.shape is None else np.array(monthly.shape)


def _name(contract: BilateralContract) -> str:
    return f"{BILATERAL.name}:{contract.from_province}:{contract.to_province}"


def bilateral_blocks(context: Context) -> list[Block]:
    landed_mw: dict[tuple[str, str, str], Array | float] = defaultdict(float)
    for each in context.inputs.one(Forecast).contracts:
        if each.from_province != each.to_province:
            landed_mw[_name(each), each.from_province, each.to_province] += np.array(each.mw)
    blocks = []
    for (name, sender, receiver), mw in landed_mw.items():
        sent_mw = np.divide(mw, 1 - context.system.region.loss_rate)
        import_mw = {receiver: np.asarray(mw).tolist(), sender: (-sent_mw).tolist()}
        loss_mw = {sender: (sent_mw - mw).tolist()}
        blocks.append(Block(name=name, market=BILATERAL.name, import_mw=import_mw, loss_mw=loss_mw))
    return blocks


def bilateral_trades(context: Context) -> list[Trade]:
    """One for each contract. One inside a province has no fees, and is in no block of the plan."""
    return [_trade(context.system, each) for each in context.inputs.one(Forecast).contracts]


def _trade(system: System, contract: BilateralContract) -> Trade:
    sender, mw = contract.from_province, np.array(contract.mw)
    border = Border.of(system, EDITION, system.region.tariff_yuan_per_mwh)
    if sender == contract.to_province:
        border = Border.stated(system, None)
    price, sent_mw = np.array(contract.price_yuan_per_mwh), mw / (1 - border.loss_rate)
    sent = border.sent(sender, price) if contract.price_is_landed else price
    sides = [(contract.buyer, contract.to_province, "buy", mw, border.landed(sender, sent))]
    sides += [(name, sender, "sell", s * sent_mw, sent) for name, s in contract.sellers.items()]
    deals = [
        Deal(participant=name, province=where, side=side, mw=q.tolist(), price_yuan_per_mwh=list(p))  # type: ignore[arg-type]
        for name, where, side, q, p in sides
    ]
    export_yuan = system.period_h * sent_mw * border.export_tariff[sender]
    fees = [
        Fee(payee=sender, payee_kind="province", yuan=export_yuan.tolist()),
        Fee(payee="region", payee_kind="region", yuan=list(system.period_h * mw * border.tariff)),
    ]
    return Trade(block=_name(contract), market=BILATERAL.name, deals=deals, fees=fees)
