"""Writing a Pyomo model as an LP or MPS file, with names that every solver reads."""

import re
from collections import Counter
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from tieline_shared.errors import InputError, Problem
from tieline_shared.solve.matrix import label_of

# By suffix: what begins a comment.
_COMMENTS = {".lp": "\\", ".mps": "*"}
# Readers take 255 characters at most. This leaves room for a name with two of these in it.
_LONGEST_PART = 90


def check_suffix(path: Path) -> None:
    if path.suffix.lower() not in _COMMENTS:
        raise InputError(Problem("a model's file must end in .lp or .mps", str(path)))


def write_model(model: Any, path: str | Path) -> None:
    """Writes a model with readable names, such as `mw(A_coal,18)`.

    These formats allow only some ASCII characters in names. Any other is written as `_`, or if
    it is not ASCII as its code point: 皖 is `u7696`. Comments at the top list every changed name.

    Args:
        model: A Pyomo model, such as one from `Run.model`.
        path: It ends in `.lp` or `.mps`.

    Raises:
        InputError: The path has another ending, or cannot be written.
    """
    # This registers Pyomo's writers.
    import pyomo.environ  # noqa: F401

    path, names = Path(path), _Names()
    check_suffix(path)
    suffix = path.suffix.lower()
    with TemporaryDirectory() as folder:
        plain = Path(folder) / f"model{suffix}"
        model.write(str(plain), io_options={"labeler": names.of_component})
        legend = (f"{_COMMENTS[suffix]} {safe} is {name!r}\n" for name, safe in names.changed())
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            with path.open("w", encoding="utf-8") as file, plain.open() as body:
                file.writelines(legend)
                file.writelines(body)
        except OSError as error:
            raise InputError(
                Problem(f"it cannot be written: {error.strerror}", str(path))
            ) from None


class _Names:
    """Gives each name in an index one safe spelling, which no other name has."""

    def __init__(self) -> None:
        self._safe: dict[str, str] = {}
        self._uses = Counter[str]()

    def of_component(self, item: Any) -> str:
        name, index = item.parent_component().local_name, label_of(item)[1]
        own = self._spelled(name) + (f"({','.join(map(self._spelled, index))})" if index else "")
        block = item.parent_block()
        return (
            own if block is None or block is item.model() else f"{self.of_component(block)}.{own}"
        )

    def changed(self) -> list[tuple[str, str]]:
        return sorted((name, safe) for name, safe in self._safe.items() if name != safe)

    def _spelled(self, part: object) -> str:
        name = str(part)
        if name not in self._safe:
            ascii_only = "".join(c if c.isascii() else f"u{ord(c):04X}" for c in name)
            safe = re.sub(r"[^\w.]", "_", ascii_only)[:_LONGEST_PART]
            self._uses[safe] += 1
            # No spelling has a `#` of its own, so one with a number is new too.
            self._safe[name] = safe if self._uses[safe] == 1 else f"{safe}#{self._uses[safe]}"
        return self._safe[name]
