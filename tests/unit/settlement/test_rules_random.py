"""Seeded days under the rules of 2026: what must hold whatever the prices and quantities."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest
from pytest import approx

from tests.support.regional import day_of, unit
from tests.support.settlement import balances_fen, cleared, received, settle
from tieline.scenario.settings.rule_sets import RULE_SETS
from tieline.settlement.daily.cost_floor import share_relief
from tieline_shared.market.bilateral import bilateral_blocks
from tieline_shared.market.plans import plan_of
from tieline_shared.schema.assets import Consumer
from tieline_shared.schema.feed import BilateralContract

PERIODS = 96
KINDS = {"grid": 0.2, "agent": 0.3, "user": 0.5}


def random_day(seed, **rules):
    """Returns the statement, and the contracts."""
    dice = np.random.default_rng(seed)

    def draw(low, high):
        return dice.uniform(low, high, PERIODS).tolist()

    day = day_of(
        {p: draw(800, 1200) for p in "AB"},
        [unit(f"{p}{n}", 300) for p in "ab" for n in (1, 2)],
        rules={"A": RULE_SETS["anhui-2026"] | {"export_tariff_yuan_per_mwh": 30} | rules},
        consumers=[
            Consumer(name=f"{kind}-{p}", province=p, kind=kind, load_share=share)
            for p in "AB"
            for kind, share in KINDS.items()
        ],
    )
    contracts = [
        BilateralContract(
            sellers={f"{sender.lower()}1": 0.25, f"{sender.lower()}2": 0.75},
            buyer=f"user-{receiver}",
            from_province=sender,
            to_province=receiver,
            mw=draw(0, 200),
            price_yuan_per_mwh=draw(250, 450),
        )
        for sender, receiver in ("AA", "AA", "AB", "BA")
    ]
    day = replace(day, plan=plan_of(bilateral_blocks(day.system, contracts)))

    def schedules():
        for p in "AB":
            mw, part = day.net_load_mw(p), dice.uniform(0, 1, PERIODS)
            unit_mw = {f"{p.lower()}1": list(mw * part), f"{p.lower()}2": list(mw * (1 - part))}
            bus_prices = {p.lower(): draw(-80, 900)}
            yield cleared(day, p, unit_mw, draw(-80, 900), price_yuan_per_mwh=bus_prices)

    declared_mw = {"user-A": draw(0, 1000), "agent-B": draw(0, 600)}
    ahead, real = list(schedules()), list(schedules())
    return settle(day, ahead, real, bilateral=contracts, declared_mw=declared_mw), contracts


@pytest.mark.parametrize("seed", range(6))
def test_the_books_close_and_each_protection_holds(seed):
    rules = {"catalogue_price_yuan_per_mwh": 530, "second_price_cap_yuan_per_mwh": 350}
    statement, contracts = random_day(seed, cost_floor=True, **rules)
    balance_fen = balances_fen(statement)
    assert all(entry.amount_fen < 10 for entry in statement.entries if entry.item == "rounding")
    positions = {position.participant: position for position in statement.positions}
    assert -balance_fen["grid-A"] == approx(53_000 * positions["grid-A"].metered_mwh, abs=1)
    bought_mwh = sum(sum(c.mw) for c in contracts if c.buyer == "user-A") / 4
    assert positions["user-A"].contract_mwh == approx(bought_mwh)
    assert received(statement, "user-A").get("declaration-recovery", 0) <= 0


@pytest.mark.parametrize("seed", range(20))
def test_relief_is_paid_in_full_at_one_rate_by_all_who_have_room(seed):
    dice = Random(seed)
    mwh = {f"p{n}": dice.uniform(1, 1e5) for n in range(12)}
    room_yuan = {name: dice.choice((0, dice.uniform(0, 3e5))) for name in list(mwh)[1:]}
    relief_yuan = dice.uniform(1, 3e6)
    charges = share_relief(relief_yuan, mwh, room_yuan)
    rate = charges["p0"] / mwh["p0"]
    assert sum(charges.values()) == approx(relief_yuan, abs=0.001)
    for name, room in room_yuan.items():
        assert charges[name] == approx(min(rate * mwh[name], room), abs=0.001)
