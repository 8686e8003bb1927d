"""The floor under generators' share of the funds, and the price that homes and farms pay."""

from collections.abc import Iterator
from typing import get_args

from tieline.auditor.context import Context
from tieline.auditor.expected.books import Dues, received_fen
from tieline.auditor.expected.margins import spot_losses_yuan
from tieline.auditor.expected.meters import meters
from tieline.auditor.expected.payers import fund_weights, month_weights, share_out
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.ledger import DailyStatement
from tieline_shared.schema.monthly import MonthlyStatement
from tieline_shared.schema.settlement_rules import SharedFund

_SUBSIDY, _SUBSIDY_SHARE = "catalogue-subsidy", "catalogue-allocation"


@rule("cost-floor", on=DailyStatement)
def cost_floor(statement: DailyStatement, context: Context) -> Iterator[Finding]:
    """Funds take no more than a generator's margin, and others pay the rest at one rate."""
    received, dues = (
        received_fen(statement.entries),
        Dues(["cost-floor-relief", "cost-floor-allocation"]),
    )
    for province, (_, real) in context.derived(meters).items():
        if not context.system.province(province).cost_floor:
            continue
        room_yuan, relief_yuan = {}, 0.0
        for name, loss_yuan in context.derived(spot_losses_yuan).items():
            if name in real.given_mw:
                funds_fen = sum(received[name][f"{f}-allocation"] for f in get_args(SharedFund))
                left_yuan = max(-loss_yuan, 0) + funds_fen / 100
                dues.add("cost-floor-relief", name, max(-left_yuan, 0))
                relief_yuan += received[name]["cost-floor-relief"] / 100
                room_yuan[name] = max(left_yuan, 0)
        mwh = {name: 24 * float(real.given_mw[name].mean()) for name in room_yuan}
        mwh |= fund_weights(context, province, "catalogue")
        for name, yuan in _at_one_rate(relief_yuan, mwh, room_yuan).items():
            dues.add("cost-floor-allocation", name, -yuan)
    # Each generator's room was rounded to the fen before the rate was found.
    yield from dues.check(statement.entries, slack_yuan=0.005 * len(context.system.units))


def _at_one_rate(yuan: float, mwh: dict[str, float], room: dict[str, float]) -> dict[str, float]:
    """Those whom the rate would take past their room pay just that, and the rate rises."""
    charges = {name: yuan * each / sum(mwh.values()) for name, each in mwh.items()}
    full = {name: room[name] for name in room.keys() & mwh.keys() if charges[name] > room[name]}
    if not full:
        return charges
    others = {name: each for name, each in mwh.items() if name not in full}
    return full | _at_one_rate(yuan - sum(full.values()), others, room)


@rule("catalogue-price", on=(DailyStatement, MonthlyStatement))
def catalogue_price(
    statement: DailyStatement | MonthlyStatement, context: Context
) -> Iterator[Finding]:
    """Homes and farms pay the catalogue price in all, and business users bear the difference."""
    received, dues = received_fen(statement.entries), Dues([_SUBSIDY, _SUBSIDY_SHARE])
    metered_mwh = {position.participant: position.metered_mwh for position in statement.positions}
    for province in context.system.provinces:
        price, homes = (
            province.catalogue_price_yuan_per_mwh,
            context.system.grid_company(province.name).name,
        )
        if price is None or homes not in metered_mwh:
            continue
        if isinstance(statement, MonthlyStatement):
            bill_yuan, weights = 0.0, month_weights(statement, context, province.name)
        else:
            real = context.derived(meters)[province.name].real
            bill_yuan = -24 * price * float(real.given_mw[homes].mean())
            weights = fund_weights(context, province.name, "catalogue")
        items = received[homes]
        cost_fen = items[_SUBSIDY] + items[_SUBSIDY_SHARE] - items.total()
        dues.add(_SUBSIDY, homes, cost_fen / 100 - bill_yuan)
        share_out(dues, _SUBSIDY_SHARE, -items[_SUBSIDY] / 100, weights)
    yield from dues.check(statement.entries)
