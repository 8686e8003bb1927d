"""MATLAB's operators and built-in functions, on real matrices."""

import inspect
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from tieline.files.matpower.matlab.tokens import CodeError
from tieline.files.matpower.matlab.values import Numbers, as_scalar, check_size, size_of

_UNARY: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("~", "!"), np.logical_not),
    "-": np.negative,
    "+": np.positive,
}
_CELL_BY_CELL: dict[str, Callable[..., Any]] = {
    **dict.fromkeys(("*", ".*"), np.multiply),
    **dict.fromkeys(("/", "./"), np.divide),
    **dict.fromkeys(("^", ".^"), np.power),
    **dict.fromkeys(("~=", "!="), np.not_equal),
    "+": np.add,
    "-": np.subtract,
    "==": np.equal,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "&": np.logical_and,
    "|": np.logical_or,
}
# Round-off must not cost 0:0.1:0.3 its last step.
_STEP_ROUND_OFF = 1e-10


def operate(symbol: str, operands: Sequence[Numbers]) -> Numbers:
    if symbol in ("'", ".'"):
        return operands[0].T
    operands = [numbers.astype(float, copy=False) for numbers in operands]
    if symbol == ":":
        return _range(*map(as_scalar, operands))
    if len(operands) == 1:
        return _UNARY[symbol](operands[0])
    left, right = operands
    by_matrix = {
        "*": left.size != 1 and right.size != 1,
        "/": right.size != 1,
        "^": left.size != 1 or right.size != 1,
    }
    if by_matrix.get(symbol):
        raise CodeError(f"{symbol} on matrices is not supported; .{symbol} works cell by cell")
    return _paired(_CELL_BY_CELL[symbol], left, right)


def _paired(function: Callable[..., Any], left: Numbers, right: Numbers) -> Numbers:
    try:
        check_size(*np.broadcast_shapes(left.shape, right.shape))
    except ValueError:
        raise CodeError(f"the sizes {size_of(left)} and {size_of(right)} do not match") from None
    return function(left, right)


def _range(first: float, *rest: float) -> Numbers:
    step, last = rest if len(rest) == 2 else (1.0, *rest)
    steps = (last - first) / step if step else -1
    check_size(1, steps)
    return first + step * np.arange(np.floor(max(steps + _STEP_ROUND_OFF, -1)) + 1)[None, :]


def _filled(value: float, rows: Numbers | None = None, columns: Numbers | None = None) -> Numbers:
    given = [n for size in (rows, columns) if size is not None for n in size.ravel().tolist()]
    shape = given if len(given) > 1 else (given or [1]) * 2
    if len(shape) != 2 or not all(n >= 0 and float(n).is_integer() for n in shape):
        raise CodeError("a size must be one whole number or two")
    check_size(*shape)
    return np.full([int(n) for n in shape], value)


def _axis(numbers: Numbers, dimension: Numbers | None) -> int:
    """MATLAB works down the columns, unless there is only one row."""
    if dimension is None:
        return int(len(numbers) == 1)
    if as_scalar(dimension) not in (1, 2):
        raise CodeError("a dimension must be 1 or 2")
    return int(as_scalar(dimension)) - 1


def _size(numbers: Numbers, dimension: Numbers | None = None) -> Any:
    return numbers.shape if dimension is None else numbers.shape[_axis(numbers, dimension)]


def _sum(numbers: Numbers, dimension: Numbers | None = None) -> Any:
    if numbers.shape == (0, 0) and dimension is None:
        return 0
    return numbers.sum(_axis(numbers, dimension), keepdims=True)


def _extreme(function: np.ufunc, numbers: Numbers, other: Numbers | None = None) -> Numbers:
    if other is not None:
        return _paired(function, numbers, other)
    if not numbers.size:
        raise CodeError("an empty matrix has no least or greatest number")
    return function.reduce(numbers, _axis(numbers, None), keepdims=True)


def _find(numbers: Numbers) -> Numbers:
    found = np.flatnonzero(numbers.ravel("F")) + 1
    return found[None, :] if len(numbers) == 1 else found[:, None]


def _each(function: Callable[..., Any]) -> Callable[[Numbers], Any]:
    return lambda numbers: function(numbers)


_SAME_IN_NUMPY = ("sqrt", "abs", "exp", "log", "log10", "sin", "cos", "tan", "floor", "ceil")
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _each(getattr(np, name)) for name in (*_SAME_IN_NUMPY, "isinf", "isnan")},
    **{f"a{name}": _each(getattr(np, f"arc{name}")) for name in ("sin", "cos", "tan")},
    **dict.fromkeys(("Inf", "inf"), partial(_filled, np.inf)),
    **dict.fromkeys(("NaN", "nan"), partial(_filled, np.nan)),
    "zeros": partial(_filled, 0.0),
    "ones": partial(_filled, 1.0),
    "true": partial(_filled, True),
    "false": partial(_filled, False),
    "pi": lambda: np.pi,
    # Halves go away from zero, where NumPy takes them to the even number.
    "round": lambda numbers: np.trunc(numbers + np.copysign(0.5, numbers)),
    "size": _size,
    "numel": lambda numbers: numbers.size,
    "length": lambda numbers: max(numbers.shape) if numbers.size else 0,
    "isempty": lambda numbers: not numbers.size,
    "sum": _sum,
    "min": partial(_extreme, np.fmin),
    "max": partial(_extreme, np.fmax),
    "find": _find,
}


def call(name: str, arguments: Sequence[Numbers]) -> Any:
    function = FUNCTIONS[name]
    try:
        inspect.signature(function).bind(*arguments)
    except TypeError:
        raise CodeError(f"{name} with {len(arguments)} argument(s) is not supported") from None
    return function(*(numbers.astype(float, copy=False) for numbers in arguments))
