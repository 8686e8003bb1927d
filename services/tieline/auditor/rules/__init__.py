"""The built-in rules: every `Rule` in every module of this folder."""

from importlib import import_module
from pkgutil import iter_modules

from tieline.auditor.rule import Rule

# A fault of the log or its timeline explains the findings that follow, so these come first.
_FIRST = ("log", "shapes", "timeline")
_MODULES = [*_FIRST, *sorted({module.name for module in iter_modules(__path__)} - {*_FIRST})]

RULES = tuple(
    {
        value: None
        for name in _MODULES
        for value in vars(import_module(f"{__name__}.{name}")).values()
        if isinstance(value, Rule)
    }
)
