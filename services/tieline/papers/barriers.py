"""The paper on the regional monthly auction and barriers between provinces."""

from dataclasses import dataclass
from random import Random

import numpy as np

from tieline.papers.figures import Figure, Progress, Section, holds, side_by_side
from tieline.regional.monthly.auction import clear_auction
from tieline.regional.monthly.barriers import ProvinceTrade, measure_barriers
from tieline_shared.market.monthly import price_bands
from tieline_shared.schema.monthly import Barriers
from tieline_shared.schema.monthly_inputs import Bands, MonthlyOrder

WHEELING, BAND, DRAWS = 30.0, 0.2, 1000


@dataclass(frozen=True)
class _Province:
    """The paper omits costs and baselines. These are the ones that its tables imply."""

    benchmark: float
    cost: float
    baseline_mwh: float
    units_mwh: list[int]
    users_mwh: list[int]
    lowest_bid: float


_PROVINCES = {
    "Henan": _Province(377.9, 423.48, 2726.667, [600] * 10 + [300] * 4, [450] * 6, 456),
    "Hubei": _Province(416.1, 469.32, 1695.633, [600] * 3 + [300] * 5, [430] * 4, 486),
    "Jiangxi": _Province(414.3, 467.16, 1599.067, [600] * 3 + [300] * 3, [400] * 4, 486),
    "Hunan": _Province(450.0, 510.00, 1253.300, [600] * 2 + [300] * 4, [300] * 4, 536),
}
# Tables 4 and 6: price, generation and consumption.
_CLEARED: dict[Bands, tuple[float, list[float], list[float]]] = {
    "unified": (479, [4200, 1200, 900, 0], [1780, 1720, 1600, 1200]),
    "provincial": (451, [7200, 0, 0, 0], [2680, 1720, 1600, 1200]),
}
# Table 3: energy between provinces, wheeling revenue and net benefit.
_TOTALS = {"unified": (2420.0, 72.6, 56.398), "provincial": (4520.0, 135.6, 114.718)}
# Tables 4 to 7, by province. Money is in thousand yuan.
_PUBLISHED = {
    "unified": {
        "generator_gain_yuan": (151.384, -39.253, -37.316, -37.599),
        "user_saving_yuan": (-45.426, 19.350, 8.056, 37.200),
        "final_generator_gain_yuan": (28.199, 0.0, 0.0, 0.0),
        "final_user_saving_yuan": (0.0, 6.059, 8.157, 13.983),
        "user_price_yuan_per_mwh": (453.0, 496.0, 492.0, 528.0),
        "generator_price_yuan_per_mwh": (450.0, 512.0, 520.0, 30.0),
    },
    "provincial": {
        "generator_gain_yuan": (116.344, -50.869, -47.972, -37.599),
        "user_saving_yuan": (6.646, 31.510, 25.856, 70.800),
        "final_generator_gain_yuan": (57.359, 0.0, 0.0, 0.0),
        "final_user_saving_yuan": (0.0, 21.827, 20.304, 15.228),
        "user_price_yuan_per_mwh": (453.0, 487.0, 484.0, 527.0),
        "generator_price_yuan_per_mwh": (443.0, 30.0, 30.0, 30.0),
    },
}
_TABLES_DIFFER = (
    "The paper labels money 万元, but its figures are thousands of yuan. It omits costs and "
    "baseline output; ours are inferred from its tables, so money can differ in the last digit. "
    "It rounds prices to whole yuan. Where a province generates nothing it prints 30, which "
    "equals its compensation for each MWh of baseline and no price."
)
_DRAWS_DIFFER = (
    "The paper's draws cannot be repeated, so its claims are compared. Offers are uniform from a "
    "unit's cost to the top of its band. Quantities are those that tables 4 and 6 add up to (600 "
    "and 300 MWh a unit, 430 a Hubei user), not those in the text (1,000, 500 and 415). Our "
    "provincial prices lie below the paper's range because they are set by Henan's last offer, "
    "and its band ends at 453.48; the paper's text lets Henan ask 460. Its single draw has Henan's "
    "users, who bid at most 459, buy at 479, which its equation 8 forbids. We keep to the "
    "equation, so under the unified band they buy nothing and our net benefit is lower."
)


def reproduce(progress: Progress) -> list[Section]:
    return [*map(_tables, _CLEARED), _draws(progress)]


def _barriers(price: float, generation: list[float], consumption: list[float]) -> Barriers:
    trades = {
        name: ProvinceTrade(p.benchmark, p.cost, p.baseline_mwh, sold, bought)
        for (name, p), sold, bought in zip(_PROVINCES.items(), generation, consumption, strict=True)
    }
    return measure_barriers(trades, price, WHEELING, BAND)


def _between_mwh(barriers: Barriers) -> float:
    return sum(max(province.import_mwh, 0.0) for province in barriers.provinces.values())


def _tables(bands: Bands) -> Section:
    result = _barriers(*_CLEARED[bands])
    figures = side_by_side(
        ["Energy between provinces, MWh", "Wheeling revenue", "Net benefit"],
        _TOTALS[bands],
        [_between_mwh(result), result.wheeling_revenue_yuan / 1e3, result.net_benefit_yuan / 1e3],
    )
    for field, published in _PUBLISHED[bands].items():
        ours = [getattr(province, field) for province in result.provinces.values()]
        label = field.partition("_yuan")[0].replace("_", " ")
        figures += side_by_side(
            [f"{name} {label}" for name in _PROVINCES],
            published,
            [yuan / 1e3 for yuan in ours] if field.endswith("_yuan") else ours,
        )
    title = f"Tables 3 to 7, {bands} band, in thousand yuan and yuan/MWh"
    return Section(title, figures, _TABLES_DIFFER, decimals=3)


def _order_book(dice: Random, bands: Bands) -> list[MonthlyOrder]:
    limits = price_bands({name: p.benchmark for name, p in _PROVINCES.items()}, BAND, bands)
    return [
        MonthlyOrder(
            participant=f"{name} {side} {number}",
            province=name,
            side=side,  # type: ignore[arg-type]
            mwh=mwh,
            price_yuan_per_mwh=dice.uniform(low, top),
        )
        for name, p in _PROVINCES.items()
        for side, sizes, low, top in (
            ("sell", p.units_mwh, p.cost, limits[name][1]),
            ("buy", p.users_mwh, p.lowest_bid, p.lowest_bid + 3),
        )
        for number, mwh in enumerate(sizes)
    ]


def draw(seed: int, bands: Bands) -> tuple[float, float, float]:
    """One auction's price, energy between provinces, and net benefit in thousand yuan."""
    orders = _order_book(Random(seed), bands)
    auction = clear_auction(orders)
    cleared = list(zip(orders, auction.accepted_mwh, strict=True))
    generation, consumption = (
        [sum(mwh for o, mwh in cleared if (o.province, o.side) == (p, side)) for p in _PROVINCES]
        for side in ("sell", "buy")
    )
    price = auction.price_yuan_per_mwh or 0.0
    barriers = _barriers(price, generation, consumption)
    return price, _between_mwh(barriers), barriers.net_benefit_yuan / 1e3


def _draws(progress: Progress) -> Section:
    seeds = progress(range(DRAWS), f"{DRAWS:,} draws under both bands")
    results = np.array([[draw(seed, bands) for bands in _CLEARED] for seed in seeds])
    figures, means = [], results.mean(axis=0).tolist()
    for i, (bands, usual) in enumerate((("unified", "475 to 485"), ("provincial", "454 to 462"))):
        low, high = np.percentile(results[:, i, 0], [10, 90])
        figures.append(Figure(f"{bands}: price in 80% of draws", usual, f"{low:.0f} to {high:.0f}"))
        names = ("price", "energy between provinces, MWh", "net benefit, thousand yuan")
        figures += side_by_side([f"{bands}: mean {n}" for n in names], [None] * 3, means[i])
    unified, own = means
    figures += [
        Figure("Provincial bands give a lower price", "yes", holds(own[0] < unified[0])),
        Figure("... more energy between provinces", "yes", holds(own[1] > unified[1])),
        Figure("... a larger net benefit", "yes", holds(own[2] > unified[2])),
    ]
    return Section(f"Figures 5 to 8: {DRAWS:,} random order books", figures, _DRAWS_DIFFER)
