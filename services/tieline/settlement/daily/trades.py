"""Paying for trades, and keeping their energy from being paid for in the pools again."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from tieline.settlement.daily.pool import Pool
from tieline.settlement.ledger import REGION, Ledger, clearing, grid_fees, to_fen, unsettled
from tieline_shared.array_types import Array
from tieline_shared.schema.plans import Block, Deal, Fee
from tieline_shared.schema.stages import MARKETS
from tieline_shared.schema.system import System
from tieline_shared.tolerances import LAST_DIGIT


@dataclass(frozen=True)
class Bill:
    """Deals and fees that balance, and the share of them that was executed."""

    item: str
    name: str
    deals: Sequence[Deal]
    fees: Sequence[Fee] = ()
    share: Array | float = 1.0

    def bought_mw(self, deal: Deal) -> Array:
        return np.array(deal.mw) * self.share * (1 if deal.side == "buy" else -1)


def executed_share(block: Block) -> Array | float:
    return np.array(block.executed_share) if block.executed_share else 1.0


class TradeDesk:
    def __init__(self, ledger: Ledger, system: System, pools: Mapping[str, Pool]) -> None:
        self._ledger, self._period_h, self._pools = ledger, system.period_h, pools
        self._inside = {province.name for province in system.provinces}
        self.bought_mwh: dict[tuple[str, str], float] = defaultdict(float)
        """By item and participant, for differences."""

    def account(self, participant: str, node: str) -> str:
        if node in self._pools:
            return participant
        return unsettled(node) if node in self._inside else f"outside:{node}:{participant}"

    def settle_difference(self, bill: Bill) -> None:
        """Each party pays the trade's price, and gets the reference price back from its pool."""
        # The auction pairs no seller with a buyer, so none of its deals counts as an export.
        paired = MARKETS[bill.item].settlement != "contract"
        crosses_border = paired and len({deal.province for deal in bill.deals}) > 1
        for deal, paid_yuan in self._pay(bill):
            bought_mw, pool = bill.bought_mw(deal), self._pools[deal.province]
            offset_yuan = pool.offset(bill.item, deal.participant, bought_mw, crosses_border)
            self.bought_mwh[bill.item, deal.participant] += bought_mw.sum() * self._period_h
            if MARKETS[bill.item].for_agents and pool.buys_for_agents(deal.participant):
                fen, fund = to_fen(paid_yuan) - to_fen(offset_yuan), pool.fund("purchase")
                self._ledger.pay_fen(f"{bill.item}-recovery", fund, deal.participant, fen)

    def settle_for_consumers(self, bill: Bill, in_real_time: bool = False) -> None:
        """Grid companies trade it on behalf of their provinces, and neither gain nor lose."""
        for deal, yuan in self._pay(bill):
            pool = self._pools[deal.province]
            pool.take_over(bill.item, deal.participant, bill.bought_mw(deal), yuan, in_real_time)

    def settle_service(self, bill: Bill) -> None:
        """No energy changes hands. The buyer recovers the cost from its province's consumers."""
        for deal, yuan in self._pay(bill):
            if deal.side == "buy":
                fund = self._pools[deal.province].fund("ancillary")
                self._ledger.pay(f"{bill.item}-recovery", fund, deal.participant, yuan)

    def _pay(self, bill: Bill) -> list[tuple[Deal, float]]:
        """Returns what each deal in a settled province cost."""
        account, costs, noise_yuan = clearing("trade", bill.name), [], 0.0
        for deal in bill.deals:
            mw, price = bill.bought_mw(deal), np.array(deal.price_yuan_per_mwh)
            yuan = float(np.sum(mw * price)) * self._period_h
            self._ledger.pay(
                bill.item, self.account(deal.participant, deal.province), account, yuan
            )
            noise_yuan += LAST_DIGIT * (np.abs(mw) + np.abs(price)).sum() * self._period_h
            if deal.province in self._pools:
                costs.append((deal, yuan))
        for fee in bill.fees:
            item, payee = _collector(bill.item, fee)
            self._ledger.pay(item, account, payee, float(np.sum(np.array(fee.yuan) * bill.share)))
        limit_fen = len(bill.deals) + len(bill.fees) + round(100 * noise_yuan)
        self._ledger.close_rounding(account, REGION, limit_fen)
        return costs


def _collector(market: str, fee: Fee) -> tuple[str, str]:
    """The fee's item in the ledger, and the account that takes it."""
    tariff, account = {
        "province": ("export-tariff", grid_fees(fee.payee)),
        "region": ("regional-tariff", REGION),
        "link": ("link-tariff", f"link:{fee.payee}"),
    }[fee.payee_kind]
    items = {"tariff": tariff, "wheeling": "wheeling", "loss": "regional-loss"}
    return items.get(fee.cause, f"{market}-{fee.cause}"), account
