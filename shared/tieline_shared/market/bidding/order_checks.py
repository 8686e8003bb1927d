"""Checks that what a strategy returned can be an order. The market then applies its own rules."""

from collections.abc import Sequence
from typing import Annotated

from pydantic import Field, TypeAdapter

from tieline_shared.market.bidding.steps import Steps
from tieline_shared.schema.base import Share
from tieline_shared.schema.orders import MAX_SEGMENTS

# Far above any real figure, and low enough to keep the solver's numbers in range.
Price = Annotated[float, Field(ge=-1e6, le=1e6, allow_inf_nan=False)]
_Amount = Annotated[float, Field(ge=0, le=1e12, allow_inf_nan=False)]

# (price, MWh), or (price, MWh, the least share that may be accepted).
Lots = Sequence[tuple[float, float] | tuple[float, float, float]]

_DAY = TypeAdapter(list[Annotated[list[tuple[Price, _Amount]], Field(max_length=MAX_SEGMENTS)]])
_ROWS = TypeAdapter(list[tuple[float, ...]])
_LOTS = TypeAdapter(list[tuple[Price, _Amount, Share]])


def checked_steps(answer: object, periods: int) -> Sequence[Steps]:
    """A list of (price, MW) for each period. An empty answer places no order."""
    steps = _DAY.validate_python(answer)
    if steps and len(steps) != periods:
        raise ValueError(f"{len(steps)} periods, but the day has {periods}")
    return steps


def checked_lots(answer: object) -> list[tuple[float, float, float]]:
    rows = _ROWS.validate_python(answer)
    return _LOTS.validate_python([(*row, 0.0) if len(row) == 2 else row for row in rows])
