"""`joint.json`: a run's cost beside the least that one regional market could have achieved."""

from pathlib import Path
from typing import Literal

from pydantic import ValidationError

from tieline_shared.schema.base import Model

BENCHMARK_NAME = "joint.json"


class Cost(Model):
    production_cost_yuan: float
    shed_cost_yuan: float

    @property
    def total_yuan(self) -> float:
        return self.production_cost_yuan + self.shed_cost_yuan


class Benchmark(Cost):
    """Its own costs are those of the joint market."""

    format_version: Literal[1] = 1
    bound_yuan: float
    """No dispatch of these days costs less in production and shed load together."""
    chain: Cost
    """The run itself."""
    separate: Cost
    """Each province alone, with only the base plan."""
    captured_share: float | None
    """The run's saving against `separate`, over the joint market's. None if that is too small."""
    days: int
    fingerprint: str
    """Of the run."""
    warnings: list[dict[str, str]]
    """Each in both languages."""


def read_benchmark(folder: Path, fingerprint: str | None) -> Benchmark | None:
    """None unless `tieline joint` has been run on this very run."""
    try:
        benchmark = Benchmark.model_validate_json((folder / BENCHMARK_NAME).read_bytes())
    except (OSError, ValidationError):
        return None
    return benchmark if benchmark.fingerprint == fingerprint else None
