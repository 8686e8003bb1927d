"""Parameters of plug-ins, and the draws of strategies."""

import pytest

import tieline as api
from tests.e2e.test_plugins import plugin, scenario
from tests.support.runs import payloads, tables

TUNED = """
from tieline_shared.schema.regional import D2Result

@tieline.strategy("dear")
class Dear(tieline.SellerStrategy):
    def monthly_offers(self, view):
        return [(view.parameters["monthly"]["price"], 1000)]

    def spot_offer(self, view):
        return view.marked_up(view.parameters.pop("markup"))

    def d2_offers(self, view):
        return [[(300 + view.parameters["markup"] * 100, 10)] for _ in view.spare_mw]

@tieline.strategy("keen")
class Keen(tieline.BuyerStrategy):
    def d2_bids(self, view):
        return [[(view.parameters["price"], 8)] for _ in view.may_buy]

@tieline.price_rule("between")
def between(period):
    spread = period.last_bid_yuan_per_mwh - period.last_offer_yuan_per_mwh
    return period.last_offer_yuan_per_mwh + period.parameters["share"] * spread

@tieline.rule("cheap-d2", on=D2Result)
def cheap_d2(result, context):
    assert result.prices[0].price_yuan_per_mwh < context.parameters["most"]
"""
SETTINGS = """
[region]
price_rule = "between"
[monthly]
[parameters]
dear = { markup = 0.1, monthly = { price = 345 } }
keen = { price = 510 }
between = { share = 0.25 }
cheap-d2 = { most = 400 }
"""

DRAWING = """
@tieline.strategy("dear")
class Dear(tieline.SellerStrategy):
    def d2_offers(self, view):
        return [[(300 + 100 * view.random.random(), 10)] for _ in view.spare_mw]

@tieline.strategy("keen")
class Keen(tieline.BuyerStrategy):
    def d2_bids(self, view):
        return [[(500 + 100 * view.random.random(), 8)] for _ in view.may_buy]
"""


def first_prices(run, participant):
    """Of its D-2 order on each day."""
    orders = payloads(run.folder, "order-curve", "d2-bids")
    return [o["price_yuan_per_mwh"][0][0] for o in orders if o["participant"] == participant]


def test_every_kind_of_plugin_reads_its_own_parameters(tmp_path):
    folder, file = scenario(tmp_path, "dear", "keen", SETTINGS), plugin(tmp_path, TUNED)
    run = api.run(folder, tmp_path / "a", plugins=file, in_process=True)
    (book,), (offers,) = (payloads(run.folder, kind) for kind in ("order-book", "spot-offers"))
    assert [o["price_yuan_per_mwh"] for o in book["orders"] if o["participant"] == "cheap"] == [345]
    assert offers["units"]["cheap"]["segments"][0]["price_yuan_per_mwh"] == 220
    assert (first_prices(run, "cheap"), first_prices(run, "agent")) == ([310], [510])
    assert run.table("d2_prices").price[0] == 310 + 0.25 * 200
    assert run.summary["violations"] == 0

    higher = ["parameters.between.share=0.5"]
    run = api.run(folder, tmp_path / "b", plugins=file, in_process=True, overrides=higher)
    assert run.table("d2_prices").price[0] == 410
    assert [v["rule"] for v in run.summary["listed"]["violations"]] == ["cheap-d2"]


def test_a_study_sweeps_a_parameter(tmp_path):
    scenario(tmp_path, "dear", "keen", SETTINGS)
    study = 'format = 1\nscenario = "in"\n[sweep]\n"parameters.cheap-d2.most" = [350, 370]\n'
    (tmp_path / "study.toml").write_text(study)
    with pytest.warns(UserWarning, match="1 run"):
        done = api.study(
            tmp_path / "study.toml",
            tmp_path / "out",
            plugins=plugin(tmp_path, TUNED),
            in_process=True,
        )
    assert list(done.table("runs").violations) == [1, 0]


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("parameters.deer.markup=1", "no plug-in is named 'deer'; did you mean 'dear'"),
        ("parameters.midpoint.share=1", "'midpoint' is built in, and takes no parameters"),
        ("parameters.dear.markup=nan", "should be a finite number"),
        ("parameters.dear.markup=2026-01-01", "should be a finite number"),
        ("parameters.dear=1", "should be a table of keys"),
        ('constraints=["cap"]', "there is no constraint 'cap'"),
    ],
)
def test_a_wrong_name_or_value_is_refused(tmp_path, setting, cause):
    folder, file = scenario(tmp_path, "dear", "keen", SETTINGS), plugin(tmp_path, TUNED)
    with pytest.raises(api.InputError, match=cause):
        api.run(folder, tmp_path / "out", plugins=file, in_process=True, overrides=[setting])


def test_draws_depend_on_the_seed_the_day_and_the_name_and_on_nothing_else(tmp_path):
    folder, file = scenario(tmp_path, "dear", "keen"), plugin(tmp_path, DRAWING)

    def run(name, seed, in_process=True):
        options = {"plugins": file, "in_process": in_process, "overrides": [f"seed={seed}"]}
        return api.run(folder, tmp_path / name, days=2, **options)

    first, second = run("first", 1), run("second", 2)
    draws = [
        round(price - base, 2)
        for each in (first, second)
        for participant, base in (("cheap", 300), ("agent", 500))
        for price in first_prices(each, participant)
    ]
    assert len(set(draws)) == 8
    assert tables(run("again", 1, in_process=False).folder) == tables(first.folder)
