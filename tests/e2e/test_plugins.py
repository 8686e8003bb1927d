"""Strategies and plug-ins in whole runs of a small scenario."""

import dataclasses
import json
import textwrap

import pytest
from pydantic import BaseModel

import tieline as api
from tests.support.runs import payloads, summary, tables
from tests.support.scenario import SETTINGS, write_scenario

UNITS = """\
name,bus,min_mw,max_mw,cost_yuan_per_mwh,top_cost_yuan_per_mwh,strategy
cheap,n1,50,300,200,280,{seller}
rival,n1,0,40,777.77,,
base,s1,0,150,400,,
peaker,s1,0,70,600,,
"""
CONSUMERS = """\
name,province,kind,load_share,bid_share,strategy
S grid,S,grid,0.5,,
agent,S,agent,0.5,0.4,{buyer}
"""


def scenario(folder, seller="", buyer="", settings="", **files):
    named = {"units": UNITS.format(seller=seller), "consumers": CONSUMERS.format(buyer=buyer)}
    return write_scenario(
        folder / "in", f"{SETTINGS}seller_margin = 9\n{settings}", **named | files
    )


def plugin(folder, text):
    path = folder / "mine.py"
    path.write_text("import tieline\n" + textwrap.dedent(text), encoding="utf-8")
    return path


EVERYTHING = """
@tieline.strategy("dear")
class Dear(tieline.SellerStrategy):
    def monthly_offers(self, view):
        return [(330, 1000), (390, 500, 0.5)]

    def spot_offer(self, view):
        print("a plug-in may print")
        return view.marked_up(0.1)

    def d2_offers(self, view):
        return [[(333, 10)] for _ in view.spare_mw]

@tieline.strategy("fixed-bid")
class FixedBid(tieline.BuyerStrategy):
    def monthly_bids(self, view):
        return [(450, 1200)]

    def d2_bids(self, view):
        return [[(555, 8)] if may else [] for may in view.may_buy]

@tieline.price_rule("last-bid")
def last_bid(period):
    return period.last_bid_yuan_per_mwh

@tieline.rule("cheap-d2", on=tieline_shared.schema.regional.D2Result)
def cheap_d2(result, context):
    assert result.prices[0].price_yuan_per_mwh < 500, "too dear"
"""


@pytest.mark.long
def test_a_file_reaches_every_market_on_both_transports(tieline, tmp_path):
    folder = scenario(
        tmp_path, "dear", "fixed-bid", '[region]\nprice_rule = "last-bid"\n[monthly]\n'
    )
    file = plugin(tmp_path, "import tieline_shared.schema.regional\n" + EVERYTHING)
    for name, flags in (("redis", []), ("here", ["--in-process"])):
        done = tieline("run", folder, "--out", tmp_path / name, "--plugin", file, "--json", *flags)
        broken = json.loads(done.stdout)["listed"]["violations"]
        assert (done.returncode, [(v["rule"], v["message"]) for v in broken]) == (
            1,
            [("cheap-d2", "too dear")],
        )
    out = tmp_path / "here"
    assert tables(out) == tables(tmp_path / "redis")
    [book] = payloads(out, "order-book")
    own = [o for o in book["orders"] if o["participant"] in ("cheap", "agent")]
    assert [(o["price_yuan_per_mwh"], o["mwh"], o["min_accept"]) for o in own] == [
        (450, 1200, 0),
        (330, 1000, 0),
        (390, 500, 0.5),
    ]
    segments = payloads(out, "spot-offers")[0]["units"]["cheap"]["segments"]
    assert [s["price_yuan_per_mwh"] for s in segments] == [220, 242, 264, 286, 308]
    prices = payloads(out, "d2-result")[0]["prices"]
    assert {(p["last_offer_yuan_per_mwh"], p["price_yuan_per_mwh"]) for p in prices} == {(333, 555)}
    assert tieline("audit", out).returncode == 0
    assert tieline("audit", out, "--plugin", file).returncode == 1
    with pytest.raises(api.RunError, match="no price rule 'last-bid'"):
        api.open_run(out).replay("d2-clearing")
    assert api.open_run(out).replay("d2-clearing", plugins=file)


def test_naming_the_default_strategies_changes_nothing(tmp_path):
    runs = []
    for name, strategies in (("blank", ()), ("named", ("cost-plus", "avoided-cost"))):
        (tmp_path / name).mkdir()
        folder = scenario(tmp_path / name, *strategies)
        runs.append(api.run(folder, tmp_path / name / "out", days=2, in_process=True))
    assert tables(runs[0].folder) == tables(runs[1].folder)
    assert runs[1].summary["traded_mwh"]["d2"] > 0
    assert runs[1].audit().violations == []


def test_spot_only_places_no_order_ahead(tmp_path):
    folder = scenario(tmp_path, "spot-only", "spot-only", "[monthly]\nband = 1\n")
    out = api.run(folder, tmp_path / "out", in_process=True).folder
    placed = [*payloads(out, "order-book")[0]["orders"], *payloads(out, "order-curve")]
    assert {order["participant"] for order in placed} == {"rival", "base", "peaker"}


def leaves(value):
    """All that can be reached from a view. Any other kind of object fails the test."""
    if dataclasses.is_dataclass(value) or isinstance(value, BaseModel):
        value = list(vars(value).values())
    if isinstance(value, list | tuple):
        return [leaf for item in value for leaf in leaves(item)]
    if isinstance(value, dict):
        return leaves(list(value.items()))
    assert value is None or isinstance(value, str | int | float) or hasattr(value, "isoformat")
    return [value]


def test_a_view_holds_its_own_and_the_published_but_no_rival_and_no_future(tmp_path):
    views = []

    @api.strategy("spy")
    class Spy(api.SellerStrategy):
        def monthly_offers(self, view):
            views.append(view)
            return super().monthly_offers(view)

        def spot_offer(self, view):
            views.append(view)
            return view.offer

        def d2_offers(self, view):
            views.append(view)
            answer = super().d2_offers(view)
            view.offer.segments.clear()
            return answer

    folder = scenario(tmp_path, "spy", settings="[monthly]\n[uncertainty]\nload_error = 0.05\n")
    run = api.run(folder, tmp_path / "out", days=2, plugins=[Spy], in_process=True)
    assert run.audit().violations == []
    seen = set(leaves(views))
    assert "cheap" in seen
    assert not seen & {"rival", "base", "peaker", "agent", 777.77}
    first, second = (view for view in views if type(view) is api.SpotOfferView)
    actual = next(run.events("actuals")).payload.load_mw["N"]
    assert not set(first.province_load_mw) & set(actual)
    assert first.yesterday.price_yuan_per_mwh == ()
    pre_cleared = next(run.events("schedule")).payload
    assert list(second.yesterday.price_yuan_per_mwh) == pre_cleared.uniform_price_yuan_per_mwh
    sold = next(o for o in next(run.events("d2-result")).payload.orders if o.participant == "cheap")
    assert list(second.yesterday.d2_accepted_mw) == [sum(mw) for mw in sold.accepted_mw]
    assert second.contract_mw == next(
        c.mw for c in next(run.events("contracts")).payload.contracts if c.participant == "cheap"
    )


@pytest.mark.parametrize(
    ("method", "body", "line", "cause"),
    [
        ("spot_offer", "return 1 / 0", 5, "ZeroDivisionError: division by zero"),
        ("spot_offer", "raise SystemExit(0)", 5, "SystemExit"),
        ("spot_offer", "return view.actual_load", 5, "no attribute 'actual_load'"),
        ("spot_offer", "pass", 4, "returned None, not a UnitOffer"),
        ("spot_offer", "view.offer.segments.reverse(); return view.offer", 4, "prices that fall"),
        ("spot_offer", "view.offer.segments.pop(); return view.offer", 4, "max_mw is 300"),
        ("spot_offer", "return view.marked_up(float('nan'))", 5, "finite"),
        ("d2_offers", "return [[(300, 5)]]", 4, "1 periods, but the day has 4"),
        ("d2_offers", "return [[(300, -5)]] * 4", 4, "-5 at [0][0][1]"),
        ("d2_offers", "return [[(float('nan'), 5)]] * 4", 4, "nan at [0][0][0]"),
        ("d2_offers", "return [[(300, 1)] * 6] * 4", 4, "at most 5"),
        ("d2_offers", "return [(300, 5)] * 4", 4, "300 at [0][0]"),
        ("monthly_offers", "return [(400, 5, 7)]", 4, "7.0 at [0][2]"),
        ("monthly_offers", "return 'all'", 4, "returned 'all'"),
    ],
)
def test_a_failing_strategy_ends_the_run_with_its_name_line_and_cause(
    tieline, tmp_path, method, body, line, cause
):
    head = '@tieline.strategy("odd")\nclass Odd(tieline.SellerStrategy):\n'
    file = plugin(tmp_path, f"{head}  def {method}(self, view):\n    {body}\n")
    folder = scenario(tmp_path, "odd", settings="[monthly]\n")
    done = tieline("run", folder, "--out", tmp_path / "out", "--plugin", file, "--in-process")
    assert (done.returncode, "Traceback" in done.stderr) == (1, False)
    said = summary(tmp_path / "out")["cause"]
    assert f"strategy 'odd' failed for cheap ({file}, line {line})" in said
    assert cause in said


def test_a_failing_audit_rule_ends_the_run_which_resumes_once_it_is_mended(tieline, tmp_path):
    text = """
        from tieline_shared.schema.orders import Role
        @tieline.rule("margin", on=Role)
        def margin(role, context):
            assert role.{} is not None
    """
    file = plugin(tmp_path, text.format("margin"))
    flags = [scenario(tmp_path), "--out", tmp_path / "out", "--plugin", file, "--in-process"]
    done = tieline("run", *flags)
    assert (done.returncode, summary(tmp_path / "out")["status"]) == (1, "failed")
    assert f"{file}, line 6): AttributeError" in done.stderr
    plugin(tmp_path, text.format("margin_mw"))
    assert tieline("run", *flags, "--resume").returncode == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("def f(:\n", "row 2: SyntaxError"),
        ("\nimport nowhere\n", "row 3: ModuleNotFoundError"),
        ("x = 1\n", "declares nothing"),
        ("@tieline.strategy\nclass A(tieline.SellerStrategy): pass\n", "needs a name"),
        ("@tieline.strategy('a')\ndef a(view): pass\n", "a subclass of"),
        ("@tieline.price_rule('midpoint')\ndef a(period): pass\n", "already built in"),
        (
            "@tieline.strategy('a')\nclass A(tieline.SellerStrategy):\n def d2_offer(s, v): pass\n",
            "did you mean d2_offers",
        ),
    ],
)
def test_a_file_that_cannot_be_used_is_bad_input(tieline, tmp_path, text, cause):
    done = tieline(
        "run", "three-provinces", "--out", tmp_path / "out", "--plugin", plugin(tmp_path, text)
    )
    assert (done.returncode, cause in done.stderr, "mine.py" in done.stderr) == (2, True, True)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("name", ["mine", "mine.py", "mine.Odd", "os.system"])
def test_a_scenario_alone_never_runs_code(tieline, tmp_path, monkeypatch, name):
    folder = scenario(tmp_path, name, settings=f'[region]\nprice_rule = "{name}"\n')
    plugin(folder, "open('ran', 'w')")
    monkeypatch.chdir(folder)
    done = tieline("run", ".", "--out", tmp_path / "out")
    assert done.returncode == 2
    assert "units.csv, row 2, column strategy: there is no seller strategy" in done.stderr
    assert "there is no price rule" in done.stderr
    assert not (folder / "ran").exists()


def test_a_strategy_is_never_silently_overruled_by_a_table(tieline, tmp_path):
    orders = "participant,side,mw,price_yuan_per_mwh\ncheap,sell,10,250\n"
    done = tieline("validate", scenario(tmp_path, "spot-only", d2_orders=orders))
    assert "its d2_offers would be ignored, because 'cheap' has rows in d2_orders" in done.stderr


def test_a_run_does_not_resume_under_a_changed_strategy(tieline, tmp_path):
    text = "@tieline.strategy('a')\nclass A(tieline.SellerStrategy):\n  share = {}\n"
    file = plugin(tmp_path, text.format(1))
    flags = [scenario(tmp_path, "a"), "--out", tmp_path / "out", "--plugin", file, "--in-process"]
    assert tieline("run", *flags).returncode == tieline("run", *flags, "--resume").returncode == 0
    plugin(tmp_path, text.format(22))
    assert "cannot resume" in tieline("run", *flags, "--resume").stderr


def test_an_object_that_a_service_needs_asks_for_a_file_or_for_one_process(tmp_path):
    rule = api.price_rule("flat")(lambda period: 400)
    with pytest.raises(api.InputError, match="in_process=True"):
        api.run("three-provinces", tmp_path, overrides="region.price_rule=flat", plugins=rule)
