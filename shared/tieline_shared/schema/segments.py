"""An order's numbers by period and segment, kept as their JSON text until somebody reads them.

A crowded gate holds millions of numbers. As lists they take ten times the room of their text, and
most processes only pass them on. A field still reads as plain lists, which are made on first use.
"""

import struct
from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import Annotated, Any, ClassVar
from weakref import WeakValueDictionary

from pydantic import (
    ConfigDict,
    Field,
    FiniteFloat,
    SerializationInfo,
    SerializerFunctionWrapHandler,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
    ValidatorFunctionWrapHandler,
    WrapSerializer,
    WrapValidator,
)
from pydantic_core import from_json

from tieline_shared.schema.base import Model

Rows = list[list[float]]

# A number that pydantic would write with just these characters: at most 15 digits, and no exponent.
_FRACTION = r"[0-9]{0,8}[1-9]"
_SMALL = r"0{0,3}[1-9](?:[0-9]{0,4}[1-9])?"
_NUMBER = rf"-?(?:[1-9][0-9]{{0,5}}\.(?:0|{_FRACTION})|0\.(?:0|{_SMALL}))"
_ROW = rf"\[(?:{_NUMBER}(?:,{_NUMBER})*)?\]"
_PLAIN_ROWS = rf"^\[{_ROW}(?:,{_ROW})*\]$"


@cache
def _plain_text() -> TypeAdapter[str]:
    """Pydantic matches a pattern several times as fast as `re` does."""
    return TypeAdapter(Annotated[str, Field(pattern=_PLAIN_ROWS)])


@cache
def _finite_rows() -> TypeAdapter[Rows]:
    return TypeAdapter(list[list[FiniteFloat]])


@cache
def _any_rows() -> TypeAdapter[Rows]:
    return TypeAdapter(Rows, config=ConfigDict(ser_json_inf_nan="constants"))


@lru_cache(maxsize=1024)
def _counts(outline: bytes) -> tuple[int, ...]:
    """The outline of plain rows is their text without digits, so each point is one number."""
    return tuple(row.count(b".") for row in outline[:-2].split(b"]"))


class Segments:
    """Rows of numbers that never change. They equal the same rows as lists."""

    __slots__ = ("__weakref__", "counts", "is_plain", "text")
    # A result repeats most of each order, so equal texts are checked and held once.
    _known: ClassVar[WeakValueDictionary[bytes, "Segments"]] = WeakValueDictionary()

    def __init__(self, text: bytes, counts: tuple[int, ...], is_plain: bool = False) -> None:
        self.text = text
        """As pydantic writes the rows."""
        self.counts = counts
        """How many segments each period has."""
        self.is_plain = is_plain
        """Whether each number is known to have at most nine decimals, and no exponent."""

    @classmethod
    def of(cls, rows: Rows) -> "Segments":
        """From floats, which it does not check."""
        return cls(_any_rows().dump_json(rows, warnings=False), tuple(map(len, rows)))

    @classmethod
    def read(cls, text: bytes) -> "Segments":
        """From JSON. Raises ValidationError unless it holds rows of finite numbers."""
        if (known := cls._known.get(text)) is not None:
            return known
        try:
            _plain_text().validate_python(text)
        except ValidationError:
            return cls.of(_finite_rows().validate_json(text))
        cls._known[text] = read = cls(
            text, _counts(text.translate(None, b"-0123456789")), is_plain=True
        )
        return read

    def rows(self) -> Rows:
        return from_json(self.text)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Segments):
            return self.rows() == other
        # Zero has two spellings.
        return self.text == other.text or (self.counts == other.counts and self.rows() == other)

    def __repr__(self) -> str:
        return repr(self.rows())


def listed(table: Segments) -> bytes:
    """Its numbers, period by period, with commas between them."""
    text = table.text[1:-1] + b","
    return (text if all(table.counts) else text.replace(b"[],", b"")).translate(None, b"[]")[:-1]


def numbers_of(tables: Iterable[Segments]) -> bytes:
    """All their numbers in turn, as doubles. This is the quickest way to an array."""
    numbers = from_json(b"[%b]" % b",".join(filter(None, map(listed, tables))))
    return struct.pack(f"{len(numbers)}d", *numbers)


class SetAside(dict[str, Segments]):
    """The tables that are left out while pydantic reads or writes a message, by their stand-ins."""

    # JSON can spell this character in only one way, so a message is easily searched for it.
    MARK = "\0"

    def add(self, table: Segments) -> str:
        self[stand_in := f"{self.MARK}{len(self)}"] = table
        return stand_in


def kept_as_text(
    periods: int | None = None, segments: int | None = None, signed: bool = True
) -> Any:
    """Lets a field of rows hold `Segments`. The arguments repeat the field's own limits.

    A table that may break one of them is checked as lists, which gives the usual error.
    """

    def fits(table: Segments) -> bool:
        return (
            (periods is None or len(table.counts) <= periods)
            and (segments is None or max(table.counts, default=0) <= segments)
            and (signed or b"-" not in table.text)
        )

    def validate(value: Any, as_lists: ValidatorFunctionWrapHandler, info: ValidationInfo) -> Any:
        if isinstance(value, str) and isinstance(info.context, SetAside):
            value = info.context.pop(value, value)
        if not isinstance(value, Segments):
            return as_lists(value)
        return value if fits(value) else as_lists(value.rows())

    return WrapValidator(validate)


def _write(value: Any, as_lists: SerializerFunctionWrapHandler, info: SerializationInfo):  # type: ignore[no-untyped-def]  # noqa: ANN202
    """It has no return type, which would replace the field's own in a JSON schema."""
    if not isinstance(value, Segments):
        return as_lists(value)
    return info.context.add(value) if isinstance(info.context, SetAside) else as_lists(value.rows())


WRITTEN_AS_ROWS = WrapSerializer(_write)
# For each period, a number for each segment.
BySegment = Annotated[Rows, kept_as_text(), WRITTEN_AS_ROWS]


class _ReadAsLists:
    """A field whose `Segments` become lists when it is read, and then stay lists."""

    def __init__(self, name: str) -> None:
        self._name = name

    def __get__(self, model: Model | None, owner: type) -> Rows:
        if model is None or self._name not in vars(model):
            raise AttributeError(self._name)
        if isinstance(value := vars(model)[self._name], Segments):
            value = vars(model)[self._name] = value.rows()
        return value

    def __set__(self, model: Model, value: Rows) -> None:
        """Without this method, Python would look in the model's own dict first."""
        vars(model)[self._name] = value


class Segmented(Model):
    # No docstring: this is the base of the messages whose fields may hold `Segments`.

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        super().__pydantic_init_subclass__(**options)
        for name, field in cls.model_fields.items():
            if WRITTEN_AS_ROWS in field.metadata:
                setattr(cls, name, _ReadAsLists(name))

    def segments(self, field: str) -> Segments:
        """A field of rows, without making lists of it."""
        value = vars(self)[field]
        return value if isinstance(value, Segments) else Segments.of(value)

    def segment_counts(self, field: str) -> tuple[int, ...]:
        value = vars(self)[field]
        return value.counts if isinstance(value, Segments) else tuple(map(len, value))

    def __iter__(self) -> Iterator[tuple[str, Any]]:  # type: ignore[override]
        return ((name, getattr(self, name)) for name, _ in super().__iter__())
