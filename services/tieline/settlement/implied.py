"""The trades behind power for which no market published one."""

from collections.abc import Mapping

import numpy as np

from tieline_shared.market.link_prices import price_before
from tieline_shared.market.operating_day import Array
from tieline_shared.schema.base import Curve, Side
from tieline_shared.schema.plans import Block, Contracts, Deal, Fee
from tieline_shared.schema.system import System


def contract_deals(contracts: Contracts, periods: int) -> list[Deal]:
    return [
        Deal(
            participant=contract.participant,
            province=contract.province,
            side=contract.side,
            mw=[contract.mw] * periods,
            price_yuan_per_mwh=[contract.price_yuan_per_mwh] * periods,
        )
        for contract in contracts.contracts
    ]


def wheeled_mw(contracts: Contracts) -> dict[str, float]:
    """By buyer: its part of its province's net import."""
    totals: dict[tuple[str, Side], float] = {}
    for contract in contracts.contracts:
        key = contract.province, contract.side
        totals[key] = totals.get(key, 0) + contract.mw
    wheeled: dict[str, float] = {}
    for c in (c for c in contracts.contracts if c.side == "buy" and c.mw):
        imported = max(1 - totals.get((c.province, "sell"), 0) / totals[c.province, "buy"], 0)
        wheeled[c.participant] = wheeled.get(c.participant, 0) + c.mw * imported
    return wheeled


def exchange_deals(
    system: System, import_mw: Mapping[str, Curve], asked: Mapping[str, Array | float]
) -> list[Deal]:
    """Between grid companies. Exporters get what they ask, and importers share the bill."""
    zeros = np.zeros(system.periods)
    sold = {province: np.maximum(np.negative(mw), 0) for province, mw in import_mw.items()}
    bought = {province: np.maximum(mw, 0) for province, mw in import_mw.items()}
    bill = sum((mw * asked[province] for province, mw in sold.items()), zeros)
    total_mw = sum(bought.values(), zeros)
    price = np.divide(bill, total_mw, out=zeros.copy(), where=total_mw > 0)
    deals = [_deal(system, province, "sell", mw, asked[province]) for province, mw in sold.items()]
    deals += [_deal(system, province, "buy", mw, price) for province, mw in bought.items()]
    return [deal for deal in deals if any(deal.mw)]


def link_deals(system: System, block: Block) -> tuple[list[Deal], list[Fee]]:
    """The receiver pays the landed contract price, out of which the link takes its part."""
    deals, fees = [], []
    for link in (link for link in system.links if link.name in block.link_mw):
        landed_mw = np.array(block.link_mw[link.name])
        sent_mw = landed_mw / (1 - link.loss_rate)
        price = link.contract_price_yuan_per_mwh
        sender_price = price_before(link, price)
        deals.append(_deal(system, link.to_node, "buy", landed_mw, price))
        deals.append(_deal(system, link.from_node, "sell", sent_mw, sender_price))
        fee_yuan = (landed_mw * price - sent_mw * sender_price) * system.period_h
        fees.append(Fee(payee=link.name, payee_kind="link", yuan=fee_yuan.tolist()))
    return deals, fees


def _deal(system: System, node: str, side: Side, mw: Array, price: Array | float) -> Deal:
    inside = any(province.name == node for province in system.provinces)
    return Deal(
        participant=system.grid_company(node).name if inside else "grid",
        province=node,
        side=side,
        mw=mw.tolist(),
        price_yuan_per_mwh=np.broadcast_to(price, mw.shape).tolist(),
    )
