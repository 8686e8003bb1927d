from datetime import date

from tests.support.scenario import small
from tieline.participants.conditions import forecast
from tieline.participants.offers import d2_offers
from tieline.participants.orders import table_orders
from tieline_shared.bus.inputs import Inputs
from tieline_shared.market.bidding.buyers import d2_bids
from tieline_shared.market.bidding.steps import five_steps
from tieline_shared.schema.events import Event
from tieline_shared.schema.feed import SpotOffers
from tieline_shared.schema.orders import Role
from tieline_shared.schema.stages import STAGES

DAY = date(2026, 3, 1)
CONSUMERS = """\
name,province,kind,load_share,bid_share,bid_premium_yuan_per_mwh
grid,S,grid,0.25,,
agent,S,agent,0.5,0.4,
shop,S,retailer,0.25,0.8,7
"""


def bidding_round(scenario, role):
    stage = STAGES["national-plan"]
    given = [
        scenario.system,
        forecast(scenario, DAY, stage),
        SpotOffers(units=scenario.offers),
        role,
    ]
    stamp = {"run": "r", "day": DAY, "market_time": stage.window(DAY)[0], "producer": "feed"}
    return Inputs([Event(id=p.kind, payload=p, **stamp) for p in given], "d2-bids", DAY)


def steps(order):
    periods = zip(order.price_yuan_per_mwh, order.mw, strict=True)
    return [list(zip(*period, strict=True)) for period in periods]


def test_buyers_bid_the_provincial_cost_that_they_avoid(tmp_path):
    scenario = small(tmp_path, consumers=CONSUMERS)
    role = Role(province="S", side=["sell", "buy", "buy", "buy"], margin_mw=[], spare_mw={})
    (agent,) = d2_bids(bidding_round(scenario, role), lambda c: c.kind == "agent", 0)
    (shop,) = d2_bids(bidding_round(scenario, role), lambda c: c.kind != "agent", 0)
    # S has 150 MW at 400 and 70 MW at 600. The two bid for 40% of its load, half each.
    assert steps(agent) == [
        [],
        [(600, 5), (400, 27)],  # A load of 160 runs 10 MW of the peaker; they bid for 64.
        [(600, 25), (400, 15)],
        # A load of 215 leaves 5 MW idle against a reserve of 10.75, so 5.75 MW are worth the cap.
        [(1500, 2.875), (600, 29.625), (400, 10.5)],
    ]
    assert steps(shop)[2] == [(607, 25), (407, 15)]


def test_spare_at_cost_offers_the_cheapest_part_of_what_is_spare(tmp_path):
    scenario = small(tmp_path, "offers.d2_premium_yuan_per_mwh=5", "offers.strategy=spare-at-cost")
    spare_mw = {"cheap": [160, 160, 0, 30.0009]}
    role = Role(province="N", side=["sell", "buy", "sell", "sell"], margin_mw=[], spare_mw=spare_mw)
    (offer,) = d2_offers(scenario, bidding_round(scenario, role))
    # Its curve steps up by 20 at 100, 150, 200 and 250 MW. Half of 140..300 MW is 140..220.
    assert steps(offer) == [[(225, 10), (245, 50), (265, 20)], [], [], [(285, 15)]]


def test_merging_steps_keeps_their_power_and_value():
    merged = five_steps([(100, 1), (90, 3), (80, 1), (70, 1), (60, 2), (50, 2)])
    assert merged == [(95, 2), (90, 2), (75, 2), (60, 2), (50, 2)]


def test_table_orders_pass_as_written_and_replace_the_rule(tmp_path):
    orders = """\
participant,side,day,period,start_hour,end_hour,mw,price_yuan_per_mwh
cheap,sell,,,,,9000,210
cheap,sell,,,6,18,5,220
cheap,sell,2026-03-02,4,,,1,300
agent,buy,2026-03-02,1,,,2,500
"""
    scenario = small(tmp_path, consumers=CONSUMERS, d2_orders=orders)
    (standing,) = table_orders(scenario.d2_orders, DAY, 4)
    dated, bid = table_orders(scenario.d2_orders, date(2026, 3, 2), 4)
    assert standing.mw == [[9000], [9000, 5], [9000, 5], [9000]]
    assert steps(dated) == [[], [], [], [(300, 1)]]
    assert (bid.province, bid.side) == ("S", "buy")
    assert "cheap" not in scenario.sale_rules
    assert [c.name for c in scenario.system.consumers if c.bid_rule] == ["shop"]
