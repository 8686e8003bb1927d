"""Prices for one period's matches, and each participant's part in them."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

from tieline.national.spot.matching import Level, Match
from tieline.national.spot.paths import Path
from tieline_shared.schema.national import PathTrade
from tieline_shared.tolerances import FINE_DECIMALS, rounded


def seller_prices(matches: Sequence[Match]) -> dict[str, float]:
    """By node: the mean of the offer and the converted bid in its last pair."""
    last = {made.path.seller_node: made for made in matches}
    return {
        node: (m.offer.price_yuan_per_mwh + m.path.converted(m.bid.price_yuan_per_mwh)) / 2
        for node, m in last.items()
    }


def path_trades(period: int, matches: Sequence[Match]) -> Iterator[tuple[Path, PathTrade]]:
    """Those at one price in one node share its matches by the size of their orders."""
    prices = seller_prices(matches)
    merged: dict[tuple[Path, Level, Level], float] = defaultdict(float)
    for made in matches:
        merged[made.path, made.offer, made.bid] += made.sent_mw
    for (path, offer, bid), sent_mw in merged.items():
        price = prices[path.seller_node]
        scale = sent_mw / sum(offer.mw.values()) / sum(bid.mw.values())
        for seller, buyer in product(offer.mw, bid.mw):
            mw = scale * offer.mw[seller] * bid.mw[buyer]
            yield (
                path,
                PathTrade(
                    period=period,
                    seller=seller,
                    seller_node=path.seller_node,
                    buyer=buyer,
                    buyer_node=path.buyer_node,
                    path=list(path.arriving),
                    sent_mw=rounded(mw, FINE_DECIMALS),
                    landed_mw=rounded(mw * path.landed_share, FINE_DECIMALS),
                    offer_yuan_per_mwh=offer.price_yuan_per_mwh,
                    converted_bid_yuan_per_mwh=rounded(
                        path.converted(bid.price_yuan_per_mwh), FINE_DECIMALS
                    ),
                    seller_price_yuan_per_mwh=rounded(price, FINE_DECIMALS),
                    buyer_price_yuan_per_mwh=rounded(path.prices_along(price)[-1], FINE_DECIMALS),
                ),
            )
