"""From a model's fields to a table's columns, and from a row back to the model."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from types import NoneType
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from tieline.files import Column, Row
from tieline.files.tables.columns import Dimension, Kind

M = TypeVar("M", bound=BaseModel)

_KINDS: dict[Any, Kind] = {str: "text", float: "number", int: "integer", bool: "bool", date: "date"}
_BOUNDS = {"ge": "minimum", "le": "maximum", "gt": "above", "lt": "below"}
# The first suffix that fits a column's name gives its unit.
_SUFFIXES: dict[str, Dimension | None] = {
    "_yuan_per_mwh": "price",
    "_per_h": None,  # Not hours. The table reader takes such a unit from the name itself.
    "_mw": "power",
    "_mw_per_period": "power",
    "_mwh": "energy",
    "_yuan": "money",
    "_h": "hours",
    "_hour": "hours",
    "_share": "share",
    "_rate": "share",
    "_efficiency": "share",
}


def column(name: str, annotation: Any = float, **options: Any) -> Column:
    """A column that is no model's field. `options` are those of Column, such as `default`."""
    return replace(_column_of(name, FieldInfo.from_annotation(annotation)), **options)


def columns_of(
    model: type[BaseModel],
    *others: Column,
    without: Sequence[str] = (),
    first: Sequence[str] = (),
    last: Sequence[str] = (),
    **changes: dict[str, Any],
) -> tuple[Column, ...]:
    """A column for each field of the model, and then `others`.

    without: the fields that get no column.
    first, last: the columns to move there. A row's problems are listed in the columns' order.
    changes: by field, the options of Column in which the table differs from the model.
    """
    found = {
        name: _column_of(name, field)
        for name, field in model.model_fields.items()
        if name not in without
    }
    for name, options in changes.items():
        found[name] = replace(found[name], **options)
    found |= {other.name: other for other in others}
    middle = [name for name in found if name not in (*first, *last)]
    return tuple(found[name] for name in (*first, *middle, *last))


def from_row(model: type[M], row: Row, /, **values: Any) -> M:
    """The model, filled from `values` and else from the row's cells of the same names."""
    cells = {name: value for name, value in row.values.items() if name in model.model_fields}
    return model(**cells | values)


def _column_of(name: str, field: FieldInfo) -> Column:
    annotation, constraints = field.annotation, field.metadata
    if NoneType in get_args(annotation):
        # In `NonNegative | None`, the bounds belong to the first type and not to the field.
        inner = FieldInfo.from_annotation(get_args(annotation)[0])
        annotation, constraints = inner.annotation, [*inner.metadata, *constraints]
    options: dict[str, Any] = {
        option: getattr(constraint, bound)
        for constraint in constraints
        for bound, option in _BOUNDS.items()
        if hasattr(constraint, bound)
    }
    if not field.is_required():
        is_number = annotation is float and field.default is not None
        options["default"] = float(field.default) if is_number else field.default
    if get_origin(annotation) is Literal:
        return Column(name, "choice", choices=get_args(annotation), **options)
    if annotation not in _KINDS:
        raise TypeError(f"one cell cannot hold the field {name}; list it under `without`")
    units = (unit for suffix, unit in _SUFFIXES.items() if f"_{name}".endswith(suffix))
    return Column(name, _KINDS[annotation], dimension=next(units, None), **options)
