"""Loading a user's plug-ins. Only an explicit flag runs a file."""

import hashlib
import linecache
import runpy
import sys
from collections.abc import Collection, Iterable
from contextlib import redirect_stdout, suppress
from dataclasses import dataclass, replace
from modulefinder import ModuleFinder
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tieline.auditor.rule import Finding, Rule
from tieline_shared.errors import InputError, Problem
from tieline_shared.plugins import Plugin, Plugins, declared, failing_line
from tieline_shared.schema.system import System

if TYPE_CHECKING:
    from tieline.auditor.context import Context

# A Python file, or a class or function that one of the decorators has named.
Source = str | Path | object

_NOTHING = (
    "it declares nothing; use @tieline.strategy, @tieline.price_rule, @tieline.constraint or "
    "@tieline.rule"
)


@dataclass(frozen=True)
class Loaded:
    """A user's own code."""

    plugins: Plugins
    audit_rules: list[Rule]
    files: list[Path]
    objects: list[Plugin]
    """Those that came with no file, which no other process can load."""
    audit_plugins: list[Plugin]
    """The audit rules, as the user wrote them."""
    contents: dict[str, str]
    """By each plug-in's label: a hash of its file, and of the modules beside it that it imports."""

    @property
    def all(self) -> list[Plugin]:
        return [*self.plugins.all, *self.audit_plugins]

    def only(self, labels: Collection[str]) -> "Loaded":
        """A worker that many studies share must apply only the plug-ins that one of them names."""
        rules = zip(self.audit_rules, self.audit_plugins, strict=True)
        return replace(
            self,
            plugins=Plugins(plugin for plugin in self.plugins.all if plugin.label in labels),
            audit_rules=[rule for rule, plugin in rules if plugin.label in labels],
            audit_plugins=[plugin for plugin in self.audit_plugins if plugin.label in labels],
        )

    def with_built_in(self) -> Plugins:
        return Plugins([*_built_in(), *self.all])

    def used_by(self, system: System) -> list[Plugin]:
        named = {("price rule", system.region.price_rule)}
        named |= {("seller strategy", unit.strategy or "") for unit in system.units}
        named |= {("buyer strategy", consumer.strategy or "") for consumer in system.consumers}
        named |= {("constraint", name) for name in system.constraints}
        return [plugin for plugin in self.plugins.all if (plugin.kind, plugin.name) in named]


def load_plugins(sources: Iterable[Source]) -> Loaded:
    """Runs each file. Raises InputError, with the file and line of what went wrong."""
    given = list(sources)
    files = list(dict.fromkeys(Path(s).absolute() for s in given if isinstance(s, str | Path)))
    objects = [source for source in given if not isinstance(source, str | Path)]
    for source in objects:
        if not _is_declaration(source):
            raise InputError(f"the plug-in {source!r:.80} is not a file, and {_NOTHING}")
    found = dict.fromkeys([*(value for file in files for value in _declared_in(file)), *objects])
    plugins = Plugins(plugin for value in found if (plugin := declared(value)))
    _check_names(plugins)
    rules = [value for value in found if isinstance(value, Rule)]
    unfiled, audit_plugins = [*map(_as_plugin, objects)], [*map(_as_plugin, rules)]
    contents = {plugin.label: _content(plugin) for plugin in (*plugins.all, *audit_plugins)}
    return Loaded(plugins, [*map(_guarded, rules)], files, unfiled, audit_plugins, contents)


def load_rules(path: Path) -> list[Rule]:
    """For `audit --rules`, where an error in a rule counts as a violation."""
    no_rule = "it declares no rule; mark each with @rule(...)"
    rules = [value for value in _declared_in(path, no_rule) if isinstance(value, Rule)]
    if not rules:
        raise InputError(Problem(no_rule, str(path)))
    return list(dict.fromkeys(rules))


def fingerprint(plugin: Plugin) -> str:
    """Of the file or notebook cell that declares it."""
    linecache.checkcache(plugin.file)
    text = "".join(linecache.getlines(plugin.file))
    return hashlib.sha256(f"{plugin.name}\n{text}".encode()).hexdigest()


def _content(plugin: Plugin) -> str:
    content, file = hashlib.sha256(fingerprint(plugin).encode()), Path(plugin.file)
    for module in _modules_beside(file):
        content.update(module.read_bytes().replace(b"\r\n", b"\n"))
    return content.hexdigest()


def _modules_beside(file: Path) -> list[Path]:
    """Those of its folder that a file imports, directly or through one another."""
    finder = ModuleFinder([str(file.parent)], excludes=["tieline", "tieline_shared"])
    # A notebook's cell has no file, and the finder fails on a package with no __init__.py.
    with suppress(OSError, SyntaxError, ValueError, ImportError, AttributeError):
        finder.run_script(str(file))
    found = (getattr(module, "__file__", None) for _, module in sorted(finder.modules.items()))
    return [Path(path) for path in found if path and Path(path) != file]


def _is_declaration(value: object) -> bool:
    if isinstance(value, Rule):
        # A file may import a built-in rule to build on it.
        return not value.check.__module__.startswith("tieline.")
    return declared(value) is not None


def _declared_in(path: Path, if_empty: str = _NOTHING) -> list[Any]:
    if not path.is_file():
        raise InputError(Problem("no such file", str(path)))
    # As when Python runs a script, it may import the modules beside it.
    sys.path.append(str(path.parent))
    try:
        with redirect_stdout(sys.stderr):
            names = runpy.run_path(str(path))
    except (Exception, SystemExit) as error:
        row = failing_line(error, str(path)) or getattr(error, "lineno", None)
        raise InputError(Problem(f"{type(error).__name__}: {error}", str(path), row)) from None
    finally:
        sys.path.remove(str(path.parent))
    if found := [value for value in names.values() if _is_declaration(value)]:
        return found
    raise InputError(Problem(if_empty, str(path)))


def _built_in() -> list[Plugin]:
    # Most commands load no plug-in, and these need NumPy.
    from tieline.participants.sellers import SELLER_STRATEGIES
    from tieline.regional.d2.price_rules import PRICE_RULES
    from tieline_shared.market.bidding.buyers import BUYER_STRATEGIES

    return [*SELLER_STRATEGIES.all, *BUYER_STRATEGIES.all, *PRICE_RULES.all]


def _check_names(plugins: Plugins) -> None:
    taken = {(p.kind, p.name): "built in" for p in (_built_in() if plugins.all else ())}
    for plugin in plugins.all:
        if other := taken.get((plugin.kind, plugin.name)):
            cause = f"the {plugin.kind} {plugin.name!r} is already {other}; choose another name"
            raise InputError(Problem(cause, plugin.file, plugin.line))
        taken[plugin.kind, plugin.name] = f"declared in {plugin.file}, line {plugin.line}"


def _as_plugin(declaration: Any) -> Plugin:
    if plugin := declared(declaration):
        return plugin
    code = declaration.check.__code__
    place = code.co_filename, code.co_firstlineno
    return Plugin("audit rule", declaration.name, declaration.check, *place)


def _guarded(rule: Rule) -> Rule:
    """A failed `assert` is a finding. Any other error is the plug-in's own, and ends the run."""
    plugin = _as_plugin(rule)

    def check(subject: object, context: "Context") -> list[Finding]:
        findings = []
        with plugin.running(context.event.id):
            try:
                for finding in rule.check(subject, context) or ():
                    if not isinstance(finding, Finding):
                        raise TypeError(f"it gave {finding!r:.80}, not a tieline.Finding")
                    findings.append(finding)
            except AssertionError as error:
                findings.append(Finding(str(error) or rule.summary))
        return findings

    return replace(rule, check=check)
