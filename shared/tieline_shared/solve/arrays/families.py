"""A model's constraints, in named families."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from pyomo.core import ConcreteModel

from tieline_shared.array_types import Positions

# A constraint's expression, a (lower, expression, upper), or an `Each`.
Relation = Any


class Each(NamedTuple):
    """A relation that holds in each of these periods. Its series and numbers run by them too."""

    periods: Positions
    relation: Relation
    where: NDArray[np.bool_] | None = None
    """Leaves out the periods in which it is false."""


@dataclass(eq=False)
class Family:
    """Its rows run by group, and inside a group by period. Single rows end their group."""

    groups: list[list[Relation]] = field(default_factory=list)


def families_of(model: ConcreteModel) -> list[Family]:
    if not hasattr(model, "families"):
        model.families = []
    return model.families


def add_constraints(model: ConcreteModel, name: str, *groups: Iterable[Relation]) -> None:
    """Add them to the family that is the model's attribute of that name."""
    if name not in vars(model):
        setattr(model, name, Family())
        families_of(model).append(getattr(model, name))
    getattr(model, name).groups += filter(None, map(list, groups))
