"""Units of measure, as headers, titles and cells spell them."""

import re
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from functools import lru_cache

from tieline_shared.tables.words import Cell, fold

# By our unit: each spelling, and how many of ours it is.
_SIMPLE = {
    "MW": {"mw 兆瓦 mva": "1", "kw 千瓦 kva": "1e-3", "gw 吉瓦": "1e3", "w 瓦": "1e-6"},
    "MWh": {
        "mwh 兆瓦时 兆瓦小时": "1",
        "kwh 千瓦时 千瓦小时 度": "1e-3",
        "gwh 吉瓦时": "1e3",
        "twh 太瓦时": "1e6",
    },
    "yuan": {"yuan 元 rmb cny ¥ 人民币": "1", "角": "0.1", "fen 分": "0.01", "厘": "1e-3"},
    "h": {"h hr hour hours 小时 时": "1", "min minute minutes 分钟": "1/60"},
    "deg": {"deg °": "1"},
    "period": {"period 时段": "1"},
    "share": {"pu 标幺值 标幺": "1", "% pct percent 百分比": "0.01", "‰": "1e-3"},
}
_SPELLINGS = {
    word: (symbol, Fraction(size))
    for symbol, sizes in _SIMPLE.items()
    for words, size in sizes.items()
    for word in words.split()
}
_MULTIPLES = {"": 1, "千": 10**3, "万": 10**4, "百万": 10**6, "千万": 10**7, "亿": 10**8}
_MULTIPLES |= {"thousand": 10**3, "million": 10**6, "10^4": 10**4, "10^8": 10**8}

_LEAD = re.compile(r"^(?:计量|数据)?(?:单位|units?\b|in\b) ?(?:均?为|:|=)? ?")
_BRACKETED = re.compile(r"[(\[（【［]([^()\[\]（）【】［］]*)[)\]）】］]")
_NESTED = re.compile(r"/\s*[(（]([^()（）]{1,12})[)）]")
_LOOKS_LIKE_UNIT = re.compile(
    r"^[十百千万亿]+$|[瓦元吨厘](?:$|[时小/每])|[$€£%ω]|欧姆|弧度|/.*[h时度]"
    r"|\b(?:[kmgt]w\w*|usd|eur|yuan|cents?|ohms?|rad|days?)\b|^天$|^[x×*]10|^10\d* ?[kmgt]w"
)


@dataclass(frozen=True)
class MeasureUnit:
    """`size` times one of ours, which `symbol` names: 万千瓦 is 10 MW."""

    symbol: str
    size: Fraction = Fraction(1)

    def convert(self, value: float, to: "MeasureUnit | None" = None) -> float:
        """In decimal, so that 0.391 元/千瓦时 is exactly the 391 of a file in yuan/MWh."""
        size = self.size if to is None or to.size == 1 else self.size / to.size
        if size == 1:
            return value
        return float(Decimal(repr(value)) * size.numerator / size.denominator)


DIMENSIONS = {
    "power": MeasureUnit("MW"),
    "energy": MeasureUnit("MWh"),
    "price": MeasureUnit("yuan/MWh"),
    "money": MeasureUnit("yuan"),
    "share": MeasureUnit("share"),
    "percent": MeasureUnit("share", Fraction(1, 100)),
    "hours": MeasureUnit("h"),
}


@lru_cache(maxsize=4096)
def parse_unit(cell: Cell) -> MeasureUnit | None:
    text = re.sub(r"[\s_·•⋅.*\-()\[\]【】]", "", _LEAD.sub("", fold(cell).lstrip("([【")))
    top, *bottom = re.split(r"/|每|(?<=.)per(?!cent|iod)", text)
    above = _simple(top)
    if above is None or not bottom:
        return above
    below = _simple("分钟" if bottom[0] == "分" else bottom[0])
    if below is None or len(bottom) > 1:
        return None
    return MeasureUnit(f"{above.symbol}/{below.symbol}", above.size / below.size)


def _simple(text: str) -> MeasureUnit | None:
    for prefix, multiple in _MULTIPLES.items():
        if text.startswith(prefix) and text[len(prefix) :] in _SPELLINGS:
            symbol, size = _SPELLINGS[text[len(prefix) :]]
            return MeasureUnit(symbol, size * multiple)
    return None


def looks_like_unit(text: str) -> bool:
    return bool(_LOOKS_LIKE_UNIT.search(fold(text)))


def split_brackets(text: str) -> tuple[str, MeasureUnit | None]:
    """`负荷(万千瓦)` as its label and unit. Other brackets, such as (含税), stay in the label.

    A unit that we do not know comes back with its own spelling as its symbol, so that it
    converts to nothing and is refused wherever the unit matters.
    """
    flat = _NESTED.sub(r"/\1", text)
    for match in reversed(list(_BRACKETED.finditer(flat))):
        parts = re.split("[,，;；]", match[1])
        unit = next(filter(None, map(parse_unit, parts)), None)
        if unit and unit.symbol != "period":
            return (flat[: match.start()] + flat[match.end() :]).strip(), unit
        if looks_like_unit(match[1]):
            return text, MeasureUnit(match[1])
    return text, None


def split_suffix(text: str) -> tuple[str, MeasureUnit | None]:
    """`rated_mw`, `电价/元/千瓦时` or `负荷MW` as its label and the longest unit that ends it."""
    for start in range(max(0, len(text) - 24), len(text)):
        label, suffix = text[:start], text[start:]
        inside_word = label[-1:].isascii() and label[-1:].isalnum() and suffix[0].isascii()
        if (inside_word and suffix[0].isalnum()) or not (unit := parse_unit(suffix)):
            continue
        # Many words end in 度, 分 or 时, and many names in a letter.
        lone = len(suffix.strip(" _/-")) == 1 and suffix[-1] not in "%元"
        if unit.symbol != "period" and (not lone or suffix == "_h"):
            return label.rstrip(" _/-,，:："), unit
    return text, None


def units_in_note(cells: list[Cell]) -> list[MeasureUnit]:
    """The units that a title or footnote states: `单位：万千瓦、元/千瓦时`, or `负荷(万千瓦)`."""
    texts = [fold(cell) for cell in cells if cell != ""]
    found = [split_brackets(text)[1] for text in texts]
    stated = re.search(r"(?:单位|\bunits?\b|\bin\b)(.*)", " ".join(texts))
    if stated:
        words = re.split(r"单位|均?为|[\s,;:、。=()]+", stated[1].replace(" per ", "/"))
        found += map(parse_unit, words)
    return [unit for unit in found if unit]
