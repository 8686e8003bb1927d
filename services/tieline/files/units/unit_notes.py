"""Finding units in running text: a title, a footnote, a corner cell or a sheet's name."""

import re
from dataclasses import dataclass, replace

from tieline.files.cells.words import fold
from tieline.files.units.grammar import MeasureUnit, parse_unit
from tieline.files.units.unit_text import (
    bracket_spans,
    is_unmistakable,
    resembles_unit,
    split_suffix,
    unknown_unit,
)

_LONGEST_NOTE = 2000
_SCALE = r"\^\d+|\bx?10+k?|\b1e\d|[千万亿]|\bhundred|\bthousand|[mb]illion|\bwan"
# A unit is closed up into one word, so that the spaces and brackets which remain lie between units.
_CLOSING_UP = [
    (re.compile(pattern), spelling)
    for pattern, spelling in {
        r"[\[【〔{]": "(",
        r"[\]】〕}]": ")",
        r"\bper[ -]unit\b": "p.u.",
        r"(?<![\w,.])'?000s? ": "10^3 ",
        r"(?<![\w.])e(\d) ": r"10^\1 ",
        r" per ": "/",
        r" ?([/·⋅*×每]) ?": r"\1",
        rf"({_SCALE})s? (?:of )?(?=\D)": r"\1·",
        r"(?<=w) (?=h(?![a-z]))|(?<=watt) (?=hour)|(?<=\d) (?=min|h\b)": "",
        r" (?=\S+\^-1)| (?=(?:thousand|[mb]illion)s?(?!·)\b)": "·",
        r"((?:[元分厘角瓦¥$%\d]|yuan|rmb|cny|usd|wh?|瓦时)[/·⋅*每^])\(([^()]*)\)": r"\1〔\2〕",
        r"\(([^()]*)\)(?=\^?-1)": r"〔\1〕",
    }.items()
]
# 编制单位 and 单位名称 speak of an organisation.
_DECLARES = r"(?<![编制填报发布表送])单位(?!名称)(?:均?[为是]|:)?|\bunits? ?[:=]"
_LEADS_TO_UNIT = re.compile(rf"{_DECLARES}|\bunits?(?: are| is)?\b|\bin\b")
# These tell of the table's time steps, in words that are also units: 时段：96, 统计周期：天.
_NO_UNITS = re.compile(
    r"(?:周期|间隔|粒度|分辨率|频率|interval|resolution|step) ?: ?[^\s、]+"
    r"|(?:时段|小时|天|periods?|hours?|days?) ?:"
)
_AFTER_NUMBER = re.compile(r"[\d一二两三四五六七八九几数][·._-]?$")


@dataclass(frozen=True)
class NotedUnit:
    """A unit that stands beside the table. `subject` is the 电价 of 电价单位为…, if any."""

    unit: MeasureUnit
    subject: str = ""


def units_in_note(text: str, expected: bool = False) -> list[NotedUnit]:
    """The units that a note states.

    Where one is `expected`, as after 单位 or in brackets, whatever resembles a unit counts.
    Elsewhere only what cannot be anything else does, and not after a number: 60万千瓦机组 is a
    size of plant.
    """
    folded = fold(text, _LONGEST_NOTE)
    for pattern, spelling in _CLOSING_UP:
        folded = pattern.sub(spelling, folded)
    found = _in_phrase(folded, expected)
    return [replace(noted, unit=_as_written(noted.unit, text)) for noted in found]


def _in_phrase(text: str, expected: bool) -> list[NotedUnit]:
    found, declared = [], False
    for start, end in reversed(bracket_spans(text, "(", ")")):
        inner = text[start + 1 : end - 1]
        if not re.fullmatch("[a-z]", inner) or re.search(_DECLARES, text[:start]):  # 方案(A)
            found += _in_phrase(inner, expected=True)
        text = f"{text[:start]} {text[end:]}"
    for clause in re.split(r"[,;。|]", text):
        before, *after = _LEADS_TO_UNIT.split(clause)
        found += map(NotedUnit, _among_words(before, expected, declared))
        declared |= bool(re.search(_DECLARES, clause))
        subject = re.split("[:.、]", before)[-1].strip(" 的")
        for part in after:
            units = _among_words(part, expected, declared, after_lead=True)
            found += [NotedUnit(unit, subject) for unit in units]
    return found


def _among_words(
    text: str, expected: bool, declared: bool, after_lead: bool = False
) -> list[MeasureUnit]:
    found = []
    words = list(filter(None, re.split(r"[\s:、=()]+|均?为|[和及与]", _NO_UNITS.sub(" ", text))))
    # "in minutes" ends its clause, and "in day ahead" does not.
    expected_whole = expected or declared or (after_lead and len(words) == 1)
    for word in words:
        word = re.sub("(?:统?计算?|表示|填[报写列]|列示)$", "", word).rstrip(
            "."
        ) + "." * word.endswith("p.u.")
        # Only a declaration can make 10MW a unit.
        whole = parse_unit("单位:" * declared + word)
        if whole and (expected_whole or is_unmistakable(word) or "^" in word):
            found.append(replace(whole, text=word))
        else:
            found += _within_word(word, expected or declared)
    return found


def _within_word(word: str, expected: bool) -> list[MeasureUnit]:
    # 104kW is what is left of 10⁴kW when the raised 4 is lost.
    if re.search(
        r"(?:^|/)10[3-9](?:[kmg]wh?|[千兆]瓦时?|元)$|/10+(?:[kmg]w|[千兆]瓦)|^0\.0*1\D", word
    ):
        return [unknown_unit(word)] if expected or not word[0].isdigit() else []
    unit = split_suffix(word)[1]
    if unit and is_unmistakable(unit.text):
        return [] if _AFTER_NUMBER.search(word[: -len(unit.text)]) else [unit]
    parts = [part for part in re.split("[_-]", word) if is_unmistakable(part)]
    if units := list(filter(None, map(parse_unit, parts))):
        return [] if re.search(r"\d[_-][kmg]w", word) else units
    return [unknown_unit(word)] if expected and len(word) < 16 and resembles_unit(word) else []


def _as_written(unit: MeasureUnit, note: str) -> MeasureUnit:
    """With the capitals and the brackets that were changed for the search."""
    text = unit.text.replace("〔", "(").replace("〕", ")")
    if written := re.search(re.escape(text), note, re.IGNORECASE):
        text = written[0]
    is_unknown = unit.symbol == unit.text and not parse_unit(unit.text)
    return unknown_unit(text) if is_unknown else replace(unit, text=text)
