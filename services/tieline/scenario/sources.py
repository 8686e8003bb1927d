"""A scenario's folder: finding its files, and gathering every problem in them."""

import re
import unicodedata
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from difflib import get_close_matches
from pathlib import Path

from tieline.files import Reading, Row, Table, read_table
from tieline.scenario.settings.file import Key, SettingsFile, suggest
from tieline.scenario.tables.columns import TABLES
from tieline_shared.errors import InputError, Problem

SETTINGS_FILE = "scenario.toml"
MAX_NAME_LENGTH = 100
MAX_ROWS = {
    "provinces": 100,
    "buses": 30_000,
    "lines": 60_000,
    "units": 10_000,
    "storages": 2_000,
    "consumers": 10_000,
    "links": 200,
}
_SUFFIXES = (".csv", ".tsv", ".xlsx")
_OLD_SUFFIX = ".xls"
_UNREAD_SUFFIXES = (_OLD_SUFFIX, ".xlsm", ".ods", ".et", ".txt")
_NAMING_COLUMNS = ("name", "company", "from_node", "to_node", "node", "participant")
# Suggestions cost time for each known name, and one mistake can repeat on every row.
_MOST_PROBLEMS_WITH_HINTS = 50


def name_fault(name: str) -> str | None:
    """Why a name cannot be used. Names become parts of event ids and ledger accounts."""
    if not name.strip() or len(name) > MAX_NAME_LENGTH:
        return f"a name has 1 to {MAX_NAME_LENGTH} characters"
    if ":" in name:
        return f"the name {name!r} may not hold a colon"
    if any(unicodedata.category(char) == "Cc" for char in name):
        return f"the name {name!r} may not hold a control character"
    return None


@dataclass(frozen=True)
class Names:
    """What a cell may refer to. `known` is None when its source could not be read at all."""

    noun: str
    known: Collection[str] | None


class Sources:
    def __init__(self, folder: Path, overrides: Sequence[str], days: int | None) -> None:
        self.folder = folder
        self._toml = SettingsFile(folder / SETTINGS_FILE, overrides, days)
        self.settings = self._toml.settings
        self.problems = self._toml.problems
        self.provinces = Names("province", self.settings.provinces or None)
        self.curves = Names("curve", [*self.settings.curves, *self._rejected_curves()])
        self.readings: list[Reading] = []
        self.notes: list[Problem] = []
        self._as_text: dict[str, Table] = {}

    def setting_problem(self, key: Key, cause: str) -> None:
        if self.accepted(*key):
            self._toml.complain(key, cause)

    def accepted(self, *key: str) -> bool:
        """False for a key that was wrong, and was reset to its default so that checks can go on."""
        return not any(key[:size] in self._toml.rejected for size in range(1, len(key) + 1))

    def complain(self, row: Row, column: str | None, cause: str) -> None:
        self.problems.append(row.problem(column, cause))

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Keep the problems of a block that raises InputError, and carry on after it."""
        try:
            yield
        except InputError as error:
            self.problems += error.problems

    def locate(self, reference: str) -> tuple[Path, str | None]:
        """The path and sheet of `file` or `book.xlsx#sheet`, relative to the folder."""
        if named := re.fullmatch(r"(.*?\.xls[xm]?)#(.*)", reference, re.IGNORECASE):
            return self.folder / named[1], named[2]
        return self.folder / reference, None

    def has_table(self, name: str) -> bool:
        return bool(getattr(self.settings.tables, name) or self._files_named(name))

    def table(self, name: str, needed: bool = False) -> Table:
        """The table's good rows; none if an optional table is absent."""
        reference = self._reference(name, needed)
        if reference is None:
            return Table(str(self.folder / f"{name}.csv"), complete=not needed)
        path, sheet = self.locate(reference)
        columns, key = TABLES[name].columns, TABLES[name].key
        table = read_table(
            path,
            columns,
            key=key,
            sheet=sheet,
            allow_empty=not needed,
            problems=self.problems,
            periods=self.settings.periods,
        )
        self.readings += table.readings
        self.notes += [table.problem(None, "is left out as a total", row) for row in table.totals]
        self.check_size(name, len(table), table.file)
        self._drop_bad_names(table)
        if not table.complete:
            loose = [replace(c, kind="text", choices=(), blank=c.required) for c in columns]
            self._as_text[table.file] = read_table(path, loose, sheet=sheet, problems=[])
        return table

    def names(self, noun: str, table: Table, column: str = "name") -> Names:
        """The names in a column. Faulty rows count too, so a reference to one is no new problem."""
        if table.complete:
            return Names(noun, dict.fromkeys(row[column] for row in table))
        rows = self._as_text.get(table.file)
        return Names(noun, dict.fromkeys(r[column] for r in rows if r[column]) if rows else None)

    def refers(self, row: Row, column: str, names: Names) -> bool:
        """Whether the cell is blank or names something that exists. Reports it otherwise."""
        name = row[column]
        if name is None or names.known is None or name in names.known:
            return True
        hint = suggest(name, names.known) if len(self.problems) < _MOST_PROBLEMS_WITH_HINTS else ""
        self.complain(row, column, f"there is no {names.noun} {name!r}{hint}")
        return False

    def check_size(self, name: str, count: int, file: str) -> None:
        if count > MAX_ROWS.get(name, count):
            raise InputError(
                Problem(f"has {count:,} {name}; the limit is {MAX_ROWS[name]:,}", file)
            )

    def _rejected_curves(self) -> list[str]:
        return sorted(key[1] for key in self._toml.rejected if key[0] == "curves" and len(key) == 2)

    def _files_named(self, name: str) -> list[str]:
        """Ignores upper and lower case, so that a folder means the same on every file system."""
        files = sorted(path.name for path in self.folder.iterdir())
        # Saving an .xls in a newer format leaves the old file beside the new one.
        for suffixes in (_SUFFIXES, (_OLD_SUFFIX,)):
            if found := [file for file in files if file.lower() in [name + s for s in suffixes]]:
                return found
        return []

    def _reference(self, name: str, needed: bool) -> str | None:
        if chosen := getattr(self.settings.tables, name):
            return chosen
        files = self._files_named(name)
        if len(files) > 1:
            cause = f"has both {' and '.join(files)}; keep one, or name it as tables.{name}"
            self.problems.append(Problem(cause, str(self.folder)))
        elif not files and (misnamed := self._misnamed(name)):
            cause = f"would be ignored; save it as {name}.csv or {name}.xlsx, or move it away"
            self.problems.append(Problem(cause, str(misnamed)))
        elif not files and needed:
            self.problems.append(Problem(f"has no {name}.csv or {name}.xlsx", str(self.folder)))
        return files[0] if files else None

    def _misnamed(self, name: str) -> Path | None:
        """A file such as storage.csv or outages.ods, which was surely meant as the table."""
        used = [*dict(self.settings.tables).values()]
        used += [curve.file for curve in self.settings.curves.values()]
        for path in sorted(self.folder.iterdir()):
            if path.suffix.lower() in _SUFFIXES + _UNREAD_SUFFIXES and path.name not in used:
                stem = path.name.lower().partition(".")[0]
                if get_close_matches(stem, TABLES, n=1, cutoff=0.88) == [name]:
                    return path
        return None

    def _drop_bad_names(self, table: Table) -> None:
        good = []
        for row in table:
            named = (column for column in _NAMING_COLUMNS if row.values.get(column))
            faults = [row.problem(c, fault) for c in named if (fault := name_fault(row[c]))]
            self.problems += faults
            if not faults:
                good.append(row)
        table.complete &= len(good) == len(table)
        table.rows = good
