"""Bilateral contracts as bills, one for each pair of provinces and for each province within."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from tieline.settlement.daily.implied import border_fees
from tieline.settlement.daily.trades import Bill, executed_share
from tieline_shared.market.bilateral import block_name
from tieline_shared.market.border import border_charges
from tieline_shared.market.contract_deals import bilateral_deals
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.daily_stages import BILATERAL
from tieline_shared.schema.feed import BilateralContract
from tieline_shared.schema.plans import Deal


def bilateral_bills(day: OperatingDay, contracts: Sequence[BilateralContract]) -> Iterator[Bill]:
    system, blocks = day.system, {block.name: block for block in day.plan.blocks}
    deals: dict[str, list[Deal]] = defaultdict(list)
    for contract in contracts:
        deals[block_name(contract)] += bilateral_deals(system, contract)
    for name, each in sorted(deals.items()):
        if block := blocks.get(name):
            fees = border_fees(system, border_charges(system), block.import_mw, 1.0, "tariff")
            yield Bill(BILATERAL.name, name, _merged(each), fees, executed_share(block))
        else:
            yield Bill(BILATERAL.name, name, _merged(each))


def _merged(deals: Sequence[Deal]) -> list[Deal]:
    """One deal for each party, so that its payment is rounded once however many it has signed."""
    by_party = defaultdict(list)
    for deal in deals:
        by_party[deal.participant].append(deal)
    merged = []
    for own in by_party.values():
        mw = np.sum([deal.mw for deal in own], axis=0)
        yuan_per_h = np.sum([np.multiply(d.mw, d.price_yuan_per_mwh) for d in own], axis=0)
        price = np.divide(yuan_per_h, mw, out=np.zeros_like(mw), where=mw > 0)
        curves = {"mw": mw.tolist(), "price_yuan_per_mwh": price.tolist()}
        merged.append(own[0].model_copy(update=curves))
    return merged
