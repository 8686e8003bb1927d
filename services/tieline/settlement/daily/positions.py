"""Each participant's day and each province's purchase cost, read from the finished ledger."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Literal

from tieline.settlement.daily.pool import Pool
from tieline.settlement.items import (
    CONTRACT_ITEMS,
    CONTRACTED,
    ENERGY_ITEMS,
    FUND_ITEMS,
    TRADED,
    TRADED_ITEMS,
)
from tieline.settlement.ledger import received_fen
from tieline_shared.array_types import Array
from tieline_shared.schema.ledger import Entry, Position
from tieline_shared.schema.stages import markets_settled_as
from tieline_shared.schema.system import System
from tieline_shared.tolerances import rounded

Party = tuple[str, Literal["generator", "consumer", "storage"], Array, Array]

_BILATERAL = markets_settled_as("bilateral")


class Accounts:
    def __init__(
        self, system: System, entries: Iterable[Entry], bought_mwh: Mapping[tuple[str, str], float]
    ) -> None:
        self._system, self._bought_mwh = system, bought_mwh
        self._received_fen = received_fen(entries)

    def purchase_cost_fen(self, pool: Pool) -> int:
        """Energy, delivery and inter-provincial fees (Hu et al., tables 4 and 5), and funds."""
        accounts = (self._received_fen[consumer.name] for consumer in pool.consumers)
        return sum(received["levies"] - received.total() for received in accounts)

    def positions(self, pool: Pool) -> Iterator[Position]:
        value_yuan = self._real_time_values_yuan(pool)
        for name, side, ahead_mw, real_mw in _parties(pool):
            sign = 1 if side == "consumer" else -1
            yield Position(
                participant=name,
                province=pool.province.name,
                side=side,
                contract_mwh=rounded(sign * self._bought(name, CONTRACTED)),
                traded_mwh=rounded(sign * self._bought(name, TRADED)),
                day_ahead_mwh=rounded(24 * ahead_mw.mean()),
                metered_mwh=rounded(24 * real_mw.mean()),
                energy_cost_fen=self._paid(name, ENERGY_ITEMS),
                day_ahead_fen=self._paid(name, ["day-ahead-energy"]),
                contract_fen=self._paid(name, CONTRACT_ITEMS),
                traded_fen=self._paid(name, TRADED_ITEMS),
                allocated_fen=self._paid(name, FUND_ITEMS),
                net_fen=self._received_fen[name].total(),
                bilateral_mwh=rounded(sign * self._bought(name, _BILATERAL)),
                bilateral_fen=self._paid(name, _BILATERAL),
                real_time_value_yuan=value_yuan.get(name, 0.0),
            )

    def _real_time_values_yuan(self, pool: Pool) -> dict[str, float]:
        """By unit whose output sets the reference of a mechanism price."""
        fuels, real = self._system.mechanism_fuels(pool.province.name), pool.real
        return {
            unit.name: rounded(pool.worth_yuan(real.unit_mw(unit.name), real.price(unit.bus)))
            for unit in pool.market_units
            if unit.fuel in fuels
        }

    def _paid(self, name: str, items: Iterable[str]) -> int:
        return -sum(self._received_fen[name].get(item, 0) for item in items)

    def _bought(self, name: str, items: Iterable[str]) -> float:
        return sum(self._bought_mwh.get((item, name), 0) for item in items)


def _parties(pool: Pool) -> Iterator[Party]:
    """Each with its day-ahead and its metered curve."""
    ahead, real = pool.ahead, pool.real
    for name in (unit.name for unit in pool.units):
        yield name, "generator", ahead.unit_mw(name), real.unit_mw(name)
    for name in (storage.name for storage in pool.storages):
        yield name, "storage", ahead.storage_mw(name), real.storage_mw(name)
    for name in (consumer.name for consumer in pool.consumers):
        yield name, "consumer", ahead.consumer_mw(name), real.consumer_mw(name)
