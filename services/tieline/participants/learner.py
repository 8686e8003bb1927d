"""Choosing a mark-up from past profits alone: a bandit that forgets.

It tries each choice once. After that it takes the one that has earned most, and now and then
another. It knows nothing of its rivals, or of how the market clears.
"""

from collections.abc import Sequence
from random import Random

from tieline.scenario.settings.strategies import LearnerSettings
from tieline_shared.schema.markups import Experience

Memory = list[Experience]

# Profits that differ by less count as equal, and the lower mark-up is then preferred.
_SAME_PROFIT_YUAN = 1.0
_DECIMALS = 6


def blank_memory(settings: LearnerSettings) -> Memory:
    """From the lowest mark-up to the cap."""
    choices = [*sorted(set(settings.markups)), *([None] if settings.try_cap else [])]
    return [Experience(markup=markup) for markup in choices]


def remember(
    memory: Memory, markup: float | None, profit_yuan: float, settings: LearnerSettings
) -> Memory:
    """One more settled day. A choice that was not used keeps its mean, but holds it less firmly."""
    kept, updated = 0.5 ** (1 / settings.memory_days), []
    for past in memory:
        days, mean_yuan = past.days * kept, past.mean_profit_yuan
        if past.markup == markup:
            days += 1
            mean_yuan += (profit_yuan - mean_yuan) / days
        # Rounding must not turn a choice that was tried into one that never was.
        days = max(round(days, _DECIMALS), 10**-_DECIMALS) if days else 0
        updated.append(Experience(markup=past.markup, days=days, mean_profit_yuan=mean_yuan))
    return updated


def choose(
    memory: Memory, day_number: int, order: Random, dice: Random, settings: LearnerSettings
) -> float | None:
    """`day_number` counts from 0. `order` draws the same on every day, and `dice` anew."""
    if day_number < len(memory):
        return order.sample(memory, len(memory))[day_number].markup
    best = _best(memory)
    others = [choice for choice in memory if choice is not best]
    # The chance halves after twice as many days as there are choices.
    chance = settings.exploration / (1 + (day_number - len(memory)) / (2 * len(memory)))
    return (dice.choice(others) if others and dice.random() < chance else best).markup


def _best(memory: Sequence[Experience]) -> Experience:
    tried = [choice for choice in memory if choice.days] or memory[:1]
    most_yuan = max(choice.mean_profit_yuan for choice in tried)
    return next(c for c in tried if c.mean_profit_yuan > most_yuan - _SAME_PROFIT_YUAN)
