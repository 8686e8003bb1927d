"""Compensation for those who lose by the regional monthly auction."""

from collections import defaultdict
from collections.abc import Iterator

from tieline.auditor import editions
from tieline.auditor.compare import at_least, at_most, equal
from tieline.auditor.context import Context
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.monthly import AuctionResult, Barriers, ProvinceBarrier
from tieline_shared.schema.monthly_inputs import OrderBook


@rule("barrier-compensation", on=AuctionResult)
def barrier_compensation(result: AuctionResult, context: Context) -> Iterator[Finding]:
    """Compensation sums to zero, keeps the net benefit whole, and leaves nobody worse off."""
    noise_yuan = _noise_yuan(result, context)
    left_yuan = abs(sum(result.compensation_yuan.values()))
    yield from at_most(left_yuan, noise_yuan, "compensation sums to {} yuan", None)
    if not (barriers := result.barriers):
        return
    first_yuan = final_yuan = 0.0
    for name, province in barriers.provinces.items():
        first_yuan += province.generator_gain_yuan + province.user_saving_yuan
        for yuan in (province.final_generator_gain_yuan, province.final_user_saving_yuan):
            final_yuan += yuan
            if barriers.pareto_improvement:
                yield from at_least(yuan, 0, "a group's final gain is {} yuan", name)
    for what, yuan in (("first", first_yuan), ("final", final_yuan)):
        message = f"{what} gains miss the net benefit by {{}} yuan"
        yield from at_most(abs(yuan - barriers.net_benefit_yuan), noise_yuan, message, None)


@rule("barrier-transfers", on=AuctionResult)
def barrier_transfers(result: AuctionResult, context: Context) -> Iterator[Finding]:
    """Transfers take each group from its first gain to its final one. Imports are as accepted."""
    if not (barriers := result.barriers):
        return
    import_mwh: dict[str, float] = defaultdict(float)
    for order in result.orders:
        import_mwh[order.province] += order.accepted_mwh * (1 if order.side == "buy" else -1)
    received_yuan, noise_yuan = _received_yuan(barriers), _noise_yuan(result, context)
    for name, p in barriers.provinces.items():
        yield from equal(p.import_mwh, import_mwh[name], "it imports {} MWh, not {}", name)
        for group, due_yuan in (
            ("generators", p.final_generator_gain_yuan - p.generator_gain_yuan),
            ("users", p.final_user_saving_yuan - p.user_saving_yuan),
        ):
            message = f"transfers miss what its {group} are due by {{}} yuan"
            yield from at_most(
                abs(received_yuan[name, group] - due_yuan), noise_yuan, message, name
            )
        yield from _final_prices(result, name, p)
    wheeling = context.inputs.one(OrderBook).wheeling_yuan_per_mwh
    due_yuan = wheeling * sum(max(mwh, 0) for mwh in import_mwh.values())
    off_yuan = abs(barriers.wheeling_revenue_yuan - due_yuan)
    yield from at_most(off_yuan, noise_yuan, "wheeling revenue is off by {} yuan", None)


def _final_prices(result: AuctionResult, name: str, p: ProvinceBarrier) -> Iterator[Finding]:
    """The auction's price, and the group's transfers over its energy."""
    for side, stated, yuan in (
        (
            "sell",
            p.generator_price_yuan_per_mwh,
            p.final_generator_gain_yuan - p.generator_gain_yuan,
        ),
        ("buy", p.user_price_yuan_per_mwh, p.user_saving_yuan - p.final_user_saving_yuan),
    ):
        mwh = sum(o.accepted_mwh for o in result.orders if (o.province, o.side) == (name, side))
        if mwh > 1 and (side == "sell" or editions.WHEELING_IN_PRICES.holds_in(result.edition)):
            due = (result.price_in(name) or 0) + yuan / mwh
            yield from equal(stated or 0, due, "its price after transfers is {}, not {}", name)


def _received_yuan(barriers: Barriers) -> dict[tuple[str, str], float]:
    received: dict[tuple[str, str], float] = defaultdict(float)
    for each in barriers.transfers:
        received[each.payee_province, each.payee] += each.amount_yuan
        received[each.payer_province, each.payer] -= each.amount_yuan
    return received


def _noise_yuan(result: AuctionResult, context: Context) -> float:
    """A fen for each amount that was rounded."""
    return 0.01 * (len(result.compensation_yuan) + 4 * len(context.system.provinces))
