"""Participants' bills, in both languages: as a table's rows, and in the report."""

from collections.abc import Iterator
from functools import cache
from typing import Any

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.ledger_items import item_name
from tieline.report.terms import ENERGY, PARTICIPANT, PRICE, PROVINCE, TOTAL
from tieline.results import bills
from tieline.results.bills import Bill, Bills
from tieline.results.tables.table import Row, yuan
from tieline.results.words import Text, joined, spoken, words

BILL_COLUMNS = (
    *("month", "participant", "province", "side", "section", "item", "line", "line_zh"),
    *("mwh", "price", "amount_yuan", "yuan_per_metered_mwh"),
)
_BILLS_SHOWN = 500
_SECTIONS = {
    bills.ENERGY: words("Energy", "电能量电费"),
    bills.SYSTEM: words("System costs, funds and fees", "系统运行及市场运营费用"),
    bills.DELIVERY: words("Delivery and levies", "输配电费与基金附加"),
    bills.PASSED_ON: words("Traded for the province", "代全省购售电"),
}
_MEANING = words(
    "All energy is settled at spot prices. A contract or trade then adds its own price, and its "
    "offset takes the spot price of that energy out again. bills.csv has each month's bills.",
    "全部电量先按现货价格结算；合同或交易再按自身价格计费，并由“现货冲抵”扣回该部分电量的现货电费。"
    "逐月结算单见 bills.csv。",
)


@cache
def _line_name(section: str, item: str) -> Text:
    if section == bills.TOTAL:
        return TOTAL
    if item == bills.TOTAL:
        return joined(_SECTIONS[section], words("subtotal", "小计"), by=" · ")
    return item_name(item)


@cache
def _line_names(section: str, item: str) -> tuple[str, str]:
    title = _line_name(section, item)
    return spoken(title, "en"), spoken(title, "zh")


def bill_rows(found: Bills) -> Iterator[Row]:
    for month, by_name in sorted(found.by_month.items()):
        for name, bill in by_name.items():
            whose = f"{month:%Y-%m}", name, bill.province, bill.side
            for line in bill.lines():
                names = _line_names(line.section, line.item)
                mwh = None if line.mwh is None else round(line.mwh, 3) + 0.0
                figures = (
                    mwh,
                    line.price_yuan_per_mwh,
                    yuan(line.amount_fen),
                    line.yuan_per_metered_mwh,
                )
                yield *whose, line.section, line.item, *names, *figures


def bill_blocks(found: Bills) -> list[Block]:
    """For the whole run. Consumers come first, and the largest bills before the others."""
    whole = found.whole_run()
    if not whole:
        return [b.note(words("Nothing was settled.", "本次运行没有结算。"))]
    names = sorted(
        whole, key=lambda n: (whole[n].side != "consumer", -abs(whole[n].amount_fen.total()))
    )
    by_province: dict[str, list[tuple[Text, list[Block]]]] = {}
    for name in names[:_BILLS_SHOWN]:
        by_province.setdefault(whole[name].province, []).append((name, [_table(whole[name])]))
    options = [(province, [b.choice(PARTICIPANT, own)]) for province, own in by_province.items()]
    return [b.note(_MEANING), b.choice(PROVINCE, options)]


def _table(bill: Bill) -> Block:
    pays = bill.side == "consumer"
    amount = (
        words("Pays, yuan", "应付电费（元）") if pays else words("Receives, yuan", "应收电费（元）")
    )
    rate = words("Yuan for each metered MWh", "折合度电（元/MWh）")
    rows: list[list[Any]] = []
    for line in bill.lines():
        title = _line_name(line.section, line.item)
        name = b.badge(title, "plain") if line.item == bills.TOTAL else title
        figures = (
            line.mwh,
            line.price_yuan_per_mwh,
            line.amount_fen / 100,
            line.yuan_per_metered_mwh,
        )
        rows.append([name, *figures])
    return b.table(
        [words("Line", "结算科目"), ENERGY, PRICE, amount, rate], rows, [0, 1, 2, 2, 2], whole=True
    )
