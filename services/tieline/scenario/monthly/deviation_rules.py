"""The built-in deviation rules, as tiers (Chen et al., eq. 1 to 6 and table 2)."""

from tieline_shared.schema.monthly_inputs import Balancing, Tier


def _beyond(threshold: float, spreads: float) -> list[Tier]:
    return [
        Tier(side="excess", start=threshold, basis="spread", factor=spreads),
        Tier(side="shortfall", start=threshold, basis="spread", factor=spreads),
    ]


_JIANGSU = [
    Tier(side="shortfall", start=0.03, basis="benchmark", factor=0.1),
    Tier(side="excess", start=0.03, end=0.1, basis="benchmark", factor=0.1),
    Tier(side="excess", start=0.1, basis="benchmark", factor=0.2),
]
# As printed, the third branch of eq. 4 also charges the first 3%, so the fee jumps at +10%.
_JIANGSU_JUMP = Tier(side="excess", start=0, end=0.03, basis="benchmark", factor=0.1, trigger=0.1)

RULES: dict[str, list[Tier]] = {
    "shandong": [
        Tier(side="excess", start=0.06, basis="contract", factor=0.05),
        Tier(side="shortfall", start=0.02, basis="down"),
    ],
    "guangdong": _beyond(0.04, spreads=2),
    "jiangsu": [*_JIANGSU, _JIANGSU_JUMP],
    "jiangsu-continuous": _JIANGSU,
    "fixed-ratio": _beyond(0.04, spreads=2),
    "A": _beyond(0.04, spreads=2),
    "B1": _beyond(0.04, spreads=1),
    "B2": _beyond(0.04, spreads=2),
    "B3": _beyond(0.02, spreads=2),
    "C": [
        Tier(side="excess", start=0, basis="up"),
        Tier(side="excess", start=0, basis="spread"),
        Tier(side="shortfall", start=0.02, basis="down"),
    ],
}

# These assess only the share alpha of a user's energy (eq. 6).
FIXED_RATIO_RULES = ("fixed-ratio", "A")

_PAIRED: dict[str, Balancing] = {
    "shandong": "pre-listed+rolling",
    "jiangsu": "rolling",
    "jiangsu-continuous": "rolling",
    "fixed-ratio": "rolling",
    "A": "rolling",
    "C": "pre-listed",
}


def usual_balancing(rule: str) -> Balancing:
    """The method that the paper pairs with a rule."""
    return _PAIRED.get(rule, "proportional")
