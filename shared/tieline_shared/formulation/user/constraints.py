"""A user's constraints as rows, which any form of a step's model can take."""

from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from tieline_shared.array_types import Array, Indices, Mask
from tieline_shared.formulation.user.quantities import Key, Quantities, Values, known, stacked
from tieline_shared.schema.base import ConstraintPrice
from tieline_shared.solve.arrays.model import ArrayModel
from tieline_shared.solve.matrix import Label
from tieline_shared.solve.passes import eased, solve_lazily
from tieline_shared.solve.program import InfeasibleError, Program
from tieline_shared.tolerances import LAST_DIGIT, LEAST_DUAL, MISMATCH_MW, NEGLIGIBLE_MW, clean

# In looking for the nearest result, missing a relation that is due counts this many times more.
_DUE_WEIGHT = 1e3


class Source(NamedTuple):
    """Where a row came from. Periods count from 1, and are None with no market variable."""

    constraint: str
    number: int
    first_period: int | None
    last_period: int | None


class OwnVariable(NamedTuple):
    label: Label
    lower: float
    upper: float
    integer: bool


class UnmetError(InfeasibleError):
    """A user's constraint cannot be met."""

    def __init__(self, message: str, nearest: "Constraints | None" = None) -> None:
        super().__init__(message)
        self.nearest = nearest
        """If only relations that are not yet due are missed: the constraints, eased to fit."""


@dataclass(frozen=True)
class Constraints:
    """lower ≤ market @ quantities + own @ own variables ≤ upper, with a row for each relation."""

    about: str = ""
    """The step, province and day, for messages."""
    sources: Sequence[Source] = ()
    keys: Sequence[Key] = ()
    market: Any = None
    """Sparse. It has a column for each period of each of the `keys`."""
    own: Any = None
    own_variables: Sequence[OwnVariable] = ()
    lower: Array = field(default_factory=lambda: np.zeros(0))
    upper: Array = field(default_factory=lambda: np.zeros(0))
    periods: range = range(0)
    """Those of the day that it covers, from 0."""
    due_period: float = np.inf
    """A relation that reaches beyond this period, from 1, may still be made good later."""

    def __bool__(self) -> bool:
        return bool(self.sources)

    @property
    def has_integers(self) -> bool:
        return any(variable.integer for variable in self.own_variables)

    def without(self, names: Collection[str]) -> "Constraints":
        """For a relaxation that lacks these variables: the relations that use them are dropped."""
        if not self:
            return self
        lacking = np.repeat([name in names for name, _ in self.keys], len(self.periods))
        return self._dropping(abs(self.market) @ lacking.astype(float) > 0)

    def within(self, periods: range, others: Values, due_period: int) -> "Constraints":
        """For a model of only these periods. The rest of the day is as in `others`."""
        if not self:
            return self
        inside = np.tile(np.isin(self.periods, periods), len(self.keys))
        values = np.array([others[key][self.periods] for key in self.keys]).ravel()
        settled, market = self.market @ (values * ~inside), self.market[:, inside]
        bounds = {"lower": self.lower - settled, "upper": self.upper - settled}
        narrowed = replace(self, market=market, periods=periods, due_period=due_period, **bounds)
        return narrowed._dropping((_sizes(market) == 0) & (_sizes(self.own) == 0))

    def impose(self, program: Program, quantities: Callable[[], Quantities]) -> "Imposed":
        """Add the rows and the user's own variables to a program."""
        if not self:
            return Imposed(self, program, *np.zeros((2, 0), dtype=np.int32))
        offered = quantities()
        sums, constants = stacked([offered[key] for key in self.keys], len(program.cost))
        market, settled = self.market @ sums, self.market @ constants
        own = self.own_variables
        columns = program.add_columns(
            np.zeros(len(own)),
            [variable.lower for variable in own],
            [variable.upper for variable in own],
            lambda: [variable.label for variable in own],
        )
        integers = columns[[variable.integer for variable in own]]
        program.make_integer(integers)
        rows = program.add_rows(
            sparse.hstack([market, self.own]),
            self.lower - settled,
            self.upper - settled,
            lambda: [("user_constraint", source[:2]) for source in self.sources],
        )
        return Imposed(self, program, rows, integers)

    def check(self, published: Values) -> None:
        """Raises UnmetError unless a result meets every relation, to within its rounding."""
        if not self:
            return
        sizes = abs(self.market)
        rounding = MISMATCH_MW * _sizes(sizes) + NEGLIGIBLE_MW * sizes.sum(axis=1)
        rounded = replace(self, lower=self.lower - rounding, upper=self.upper + rounding)
        imposed = rounded.impose(Program(ArrayModel([])), lambda: known(published))
        if (missed := imposed.least_missed(lambda: False)).any():
            raise self.unmet(missed + np.sign(missed) * rounding)

    def unmet(self, missed: Array, rivals: Collection[str] = ()) -> UnmetError:
        """`missed` is how far the nearest result lies above each relation, or if negative below."""
        names = sorted({source.constraint for source in self.sources})
        if not missed.any():
            listed = ", ".join(map(repr, names))
            return UnmetError(f"no result was found for {self.about} that meets {listed}")
        due = (missed != 0) & self.due
        rows = np.flatnonzero(due if due.any() else missed).tolist()
        first = min(rows, key=lambda row: self.sources[row].last_period or np.inf)
        source = self.sources[first]
        message = (
            f"the constraint {source.constraint!r} cannot be met for {self.about}, "
            f"{_where(source)}: the nearest result misses it by {abs(missed[first]):.6g}"
        )
        if len(rows) > 1:
            message += f", and misses {len(rows) - 1} more"
        if others := sorted({*rivals} - {source.constraint}):
            message += f". It conflicts with {', '.join(map(repr, others))}"
        room = np.where(missed != 0, missed + np.sign(missed) * LAST_DIGIT, 0)
        lower, upper = self.lower + np.minimum(room, 0), self.upper + np.maximum(room, 0)
        return UnmetError(message, None if due.any() else replace(self, lower=lower, upper=upper))

    @property
    def due(self) -> Mask:
        return np.array([(source.last_period or 0) <= self.due_period for source in self.sources])

    @property
    def scales(self) -> Array:
        """By relation: about how much it changes for one MW."""
        market, own = _sizes(self.market), _sizes(self.own)
        return np.where(market > 0, market, np.where(own > 0, own, 1))

    def _dropping(self, rows: Mask) -> "Constraints":
        lower, upper = np.where(rows, -np.inf, self.lower), np.where(rows, np.inf, self.upper)
        return replace(self, lower=lower, upper=upper)


NO_CONSTRAINTS = Constraints()


@dataclass(frozen=True)
class Imposed:
    """Constraints as rows of one program, which minimises."""

    constraints: Constraints
    program: Program
    rows: Indices
    integers: Indices
    """The columns of the user's own integer variables."""

    def settle_integers(self, add_violated: Callable[[], bool]) -> None:
        """In a program that is otherwise an LP: fix the user's integers at their best values."""
        if len(self.integers):
            self.program.solve()
            while add_violated():
                self.program.solve()
            best = self.program.x[self.integers].round()
            self.program.set_bounds(self.integers, best, best)

    def eased(self, solve: Callable[[], object]) -> AbstractContextManager[None]:
        """Read `prices` and `costs` inside this."""
        program, rows = self.program, self.rows
        lower, upper = program.row_lower[rows], program.row_upper[rows]
        by = NEGLIGIBLE_MW * self.constraints.scales * (lower < upper) if len(rows) else 0
        return eased(program, rows, lower - by, upper + by, solve)

    def prices(self, part: str | None = None) -> list[ConstraintPrice]:
        """The relations that bind in the last solve."""
        stated, duals = self.constraints, self._duals()
        gains = np.where(stated.lower == stated.upper, -duals, abs(duals))
        return [
            ConstraintPrice(
                constraint=source.constraint,
                relation=source.number,
                first_period=source.first_period,
                last_period=source.last_period,
                part=part,
                shadow_price=float(f"{gain:.9g}"),
            )
            for source, gain in zip(stated.sources, gains.tolist(), strict=True)
            if gain
        ]

    def costs(self) -> dict[Key, Array]:
        """By period: what one more unit of each quantity costs through the relations that bind."""
        stated = self.constraints
        if not stated.keys:
            return {}
        table = np.array(clean(-self._duals() @ stated.market)).reshape(len(stated.keys), -1)
        return {key: cost for key, cost in zip(stated.keys, table, strict=True) if cost.any()}

    def least_missed(self, add_violated: Callable[[], bool]) -> Array:
        """How far the nearest result lies above each relation. It spoils the program."""
        program, stated, count = self.program, self.constraints, len(self.rows)
        program.set_costs(np.arange(len(program.cost)), 0.0)
        lower, upper = program.row_lower[self.rows], program.row_upper[self.rows]
        firm = program.matrix().coefficients[self.rows]
        program.set_row_bounds(self.rows, -np.inf, np.inf)
        weights = np.tile(np.where(stated.due, _DUE_WEIGHT, 1.0), 2)
        over, under = program.add_columns(weights).reshape(2, count)
        scales = sparse.diags_array(stated.scales)
        self.rows[:] = program.add_rows(sparse.hstack([firm, -scales, scales]), lower, upper)
        # The relaxation is quick, and is enough unless only whole numbers are at fault.
        if solve_lazily(program, add_violated) < LAST_DIGIT and len(program.integers):
            program.solve()
            whole = program.x[program.integers].round()
            program.set_bounds(program.integers, whole, whole)
            solve_lazily(program, add_violated)
        missed = program.x[over] - program.x[under]
        return np.where(abs(missed) > LAST_DIGIT, missed, 0) * stated.scales

    def unmet(self, add_violated: Callable[[], bool] = lambda: False) -> UnmetError:
        """Why a model like this one had no solution. It spoils the program."""
        missed = self.least_missed(add_violated)
        return self.constraints.unmet(missed, {price.constraint for price in self.prices()})

    def _duals(self) -> Array:
        if not len(self.rows):
            return np.zeros(0)
        duals = self.program.row_dual[self.rows]
        return np.where(abs(duals) * self.constraints.scales > LEAST_DUAL, duals, 0)


def _sizes(rows: Any) -> Array:
    """The size of each sparse row's largest coefficient."""
    return abs(rows).max(axis=1).toarray().ravel() if rows.shape[1] else np.zeros(rows.shape[0])


def _where(source: Source) -> str:
    _, number, first, last = source
    periods = f"period {first}" if first == last else f"periods {first} to {last}"
    return f"relation {number}" if first is None else f"{periods} (relation {number})"
