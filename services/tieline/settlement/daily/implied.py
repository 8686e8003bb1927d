"""The trades behind power for which no market published one."""

from collections.abc import Mapping
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from tieline_shared.array_types import Array
from tieline_shared.market.border import border_charges, landed_price, sent_price
from tieline_shared.market.link_prices import price_before
from tieline_shared.market.plans import contract_imports_mw
from tieline_shared.schema.base import Curve, Side
from tieline_shared.schema.plans import Block, BorderCharges, Contracts, Deal, Fee
from tieline_shared.schema.system import System


def wheeled_mw(contracts: Contracts) -> dict[str, float]:
    """By buyer: its part of its province's net import, for contracts that pay wheeling on top."""
    totals: dict[tuple[str, Side], float] = {}
    for contract in contracts.contracts:
        key = contract.province, contract.side
        totals[key] = totals.get(key, 0) + contract.mw
    wheeled: dict[str, float] = {}
    for c in (c for c in contracts.contracts if c.side == "buy" and c.mw):
        imported = max(1 - totals.get((c.province, "sell"), 0) / totals[c.province, "buy"], 0)
        wheeled[c.participant] = wheeled.get(c.participant, 0) + c.mw * imported
    return wheeled


def contract_fees(contracts: Contracts, system: System) -> list[Fee]:
    """The tariffs and the rent that the contracts' prices cover."""
    if contracts.border is None:
        return []
    import_mw = {
        p: contracts.spread(mw, system.periods) for p, mw in contract_imports_mw(contracts).items()
    }
    rent_yuan = contracts.spread(
        contracts.congestion_rent_yuan_per_h * system.period_h, system.periods
    )
    rent = Fee(payee="region", payee_kind="region", yuan=rent_yuan, cause="congestion-rent")
    return [*border_fees(system, contracts.border, import_mw, 1.0, "wheeling"), rent]


def border_fees(
    system: System,
    border: BorderCharges,
    import_mw: Mapping[str, ArrayLike],
    sent_share: float,
    regional_cause: Literal["tariff", "wheeling"],
) -> list[Fee]:
    """`sent_share` is the MW sent for each MW that a province's balance exports."""
    fees, landed_mw = [], np.zeros(system.periods)
    for province, mw in import_mw.items():
        sent_mwh = np.maximum(np.negative(mw), 0) * sent_share * system.period_h
        yuan = sent_mwh * border.export_tariff_yuan_per_mwh[province]
        fees.append(Fee(payee=province, payee_kind="province", yuan=yuan.tolist()))
        landed_mw += np.maximum(mw, 0)
    yuan = landed_mw * system.period_h * border.regional_tariff_yuan_per_mwh
    return [
        *fees,
        Fee(payee="region", payee_kind="region", yuan=yuan.tolist(), cause=regional_cause),
    ]


def exchange_deals(
    system: System,
    import_mw: Mapping[str, Curve],
    prices: Mapping[str, Array | float],
    landed: bool,
) -> tuple[list[Deal], list[Fee]]:
    """Between grid companies, at each exporter's price. Importers share the bill.

    The tariffs and the loss come out of a price that is `landed`, and on top of any other. These
    flows are planned without a loss, so the region buys the lost energy and is paid for it.
    """
    border, zeros = border_charges(system), np.zeros(system.periods)
    deals, bill_yuan, loss_yuan = [], zeros.copy(), zeros.copy()
    for province, mw in import_mw.items():
        sold_mw, price = np.maximum(np.negative(mw), 0), zeros + prices[province]
        sent = sent_price(border, province, price) if landed else price
        bill_yuan += sold_mw * landed_price(border, province, sent)
        loss_yuan += sold_mw * border.loss_rate / (1 - border.loss_rate) * sent * system.period_h
        deals.append(_deal(system, province, "sell", sold_mw, sent))
    bought = {province: np.maximum(mw, 0) for province, mw in import_mw.items()}
    total_mw = sum(bought.values(), zeros)
    price = np.divide(bill_yuan, total_mw, out=zeros.copy(), where=total_mw > 0)
    deals += [_deal(system, province, "buy", mw, price) for province, mw in bought.items()]
    fees = border_fees(system, border, import_mw, 1 / (1 - border.loss_rate), "tariff")
    fees.append(Fee(payee="region", payee_kind="region", yuan=loss_yuan.tolist(), cause="loss"))
    return [deal for deal in deals if any(deal.mw)], fees


def link_deals(system: System, block: Block) -> tuple[list[Deal], list[Fee]]:
    """The receiver pays the landed contract price, out of which the tariffs are taken."""
    deals, fees = [], []
    export_tariffs = border_charges(system).export_tariff_yuan_per_mwh
    for link in (link for link in system.links if link.name in block.link_mw):
        landed_mw = np.array(block.link_mw[link.name])
        sent_mw = landed_mw / (1 - link.loss_rate)
        price = link.contract_price_yuan_per_mwh
        border_price, tariff = price_before(link, price), export_tariffs.get(link.from_node, 0)
        deals.append(_deal(system, link.to_node, "buy", landed_mw, price))
        deals.append(_deal(system, link.from_node, "sell", sent_mw, border_price - tariff))
        fee_yuan = (landed_mw * price - sent_mw * border_price) * system.period_h
        fees.append(Fee(payee=link.name, payee_kind="link", yuan=fee_yuan.tolist()))
        if tariff:
            fee_yuan = sent_mw * tariff * system.period_h
            fees.append(Fee(payee=link.from_node, payee_kind="province", yuan=fee_yuan.tolist()))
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
