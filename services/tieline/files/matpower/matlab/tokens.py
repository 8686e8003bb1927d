"""From the text of a MATLAB file to its tokens."""

import re
from collections.abc import Iterator
from typing import NamedTuple

_TOKEN = re.compile(
    r"""(?P<space>[^\S\n]+)
    |(?P<continued>\.\.\.[^\n]*\n?)
    |(?P<comment>[%\#][^\n]*)
    |(?P<number>(?>\d+(?:\.(?![*/^']|\.\.)\d*)?|\.\d+)(?:[eEdD][-+]?\d+)?+(?!\w|\.\d))
    |(?P<name>[A-Za-z]\w*)
    |(?P<junk>\w[\w.]*)
    |(?P<symbol>\.[*/^']|[=~!<>]=|&&|\|\||[-+*/^<>=~!&|:.,;()\[\]{}'\n])
    |(?P<other>[^\s,;\]]+)""",
    re.VERBOSE,
)
_TEXT = re.compile(r"'(?:[^'\n]|'')*+'|\"(?:[^\"\n]|\"\")*+\"")
_PLAIN_ROW = re.compile(r"[-+0-9.eE \t,]++(?=[;\n%\]])")
_BLOCK_MARK = re.compile(r"\s*%([{}])\s*")
_STARTS_CELL = re.compile(r"[-+](?!\s)|[~!](?!=)|\.\d|[^-+*/^<>=~!&|:.,;)\]}\n]")


class CodeError(Exception):
    """Code that is wrong, or that is not understood here."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.line = line


class Token(NamedTuple):
    kind: str
    """number, name, text, junk, symbol, `row` for a whole row of plain numbers, or eof."""
    text: str
    line: int
    numbers: tuple[float, ...] = ()

    @property
    def ends_value(self) -> bool:
        return self.kind != "symbol" or self.text in (")", "]", "}", "'", ".'")


def tokens_of(source: str) -> list[Token]:
    """Inside square brackets, a space between cells becomes `,` and a line's end becomes `;`."""
    return list(_Scanner(source).scan())


class _Scanner:
    def __init__(self, source: str) -> None:
        self._source = "\n".join(_without_block_comments(source)) + "\n"
        self._at, self._line, self._spaced = 0, 1, False
        self._brackets: list[str] = []
        self._last = Token("symbol", "\n", 1)

    def scan(self) -> Iterator[Token]:
        while self._at < len(self._source):
            token = self._plain_row() or self._next()
            if token:
                self._last, self._spaced = token, False
                yield token
        yield Token("eof", "", self._last.line)

    def _plain_row(self) -> Token | None:
        """Large cases have a million numbers, too many to take one by one."""
        if self._brackets[-1:] != ["["] or self._last.text not in ("[", ";"):
            return None
        match = _PLAIN_ROW.match(self._source, self._at)
        try:
            numbers = tuple(map(float, match[0].replace(",", " ").split())) if match else ()
        except ValueError:
            return None
        if not (match and numbers):
            return None
        self._at = match.end()
        return Token("row", match[0], self._line, numbers)

    def _next(self) -> Token | None:
        source, line = self._source, self._line
        match = _TOKEN.match(source, self._at)
        assert match and match.lastgroup
        kind, text = match.lastgroup, match[0]
        if kind in ("space", "continued", "comment"):
            self._at, self._spaced = match.end(), True
            self._line += kind == "continued"
            return None
        in_cells = self._brackets[-1:] in (["["], ["{"])
        if (
            in_cells
            and self._spaced
            and self._last.ends_value
            and _STARTS_CELL.match(source, self._at)
        ):
            return Token("symbol", ",", line)
        transposes = text == "'" and self._last.ends_value
        if not transposes and (quoted := _TEXT.match(source, self._at)):
            self._at = quoted.end()
            return Token("text", quoted[0], line)
        self._at = match.end()
        self._line += text == "\n"
        if text in ("(", "[", "{"):
            self._brackets.append(text)
        elif text in (")", "]", "}") and self._brackets:
            self._brackets.pop()
        if text == "\n" and in_cells:
            text = ";"
        return Token("junk" if kind == "other" else kind, text, line)


def _without_block_comments(source: str) -> Iterator[str]:
    depth = 0
    for line in re.split(r"\r\n|\r|\n", source):
        mark = _BLOCK_MARK.fullmatch(line)
        depth += bool(mark and mark[1] == "{")
        yield "" if depth else line
        depth -= bool(depth and mark and mark[1] == "}")
