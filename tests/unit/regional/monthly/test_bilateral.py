"""What bilateral contracts leave for the monthly auction."""

import pytest

from tests.support.hand_runs import write
from tieline.regional.monthly.admission import admit
from tieline.scenario.load import load_scenario
from tieline_shared.schema.monthly import AgentMonth, AgentPlan, TradeRatio
from tieline_shared.schema.monthly_inputs import MonthlyOrder, OrderBook


@pytest.fixture
def system(tmp_path):
    return load_scenario(write(tmp_path)).system


def bid(name, mwh):
    return MonthlyOrder(participant=name, province="A", side="buy", mwh=mwh, price_yuan_per_mwh=400)


@pytest.mark.parametrize(("signed_mwh", "left_mwh"), [(0, [400]), (500, [100]), (700, [])])
def test_they_use_up_the_trading_ratio_first(system, signed_mwh, left_mwh):
    signed = {"shop-A": signed_mwh, "a1": 9000, "mill-B": 9000}
    book = OrderBook(orders=[bid("mill-A", 400)], cap_by_ratio=True, bilateral_mwh=signed)
    admission = admit(system, book, [], {"A": TradeRatio(province="A", ratio=0.6, load_mwh=1000)})
    assert [order.mwh for order in admission.orders] == left_mwh
    assert any("exceed its free trading ratio by 100" in n for n in admission.notes) != bool(
        left_mwh
    )


def test_an_agent_buys_only_what_they_leave(system):
    month = AgentMonth.model_construct(market_purchase_mwh=900, shortfall_mwh=50)
    plan = AgentPlan.model_construct(province="A", agent="shop-A", this_month=month)
    book = OrderBook(orders=[], bilateral_mwh={"shop-A": 600, "homes-A": 80})
    [order] = admit(system, book, [plan], {}).orders
    assert (order.participant, order.mwh) == ("shop-A", 300)
