"""Text that is, ends in or resembles a unit."""

import re
from functools import lru_cache

from tieline.files.cells.words import fold
from tieline.files.units.grammar import MULTIPLIER, MeasureUnit, parse_unit

_CURRENCY = (
    r"[$€£]|[美欧港日韩澳]元|美分|英镑|港币"
    r"|(?<![a-z])(?:usd|eur|euros?|gbp|hkd|jpy|aud|dollars?|cents?)\b"
)
_ELECTRIC = r"^[km]?a$|^[km]?v$|\b(?:[km]?vars?|amps?|amperes?|volts?)\b|^千?[安伏]$|安培|[千兆]乏"
_OTHER = r"ω|欧姆|^欧$|弧度|吨|[千兆吉]焦|大卡|马力|\b(?:ohms?|rad|[kmg]j|tce|hp|weeks?)\b|^[st周]$"
_FOREIGN = re.compile(f"{_CURRENCY}|{_ELECTRIC}|{_OTHER}")
# The MWh that ends $/MWh or g/kWh is not the unit.
_FOREIGN_RATE = re.compile(
    rf"(?:{_CURRENCY}|(?<![a-z])(?:usd|eur|(?:k?g|t)(?=/))|吨|克)"
    r"[/／每_ ](?:per[_ ])?[^/]{0,6}(?:wh|瓦时|度)$",
    re.IGNORECASE,
)
_RESEMBLES_UNIT = re.compile(
    r"[瓦元厘](?:$|[时小/每·])|(?<!\d)%|/.*(?:h|[小瓦]时|度$)|\b(?:[kmgt]w\w*|yuan|days?)\b|[万千亿][kmg]w"
    r"|^[x×*÷/] ?\d|10\^|^10\d* ?[kmgt]w|^'?000s?\b|^[km][¥元]?$"
)
# No ordinary word holds one of these, so they are units wherever they stand.
_UNMISTAKABLE = re.compile(
    r"[千万亿兆吉]瓦|[千万亿][元度]|(?<![a-z])(?:[kmg]w|[kmgt]wh|[kmg]va|p\.u)(?![a-z])|标[幺么]"
    r"|[元厘分][/每].*[度时]|(?:kilo|mega|giga)watt"
)
# Units of time in a title or a name say how often it was measured, as in 负荷(15分钟).
INTERVALS = frozenset({"h", "period", "1/h", "1/period", "1/month", "1/year"})


def unknown_unit(text: str) -> MeasureUnit:
    """Its spelling is its symbol, so it converts to nothing and is refused where units matter."""
    return MeasureUnit(text, text=text)


def is_voltage(unit: MeasureUnit) -> bool:
    """A title's kV describes the network, or a column that we skip. It is never an amount's."""
    return fold(unit.symbol) in ("kv", "千伏")


def is_money(unit: MeasureUnit) -> bool:
    return bool(re.search(f"{_CURRENCY}|yuan|[元厘]", fold(unit.symbol)))


def is_foreign_money(text: str) -> bool:
    """A sum such as $300, which is a number, though none that we can use."""
    return bool(
        re.fullmatch(
            rf"-?(?:(?:{_CURRENCY}) ?[\d.,]+|[\d.,]+ ?(?:{_CURRENCY})).{{0,6}}", fold(text)
        )
    )


def is_unmistakable(text: str) -> bool:
    return bool(_UNMISTAKABLE.search(fold(text)))


@lru_cache(maxsize=4096)
def split_suffix(text: str) -> tuple[str, MeasureUnit | None]:
    """`rated_mw`, `电价/元/千瓦时` or `负荷MW` as its label and the longest unit that ends it."""
    if foreign := _FOREIGN_RATE.search(text):
        return text[: foreign.start()].rstrip(" _/-"), unknown_unit(foreign[0])
    for start in range(max(0, len(text) - 32), len(text)):
        label, suffix = text[:start], text[start:]
        unit = parse_unit(suffix) if _may_start_unit(label, suffix) else None
        if unit and _may_end_name(label, suffix, unit):
            return label.rstrip(" _/／-,，:："), unit
    return text, None


def resembles_unit(text: str) -> bool:
    if re.match(r"(?!10|000|0\.0*1)\d", text) or re.search(r"单元|多元|[一-鿿]\d", text):
        return False  # A size, a date or a phrase: 600MW, 1/5 8时, 含税13%.
    return bool(_FOREIGN.search(text) or _RESEMBLES_UNIT.search(text))


def bracket_spans(text: str, opening: str, closing: str) -> list[tuple[int, int]]:
    """Where the outermost pairs start and end."""
    spans, opened = [], []
    for index, char in enumerate(text):
        if char in opening:
            opened.append(index)
        elif char in closing and opened:
            start = opened.pop()
            spans += [] if opened else [(start, index + 1)]
    return spans


def _may_start_unit(label: str, suffix: str) -> bool:
    before, first = label[-1:], suffix[0]
    inside_word = before.isascii() and before.isalnum() and first.isascii() and first.isalnum()
    inside_word &= not (before.islower() and re.fullmatch("[kKMG]Wh?", suffix))  # loadKW
    return not inside_word and first not in "/／ "


def _may_end_name(label: str, suffix: str, unit: MeasureUnit) -> bool:
    """Many words end in 度, 分 or 时, and many names in a letter, a number or "day"."""
    word = fold(suffix).strip(" _-")
    if label[-1:] in ("/", "／") and (len(word) == 1 or unit.symbol in INTERVALS):
        return word != "时段" or label[:-1].endswith("时间")
    if unit.symbol in INTERVALS:
        return suffix == "_h" or bool(re.fullmatch(r"h(?:ou)?rs?|periods|min\w*|小时|分钟", word))
    if unit.symbol == MULTIPLIER:
        return "10^" in word
    if len(word) == 1:
        return word in "%元"
    if word[0] in "度时天秒分角元圆" and label[-1:].isalpha():
        priced = word[0] == "元" or label[-1] in "价格本费"
        return priced and unit.symbol in ("yuan", "yuan/MWh", "yuan/h")
    return True
