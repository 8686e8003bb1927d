"""Finds a service's handlers."""

from functools import cache
from importlib import import_module
from pathlib import Path

from tieline_shared.bus.inputs import Handler, Handlers
from tieline_shared.errors import RunError
from tieline_shared.schema.stages import STAGES

_PACKAGE = Path(__file__).parents[1]


@cache
def handlers_of(service: str) -> Handlers:
    """From every `handlers.py` in the service's folder, so a new market can bring its own."""
    handlers: dict[str, Handler] = {}
    for file in sorted((_PACKAGE / service).rglob("handlers.py")):
        module = ".".join(file.relative_to(_PACKAGE.parent).with_suffix("").parts)
        handlers |= import_module(module).HANDLERS
    steps = {s.name for stage in STAGES.values() for s in stage.steps if s.service == service}
    if odd := sorted(steps ^ handlers.keys()):
        raise RunError(f"the stage table and the handlers of {service} differ in the step {odd[0]}")
    return handlers
