"""The statements and expressions that are understood."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Text:
    value: str


@dataclass(frozen=True)
class Junk:
    """Something that stands where a number should, such as `8O`."""

    text: str


@dataclass(frozen=True)
class CellArray:
    """Names and labels in braces. Their content is never needed."""


@dataclass(frozen=True)
class Everything:
    """A lone `:` among subscripts."""


@dataclass(frozen=True)
class Reference:
    """`a.b.c` or `a.b.c(…)`: a variable, a part of one, or a function's result."""

    path: tuple[str, ...]
    arguments: "tuple[Expression, ...] | None" = None

    @property
    def name(self) -> str:
        return ".".join(self.path)


@dataclass(frozen=True)
class Operation:
    """A `:` has two operands or three, as in `1:2:9`."""

    symbol: str
    operands: "tuple[Expression, ...]"


@dataclass(frozen=True)
class Row:
    line: int
    cells: "tuple[Expression, ...]" = ()
    numbers: tuple[float, ...] = ()
    """Instead of `cells`, where all are plain numbers."""


@dataclass(frozen=True)
class Brackets:
    rows: tuple[Row, ...]


Expression = Number | Text | Junk | CellArray | Everything | Reference | Operation | Brackets


@dataclass(frozen=True)
class Assignment:
    line: int
    target: Reference
    value: Expression


@dataclass(frozen=True)
class Unpacking:
    """`[a, b] = f`."""

    line: int
    names: tuple[str, ...]
    value: Expression


@dataclass(frozen=True)
class Command:
    """A word on its own or with more words, such as `clear x`."""

    line: int
    name: str
    words: tuple[str, ...]


@dataclass(frozen=True)
class Loop:
    line: int
    name: str
    values: Expression
    body: "tuple[Statement, ...]"


@dataclass(frozen=True)
class Choice:
    """An `elseif` is a choice inside `otherwise`."""

    line: int
    condition: Expression
    body: "tuple[Statement, ...]"
    otherwise: "tuple[Statement, ...]"


Statement = Assignment | Unpacking | Command | Loop | Choice


@dataclass(frozen=True)
class Script:
    outputs: tuple[str, ...]
    """What its `function` line returns, if it has one."""
    body: tuple[Statement, ...]
