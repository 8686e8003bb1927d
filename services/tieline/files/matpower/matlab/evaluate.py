"""The values of expressions."""

from collections.abc import Sequence

import numpy as np

from tieline.files.matpower.matlab import arithmetic, subscripts, syntax
from tieline.files.matpower.matlab.library import STRUCT_FUNCTIONS
from tieline.files.matpower.matlab.syntax import Expression, Reference
from tieline.files.matpower.matlab.tokens import CodeError
from tieline.files.matpower.matlab.values import (
    Label,
    Matrix,
    Numbers,
    Struct,
    Unknown,
    Value,
    WrittenRows,
    as_matrix,
    as_scalar,
    check_size,
    side_by_side,
)

# Work is counted in cells, and not timed, so that every machine accepts the same files.
_MOST_WORK = 2_000_000_000
_WORK_OF_A_STEP = 2_000


class Workspace:
    def __init__(self) -> None:
        self.variables: dict[str, Value] = {}
        self.line = 0
        """Of the code that is being run."""
        self._ends: list[int] = []
        self._work = 0

    def spend(self, cells: int) -> None:
        self._work += cells + _WORK_OF_A_STEP
        if self._work > _MOST_WORK:
            raise CodeError("this code takes too many steps")

    def find(self, path: Sequence[str]) -> Value | None:
        value = self.variables.get(path[0])
        for name in path[1:]:
            if isinstance(value, Unknown):
                break
            value = value.fields.get(name) if isinstance(value, Struct) else None
        return value

    def matrix(self, expression: Expression) -> Matrix:
        return as_matrix(self.value(expression))

    def value(self, expression: Expression) -> Value:
        value = self._value(expression)
        self.spend(value.numbers.size if isinstance(value, Matrix) else 0)
        return value

    def subscripts(self, matrix: Matrix, arguments: Sequence[Expression]) -> subscripts.Subscripts:
        found: list[Numbers | None] = []
        for argument, end in zip(
            arguments, subscripts.extents(matrix, len(arguments)), strict=True
        ):
            self._ends.append(end)
            try:
                whole = isinstance(argument, syntax.Everything)
                found.append(None if whole else self.matrix(argument).numbers)
            finally:
                self._ends.pop()
        return found

    def _value(self, expression: Expression) -> Value:
        match expression:
            case syntax.Number(number):
                return Matrix.of(number, self.line)
            case syntax.Text(text):
                return Label(text)
            case syntax.CellArray():
                return Label()
            case syntax.Brackets(rows):
                return self._brackets(rows)
            case Reference():
                return self._reference(expression)
            case syntax.Operation("&&" | "||" as symbol, (left, right)):
                truth = bool(as_scalar(self.matrix(left).numbers))
                if truth == (symbol == "&&"):
                    truth = bool(as_scalar(self.matrix(right).numbers))
                return Matrix.of(truth, self.line)
            case syntax.Operation(symbol, operands):
                return self._operation(symbol, [self.matrix(operand) for operand in operands])
            case syntax.Junk(text):
                raise CodeError(f"{text[:40]!r} is not a number")
        raise CodeError("':' is not understood here")

    def _operation(self, symbol: str, operands: Sequence[Matrix]) -> Matrix:
        numbers = arithmetic.operate(symbol, [operand.numbers for operand in operands])
        alike = [operand for operand in operands if operand.numbers.shape == numbers.shape]
        return Matrix(numbers, alike[0].lines) if alike else Matrix.of(numbers, self.line)

    def _reference(self, reference: Reference) -> Value:
        name, arguments = reference.name, reference.arguments or ()
        if reference == Reference(("end",)) and self._ends:
            return Matrix.of(self._ends[-1], self.line)
        if (value := self.find(reference.path)) is not None:
            if not arguments:
                return value
            matrix = as_matrix(value)
            return subscripts.part_of(matrix, self.subscripts(matrix, arguments), self.line)
        if name in STRUCT_FUNCTIONS:
            return STRUCT_FUNCTIONS[name]([self.value(a) for a in arguments], self.line)
        if name in arithmetic.FUNCTIONS:
            result = arithmetic.call(name, [self.matrix(a).numbers for a in arguments])
            return Matrix.of(result, self.line)
        raise CodeError(f"{name} is neither defined above nor a supported function")

    def _brackets(self, written: Sequence[syntax.Row]) -> Value:
        rows: list[Sequence[float]] = []
        lines: list[int] = []
        junk: dict[tuple[int, int], str] = {}
        logical, cells = bool(written), 0
        for row in written:
            if row.numbers:
                rows.append(row.numbers)
                lines.append(row.line)
                logical = False
            elif part := self._row(row, len(rows), junk):
                check_size(1, cells := cells + part.numbers.size)
                # Going through lists costs far more than arithmetic does.
                self.spend(50 * part.numbers.size)
                rows += part.numbers.tolist()
                lines += part.lines.tolist()
                logical &= part.numbers.dtype == bool
        if junk or len(set(map(len, rows))) > 1:
            return WrittenRows(rows, lines, junk)
        numbers = np.array(rows, bool if logical else float) if rows else np.zeros((0, 0))
        return Matrix(numbers, np.array(lines, dtype=int))

    def _row(self, row: syntax.Row, number: int, junk: dict[tuple[int, int], str]) -> Matrix | None:
        """Adds the cells that are no numbers to `junk`. None if it is empty."""
        # An error leaves `line` on this row, which is where the user should look.
        statement_line, self.line = self.line, row.line
        parts: list[Matrix] = []
        for cell in row.cells:
            if text := self._junk(cell):
                junk[number, sum(part.numbers.shape[1] for part in parts)] = text
            part = Matrix.of(np.nan, row.line) if text else self.matrix(cell)
            if part.numbers.size:
                parts.append(part)
        joined = side_by_side(parts) if parts else None
        self.line = statement_line
        if joined and len(joined.lines) == 1:
            return Matrix.of(joined.numbers, row.line)
        return joined

    def _junk(self, cell: Expression) -> str | None:
        match cell:
            case syntax.Junk(text):
                return text
            case syntax.Text(text):
                return f"'{text}'"
            case Reference((name,), None) if name != "end":
                return None if name in self.variables or name in arithmetic.FUNCTIONS else name
        return None
