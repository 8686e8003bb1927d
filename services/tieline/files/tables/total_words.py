"""The words by which a row calls itself a total."""

import re
from enum import Enum, auto

from tieline.files.cells.words import Cell, fold, key_of
from tieline.files.tables.vocabulary import STATISTICS, SUMS, WHOLES

_SUM = "合计|小计|总计|共计|总和|合計|小計|總計"
_MAY_BE_TOTAL = re.compile(
    r"[计計总汇全均最共其]|tot|sum|all|av|mean|max|min|[^\x00-\x7f一-鿿]", re.I
)
_ENDS_IN_TOTAL = re.compile(
    rf"(?:{_SUM}|汇总|累计|平均值?|均值|sub ?-?total|grand total)[值数量]?$"
)
_HOLDS_TOTAL = re.compile(
    rf"{_SUM}|^(?:总(?:装机|容量|[用发]?电量|负荷|数|额)|全省|全网|全部|汇总|累计|共\d)|^[总计σ∑]$|(?<![a-z])totals?$"
)
_HOLDS_ENGLISH_TOTAL = re.compile(r"(?<![a-z])(?:(?:sub)?totals?|sum|all|overall|average)(?![a-z])")


class Wording(Enum):
    WORD = auto()  # 合计, Total, 平均
    PHRASE = auto()  # 甲厂小计, 全省合计: nothing but a total is called so.
    PART = auto()  # 其中：甲厂, which another row has counted already.
    HINT = auto()  # 全省, 合计3家, Anhui total: a total if it adds up.
    NAME = auto()  # Total Energies: a total only if every figure fits.


def wording(cell: Cell) -> Wording | None:
    """How much a cell sounds like a total."""
    if not isinstance(cell, str) or len(cell) > 40 or not _MAY_BE_TOTAL.search(cell):
        return None
    text = fold(cell)
    bare = re.sub(r"\(.*?\)|[:*]", "", text).strip()
    if {key_of(text), key_of(bare)} & (SUMS | STATISTICS):
        return Wording.WORD
    if any(_ENDS_IN_TOTAL.search(form) for form in (bare, key_of(bare), text.rstrip(")"))):
        return Wording.PHRASE
    if re.match("其中[: ]|of which", text):
        return Wording.PART
    if key_of(bare) in WHOLES or _HOLDS_TOTAL.search(text):
        return Wording.HINT
    return Wording.NAME if _HOLDS_ENGLISH_TOTAL.search(text) else None


def subject_of(total: str) -> str:
    """甲厂 for 甲厂小计."""
    return _ENDS_IN_TOTAL.sub("", fold(total).rstrip(":)")).strip(" -_(")
