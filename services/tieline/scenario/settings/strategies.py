"""The keys under [strategies] in scenario.toml."""

from typing import Annotated

from pydantic import Field

from tieline_shared.schema.base import Model, Share

Markup = Annotated[float, Field(ge=0, le=1000)]


class PivotalSettings(Model):
    threshold: float = Field(default=1.2, gt=0, le=10)
    """The residual supply index below which a company marks up."""
    slope: Markup = 2
    """The mark-up, as a share of cost, for an index that lies 1 below the threshold."""


class LearnerSettings(Model):
    markups: list[Markup] = Field(default=[0, 0.05, 0.1, 0.2, 0.5, 1], min_length=1, max_length=50)
    """The shares of cost that it chooses among."""
    try_cap: bool = True
    """Whether offering everything at the price cap is one more choice."""
    exploration: Share = 0.2
    """How often it tries another choice, once it has tried them all. It falls as it learns."""
    memory_days: float = Field(default=10, gt=0, le=10_000)
    """A profit of this many days ago counts half."""


class StrategySettings(Model):
    pivotal: PivotalSettings = PivotalSettings()
    learner: LearnerSettings = LearnerSettings()
