"""Plug-ins by name, and calling a user's code so that its faults name it."""

import inspect
import sys
import traceback
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Literal, TypeVar

from pydantic import ValidationError

from tieline_shared.errors import RunError
from tieline_shared.schema.system import System

T = TypeVar("T")
Kind = Literal["seller strategy", "buyer strategy", "price rule", "constraint", "audit rule"]
Function = TypeVar("Function", bound=Callable[..., Any])

# The steps whose models take a user's constraints.
OPEN_STEPS = (
    "dc-plan",
    "roles",
    "d2-clearing",
    "pre-clearing",
    "ancillary",
    "day-ahead",
    "real-time",
)

_MARK = "_tieline_plugin"


class PluginError(RunError):
    """A plug-in raised an error, or returned what no market can use."""


@dataclass(frozen=True)
class Plugin:
    """A named strategy or rule, built in or a user's own."""

    kind: Kind
    name: str
    code: Any
    """The class or function."""
    file: str
    line: int
    own_methods: tuple[str, ...] = ()
    """Of a strategy: the markets in which it differs from the default."""
    steps: tuple[str, ...] = ()
    """Of a constraint: the steps whose models it joins."""
    is_built_in: bool = False

    @property
    def label(self) -> str:
        return f"{self.kind} {self.name!r}"

    def parameters(self, system: System) -> dict[str, Any]:
        """A copy of the scenario's `[parameters.NAME]`, which the user's code may change."""
        return deepcopy(system.parameters.get(self.name, {}))

    @contextmanager
    def running(self, about: str) -> Iterator[None]:
        """Turns any error into a PluginError."""
        try:
            # Standard output belongs to the results, such as those of --json.
            with redirect_stdout(sys.stderr):
                yield
        except (Exception, SystemExit) as error:
            where = f"{self.file}, line {failing_line(error, self.file) or self.line}"
            raise self._failure(about, where, f"{type(error).__name__}: {error}") from error

    def ask(self, method: str | None, view: object, about: str, check: Callable[[Any], T]) -> T:
        """Calls a new instance's method, or the function itself. `check` raises ValueError."""
        with self.running(about):
            function = getattr(self.code(), method) if method else self.code
            answer = function(view)
            if inspect.isgenerator(answer):
                answer = list(answer)
        try:
            return check(answer)
        except ValueError as error:
            code = getattr(function, "__code__", None)
            file, line = (code.co_filename, code.co_firstlineno) if code else (self.file, self.line)
            cause = f"{method or 'it'} returned {nonsense(error)}"
            raise self._failure(about, f"{file}, line {line}", cause) from None

    def _failure(self, about: str, where: str, cause: str) -> PluginError:
        return PluginError(f"the {self.label} failed for {about} ({where}): {cause}")


def failing_line(error: BaseException, file: str) -> int | None:
    """The last line of this file that the error passed through."""
    lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
    return lines[-1] if lines else None


def nonsense(error: ValueError) -> str:
    if not isinstance(error, ValidationError):
        return str(error)
    first = error.errors()[0]
    place = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in first["loc"])
    return f"{first['input']!r:.80}{f' at {place}' if place else ''}: {first['msg']}"


def check_name(name: object, decorator: str) -> None:
    if not isinstance(name, str) or not name.strip():
        raise TypeError(f'it needs a name: write @tieline.{decorator}("my-name")')


def market_methods(default: type) -> list[str]:
    return [name for name in vars(default) if not name.startswith("_")]


def _own_methods(code: Any, default: Any) -> tuple[str, ...]:
    methods = market_methods(default) if inspect.isclass(default) else []
    return tuple(name for name in methods if getattr(code, name) is not getattr(default, name))


def declare(
    kind: Kind, name: str, code: object, default: type | None = None, steps: Iterable[str] = ()
) -> None:
    """Marks a class or function for `declared`. Call it straight from the decorator."""
    caller = sys._getframe(2)
    place = caller.f_code.co_filename, caller.f_lineno
    setattr(
        code, _MARK, Plugin(kind, name, code, *place, _own_methods(code, default), tuple(steps))
    )


def constraint(name: str, step: str | Sequence[str]) -> Callable[[Function], Function]:
    """Names a function of `(model, view)` that yields Pyomo relations.

    It is in force where the setting `constraints` lists its name. See docs/models.md.

    Args:
        name: Its name in the scenario and in the results.
        step: The step whose model it joins, such as "d2-clearing", or a list of steps.
    """
    check_name(name, "constraint")
    steps = [step] if isinstance(step, str) else list(dict.fromkeys(step))
    if not steps or any(each not in OPEN_STEPS for each in steps):
        raise TypeError(f"step={step!r} takes no constraint; choose from {', '.join(OPEN_STEPS)}")

    def named(code: Function) -> Function:
        if not inspect.isfunction(code):
            raise TypeError("a constraint is a function of a model and a view")
        declare("constraint", name, code, steps=steps)
        return code

    return named


def declared(value: object) -> Plugin | None:
    """A subclass does not inherit its parent's name."""
    return vars(value).get(_MARK) if inspect.isclass(value) or inspect.isfunction(value) else None


class Plugins:
    """Looks plug-ins up by kind and name."""

    def __init__(self, plugins: Iterable[Plugin] = ()) -> None:
        self.all = list(plugins)

    @classmethod
    def built_in(cls, kind: Kind, codes: Mapping[str, Any]) -> "Plugins":
        """The first is the default."""
        default = next(iter(codes.values()))
        return cls(
            Plugin(
                kind,
                name,
                code,
                inspect.getfile(code),
                1,
                _own_methods(code, default),
                is_built_in=True,
            )
            for name, code in codes.items()
        )

    def names(self, kind: Kind) -> list[str]:
        return [plugin.name for plugin in self.all if plugin.kind == kind]

    def constraints_of(self, step: str, system: System) -> list[Plugin]:
        """Those in force in this step. The others need not be loaded here."""
        in_force = (p for p in self.all if p.kind == "constraint" and p.name in system.constraints)
        return sorted((p for p in in_force if step in p.steps), key=lambda plugin: plugin.name)

    def find(self, kind: Kind, name: str, built_in: "Plugins | None" = None) -> Plugin:
        for plugin in (*(built_in.all if built_in else ()), *self.all):
            if (plugin.kind, plugin.name) == (kind, name):
                return plugin
        raise PluginError(f"there is no {kind} {name!r} here; give its file with --plugin")
