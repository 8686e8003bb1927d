import pytest

from tests.support.regional import bid, day_of, order, roles, sell, unit
from tieline.regional.d2.screening import screen
from tieline_shared.schema.orders import OrderCurve

UNITS = [
    unit("a1", 100),
    unit("a-fixed", 100, dispatch="fixed"),
    unit("b1", 100),
    unit("b-region", 100, dispatch="region"),
]
DAY = day_of({"A": [50, 50], "B": [80, 40]}, UNITS)


@pytest.mark.parametrize(
    ("curve", "rule", "periods", "words"),
    [
        (sell("a9", (10, 300), periods=2), "participant", [1, 2], "a9 is not"),
        (sell("a-fixed", (10, 300), periods=2), "participant", [1, 2], "region-dispatched"),
        (bid("B", (10, 300), periods=2, name="b1"), "participant", [1, 2], "not a consumer"),
        (order("b1", "sell", "A", [(10, 300)], 2), "participant", [1, 2], "is in B"),
        (sell("a1", (10, 300), periods=3), "periods", [1, 2], "3 periods"),
        (sell("a1", (10, 300), (10, 299), periods=2), "monotone", [1, 2], "fall"),
        (bid("B", (10, 300), (10, 301), periods=2), "monotone", [1, 2], "rise"),
        (sell("b1", (10, 300), periods=2), "role", [1, 2], "B is a buyer"),
        (bid("A", (10, 300), periods=2), "role", [1, 2], "A is a seller"),
        (bid("B", (30, 400), (30, 300), periods=2), "cap", [2], "60 MW against 40 in period 2"),
        (sell("a1", (100.00001, 300), periods=2), "cap", [1, 2], "spare capacity"),
    ],
)
def test_a_breach_is_refused_with_its_reason(curve, rule, periods, words):
    _, [refusal] = screen(DAY, roles(DAY), [curve])
    assert (refusal.rule, refusal.periods) == (rule, periods)
    assert words in refusal.reason


def test_only_the_period_in_breach_is_refused():
    [admitted], _ = screen(DAY, roles(DAY), [bid("B", (60, 400), periods=2)])
    assert admitted.standing.sum(axis=1).tolist() == [1, 0]


def test_sound_orders_pass():
    sits_out = OrderCurve(
        participant="grid-A", province="A", side="buy", mw=[[], [0]], price_yuan_per_mwh=[[], [1]]
    )
    at_the_cap = sell("a1", (100.0000005, 300), periods=2)
    in_a_buying_province = sell("b-region", (10, -5), (10, -5), periods=2)
    admitted, refusals = screen(DAY, roles(DAY), [sits_out, at_the_cap, in_a_buying_province])
    assert [each.order.participant for each in admitted] == ["a1", "b-region"]
    assert refusals == []


def test_a_province_with_no_role_has_every_order_refused():
    orders = [bid("B", (10, 400), periods=2), sell("b-region", (10, 300), periods=2)]
    admitted, refusals = screen(DAY, {"A": roles(DAY)["A"]}, orders)
    assert admitted == []
    assert [refusal.rule for refusal in refusals] == ["role", "role"]
