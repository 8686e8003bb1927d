"""Energy between provinces. A clears at 300 and B at 500; money is in yuan an hour."""

from dataclasses import replace

import pytest
from pytest import approx

from tests.support.national import link
from tests.support.regional import day_of, exchange, outage, unit
from tests.support.settlement import cleared, deal, imbalance, net, received, settle
from tieline_shared.errors import RunError
from tieline_shared.market.plans import dc_contract_block, plan_of
from tieline_shared.schema.plans import Block, Contract, Contracts, Fee, Trade
from tieline_shared.schema.regional import NetworkCheck

# B lands 49 of the 50 MW sent, at 410: the seller gets (410 − 10) × 0.98 − 20 = 372.
D2 = Block(name="d2", market="d2", import_mw={"A": [-50], "B": [49]}, loss_mw={"A": [1]})
FEES = [
    Fee(payee="A", payee_kind="province", yuan=[20 * 50 * 24]),
    Fee(payee="region", payee_kind="region", yuan=[10 * 49 * 24]),
]


def d2_trade(seller="a1", price=372):
    deals = [deal(seller, "A", "sell", 50, price), deal("grid-B", "B", "buy", 49, 410)]
    return Trade(block="d2", market="d2", deals=deals, fees=FEES)


def region(blocks, more_units=(), **fields):
    units = [unit("a1", 500), unit("b1", 500), *more_units]
    rules = {p: {"make_whole": False} for p in "AB"}
    return day_of({"A": [100], "B": [200]}, units, blocks=blocks, rules=rules, **fields)


def balanced(day, prices=(300, 500)):
    """Each province's market unit supplies what the plan leaves."""
    return [
        cleared(
            day,
            p,
            {
                u.name: (
                    day.net_load_mw(p) if u.dispatch == "market" else day.scheduled_mw(u)
                ).tolist()
                for u in day.system.units_of(p)
            },
            price,
        )
        for p, price in zip("AB", prices, strict=True)
    ]


def cut(day, share):
    blocks = [block.model_copy(update={"executed_share": [share]}) for block in day.plan.blocks]
    return replace(day, plan=plan_of(blocks))


def test_the_papers_fees_and_purchase_cost():
    # Hu et al., tables 2 to 5. Table 2's buyers pay 80.33 万元 for 2,180 MWh.
    price, sold = 803_300 / 2180, {"A": 2054, "B": 126}
    tariffs, load = {"A": 10, "B": 15, "C": 13}, {"A": 12_757, "B": 9567, "C": 15_946}
    import_mw = {"A": -2054 / 24, "B": -126 / 24, "C": 2180 / 24}
    day = day_of(
        {p: [mwh / 24] for p, mwh in load.items()},
        [unit(name, 900) for name in ("a1", "b1", "c1")],
        blocks=[exchange("d2", "d2", **import_mw)],
        rules={p: {"tariff_yuan_per_mwh": yuan} for p, yuan in tariffs.items()},
    )
    deals = [deal(f"{p.lower()}1", p, "sell", sold[p] / 24, price - 18 - tariffs[p]) for p in sold]
    deals.append(deal("grid-C", "C", "buy", 2180 / 24, price))
    fees = [Fee(payee=p, payee_kind="province", yuan=[sold[p] * tariffs[p]]) for p in sold]
    fees.append(Fee(payee="region", payee_kind="region", yuan=[2180 * 18]))
    # The spot prices that give table 4's energy bills inside each province.
    spot = {"A": 5_585_300 / 12_757, "B": 3_675_900 / 9567, "C": 8_454_900 / (15_946 - 2180)}
    ahead = [cleared(day, p, {f"{p.lower()}1": day.net_load_mw(p).tolist()}, spot[p]) for p in spot]
    statement = settle(day, ahead, trades=[Trade(block="d2", market="d2", deals=deals, fees=fees)])

    def wan(account, item):
        return received(statement, account, per=10_000)[item]

    assert wan("a1", "d2") + wan("b1", "d2") == approx(74.16, abs=0.01)
    collected = [wan("grid:A", "export-tariff"), wan("grid:B", "export-tariff")]
    assert [*collected, wan("region:grid", "regional-tariff")] == approx(
        [2.05, 0.19, 3.92], abs=0.005
    )
    assert wan("grid:C", "delivery-tariff") == approx(17.90 + 2.83, abs=0.005)
    costs = {p: fen / 1e6 for p, fen in statement.purchase_cost_fen.items()}
    assert costs == approx({"A": 571.29, "B": 381.94, "C": 863.38 + 83.17}, abs=0.01)


def test_a_trade_with_losses_is_a_difference_and_leaves_no_imbalance():
    day = region([D2])
    statement = settle(day, balanced(day), trades=[d2_trade()])
    assert net(statement, "a1") == 100 * 300 + 50 * 372
    assert net(statement, "grid-B") == -151 * 500 - 49 * 410
    assert (net(statement, "grid:A"), net(statement, "region:grid")) == (1000, 490)
    assert imbalance(statement, "A") == imbalance(statement, "B") == {}
    traded = {p.participant: (p.traded_mwh / 24, p.traded_fen / 2400) for p in statement.positions}
    assert (traded["a1"], traded["grid-B"]) == ((50, -50 * 72), (49, -49 * 90))


def test_a_cut_scales_deals_and_fees_and_its_cost_is_named():
    day = region([D2])
    final = cut(day, 0.4)
    statement = settle(final, balanced(day), balanced(final, (250, 600)), trades=[d2_trade()])
    assert received(statement, "a1")["d2"] == 20 * 372
    assert net(statement, "region:grid") == 196
    # B's pool sold 29.4 MW at 500 that it then bought at 600; A's bought 30 at 300, to sell at 250.
    assert imbalance(statement, "B") == approx({"plan-change": -2940})
    assert imbalance(statement, "A") == approx({"plan-change": -1500})


def test_a_region_dispatched_seller_is_not_also_paid_the_benchmark():
    base = Block(name="base", market="base", regional_unit_mw={"a2": [30]})
    sale = D2.model_copy(update={"regional_unit_mw": {"a2": [50]}})
    day = region([base, sale], [unit("a2", 100, dispatch="region")])
    statement = settle(day, balanced(day), trades=[d2_trade("a2")])
    assert net(statement, "a2") == 30 * 400 + 50 * 372
    assert imbalance(statement, "A") == {"benchmark": 30 * (300 - 400)}


def test_a_trade_whose_money_does_not_balance_fails():
    day = region([D2])
    with pytest.raises(RunError, match="clearing:trade:d2 does not balance"):
        settle(day, balanced(day), trades=[d2_trade(price=372.01)])


def test_power_that_nobody_bought_fails():
    day = region([D2])
    with pytest.raises(RunError, match="clearing:spot:A does not balance"):
        settle(day, balanced(day))


def test_an_unsettled_provinces_trades_are_held_in_its_name():
    day = region([D2])
    statement = settle(day, balanced(day)[1:], trades=[d2_trade()])
    assert received(statement, "unsettled:A") == {"d2": 50 * 372}
    assert statement.purchase_cost_fen == {"B": (151 * 500 + 49 * 410) * 2400}


def test_monthly_contracts_pay_wheeling_on_the_net_import_only():
    sides = [("a1", "A", "sell", 30), ("b1", "B", "sell", 10), ("grid-B", "B", "buy", 40)]
    contracts = Contracts(
        contracts=[
            Contract(participant=name, province=p, side=side, mw=mw, price_yuan_per_mwh=420)
            for name, p, side, mw in sides
        ],
        wheeling_yuan_per_mwh=30,
    )
    day = region([exchange("monthly", "monthly", A=-30, B=30)])
    statement = settle(day, balanced(day), contracts=contracts)
    assert net(statement, "b1") == 160 * 500 + 10 * 420
    assert net(statement, "grid-B") == -160 * 500 - 40 * 420 - 30 * 30
    buyer = statement.positions[-1]
    assert (buyer.contract_mwh, buyer.contract_fen) == (960, (40 * -80 + 900) * 2400)


def test_the_base_plan_passes_through_the_grid_companies():
    day = region([exchange("base", "base", A=-20, B=20)])
    statement = settle(day, balanced(day))
    assert received(statement, "grid-B")["base"] == -20 * 400
    assert (imbalance(statement, "A"), imbalance(statement, "B")) == (
        {"base": 2000},
        {"base": 2000},
    )
    assert net(statement, "grid-B") == -180 * 500 - 20 * 400


@pytest.mark.parametrize(
    ("included", "sender", "fee"), [(False, 28_500, 4750), (True, 30_000, 3250)]
)
def test_dc_contracts_pay_the_sender_and_the_link(included, sender, fee):
    terms = {"contract_price_yuan_per_mwh": 350, "tariff_includes_loss": included}
    links = [link("XB", tariff=50, loss=0.05, **terms)]
    day = region([dc_contract_block("XB", [95])], links=links)
    statement = settle(day, balanced(day))
    assert (net(statement, "outside:X:grid"), net(statement, "link:XB")) == (sender, fee)
    assert imbalance(statement, "B") == {"dc-contract": 95 * (500 - 350)}


def test_a_dc_export_is_paid_for_what_it_sends():
    links = [link("AX", tariff=50, loss=0.05, contract_price_yuan_per_mwh=450)]
    day = region([dc_contract_block("AX", [95])], links=links)
    assert imbalance(settle(day, balanced(day)), "A") == {"dc-contract": 100 * (380 - 300)}


def test_an_outage_that_nobody_cut_for_is_a_change_of_plan():
    day = region(
        [dc_contract_block("XB", [95])], links=[link("XB", contract_price_yuan_per_mwh=500)]
    )
    out = day.conditions.model_copy(update={"outages": [outage("link", "XB")]})
    statement = settle(day, balanced(day), balanced(replace(day, conditions=out), (300, 600)))
    assert imbalance(statement, "B") == {"plan-change": -95 * 600}


def test_peak_regulation_pays_for_the_service_and_for_the_energy():
    day = region([exchange("peak", "peak-regulation", A=-10, B=10)])
    deals = [deal("grid-A", "A", "buy", 10, 100), deal("b1", "B", "sell", 10, 100)]
    trade = Trade(block="peak", market="peak-regulation", deals=deals)
    statement = settle(day, balanced(day), trades=[trade])
    assert net(statement, "b1") == 190 * 500 + 10 * 100
    assert received(statement, "grid-A")["ancillary-allocation"] == -1000
    assert net(statement, "grid-A") == -100 * 300 - 1000
    assert (imbalance(statement, "A"), imbalance(statement, "B")) == ({}, {"peak-energy": 2000})


def test_output_made_up_from_another_province_is_paid_once():
    base = Block(name="base", market="base", regional_unit_mw={"b2": [40]})
    make_up = Block(
        name="make-up",
        market="make-up",
        import_mw={"A": [-40], "B": [40]},
        regional_unit_mw={"a2": [40], "b2": [-40]},
    )
    units = [unit(name, 100, dispatch="region") for name in ("a2", "b2")]
    final = region([base, make_up], units)
    statement = settle(final, balanced(region([base], units)), balanced(final, (250, 600)))
    assert (net(statement, "a2"), net(statement, "b2")) == (40 * 400, 0)
    assert (net(statement, "grid-A"), net(statement, "grid-B")) == (-30_000, -160 * 500 - 40 * 400)


def test_unplanned_imports_are_bought_and_assessed():
    day = region([])
    check = NetworkCheck(
        redispatch_mw={"a1": [10], "b1": [-10]},
        unplanned_import_mw={"A": [-10], "B": [10]},
        assessed_mw={"B": [10]},
    )
    statement = settle(day, balanced(day), balanced(day, (320, 500)), checks={"real-time": check})
    assert received(statement, "region:grid") == {"tie-line-deviation": 10 * 100}
    assert (imbalance(statement, "A"), imbalance(statement, "B")) == ({}, {"unplanned": 1800})
    assert net(statement, "grid-B") == -190 * 500 - 10 * 320 - 1000
