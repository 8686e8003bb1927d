from collections import Counter
from itertools import permutations

import pytest
from pytest import approx

from tests.support.national import clear, curve, link, pre_cleared, spot_day
from tests.support.regional import bid, order, outage, sell
from tieline.national.spot.clearing import clear_spot
from tieline_shared.errors import RunError
from tieline_shared.market.plans import dc_contract_block
from tieline_shared.schema.plans import TiePlan


def outside(name, *segments):
    return order(name, "sell", name[0].upper(), segments)


def totals(outcome, by, mw="sent_mw"):
    found = Counter()
    for trade in outcome.result.trades:
        found[getattr(trade, by)] += getattr(trade, mw)
    return dict(found)


def fees(outcome):
    return {fee.payee: sum(fee.yuan) for trade in outcome.trades for fee in trade.fees}


def test_the_worked_conversion():
    links = [link("XY", tariff=30, loss=0.02), link("YA", tariff=51.1, loss=0.07)]
    outcome = clear(links, [outside("x", (500, 300)), bid("A", (100, 500))])
    [trade] = outcome.result.trades
    assert trade.converted_bid_yuan_per_mwh == approx(379.73, abs=0.005)
    assert (trade.sent_mw, trade.landed_mw) == approx((109.72, 100), abs=0.005)
    # (300 + 379.727) / 2 = 339.864; then (339.864 / 0.98 + 30) / 0.93 + 51.1 = 456.261.
    assert trade.seller_price_yuan_per_mwh == approx(339.864, abs=1e-3)
    assert trade.buyer_price_yuan_per_mwh == approx(456.261, abs=1e-3)
    assert outcome.plan.link_mw == {"XY": approx([100 / 0.93]), "YA": approx([100])}
    assert fees(outcome) == approx({"XY": 30 * 24 * 100 / 0.93, "YA": 51.1 * 24 * 100})


def test_a_loss_inside_the_tariff_is_not_charged_twice():
    links = [link("XA", tariff=80, loss=0.05, tariff_includes_loss=True)]
    outcome = clear(links, [outside("x", (500, 300)), bid("A", (95, 500))])
    [trade] = outcome.result.trades
    assert (trade.seller_price_yuan_per_mwh, trade.buyer_price_yuan_per_mwh) == (360, 440)
    # The link buys the 5 MW that it loses.
    assert trade.sent_mw == approx(100)
    assert fees(outcome) == approx({"XA": 24 * (80 * 95 - 360 * 5)})


def test_pairs_match_until_the_spread_is_negative_and_the_last_sets_the_price():
    # Bids convert to 450, 330 and 250; the pair (320, 330) is the last.
    offers = outside("x", (100, 200), (100, 320), (100, 400))
    outcome = clear([link("XA", tariff=50)], [offers, bid("A", (150, 500), (30, 380), (90, 300))])
    assert [t.sent_mw for t in outcome.result.trades] == [100, 50, 30]
    assert {t.seller_price_yuan_per_mwh for t in outcome.result.trades} == {325}


@pytest.mark.parametrize(("price", "mw"), [(350, {"x": 10}), (349.99, {})])
def test_a_zero_spread_trades(price, mw):
    outcome = clear([link("XA", tariff=50)], [outside("x", (10, 300)), bid("A", (10, price))])
    assert totals(outcome, "seller") == mw


def test_negative_prices():
    outcome = clear([link("XA", tariff=10, loss=0.1)], [outside("x", (10, -99)), bid("A", (9, 0))])
    [trade] = outcome.result.trades
    # The bid converts to −9, so the price is −54; −54 / 0.9 + 10 = −50.
    assert (trade.seller_price_yuan_per_mwh, trade.buyer_price_yuan_per_mwh) == approx((-54, -50))


def test_dust_sets_no_price():
    offers = outside("x", (100, 200), (1e-14, 390))
    [trade] = clear([link("XA")], [offers, bid("A", (200, 400))]).result.trades
    assert trade.seller_price_yuan_per_mwh == 300


@pytest.mark.parametrize("step", [1, -1])
def test_equal_offers_share_pro_rata_within_and_between_nodes(step):
    offers = [outside("x1", (100, 300)), outside("x2", (300, 300)), outside("y", (600, 290))]
    orders = [*offers, bid("A", (200, 400))][::step]
    outcome = clear([link("XA"), link("YA", tariff=10)][::step], orders)
    assert totals(outcome, "seller") == approx({"x1": 20, "x2": 60, "y": 120})


def test_equal_bids_share_pro_rata_until_a_link_fills():
    orders = [outside("x", (400, 300)), bid("A", (300, 400)), bid("B", (900, 400))]
    assert totals(clear([link("XA"), link("XB")], orders), "buyer_node") == {"A": 100, "B": 300}
    narrow = [link("XA"), link("XB", 150)]
    assert totals(clear(narrow, orders), "buyer_node") == approx({"A": 250, "B": 150})


def test_the_cheap_path_fills_first_and_only_beyond_its_plan():
    outcome = clear(
        [link("XA", 500, tariff=10), link("XA2", tariff=40)],
        [outside("x", (900, 300)), bid("A", (300, 400))],
        blocks=[dc_contract_block("XA", [400])],
    )
    assert outcome.plan.link_mw == {"XA": [500], "XA2": [200]}
    # One price at the seller's node, from the last pair: (300 + 360) / 2.
    assert [t.buyer_price_yuan_per_mwh for t in outcome.result.trades] == [340, 370]


def test_an_ac_link_moves_the_tie_plan_and_its_sender_earns_the_export_tariff():
    outcome = clear(
        [link("AB", kind="ac", tariff=10, loss=0.02), link("BA", kind="ac")],
        [sell("a1", (500, 300)), bid("B", (98, 510))],
        rules={"A": {"export_tariff_yuan_per_mwh": 30}},
    )
    assert outcome.plan.import_mw == {"A": [-100], "B": [98]}
    assert outcome.plan.loss_mw == {"A": [2]}
    # (510 − 10) × 0.98 − 30 = 460.
    assert outcome.result.trades[0].seller_price_yuan_per_mwh == 380
    assert fees(outcome) == approx({"A": 30 * 100 * 24, "AB": 10 * 98 * 24})


def test_a_province_sells_no_more_than_its_spare_capacity():
    day = spot_day([link("AB", kind="ac")])
    orders = [sell("a1", (500, 300)), sell("a2", (500, 310)), bid("B", (900, 400))]
    outcome = clear_spot(day, orders, pre_cleared(day, spare_up_mw=[600]))
    assert totals(outcome, "seller") == {"a1": 500, "a2": 100}


def ramped(wanted_mw, links=None, **fields):
    orders = [curve("x", "sell", "X", [4000] * 4, 300), curve("grid-A", "buy", "A", wanted_mw, 400)]
    return clear(links or [link("XA", ramp=600)], orders, **fields).plan.link_mw


def test_ramps_hold_both_ways():
    assert ramped([0, 3000, 3000, 100]) == {"XA": [0, 600, 700, 100]}
    assert ramped([3000] * 4) == {"XA": [3000] * 4}


def test_ramps_hold_for_the_total_curve():
    # The plan already rises by 500 and falls by 500.
    blocks = [dc_contract_block("XA", [0, 500, 500, 0])]
    assert ramped([0, 3000, 3000, 0], blocks=blocks) == {"XA": [0, 600, 600, 0]}


def test_ramps_start_from_yesterday():
    yesterday = TiePlan(link_mw={"XA": [900, 100]})
    assert ramped([3000] * 4, yesterday=yesterday) == {"XA": [700, 1300, 1900, 2500]}


def test_an_outage_closes_a_link_and_overrides_its_ramp():
    assert ramped([3000] * 4, outages=[outage("link", "XA", 2)]) == {"XA": [3000, 0, 3000, 3000]}


def test_what_a_ramp_holds_back_takes_the_next_path():
    links = [link("XA", ramp=600), link("XA2", ramp=600, tariff=20)]
    assert ramped([0, 1000, 1500, 1500], links) == {
        "XA": [0, 600, 1200, 1500],
        "XA2": [0, 400, 300, 0],
    }


def test_a_mesh_with_too_many_paths_fails_instead_of_hanging():
    links = [link(a + b, kind="ac") for a, b in permutations("ABCDEFGHIJX", 2)]
    with pytest.raises(RunError, match="more than 50,000 paths"):
        clear(links, [outside("x", (1, 300)), bid("A", (1, 400))])


def test_room_returns_when_a_neighbour_moves_to_the_same_link():
    # Period 3 can take 600 on the dear link only once the cheap one's ramp has moved 300 of
    # period 2 onto it.
    links = [link("XA", 500, ramp=100), link("XA2", ramp=300, tariff=20)]
    assert ramped([100, 500, 900, 900], links) == {
        "XA": [100, 200, 300, 400],
        "XA2": [0, 300, 600, 500],
    }
