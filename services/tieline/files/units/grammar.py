"""Units of measure, parsed by a grammar.

    unit    = product, { ("/" | "每" | "per"), product }
    product = factor, { ["·"], factor }
    factor  = ( "(" unit ")" | multiplier | number | word ), ["⁻¹"]

So everything after a stroke is below it, as people mean by 元/kW·h.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from tieline.files.cells.words import Cell, fold

# By what it measures: each word, and how many of our unit it is.
_WORDS = {
    "MW": {"w watt watts va 瓦 瓦特 伏安": "1e-6", "瓩": "1e-3"},
    "MW h": {"wh whr whs watthour watthours": "1e-6", "度 度电": "1e-3"},
    "yuan": {
        "yuan 元 圆 rmb cny ¥ 人民币": "1",
        "角 jiao": "0.1",
        "fen 分 分钱": "0.01",
        "厘": "1e-3",
    },
    "h": {
        "h hr hrs hour hours 小时 时": "1",
        "min mins minute minutes 分钟": "1/60",
        "sec second seconds 秒": "1/3600",
        "刻钟 一刻钟": "1/4",
        "半小时": "1/2",
        "day days 天": "24",
    },
    "deg": {"deg degree degrees °": "1"},
    "period": {"period periods interval intervals 时段 个时段": "1"},
    "share": {
        "pu 标幺值 标幺 标么值 标么": "1",
        "% pct percent 百分比 百分数": "0.01",
        "‰": "1e-3",
    },
    "": {
        "十": "10",
        "百 hundred": "100",
        "千 thousand thousands": "1e3",
        "万 萬 wan 10k": "1e4",
        "million millions mn": "1e6",
        "亿 億": "1e8",
        "billion billions bn": "1e9",
    },
}
# Words that are units only below the stroke. Starts and machines are merely counted.
_WORDS_BELOW = {
    "h": {"分": "1/60", "s": "1/3600", "d 日": "24"},
    "period": {"点": "1"},
    "month": {"month 月": "1"},
    "year": {"year yr 年": "1"},
    "": {"次 台 start startup": "1"},
}
_PREFIXES = {"k kilo": 3, "m mega 兆": 6, "g giga 吉": 9, "t tera 太": 12}
_PREFIXED = "w watt watts va wh whr whs watthour watthours 瓦 瓦特 伏安 yuan cny rmb"
_SYMBOLS = {
    "MW·h": "MWh",
    "yuan/MW·h": "yuan/MWh",
    "MW·h/period": "MWh/period",
    "1": "a multiplier",
}
MULTIPLIER = _SYMBOLS["1"]


@dataclass(frozen=True)
class MeasureUnit:
    """`size` times one of ours, which `symbol` names: 万千瓦 is 10 MW. `text` is as written."""

    symbol: str
    size: Fraction = Fraction(1)
    text: str = field(default="", compare=False)

    def convert(self, value: float) -> float:
        """In decimal, so that 0.391 元/千瓦时 is exactly the 391 of a file in yuan/MWh."""
        if self.size == 1:
            return value
        return float(Decimal(repr(value)) * self.size.numerator / self.size.denominator)

    def __str__(self) -> str:
        return self.text or self.symbol


DIMENSIONS = {
    "power": MeasureUnit("MW"),
    "energy": MeasureUnit("MWh"),
    "price": MeasureUnit("yuan/MWh"),
    "money": MeasureUnit("yuan"),
    "share": MeasureUnit("share"),
    "percent": MeasureUnit("share", Fraction(1, 100)),
    "hours": MeasureUnit("h"),
}

_Lexicon = dict[str, tuple[list[str], Fraction]]


def _lexicon(words: dict[str, dict[str, str]]) -> _Lexicon:
    return {
        word: (bases.split(), Fraction(size))
        for bases, sizes in words.items()
        for spellings, size in sizes.items()
        for word in spellings.split()
    }


_ABOVE = _lexicon(_WORDS)
_ABOVE |= {
    prefix + word: (_ABOVE[word][0], _ABOVE[word][1] * 10**power)
    for prefixes, power in _PREFIXES.items()
    for prefix in prefixes.split()
    for word in _PREFIXED.split()
    if prefix.isascii() == word.isascii() and prefix + word != "tw"  # TW is a province's code.
}
# Peak and electric watts.
_ABOVE |= {watt + mark: _ABOVE[watt] for watt in ("kw", "mw", "gw") for mark in "pe"}
_BELOW = _ABOVE | _lexicon(_WORDS_BELOW)
_CHINESE = "|".join(sorted((word for word in _BELOW if not word.isascii()), key=len, reverse=True))
_TOKEN = re.compile(
    rf"(?:[x×*] ?)?(?:10\^[-+]?\d\d?|1e[-+]?\d\d?)|10k\b|[x×*] ?\d+|\^-1|-1(?![\d^])"
    rf"|\d+(?:\.\d+)?|[a-z]+|{_CHINESE}|[^\s_·•⋅∙・.*×\-]"
)
_LEAD = re.compile(r"^(?:(?:计量|数据)?单位|units?\b|in\b) ?(?:均?为|:|=)? ?")
_RESPELLINGS = [
    (re.compile(pattern), spelling)
    for pattern, spelling in {
        r"\bp\. ?u\b\.?|\bper[ _-]?unit\b": "pu",
        r"\bper cent\b": "%",
        r"每|(?<![a-z])per(?![a-z])|(?<=[a-z])per(?=[kmg]w|h|min|period)|[∕⁄÷]": "/",
        r"(?:人民币|rmb|cny) ?(?=[十百千万亿]*元|yuan|¥)|(?<=元)人民币": "",
        r"% ?(?:p[en]|pmax|额定(?:容量|功率|出力))": "%",
        r"[\[【〔]": "(",
        r"[\]】〕]": ")",
        r"[−–]": "-",
        r"\^[({](-?\d+)[)}]": r"^\1",
    }.items()
]


@lru_cache(maxsize=4096)
def parse_unit(cell: Cell) -> MeasureUnit | None:
    """The unit that the whole of `cell` spells, such as 万kW·h, 元·MWh⁻¹ or MW/15min."""
    text = fold(cell)
    if not isinstance(cell, str) or len(text) > 48:
        return None
    text, declared = _LEAD.subn("", text)
    for pattern, spelling in _RESPELLINGS:
        text = pattern.sub(spelling, text)
    try:
        return _Parser(_TOKEN.findall(text), bool(declared)).whole(cell.strip(" _-"))
    except ValueError:
        return None


class _Parser:
    """Multiplies each factor into `size` and `powers`. Raises ValueError at what is no unit."""

    def __init__(self, tokens: list[str], declared: bool) -> None:
        self._tokens, self._declared = tokens[::-1], declared
        self._size, self._powers = Fraction(1), Counter[str]()
        self._has_numerator = self._per = False

    def whole(self, text: str) -> MeasureUnit:
        self._unit(1)
        if self._tokens or not (self._has_numerator or self._per):  # W-1 is a name.
            raise ValueError
        above, below = (
            "·".join(sorted(powers.elements())) for powers in (+self._powers, -self._powers)
        )
        symbol = (above or "1") + (f"/{below}" if below else "")
        return MeasureUnit(_SYMBOLS.get(symbol, symbol), self._size, text)

    def _next(self) -> str:
        return self._tokens[-1] if self._tokens else ""

    def _unit(self, sign: int) -> None:
        if self._next() != "/":
            self._product(sign)
        while self._next() == "/":
            self._tokens.pop()
            self._per = True
            self._product(-sign)

    def _product(self, sign: int) -> None:
        before = self._factor(sign)
        while self._next() not in ("", "/", ")"):
            bases = self._factor(sign)
            if before == ["h"] and bases and sign > 0:  # In min_mw, min is no minute.
                raise ValueError
            before = bases or before

    def _factor(self, sign: int) -> list[str]:
        token = self._tokens.pop() if self._tokens else ""
        if token == "(":
            return self._group(sign)
        if self._next() in ("-1", "^-1"):
            self._tokens.pop()
            sign = -sign
        bases, size = (_ABOVE if sign > 0 else _BELOW).get(token) or ([], self._number(token, sign))
        self._size *= size**sign
        self._powers.update(dict.fromkeys(bases, sign))
        self._has_numerator |= sign > 0
        return bases

    def _group(self, sign: int) -> list[str]:
        depth, end = 1, len(self._tokens)
        while depth and end:
            end -= 1
            depth += {"(": 1, ")": -1}.get(self._tokens[end], 0)
        if end and self._tokens[end - 1] in ("-1", "^-1"):
            del self._tokens[end - 1]
            sign = -sign
        self._unit(sign)
        if self._next() != ")":
            raise ValueError
        self._tokens.pop()
        return []

    def _number(self, token: str, sign: int) -> Fraction:
        """A number that scales a unit. In 600MW it is a plant's size, and so no part of one."""
        digits = token.lstrip("x×* ")
        size = Fraction(digits.replace("10^", "1e"))
        of_time = (_ABOVE if sign > 0 else _BELOW).get(self._next(), ([], 0))[0] == ["h"]
        scales = self._declared or sign < 0 or digits != token
        round_number = scales and re.fullmatch(r"10*|0\.0*1", digits)
        if not size or not (of_time or round_number or "^" in digits or "e" in digits):
            raise ValueError
        return size
