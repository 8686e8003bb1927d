"""Parsing a file's statements."""

from tieline.files.matpower.matlab import syntax
from tieline.files.matpower.matlab.parse_expressions import ExpressionParser
from tieline.files.matpower.matlab.syntax import Statement
from tieline.files.matpower.matlab.tokens import CodeError, tokens_of

_SEPARATORS = (";", ",", "\n")
_CLOSERS = ("end", "endif", "endfor", "endfunction", "else", "elseif", "")
_COMMANDS = ("define_constants", "clear", "clearvars", "return")
# These only print, or tidy the screen.
_DISPLAYS = ("disp", "fprintf", "printf", "clc", "format", "close")


def parse(source: str) -> syntax.Script:
    parser = _Parser(tokens_of(source))
    try:
        return parser.script()
    except RecursionError:
        raise CodeError("this code is nested too deeply", parser.next.line) from None


class _Parser(ExpressionParser):
    def script(self) -> syntax.Script:
        self._skip_separators()
        is_function = self.take("function")
        outputs = self._outputs() if is_function else ()
        body = self._block()
        if is_function and self.take("end", "endfunction"):
            self._skip_separators()
        if self.next.kind != "eof":
            raise self.unexpected()
        return syntax.Script(outputs, body)

    def _outputs(self) -> tuple[str, ...]:
        names = self._names() if self.take("[") else (self.name(),)
        returns = self.take("=")
        # The function's own name is never used, and is often a file name such as case-14.
        self._rest_of_statement()
        return names if returns else ()

    def _block(self) -> tuple[Statement, ...]:
        statements = []
        self._skip_separators()
        while self.next.text not in _CLOSERS:
            if statement := self._statement():
                statements.append(statement)
            if self.next.text not in (*_SEPARATORS, *_CLOSERS):
                raise self.unexpected()
            self._skip_separators()
        return tuple(statements)

    def _statement(self) -> Statement | None:
        line = self.next.line
        if self.take("for"):
            return self._loop(line)
        if self.take("if"):
            return self._choice(line)
        if self.take("["):
            names = self._names()
            self.expect("=")
            return syntax.Unpacking(line, names, self.expression())
        if command := self.take(*_COMMANDS):
            return syntax.Command(line, command, self._rest_of_statement())
        if self.take(*_DISPLAYS):
            self._rest_of_statement()
            return None
        target = self.reference()
        item = self.braces(line) if self.take("{") else None
        if not self.take("="):
            raise CodeError(f"the statement that begins with {target.name} is not supported", line)
        value = self.expression()
        # Setting one item of a list leaves a list.
        return syntax.Assignment(line, target, item or value)

    def _loop(self, line: int) -> syntax.Loop:
        bracketed = self.take("(")
        name = self.name()
        self.expect("=")
        values = self.expression()
        if bracketed:
            self.expect(")")
        body = self._block()
        self._close("for", line)
        return syntax.Loop(line, name, values, body)

    def _choice(self, line: int) -> syntax.Choice:
        condition, body = self.expression(), self._block()
        later = self.next.line
        if self.take("elseif"):
            return syntax.Choice(line, condition, body, (self._choice(later),))
        otherwise = self._block() if self.take("else") else ()
        self._close("if", line)
        return syntax.Choice(line, condition, body, otherwise)

    def _close(self, keyword: str, line: int) -> None:
        if not self.take("end", f"end{keyword}"):
            raise CodeError(f"this {keyword} is never closed with end", line)

    def _names(self) -> tuple[str, ...]:
        names = []
        while not self.take("]"):
            if not self.take(","):
                names.append(self.take("~") or self.name())
        return tuple(names)

    def _rest_of_statement(self) -> tuple[str, ...]:
        words, depth = [], 0
        while self.next.text not in ("", "\n") and (depth or self.next.text not in _SEPARATORS):
            if self.next.text == "=" and not depth:
                raise self.unexpected()
            words.append(self.advance().text)
            depth += {"(": 1, "[": 1, ")": -1, "]": -1}.get(words[-1], 0)
        if depth:
            raise self.unexpected()
        return tuple(words)

    def _skip_separators(self) -> None:
        while self.take(*_SEPARATORS):
            pass
