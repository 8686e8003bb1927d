"""Who shares each of a province's funds."""

from collections.abc import Mapping

from tieline.settlement.daily.pool import Pool
from tieline.settlement.items import CATALOGUE_SUBSIDY, SHARED_FUNDS
from tieline.settlement.ledger import Ledger, to_fen
from tieline_shared.market.sharing import fill, pro_rata
from tieline_shared.schema.settlement_rules import Payers

# Priority energy serves homes and farms, then agent-purchasing users, then anyone.
_PRIORITY_RANK = {"grid": 0, "agent": 1, "retailer": 2, "user": 2}


def allocate_funds(ledger: Ledger, pool: Pool) -> None:
    """Surplus or deficit, each goes to those whom it concerns, by their metered energy."""
    shares = pool.real.load_shares
    agents = [consumer.name for consumer in pool.consumers if consumer.kind == "agent"]
    agent_shares = pro_rata(1, [shares[name] for name in agents]) if agents else []
    weights: dict[str, Mapping[str, float]] = {
        fund: payer_weights(pool, pool.province.payers_of(fund)) for fund in SHARED_FUNDS
    }
    weights["priority"] = _priority_mwh(pool) or shares
    weights["purchase"] = dict(zip(agents, agent_shares, strict=True))
    for fund, each in weights.items():
        ledger.close(f"{fund}-allocation", pool.fund(fund), each)


def payer_weights(pool: Pool, payers: Payers) -> Mapping[str, float]:
    """Metered MWh. Where those payers have none, all consumers stand in, by their shares."""
    mwh: dict[str, float] = {}
    if payers in ("generators", "generators-and-business"):
        mwh |= {u.name: 24 * pool.real.unit_mw(u.name).mean() for u in pool.market_units}
    if payers in ("business", "generators-and-business"):
        mwh |= {c.name: 24 * pool.real.consumer_mw(c.name).mean() for c in pool.business_users}
    return {name: each for name, each in mwh.items() if each > 0} or pool.real.load_shares


def _priority_mwh(pool: Pool) -> dict[str, float]:
    """By consumer: the priority energy that it gets."""
    loads = [
        (_PRIORITY_RANK[c.kind], 24 * pool.real.consumer_mw(c.name).mean()) for c in pool.consumers
    ]
    served = zip(pool.consumers, fill(loads, pool.priority_mwh), strict=True)
    return {consumer.name: mwh for consumer, mwh in served if mwh > 0}


def hold_catalogue_price(ledger: Ledger, pool: Pool) -> None:
    """Homes and farms pay that price in all, so this comes after every other payment of theirs."""
    price = pool.province.catalogue_price_yuan_per_mwh
    if price is None:
        return
    homes = next(consumer.name for consumer in pool.consumers if consumer.kind == "grid")
    due_fen = to_fen(pool.worth_yuan(pool.real.consumer_mw(homes), price))
    fund = pool.fund("catalogue")
    ledger.pay_fen(CATALOGUE_SUBSIDY, fund, homes, -ledger.balance_fen(homes) - due_fen)
    ledger.close("catalogue-allocation", fund, payer_weights(pool, "business"))
