"""Setting a ledger beside the amounts that are due."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator

import numpy as np
from numpy.typing import ArrayLike

from tieline.auditor.compare import RELATIVE_ERROR
from tieline.auditor.context import Context
from tieline.auditor.rule import Finding
from tieline_shared.schema.ledger import CLEARING_PREFIX, DailyStatement, Entry
from tieline_shared.schema.monthly import MonthlyStatement


def received_fen(entries: Iterable[Entry]) -> dict[str, Counter[str]]:
    """By account, then item: what it received, less what it paid."""
    received: dict[str, Counter[str]] = defaultdict(Counter)
    for entry in entries:
        received[entry.payee][entry.item] += entry.amount_fen
        received[entry.payer][entry.item] -= entry.amount_fen
    return received


def statement_fen(context: Context) -> dict[str, Counter[str]]:
    """`received_fen` of the whole statement under audit."""
    assert isinstance(context.event.payload, DailyStatement | MonthlyStatement)
    return received_fen(context.event.payload.entries)


def with_offsets(markets: Collection[str]) -> tuple[str, ...]:
    """The ledger items of markets that are settled as differences from the spot price."""
    return (*markets, *(f"{market}-offset" for market in markets))


def same_fen(found: float, due: float, message: str, place: str) -> Iterator[Finding]:
    """The message's two `{}` take the amounts, in yuan."""
    if found != due:
        text = message.format(f"{found / 100:,.2f}", f"{due / 100:,.2f}")
        yield Finding(text, place, amount=abs(found - due) / 100)


class Dues:
    """What accounts should receive under some items. One that is not named is due nothing."""

    def __init__(self, items: Collection[str]) -> None:
        self._items = items
        self._yuan: dict[tuple[str, str], list[float]] = defaultdict(list)

    def add(self, item: str, account: str, yuan: ArrayLike) -> None:
        """One payment. A curve of amounts is paid as its sum."""
        self._yuan[account, item].append(float(yuan if isinstance(yuan, float) else np.sum(yuan)))

    def check(self, entries: Iterable[Entry], slack_yuan: float = 0) -> Iterator[Finding]:
        """Each payment may be a fen off, for its rounding."""
        booked_fen: dict[tuple[str, str], int] = defaultdict(int)
        for entry in (entry for entry in entries if entry.item in self._items):
            booked_fen[entry.payee, entry.item] += entry.amount_fen
            booked_fen[entry.payer, entry.item] -= entry.amount_fen
        for account, item in sorted(booked_fen.keys() | self._yuan.keys()):
            parts, yuan = self._yuan.get((account, item), []), booked_fen[account, item] / 100
            allowed_yuan = 0.01 * len(parts) + RELATIVE_ERROR * sum(map(abs, parts)) + slack_yuan
            off_yuan = abs(yuan - sum(parts))
            if off_yuan > allowed_yuan and not account.startswith(CLEARING_PREFIX):
                message = f"under {item} it receives {yuan:,.2f} yuan, not {sum(parts):,.2f}"
                yield Finding(message, account, amount=off_yuan)
