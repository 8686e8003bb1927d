"""One path's trades as a block of the tie-line plan and the money behind it."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from tieline.national.spot.paths import Path
from tieline_shared.array_types import Array
from tieline_shared.schema.base import Curve, Side
from tieline_shared.schema.national import PathTrade
from tieline_shared.schema.plans import Block, Deal, Fee, Trade
from tieline_shared.schema.system import System
from tieline_shared.tolerances import DECIMALS, FINE_DECIMALS, rounded


def book(system: System, path: Path, trades: Sequence[PathTrade]) -> tuple[Block, Trade]:
    sold_mw, bought_mw = _curves(system), _curves(system)
    seller_price = np.zeros(system.periods)
    for trade in trades:
        sold_mw[trade.seller][trade.period - 1] += trade.sent_mw
        bought_mw[trade.buyer][trade.period - 1] += trade.landed_mw
        seller_price[trade.period - 1] = trade.seller_price_yuan_per_mwh
    sent_mw = np.sum(list(sold_mw.values()), axis=0)
    prices = np.array([path.prices_along(price) for price in seller_price]).T
    block = _block(system, path, sent_mw)
    deals = [
        *_deals("sell", path.seller_node, sold_mw, seller_price),
        *_deals("buy", path.buyer_node, bought_mw, prices[-1] * (sent_mw > 0)),
    ]
    fees = _fees(path, sent_mw * system.period_h, prices)
    return block, Trade(block=block.name, market=block.market, deals=deals, fees=fees)


def _block(system: System, path: Path, sent_mw: Array) -> Block:
    inside = {province.name for province in system.provinces}
    import_mw, loss_mw, link_mw = _curves(system), _curves(system), {}
    entering_mw = sent_mw
    for link in path.links:
        link_mw[link.name] = leaving_mw = sent_mw * path.arriving[link.name]
        if link.kind == "ac" and {link.from_node, link.to_node} <= inside:
            import_mw[link.from_node] -= entering_mw
            import_mw[link.to_node] += leaving_mw
            if link.loss_rate:
                loss_mw[link.from_node] += entering_mw - leaving_mw
        entering_mw = leaving_mw
    return Block(
        name="interprovincial:" + ">".join(link_mw),
        market="interprovincial",
        import_mw={name: _curve(mw) for name, mw in import_mw.items()},
        loss_mw={name: _curve(mw) for name, mw in loss_mw.items()},
        link_mw={name: _curve(mw) for name, mw in link_mw.items()},
    )


def _deals(side: Side, node: str, mw: Mapping[str, Array], price: Array) -> list[Deal]:
    return [
        Deal(
            participant=name,
            province=node,
            side=side,
            mw=_curve(mw[name]),
            price_yuan_per_mwh=_curve(price),
        )
        for name in sorted(mw)
    ]


def _fees(path: Path, sent_mwh: Array, prices: Array) -> list[Fee]:
    """A link earns the value that energy gains along it: its tariff, less a loss that it buys."""
    shares = np.array([1, *path.arriving.values()])
    gains_yuan = np.diff(prices * np.outer(shares, sent_mwh), axis=0)
    export_yuan = path.export_tariff_yuan_per_mwh * sent_mwh
    fees = [Fee(payee=path.seller_node, payee_kind="province", yuan=_curve(export_yuan))]
    for name, yuan in zip(path.arriving, gains_yuan, strict=True):
        fees.append(Fee(payee=name, payee_kind="link", yuan=_curve(yuan.round(DECIMALS))))
    return [fee for fee in fees if any(fee.yuan)]


def _curves(system: System) -> dict[str, Array]:
    return defaultdict(lambda: np.zeros(system.periods))


def _curve(values: Array) -> Curve:
    return [rounded(value, FINE_DECIMALS) for value in values]
