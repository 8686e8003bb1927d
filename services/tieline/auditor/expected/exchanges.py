"""What is due for power that crosses a border with no trade of its own to price it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from tieline.auditor.context import Context
from tieline.auditor.expected.books import Dues
from tieline.auditor.expected.border import Border
from tieline.auditor.expected.contracts import auction_shape
from tieline.auditor.expected.day import day_before_step, executed_share
from tieline.auditor.expected.meters import meters
from tieline_shared.array_types import Array
from tieline_shared.schema.base import Curve
from tieline_shared.schema.plans import Block, Contracts
from tieline_shared.schema.regional import NetworkCheck
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.stages import MARKETS, SETTLED_REAL
from tieline_shared.schema.steps import MarketTraits

Price = Array | float

REGION = "region:grid"
GRID_ITEMS = (
    *(market.grid_item or name for name, market in MARKETS.items() if market.grid_price),
    *("unplanned", "regional-loss"),
)


def account_of(context: Context, participant: str, node: str) -> str:
    if node in context.derived(meters):
        return participant
    inside = any(province.name == node for province in context.system.provinces)
    return f"unsettled:{node}" if inside else f"outside:{node}:{participant}"


def add_exchanges(context: Context, edition: int, dues: Dues) -> None:
    system = context.system
    border = Border.of(system, edition, system.region.tariff_yuan_per_mwh)
    exchanges = _Exchanges(context, border, dues)
    for block in context.derived(day_before_step).blocks:
        market = MARKETS[block.market]
        hours = system.period_h * executed_share(block, system.periods)
        if market.grid_price:
            item = market.grid_item or market.name
            exchanges.between_grids(item, block.import_mw, hours, exchanges.sent_prices(market))
        if market.settlement == "link-contract":
            exchanges.over_links(block, hours)
        if market.settlement == "contract":
            exchanges.under_contracts(block, hours)
    stage = next((s for s in SETTLED_REAL if context.inputs.all(Schedule, stage=s)), None)
    if stage and (check := context.inputs.latest(NetworkCheck, stage=stage)):
        hours, prices = np.full(system.periods, system.period_h), exchanges.spot_prices("real")
        exchanges.between_grids("unplanned", check.unplanned_import_mw, hours, prices)


@dataclass(frozen=True)
class _Exchanges:
    context: Context
    border: Border
    dues: Dues

    def grid(self, node: str) -> str:
        system = self.context.system
        inside = any(province.name == node for province in system.provinces)
        return account_of(self.context, system.grid_company(node).name if inside else "grid", node)

    def benchmarks(self) -> dict[str, Price]:
        return {p.name: p.benchmark_price_yuan_per_mwh for p in self.context.system.provinces}

    def spot_prices(self, meter: str) -> dict[str, Price]:
        settled = self.context.derived(meters).items()
        return self.benchmarks() | {p: getattr(both, meter).uniform_price for p, both in settled}

    def sent_prices(self, market: MarketTraits) -> Mapping[str, Price]:
        """By exporter: what it keeps."""
        region, prices = self.context.system.region, self.benchmarks()
        landed = market.product == "down-regulation"
        if market.grid_price == "base-plan":
            prices = dict.fromkeys(prices, region.base_plan_price_yuan_per_mwh)
            landed = region.base_plan_price_is_landed
        elif market.grid_price == "day-ahead":
            prices = self.spot_prices("ahead")
        return {p: self.border.sent(p, price) for p, price in prices.items()} if landed else prices

    def between_grids(
        self, item: str, import_mw: Mapping[str, Curve], hours: Array, sent: Mapping[str, Price]
    ) -> None:
        border, bill_yuan, landed_mwh = self.border, 0 * hours, 0 * hours
        for province, mw in import_mw.items():
            mwh = hours * np.maximum(np.negative(mw), 0)
            lost_mwh = mwh * border.loss_rate / (1 - border.loss_rate)
            self.dues.add(item, self.grid(province), mwh * sent[province])
            self.dues.add("regional-loss", REGION, lost_mwh * sent[province])
            tariff_yuan = (mwh + lost_mwh) * border.export_tariff[province]
            self.dues.add("export-tariff", f"grid:{province}", tariff_yuan)
            self.dues.add("regional-tariff", REGION, mwh * border.tariff)
            bill_yuan += mwh * border.landed(province, sent[province])
            landed_mwh += hours * np.maximum(mw, 0)
        price = bill_yuan / np.where(landed_mwh > 0, landed_mwh, 1)
        for province, mw in import_mw.items():
            self.dues.add(item, self.grid(province), -hours * np.maximum(mw, 0) * price)

    def over_links(self, block: Block, hours: Array) -> None:
        """Each DC contract at its own price, less the link's part and any export tariff."""
        for link in (link for link in self.context.system.links if link.name in block.link_mw):
            mwh, price = hours @ block.link_mw[link.name], link.contract_price_yuan_per_mwh
            lost = link.loss_rate / (1 - link.loss_rate) if link.tariff_includes_loss else 0
            fee = link.tariff_yuan_per_mwh - lost * (price - link.tariff_yuan_per_mwh)
            export = self.border.export_tariff.get(link.from_node, 0) / (1 - link.loss_rate)
            self.dues.add(block.market, self.grid(link.to_node), -mwh * price)
            self.dues.add(block.market, self.grid(link.from_node), mwh * (price - fee - export))
            self.dues.add("link-tariff", f"link:{link.name}", mwh * fee)
            self.dues.add("export-tariff", f"grid:{link.from_node}", mwh * export)

    def under_contracts(self, block: Block, hours: Array) -> None:
        monthly = self.context.inputs.latest(Contracts, self.context.month)
        border = Border.stated(self.context.system, monthly.border if monthly else None)
        rent_yuan_per_h = monthly.congestion_rent_yuan_per_h if monthly else 0
        shape = auction_shape(monthly, len(hours)) if monthly else 1
        self.dues.add(f"{block.market}-congestion-rent", REGION, hours * shape * rent_yuan_per_h)
        for province, mw in block.import_mw.items():
            yuan = hours @ np.maximum(np.negative(mw), 0) * border.export_tariff[province]
            self.dues.add("export-tariff", f"grid:{province}", yuan)
