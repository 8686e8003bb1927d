"""Reading scenario.toml, with `--set` overrides and the line of every wrong key."""

import re
from collections.abc import Iterable, Sequence
from difflib import get_close_matches
from functools import reduce
from operator import getitem
from pathlib import Path
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from tieline.files import parse_toml, read_text
from tieline.scenario.settings.keys import FORMAT, Settings
from tieline_shared.errors import InputError, Problem

Key = tuple[str, ...]

_PART = r"""(?:[\w-]+|"[^"]*"|'[^']*')"""
_DOTTED = rf"{_PART}(?:\s*\.\s*{_PART})*"
_HEADER = re.compile(rf"\s*\[+\s*({_DOTTED})\s*\]")
_ASSIGNMENT = re.compile(rf"\s*({_DOTTED})\s*=(.*)", re.DOTALL)
_MOST_KEY_PARTS = 32
_WANTED = {
    "model_type": "should be a table of keys",
    "dict_type": "should be a table of keys",
    "date_type": "should be a date without quotes, such as 2026-07-15",
    "list_type": 'should be a list, such as ["a", "b"]',
}


def suggest(name: str, known: Iterable[str]) -> str:
    """The end of a message about a name that is not among `known`."""
    known = list(known)
    by_folded = {other.casefold(): other for other in known}
    close = [by_folded[match] for match in get_close_matches(name.casefold(), by_folded)]
    close = close or [other for other in known if name and other.startswith(name)][:3]
    if close:
        return f"; did you mean {' or '.join(map(repr, close))}?"
    return f"; choose from {', '.join(known)}" if 0 < len(known) <= 20 else ""


def parse_file(text: str, path: Path) -> dict[str, Any]:
    """Raises InputError, with the line at which the TOML goes wrong."""
    try:
        return parse_toml(text)
    except ValueError as error:
        line = re.search(r"at line (\d+)", str(error))
        row = int(line[1]) if line else None
        raise InputError(Problem(f"not valid TOML: {error}", str(path), row)) from None


class SettingsFile:
    """A wrong key is reported and then left at its default, so that checking can go on."""

    def __init__(self, path: Path, overrides: Sequence[str], days: int | None) -> None:
        self.path = path
        self.problems: list[Problem] = []
        self.rejected: set[Key] = set()
        self._set_by: dict[Key, str] = {}
        text = read_text(path)
        self._raw = parse_file(text, path)
        self._lines = key_lines(text)
        self._check_format()
        for override in overrides:
            self._override(override)
        if days is not None:
            self._raw["days"], self._set_by["days",] = days, "--days"
        self._name_provinces()
        self.settings = self._validate()

    def complain(self, key: Key, cause: str) -> None:
        """Report a problem where the key, or else the nearest table around it, was written."""
        for size in range(len(key), 0, -1):
            if key[:size] in self._set_by:
                self.problems.append(Problem(cause, self._set_by[key[:size]]))
                return
            if key[:size] in self._lines:
                break
        line = self._lines.get(key[:size])
        self.problems.append(Problem(cause, str(self.path), line, ".".join(key)))

    def _check_format(self) -> None:
        version = self._raw.get("format")
        if version is None:
            self.complain(("format",), f"is missing; begin the file with `format = {FORMAT}`")
        elif isinstance(version, int) and version > FORMAT:
            cause = f"format {version} is newer than this Tieline reads ({FORMAT}); upgrade Tieline"
            self.complain(("format",), cause)
            raise InputError(self.problems)

    def _override(self, override: str) -> None:
        where = f"--set {override}"
        match = _ASSIGNMENT.fullmatch(override)
        if not match:
            self.problems.append(Problem("write KEY=VALUE, such as region.loss_rate=0.02", where))
            return
        key, table = split_key(match[1]), self._raw
        if len(key) > _MOST_KEY_PARTS:
            self.problems.append(Problem(f"a key has at most {_MOST_KEY_PARTS} parts", where))
            return
        for depth, part in enumerate(key[:-1]):
            if key[:depth] in (("provinces",), ("curves",)) and part not in table:
                cause = f"there is no {part!r} under [{key[0]}]{suggest(part, table)}"
                self.problems.append(Problem(cause, where))
                return
            table = table.setdefault(part, {})
            if not isinstance(table, dict):
                self.problems.append(Problem(f"{part!r} is a value and has no keys", where))
                return
            if key[: depth + 1] not in self._lines and not table:
                self._set_by[key[: depth + 1]] = where
        table[key[-1]] = _value(match[2].strip(), _annotation(key))
        self._set_by[key] = where

    def _name_provinces(self) -> None:
        provinces = self._raw.get("provinces")
        for name, keys in provinces.items() if isinstance(provinces, dict) else ():
            if isinstance(keys, dict):
                if "name" in keys:
                    self.complain(("provinces", name, "name"), "a province is named by its table")
                keys["name"] = name

    def _validate(self) -> Settings:
        while True:
            try:
                return Settings.model_validate(self._raw, strict=True)
            except ValidationError as error:
                faults = {self._written(detail["loc"]): detail for detail in error.errors()}
            for key, detail in sorted(faults.items(), key=lambda fault: -len(fault[0])):
                self.complain(key, _cause(detail))
                self.rejected.add(key)
                reduce(getitem, key[:-1], self._raw).pop(key[-1])

    def _written(self, place: Sequence[str | int]) -> Key:
        """The key that holds a fault. A fault inside a list is the whole list's."""
        key: Key = ()
        table = self._raw
        for part in place:
            if not isinstance(table, dict) or part not in table:
                break
            key, table = (*key, str(part)), table[str(part)]
        return key


def _cause(detail: ErrorDetails) -> str:
    *table, key = map(str, detail["loc"])
    if detail["type"] == "extra_forbidden":
        return f"unknown key {key!r}{suggest(key, _annotation(table).model_fields)}"
    if detail["type"] == "missing":
        return f"lacks the key {key!r}"
    if table[:1] == ["parameters"] and table[1:]:
        return "should be a finite number, a text, true or false, or a list or table of those"
    wanted = _WANTED.get(detail["type"]) or detail["msg"].removeprefix("Input ")
    in_list = any(isinstance(part, int) for part in detail["loc"][:-1])
    cause = f"{wanted}, not {detail['input']!r}"
    return f"{key} {cause}" if in_list else cause


def _annotation(key: Sequence[str]) -> Any:
    """The type that a key takes, without `| None`; None if there is no such key."""
    kind: Any = Settings
    for part in key:
        if isinstance(kind, type) and issubclass(kind, BaseModel):
            kind = kind.model_fields[part].annotation if part in kind.model_fields else None
        else:
            kind = get_args(kind)[-1] if get_args(kind) else None
        if type(None) in get_args(kind):
            kind = get_args(kind)[0]
    return kind


def _value(text: str, kind: Any) -> Any:
    """A TOML value. A shell removes quotes, so text is accepted without them."""
    try:
        value = parse_toml(f"value = {text}")["value"]
    except ValueError:
        # ["a", "b"] reaches us as [a, b].
        is_list = get_origin(kind) is list
        return [word.strip() for word in text.strip("[]").split(",")] if is_list else text
    return text if kind is str and not isinstance(value, str) else value


def split_key(dotted: str) -> Key:
    return tuple(part.strip("\"'") for part in re.findall(_PART, dotted))


def key_lines(text: str) -> dict[Key, int]:
    """Where each key and table first appears, which `tomllib` does not tell."""
    lines: dict[Key, int] = {}
    table: Key = ()
    for number, line in enumerate(text.split("\n"), 1):
        if header := _HEADER.match(line):
            key = table = split_key(header[1])
        elif assignment := _ASSIGNMENT.match(line):
            key = table + split_key(assignment[1])
        else:
            continue
        for size in range(1, len(key) + 1):
            lines.setdefault(key[:size], number)
    return lines
