"""PGLib-UC instance files."""

import json
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from tieline.files import read_text
from tieline_shared.errors import InputError, Problem
from tieline_shared.schema.base import NonNegative
from tieline_shared.tolerances import NEGLIGIBLE_MW

Count = Annotated[int, Field(ge=0)]


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False)


class StartCategory(_Record):
    lag: Count
    cost: float


class CostPoint(_Record):
    mw: float
    cost: float


class Thermal(_Record):
    must_run: bool
    power_output_minimum: NonNegative
    power_output_maximum: NonNegative
    ramp_up_limit: NonNegative
    ramp_down_limit: NonNegative
    ramp_startup_limit: NonNegative
    ramp_shutdown_limit: NonNegative
    time_up_minimum: Count
    time_down_minimum: Count
    power_output_t0: NonNegative
    unit_on_t0: bool
    time_up_t0: Count
    time_down_t0: Count
    startup: list[StartCategory]
    piecewise_production: list[CostPoint] = Field(min_length=1)

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        outputs = [point.mw for point in self.piecewise_production]
        if self.power_output_minimum > self.power_output_maximum:
            raise ValueError("its minimum output is above its maximum")
        if outputs != sorted(outputs):
            raise ValueError("piecewise_production must be in rising order of mw")
        if abs(outputs[0] - self.power_output_minimum) > NEGLIGIBLE_MW:
            raise ValueError("piecewise_production must begin at the minimum output")
        if any(b.lag <= a.lag or b.cost < a.cost for a, b in pairwise(self.startup)):
            raise ValueError("startup must run from hot to cold: longer lags, at no lower cost")
        return self

    @model_validator(mode="after")
    def _possible_initial_state(self) -> Self:
        """The model would bend to an impossible state, where PGLib-UC's equations do not."""
        on, mw = self.unit_on_t0, self.power_output_t0
        low, high = (self.power_output_minimum, self.power_output_maximum) if on else (0, 0)
        state = f"it begins {'on' if on else 'off'} (unit_on_t0)"
        if not low - NEGLIGIBLE_MW <= mw <= high + NEGLIGIBLE_MW:
            limits = f"outside its limits of {low:g} to {high:g} MW" if on else "not 0"
            raise ValueError(
                f"{state}, but its initial output, power_output_t0 = {mw:g}, is {limits}"
            )
        other = "time_down_t0" if on else "time_up_t0"
        if hours := getattr(self, other):
            raise ValueError(f"{state}, but {other} is {hours}, not 0")
        if self.must_run and not on and self.time_down_t0 < self.time_down_minimum:
            raise ValueError(f"it must run, but {state} and within its time_down_minimum")
        return self


class Renewable(_Record):
    power_output_minimum: list[NonNegative]
    power_output_maximum: list[NonNegative]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        ranges = zip(self.power_output_minimum, self.power_output_maximum, strict=False)
        for period, (low, high) in enumerate(ranges, start=1):
            if low > high:
                raise ValueError(f"its minimum output is above its maximum in period {period}")
        return self


class Instance(_Record):
    time_periods: int = Field(ge=1, le=1000)
    demand: list[float]
    reserves: list[NonNegative]
    thermal_generators: dict[str, Thermal]
    renewable_generators: dict[str, Renewable] = {}

    @model_validator(mode="after")
    def _whole(self) -> Self:
        curves = {"demand": self.demand, "reserves": self.reserves}
        for name, unit in self.renewable_generators.items():
            curves |= {f"{name}.{field}": values for field, values in unit}
            if name in self.thermal_generators:
                raise ValueError(f"{name} names both a thermal and a renewable generator")
        for name, values in curves.items():
            if len(values) != self.time_periods:
                raise ValueError(f"{name} has {len(values)} values for {self.time_periods} periods")
        return self


def read_instance(path: Path | str) -> Instance:
    """Read and check the PGLib-UC JSON file at `path`.

    Returns:
        The instance for `commit_instance`, with the file's own field names and units.

    Raises:
        InputError: The file cannot be read, or is not a valid instance.
    """
    file, text = str(path), read_text(path)
    try:
        return Instance.model_validate(json.loads(text, object_pairs_hook=_without_repeats))
    except json.JSONDecodeError as error:
        cause = f"is not JSON: {error.msg}"
        raise InputError(Problem(cause, file, error.lineno, str(error.colno))) from error
    except ValidationError as error:
        raise InputError(_problem(file, fault) for fault in error.errors()) from error
    except (ValueError, RecursionError) as error:
        raise InputError(Problem(str(error), file)) from error


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for name, value in pairs:
        if name in found:
            raise ValueError(f"the name {name!r} appears twice in one object")
        found[name] = value
    return found


def _problem(file: str, fault: Any) -> Problem:
    place, cause = ".".join(map(str, fault["loc"])), fault["msg"].removeprefix("Value error, ")
    return Problem(f"{place}: {cause}" if place else cause, file)
