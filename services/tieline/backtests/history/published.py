"""Finding each series of a history among the files that an exchange published."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from tieline.backtests.history.days import LOAD, PRICE, SERIES
from tieline.backtests.history.series_names import (
    Role,
    is_own_name,
    is_unused,
    preference,
    role_of,
)
from tieline.files import CurveFile, read_curves, warn
from tieline.files.cells.words import fold
from tieline.scenario.settings.file import suggest
from tieline_shared.errors import InputError, Problem

TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls")
_LISTED = 12


@dataclass
class Published:
    """One published series. It may be spread over files, such as one for each month."""

    label: str
    header: str
    role: Role | None
    files: list[CurveFile] = field(default_factory=list)


# A published series, and whether it is added or subtracted.
Term = tuple[Published, int]


def table_files(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for every table in it, and in the folders below it."""
    files = []
    for path in paths:
        if not path.is_dir():
            files.append(path)
            continue
        tables = (p for p in sorted(path.rglob("*")) if p.suffix.lower() in TABLE_SUFFIXES)
        # Excel leaves a file that begins with ~$ beside each one that is open.
        found = [p for p in tables if p.is_file() and not p.name.startswith(("~$", "."))]
        if not found:
            raise InputError(Problem("holds no CSV or Excel file", str(path)))
        files += found
    return list(dict.fromkeys(files))


def find_published(files: Sequence[Path]) -> list[Published]:
    found: dict[tuple[str, str], Published] = {}
    for path, file in _readable(files):
        stem = re.sub(r"[-_. (（]*\d[-\d_.年月日)）]*", "", path.stem)
        self_named = any(role_of(header) for header in file.series)
        for header in file.series:
            label = f"{stem}: {header}" if len(files) > 1 else header
            role = role_of(header, stem)
            if not (self_named or is_unused(header)):
                role = role_of(f"{stem} {header}") or role_of(f"{path.parent.name} {header}")
            found.setdefault((stem, header), Published(label, header, role)).files.append(file)
    return list(found.values())


def _readable(files: Sequence[Path]) -> Iterator[tuple[Path, CurveFile]]:
    """Among several files, one whose name shows that it holds nothing needed may be unreadable."""
    for path in files:
        try:
            yield path, read_curves(path, by_day=True)
        except InputError as error:
            if len(files) == 1 or role_of(path.stem) or not path.is_file():
                raise
            warn(Problem(f"is left out: {error.problems[0].cause}", str(path)))


def choose(
    published: Sequence[Published], named: Mapping[str, Sequence[str]]
) -> dict[str, list[Term]]:
    """By series: what is added up to give it. `named` overrides what the headers suggest."""
    for series in named.keys() - {*SERIES}:
        raise InputError(f"--series: a history has no series {series!r}{suggest(series, SERIES)}")
    chosen = {s: [_named(published, n) for n in names if n] for s, names in named.items()}
    taken = [each for terms in chosen.values() for each, _ in terms]
    rivals: dict[Role, list[Published]] = defaultdict(list)
    for each in published:
        if each.role and each.role.series not in named and each not in taken:
            rivals[each.role].append(each)
    # A column with a series' own name is the whole of it.
    whole = {
        role.series for role, some in rivals.items() if any(is_own_name(p.header) for p in some)
    }
    for role, some in rivals.items():
        if not (role.part and role.series in whole):
            chosen.setdefault(role.series, []).append((_best(role, some), role.sign))
    for series, what in ((PRICE, "day-ahead price"), (LOAD, "load forecast")):
        if not chosen.get(series):
            cause = f"no series is the {what}; name it with --series {series}=NAME"
            raise InputError(Problem(f"{cause}. There are {_listed(published)}", _place(published)))
    return {series: terms for series, terms in chosen.items() if terms}


def _best(role: Role, rivals: list[Published]) -> Published:
    def rank(each: Published) -> tuple[bool, ...]:
        return is_own_name(each.header), *preference(each.header), *preference(each.label)

    best = [each for each in rivals if rank(each) == max(map(rank, rivals))]
    if len(best) > 1:
        cause = (
            f"{_listed(best)} could each be {role.series}; choose with --series "
            f"{role.series}=NAME, and repeat that flag to add several up"
        )
        raise InputError(Problem(cause, _place(best)))
    return best[0]


def _named(published: Sequence[Published], name: str) -> Term:
    """Any words of its label that no other shares will do. A leading minus turns its sign."""
    sign, name = (-1, name[1:]) if name.startswith("-") else (1, name)
    found = [each for each in published if fold(name) in (fold(each.header), fold(each.label))]
    found = found or [p for p in published if all(w in fold(p.label) for w in fold(name).split())]
    if len(found) != 1:
        cause = f"--series: {len(found) or 'no'} series fit {name!r}"
        raise InputError(f"{cause}; pick one of {_listed(found or published)}")
    return found[0], sign


def _listed(published: Sequence[Published]) -> str:
    more = f" and {len(published) - _LISTED} more" if len(published) > _LISTED else ""
    return ", ".join(repr(each.label) for each in published[:_LISTED]) + more


def _place(published: Sequence[Published]) -> str | None:
    files = {file.file for each in published for file in each.files}
    return files.pop() if len(files) == 1 else None
