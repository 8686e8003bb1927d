"""One province's spot pool, through which all its energy is paid for.

Each part of the pool's surplus is worked out from its own cause, never as what is left. So if a
pool does not end at zero, some MWh was paid for twice, or not at all.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from tieline.settlement.daily.meters import Reading
from tieline.settlement.ledger import Ledger, clearing
from tieline_shared.array_types import Array
from tieline_shared.schema.assets import Consumer, Unit
from tieline_shared.schema.stages import markets_settled_as
from tieline_shared.schema.system import Province, System
from tieline_shared.tolerances import MISMATCH_MW


class Pool:
    def __init__(
        self,
        ledger: Ledger,
        system: System,
        province: Province,
        ahead: Reading,
        real: Reading,
        has_agent_plan: bool,
    ) -> None:
        self.province, self.ahead, self.real = province, ahead, real
        self.units = system.units_of(province.name)
        self.storages = [s for s in system.storages if s.province == province.name]
        self.consumers: Sequence[Consumer] = [
            c for c in system.consumers if c.province == province.name
        ]
        self.market_units = [unit for unit in self.units if unit.dispatch == "market"]
        self.business_users = [c for c in self.consumers if c.kind != "grid"]
        self._plant_buses = {u.name: u.bus for u in self.units} | {
            s.name: s.bus for s in self.storages
        }
        self._ledger, self._period_h = ledger, system.period_h
        self._account = clearing("spot", province.name)
        self._off_market = {unit.name for unit in self.units if unit.dispatch != "market"}
        self._has_priority_fund = has_agent_plan or province.priority_to_homes
        self.priority_mwh = 0.0
        """Fixed output and DC contract imports, where they serve homes and farms first."""
        self._congestion_yuan = self._priority_yuan = 0.0
        self._imbalance_yuan: dict[str, float] = defaultdict(float)
        self._payments = 0

    def fund(self, name: str) -> str:
        """The account of money that the province's participants share."""
        return clearing(name, self.province.name)

    def worth_yuan(self, mw: Array, price: Array | float) -> float:
        return float(np.sum(mw * price)) * self._period_h

    def settle_energy(self) -> None:
        ahead, real = self.ahead, self.real
        for unit in self.units:
            if unit.dispatch == "market":
                self._at_spot(
                    unit.name, unit.bus, ahead.unit_mw(unit.name), real.unit_mw(unit.name)
                )
            else:
                self._at_benchmark(unit)
        for s in self.storages:
            self._at_spot(s.name, s.bus, ahead.storage_mw(s.name), real.storage_mw(s.name))
        for c in self.consumers:
            self._charge(c)

    def offset(self, item: str, participant: str, bought_mw: Array, crosses_border: bool) -> float:
        """Energy that is paid for under a contract is not paid for in the pool as well."""
        yuan = self.worth_yuan(bought_mw, self.ahead.reference_price)
        if own := self._own_offset_price(participant, crosses_border):
            part, price = own
            at_own_price = self.worth_yuan(bought_mw, price)
            self._imbalance_yuan[part] += yuan - at_own_price
            yuan = at_own_price
        self._pay(f"{item}-offset", participant, yuan)
        return yuan

    def _own_offset_price(
        self, name: str, crosses_border: bool
    ) -> tuple[str, Array | float] | None:
        """Where it is not the reference price: the part of the imbalance, and the price."""
        if name in self._off_market:
            # The pool paid it the benchmark for that energy, so that is what it gives back.
            return "benchmark", self.province.benchmark_price_yuan_per_mwh
        if name not in self._plant_buses and self.province.hourly_consumers:
            return "hourly", self.ahead.consumers_reference_price
        if name in self._plant_buses and crosses_border and self.province.exports_at_bus:
            return "exports", self.ahead.price(self._plant_buses[name])
        return None

    def buys_for_agents(self, participant: str) -> bool:
        kinds = {consumer.name: consumer.kind for consumer in self.consumers}
        return kinds.get(participant) == "grid" and "agent" in kinds.values()

    def take_over(
        self, item: str, grid_company: str, bought_mw: Array, cost_yuan: float, in_real_time: bool
    ) -> None:
        """Energy that the grid company bought for everyone enters the pool at what it cost."""
        price = (self.real if in_real_time else self.ahead).reference_price
        benefit_yuan = self.worth_yuan(bought_mw, price) - cost_yuan
        contracted = item in markets_settled_as("link-contract") and bought_mw.sum() > 0
        self._share(item, benefit_yuan, priority_mw=bought_mw if contracted else None)
        self._pay(f"{item}-offset", grid_company, cost_yuan)

    def close(self, ahead_import_mw: Array, late_import_mw: Array) -> None:
        """The imports are those settled, as valued day-ahead and as valued in real time."""
        ahead, real = self.ahead, self.real
        self._imbalance_yuan["plan-change"] = self._at_two_prices(
            ahead.import_mw - ahead_import_mw, real.import_mw - ahead_import_mw - late_import_mw
        )
        self._imbalance_yuan["surplus"] = -self._at_two_prices(ahead.surplus_mw, real.surplus_mw)
        self._pay("congestion-surplus", self.fund("congestion"), self._congestion_yuan)
        self._pay("priority-benefit", self.fund("priority"), self._priority_yuan)
        for part, yuan in self._imbalance_yuan.items():
            self._pay(f"imbalance-{part}", self.fund("imbalance"), yuan)
        prices = np.abs(ahead.reference_price) + np.abs(real.reference_price)
        noise_fen = round(100 * self.worth_yuan(prices, MISMATCH_MW))
        limit_fen = self._payments + noise_fen
        self._ledger.close_rounding(self._account, self.fund("imbalance"), limit_fen)

    def _at_two_prices(self, ahead_mw: Array, real_mw: Array) -> float:
        ahead_yuan = self.worth_yuan(ahead_mw, self.ahead.reference_price)
        return ahead_yuan + self.worth_yuan(real_mw - ahead_mw, self.real.reference_price)

    def _spot_value(self, bus: str, ahead_mw: Array, real_mw: Array) -> tuple[float, float]:
        """Day-ahead and real-time yuan. The gap to the reference price is congestion surplus."""
        ahead_yuan = self.worth_yuan(ahead_mw, self.ahead.price(bus))
        real_yuan = self.worth_yuan(real_mw - ahead_mw, self.real.price(bus))
        self._congestion_yuan += self._at_two_prices(ahead_mw, real_mw) - (ahead_yuan + real_yuan)
        return ahead_yuan, real_yuan

    def _at_spot(self, name: str, bus: str, ahead_mw: Array, real_mw: Array) -> None:
        ahead_yuan, real_yuan = self._spot_value(bus, ahead_mw, real_mw)
        self._pay("day-ahead-energy", name, ahead_yuan)
        self._pay("real-time-energy", name, real_yuan)

    def _charge(self, consumer: Consumer) -> None:
        ahead, real, name = self.ahead, self.real, consumer.name
        ahead_mw, real_mw = -ahead.consumer_mw(name), -real.consumer_mw(name)
        ahead_yuan = self.worth_yuan(ahead_mw, ahead.consumer_price(consumer.bus))
        real_yuan = self.worth_yuan(real_mw - ahead_mw, real.consumer_price(consumer.bus))
        gap_yuan = self._at_two_prices(ahead_mw, real_mw) - (ahead_yuan + real_yuan)
        if self.province.settlement == "nodal":
            self._congestion_yuan += gap_yuan
        elif self.province.hourly_consumers:
            self._imbalance_yuan["hourly"] += gap_yuan
        if name in ahead.declared_mw:
            # No plant sold this day-ahead, and the user sells it back in real time.
            unmatched_mw = -ahead_mw - ahead.load_shares[name] * ahead.served_mw
            spread = ahead.reference_price - real.reference_price
            self._imbalance_yuan["declarations"] += self.worth_yuan(unmatched_mw, spread)
        self._pay("day-ahead-energy", name, ahead_yuan)
        self._pay("real-time-energy", name, real_yuan)

    def _at_benchmark(self, unit: Unit) -> None:
        metered_mw = self.real.unit_mw(unit.name)
        yuan = self.worth_yuan(metered_mw, self.province.benchmark_price_yuan_per_mwh)
        value_yuan = sum(self._spot_value(unit.bus, self.ahead.unit_mw(unit.name), metered_mw))
        self._share(
            "benchmark", value_yuan - yuan, metered_mw if unit.dispatch == "fixed" else None
        )
        self._pay("benchmark-energy", unit.name, yuan)

    def _share(self, part: str, yuan: float, priority_mw: Array | None) -> None:
        """Spot value less cost. That of priority energy may have a fund of its own."""
        if self._has_priority_fund and priority_mw is not None:
            self.priority_mwh += float(priority_mw.sum()) * self._period_h
            self._priority_yuan += yuan
        else:
            self._imbalance_yuan[part] += yuan

    def _pay(self, item: str, payee: str, yuan: float) -> None:
        self._payments += 1
        self._ledger.pay(item, self._account, payee, yuan)
