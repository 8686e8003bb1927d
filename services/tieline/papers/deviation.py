"""Chen et al.: deviation assessment."""

from dataclasses import dataclass

import numpy as np

from tieline.papers.figures import Figure, Progress, Section
from tieline.scenario.monthly.deviation_rules import RULES
from tieline.settlement.monthly.deviation import deviation_fees
from tieline_shared.array_types import Array

DRAWS = 10_000
_PRICES = {"spread": -46.4, "up": 20.0, "down": 100.0}
_IMPROVEMENT = 0.85
# Table 1: lowest and highest deviation, users, and energy in 亿 kWh.
_BINS = (
    (0.00, 0.02, 31, 26.89),
    (0.02, 0.05, 39, 56.38),
    (0.05, 0.10, 43, 21.09),
    (0.10, 0.15, 11, 2.63),
    (0.15, 0.20, 16, 0.20),
)


@dataclass(frozen=True)
class ReformStage:
    rule: str
    paying: int
    fee: float
    """Published, in 万元."""
    alpha: float = 1
    improvements: int = 0


TABLE_3 = [
    ReformStage("A", 83, 294.89, alpha=0.3),
    ReformStage("A", 83, 416.03, alpha=0.4),
    ReformStage("A", 82, 506.24, alpha=0.5),
    ReformStage("B1", 82, 535.13),
    ReformStage("B2", 82, 986.81),
    ReformStage("B3", 109, 2046.95),
    ReformStage("C", 127, 2547.43),
]
TABLE_4 = [
    TABLE_3[0],
    ReformStage("B1", 74, 325.48, improvements=1),
    ReformStage("B2", 64, 412.50, improvements=2),
    ReformStage("B3", 91, 781.35, improvements=3),
    ReformStage("C", 118, 1171.06, improvements=4),
]
_DIFFER = (
    "The paper shows one random draw from its table 1. Ours are the mean and standard deviation "
    f"of {DRAWS:,} draws, with the paper's distance from the mean in those deviations. We assume "
    "equal users within a bin, either sign equally likely, a last bin of 15 to 20%, and a bin's "
    "energy as its contract energy."
)


def fees_wan_yuan(stage: ReformStage, draws: int = DRAWS) -> Array:
    """By draw and user."""
    low, high, users, energy = np.repeat(_BINS, [row[2] for row in _BINS], axis=0).T
    dice = np.random.default_rng(0)
    size = dice.uniform(low, high, (draws, len(low))) * _IMPROVEMENT**stage.improvements
    contract_mwh = energy * 1e5 / users
    actual_mwh = contract_mwh * (1 + size * dice.choice([-1, 1], size.shape))
    tiers = RULES[stage.rule]
    return deviation_fees(stage.alpha * contract_mwh, actual_mwh, tiers, _PRICES, stage.alpha) / 1e4


def reproduce(_: Progress) -> list[Section]:
    return [
        Section(title, [figure for stage in stages for figure in _figures(stage)], _DIFFER)
        for title, stages in (
            ("Table 3: each stage's fees", TABLE_3),
            ("Table 4: deviations 15% smaller at each stage", TABLE_4),
        )
    ]


def _figures(stage: ReformStage) -> list[Figure]:
    fees = fees_wan_yuan(stage)
    totals, paying = fees.sum(axis=1), (fees > 0).sum(axis=1)
    name = stage.rule + (f", α {stage.alpha}" if stage.alpha < 1 else "")
    return [
        Figure(f"{name}: {what}", published, _spread(published, ours))
        for what, published, ours in (
            ("fees, 万元", stage.fee, totals),
            ("users who pay", stage.paying, paying),
        )
    ]


def _spread(published: float, ours: Array) -> str:
    mean, deviation = ours.mean(), ours.std(ddof=1)
    distance = f" ({(published - mean) / deviation:+.1f})" if deviation else ""
    return f"{mean:,.1f} ± {deviation:.1f}{distance}"
