"""What a clearing is asked to solve. Times are in periods, and arrays have one value a period."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import Literal

from tieline_shared.array_types import Array, Mask
from tieline_shared.grid.security import Security
from tieline_shared.grid.topology import Grid, Outages
from tieline_shared.schema.assets import Storage
from tieline_shared.schema.system import SolverSettings

ReserveForm = Literal["alone", "with-output"]
"""What a plant's variable of reserve holds. Both forms have the same schedules and relaxation.

With output in it, HiGHS finds far stronger cuts, but the first solve takes up to 3 times as long.
"""


@dataclass(frozen=True)
class State:
    """A plant just before the first period."""

    on: bool
    periods: float
    mw: float | None = None


@dataclass(frozen=True)
class Water:
    """The most that a plant may generate in all the periods together."""

    mwh: float
    later_uses: Sequence[tuple[float, float]] = ()
    """(value for each MWh, MWh) of what is left after the last period."""


@dataclass(frozen=True)
class UnitModel:
    """A unit that the clearing dispatches."""

    name: str
    bus: int
    min_mw: float
    max_mw: Array
    segments: Sequence[tuple[float, float]]
    """(price, width) from `min_mw` upward, at prices that do not fall."""
    must_run: Mask
    """Where it is to be on, as far as its state and outages allow. May run past the last period."""
    out: Mask
    optional: bool = False
    """The clearing may also run it in other periods."""
    running_cost_per_h: float = 0
    """At `min_mw`."""
    square_cost_per_h: float = 0
    """Times (output − `min_mw`)². Only for a plant with one segment that is not optional."""
    start_costs: Sequence[tuple[int, float]] = ((0, 0.0),)
    """(periods off, cost) from hot to cold."""
    ramp_up_mw: float = inf
    ramp_down_mw: float = inf
    start_mw: float = inf
    stop_mw: float = inf
    min_up: int = 1
    min_down: int = 1
    initial: State | None = None
    floor_mw: Array | None = None
    """Output that must be taken from a plant that is not optional."""
    spins: ReserveForm | None = None
    """It holds spinning reserve, within its ramp."""
    water: Water | None = None

    def start_cost(self, periods_off: float) -> float:
        reached = [cost for lag, cost in self.start_costs if lag <= periods_off]
        return reached[-1] if reached else self.start_costs[0][1]


@dataclass(frozen=True)
class Store:
    storage: Storage
    bus: int
    opening_mwh: float
    closing_mwh: float
    """What it aims to hold at the end, at least."""
    missed_cost_per_mwh: float
    planned_mw: Array | None = None
    """Net discharge that is fixed beforehand. The clearing then has nothing to decide."""


@dataclass(frozen=True)
class Area:
    """Buses that balance together, against a fixed import."""

    buses: Sequence[int]
    import_mw: Array
    up_reserve_mw: Array | None = None
    down_reserve_mw: Array | None = None


@dataclass(frozen=True)
class CommitmentProblem:
    period_h: float
    plants: Sequence[UnitModel]
    areas: Mapping[str, Area]
    grid: Grid
    fixed_mw: Array
    """By bus and period: the injection that no decision moves, so minus the load."""
    lines_out: Sequence[Outages]
    security: Security
    stores: Sequence[Store] = ()
    slack: SolverSettings | None = None
    """The prices of slack. None makes every constraint hard."""
    step: int = 1
    """Plants start and stop at multiples of this many periods, unless they are forced to."""
    first_period: int = 1
    """The day's number for its first period. A window of real time begins later than 1."""

    @property
    def periods(self) -> int:
        return self.fixed_mw.shape[1]
