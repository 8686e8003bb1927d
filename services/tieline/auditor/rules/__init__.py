"""The built-in rules: every `Rule` in every module under this folder."""

from importlib import import_module
from pkgutil import walk_packages

from tieline.auditor.rule import Rule

# A fault of the log or its timeline explains the findings that follow, so these come first.
_FIRST = ("log", "shapes", "timeline")


def _place(module: str) -> tuple[bool, str]:
    name = module.rpartition(".")[2]
    return name not in _FIRST, name


_MODULES = [found.name for found in walk_packages(__path__, f"{__name__}.") if not found.ispkg]

RULES = tuple(
    {
        value: None
        for module in sorted(_MODULES, key=_place)
        for value in vars(import_module(module)).values()
        if isinstance(value, Rule)
    }
)
