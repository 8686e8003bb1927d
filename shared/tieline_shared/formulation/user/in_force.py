"""Which of a user's constraints a step must take, and what it offers them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from tieline_shared.bus.inputs import Inputs
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.plugins import Plugin

if TYPE_CHECKING:
    from tieline_shared.formulation.user.constraints import Constraints


class Offered(NamedTuple):
    """A set of the model, such as `units`, and the variables that run by it and by period."""

    members: Sequence[str]
    variables: Sequence[str] = ()


@dataclass(frozen=True)
class InForce:
    """The user's constraints on one call of a step."""

    plugins: Sequence[Plugin] = ()
    step: str = ""
    day: date = date.min
    province: str | None = None

    @classmethod
    def of(cls, inputs: Inputs, step: str) -> "InForce":
        plugins = inputs.plugins.constraints_of(step, inputs.system)
        return cls(plugins, step, inputs.day, inputs.province or None)

    def read(
        self, day: OperatingDay, offered: Mapping[str, Offered], market: str | None = None
    ) -> "Constraints":
        """Their relations, on a model with these sets and variables. Raises PluginError."""
        # Imported late: a step with no model to solve does not load Pyomo.
        from tieline_shared.formulation.user.reading import read_constraints

        return read_constraints(self, day, offered, market)


NONE_IN_FORCE = InForce()
