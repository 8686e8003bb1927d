"""Settling every block of the final tie-line plan, and what flowed outside the plan."""

from collections.abc import Mapping, Sequence

import numpy as np

from tieline.settlement.daily.bilateral import bilateral_bills
from tieline.settlement.daily.implied import (
    contract_fees,
    exchange_deals,
    link_deals,
    wheeled_mw,
)
from tieline.settlement.daily.pool import Pool
from tieline.settlement.daily.trades import Bill, TradeDesk, executed_share
from tieline.settlement.ledger import REGION, Ledger
from tieline_shared.array_types import Array
from tieline_shared.market.contract_deals import auction_deals
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import plan_of
from tieline_shared.schema.base import Curve
from tieline_shared.schema.daily_stages import REAL_TIME
from tieline_shared.schema.feed import BilateralContract
from tieline_shared.schema.plans import Block, Contracts, Trade
from tieline_shared.schema.stages import MARKETS
from tieline_shared.schema.steps import MarketTraits


class Boundary:
    def __init__(self, ledger: Ledger, day: OperatingDay, pools: Mapping[str, Pool]) -> None:
        self._ledger, self._day, self._pools = ledger, day, pools
        self.desk = TradeDesk(ledger, day.system, pools)

    def settle(
        self,
        trades: Sequence[Trade],
        contracts: Contracts | None,
        bilateral: Sequence[BilateralContract],
        unplanned_mw: Mapping[str, Curve],
    ) -> None:
        """Pay for every contract and all that crossed a border, and close the pools."""
        for bill in bilateral_bills(self._day, bilateral):
            self.desk.settle_difference(bill)
        by_block = {trade.block: trade for trade in trades}
        for block in self._day.plan.blocks:
            market = MARKETS[block.market]
            if market.settlement == "contract" and contracts:
                self._settle_contracts(block, contracts)
            elif market.has_trades and block.name in by_block:
                self._settle_trade(market, block, by_block[block.name])
            elif market.settlement == "link-contract":
                deals, fees = link_deals(self._day.system, block)
                bill = Bill(market.name, block.name, deals, fees, executed_share(block))
                self.desk.settle_for_consumers(bill)
            if market.grid_price:
                self._settle_between_grids(market, block)
        prices = self._spot_prices(in_real_time=True)
        unplanned = exchange_deals(self._day.system, unplanned_mw, prices, landed=False)
        self.desk.settle_for_consumers(
            Bill("unplanned", "unplanned", *unplanned), in_real_time=True
        )
        self._close_pools(unplanned_mw)

    def _settle_contracts(self, block: Block, contracts: Contracts) -> None:
        deals = auction_deals(contracts, self._day.system.periods)
        fees = contract_fees(contracts, self._day.system)
        self.desk.settle_difference(
            Bill(block.market, block.name, deals, fees, executed_share(block))
        )
        yuan_per_mw = contracts.wheeling_yuan_per_mwh * 24 * float(np.mean(executed_share(block)))
        homes = {deal.participant: deal.province for deal in deals}
        for buyer, mw in wheeled_mw(contracts).items():
            payer = self.desk.account(buyer, homes[buyer])
            self._ledger.pay("wheeling", payer, REGION, mw * yuan_per_mw)

    def _settle_trade(self, market: MarketTraits, block: Block, trade: Trade) -> None:
        bill = Bill(market.name, block.name, trade.deals, trade.fees, executed_share(block))
        if market.settlement == "service":
            self.desk.settle_service(bill)
        else:
            self.desk.settle_difference(bill)

    def _settle_between_grids(self, market: MarketTraits, block: Block) -> None:
        system = self._day.system
        # Who buys peak regulation wants its energy taken away, and so pays for carrying it.
        landed = market.product == "down-regulation" or (
            market.grid_price == "base-plan" and system.region.base_plan_price_is_landed
        )
        deals, fees = exchange_deals(system, block.import_mw, self._asked(market), landed)
        bill = Bill(market.grid_item or market.name, block.name, deals, fees, executed_share(block))
        self.desk.settle_for_consumers(bill, in_real_time=market.stage == REAL_TIME)

    def _asked(self, market: MarketTraits) -> Mapping[str, Array | float]:
        """By province: what it gets for energy that it exports in this market."""
        system = self._day.system
        if market.grid_price == "base-plan":
            return {p.name: system.region.base_plan_price_yuan_per_mwh for p in system.provinces}
        if market.grid_price == "benchmark":
            return self._benchmarks()
        return self._spot_prices(in_real_time=False)

    def _benchmarks(self) -> dict[str, Array | float]:
        return {p.name: p.benchmark_price_yuan_per_mwh for p in self._day.system.provinces}

    def _spot_prices(self, in_real_time: bool) -> dict[str, Array | float]:
        """The benchmark stands in where a province never cleared."""
        return self._benchmarks() | {
            name: (pool.real if in_real_time else pool.ahead).reference_price
            for name, pool in self._pools.items()
        }

    def _close_pools(self, unplanned_mw: Mapping[str, Curve]) -> None:
        # From the plan and not from the deals, so that a pool stays open if the two disagree.
        day = self._day
        late = plan_of(b for b in day.plan.blocks if MARKETS[b.market].stage == REAL_TIME)
        for name, pool in self._pools.items():
            late_mw = day.curve(late.import_mw, name)
            planned_mw = day.import_mw(name) - late_mw + self._planned_dc_mw(name)
            pool.close(planned_mw, late_mw + day.curve(unplanned_mw, name))

    def _planned_dc_mw(self, province: str) -> Array:
        """Unlike the power that flowed, this is not zero in an outage that nobody cut for."""
        total_mw = np.zeros(self._day.system.periods)
        for link in (link for link in self._day.system.links if link.kind == "dc"):
            share = (link.to_node == province) - (link.from_node == province) / (1 - link.loss_rate)
            total_mw += share * self._day.curve(self._day.plan.link_mw, link.name)
        return total_mw
