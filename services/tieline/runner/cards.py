"""The card of each service as this copy of Tieline would run it."""

import hashlib
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path

import tieline_shared
from tieline.runner.plugins import Loaded
from tieline_shared.plugins import Plugin
from tieline_shared.schema.cards import Card
from tieline_shared.schema.edition import EDITION
from tieline_shared.schema.stages import SERVICES, STAGES
from tieline_shared.schema.system import System

_PACKAGE = Path(__file__).parents[1]
_CODE_DIGITS = 12


def card_of(service: str, loaded: Loaded, plugins: Iterable[Plugin]) -> Card:
    return Card(
        version=_version(),
        edition=EDITION,
        code=_code_of(service),
        plugins={plugin.label: loaded.contents[plugin.label] for plugin in plugins},
    )


def needed_cards(system: System, loaded: Loaded) -> dict[str, Card]:
    """By service: what a replica must have to answer a run's calls."""
    inside = plugins_inside(system, loaded)
    return {service: card_of(service, loaded, inside[service]) for service in SERVICES}


def plugins_inside(system: System, loaded: Loaded) -> dict[str, list[Plugin]]:
    """By service: the plug-ins that run inside it. All others run beside the clock."""
    used = loaded.used_by(system)
    agents = {consumer.strategy for consumer in system.consumers if consumer.kind == "agent"}
    inside = {service: list[Plugin]() for service in SERVICES}
    inside["regional"] += [p for p in used if p.kind == "price rule"]
    inside["agent"] += [p for p in used if p.kind == "buyer strategy" and p.name in agents]
    for step in (step for stage in STAGES.values() for step in stage.steps):
        if step.service in inside:
            inside[step.service] += [p for p in used if step.name in p.steps]
    return inside


@cache
def _version() -> str:
    return version("tieline")


@cache
def _code_of(service: str) -> str:
    """A market runs its own folder and the shared package. A whole run uses every folder."""
    own = _PACKAGE / service if service in SERVICES else _PACKAGE
    both = _hash_of(own) + _hash_of(Path(tieline_shared.__file__).parent)
    return hashlib.sha256(both).hexdigest()[:_CODE_DIGITS]


@cache
def _hash_of(folder: Path) -> bytes:
    """The same wherever the folder is, and whichever line endings its checkout has."""
    files = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*.py")}
    content = hashlib.sha256()
    for name in sorted(files):
        # An editor's lock and backup files are no modules.
        if files[name].stem.isidentifier():
            text = files[name].read_bytes().replace(b"\r\n", b"\n")
            content.update(b"%b\0%b\0" % (name.encode(), text))
    return content.digest()
