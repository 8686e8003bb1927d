"""Parsing expressions, with MATLAB's order of operators."""

from tieline.files.matpower.matlab import syntax
from tieline.files.matpower.matlab.syntax import Expression, Operation, Reference, Row
from tieline.files.matpower.matlab.tokens import CodeError, Token

# From the loosest to the tightest. Signs come next, and then powers.
_LEVELS = (
    ("||",),
    ("&&",),
    ("|",),
    ("&",),
    ("<", "<=", ">", ">=", "==", "~=", "!="),
    (":",),
    ("+", "-"),
    ("*", "/", ".*", "./"),
)
_SIGNS = ("-", "+", "~", "!")


class ExpressionParser:
    def __init__(self, tokens: list[Token]) -> None:
        self._tokens, self._at = tokens, 0

    @property
    def next(self) -> Token:
        return self._tokens[self._at]

    def advance(self) -> Token:
        token = self.next
        self._at += token.kind != "eof"
        return token

    def take(self, *texts: str) -> str | None:
        return self.advance().text if self.next.text in texts else None

    def expect(self, text: str) -> None:
        if not self.take(text):
            raise self.unexpected()

    def name(self) -> str:
        if self.next.kind != "name":
            raise self.unexpected()
        return self.advance().text

    def unexpected(self) -> CodeError:
        token = self.next
        if token.text in ("", "\n"):
            return CodeError("this statement is not finished", token.line)
        return CodeError(f"{token.text.strip()[:40]!r} is not understood here", token.line)

    def expression(self, level: int = 0) -> Expression:
        if level == len(_LEVELS):
            return self._signed()
        left = self.expression(level + 1)
        while symbol := self.take(*_LEVELS[level]):
            operands = [left, self.expression(level + 1)]
            if symbol == ":" and self.take(":"):
                operands.append(self.expression(level + 1))
            left = Operation(symbol, tuple(operands))
        return left

    def _signed(self) -> Expression:
        if sign := self.take(*_SIGNS):
            return Operation(sign, (self._signed(),))
        value = self._operand()
        while symbol := self.take("^", ".^", "'", ".'"):
            operands = (value, self._exponent()) if symbol.endswith("^") else (value,)
            value = Operation(symbol, operands)
        return value

    def _exponent(self) -> Expression:
        if sign := self.take(*_SIGNS):
            return Operation(sign, (self._exponent(),))
        return self._operand()

    def _operand(self) -> Expression:
        token = self.next
        if token.kind == "name":
            return self.reference()
        if token.kind == "number":
            return syntax.Number(float(self.advance().text.lower().replace("d", "e")))
        if token.kind == "text":
            return syntax.Text(self.advance().text[1:-1])
        if token.kind == "junk":
            return syntax.Junk(self.advance().text)
        if self.take("["):
            return self._brackets(token.line)
        if self.take("{"):
            return self.braces(token.line)
        self.expect("(")
        inside = self.expression()
        self.expect(")")
        return inside

    def reference(self) -> Reference:
        path = [self.name()]
        while self.take("."):
            path.append(self.name())
        if not self.take("("):
            return Reference(tuple(path))
        arguments: list[Expression] = []
        while not self.take(")"):
            if arguments:
                self.expect(",")
            arguments.append(syntax.Everything() if self.take(":") else self.expression())
        return Reference(tuple(path), tuple(arguments))

    def _brackets(self, opened: int) -> syntax.Brackets:
        rows: list[Row] = []
        while not self.take("]"):
            if self.next.text in ("", "="):
                raise CodeError("this matrix is never closed with ]", opened)
            if self.next.kind == "row":
                rows.append(Row(self.next.line, numbers=self.advance().numbers))
            elif not self.take(";"):
                rows.append(self._row())
        return syntax.Brackets(tuple(rows))

    def _row(self) -> Row:
        line, cells = self.next.line, [self.expression()]
        while self.take(",") and self.next.text not in (";", "]"):
            cells.append(self.expression())
        if self.next.text not in (";", "]", "", "="):
            raise self.unexpected()
        return Row(line, tuple(cells))

    def braces(self, opened: int) -> syntax.CellArray:
        depth = 1
        while depth:
            if self.next.text in ("", "="):
                raise CodeError("this list is never closed with }", opened)
            depth += {"{": 1, "}": -1}.get(self.advance().text, 0)
        return syntax.CellArray()
