"""The monthly steps, called in turn on a small scenario, without a server."""

from datetime import date, datetime

import pytest

from tests.support.monthly import AGENT, TABLES, agent_table
from tests.support.open_models import exported, optimum
from tests.support.scenario import SETTINGS, places, problems_of, small
from tieline.agent.monthly import handlers as agent
from tieline.participants.monthly.handlers import handlers as feed
from tieline.provincial.monthly import handlers as provincial
from tieline.regional.monthly import handlers as regional
from tieline.settlement.monthly import handlers as settlement
from tieline_shared.bus.inputs import Inputs
from tieline_shared.schema.events import Event, event_id
from tieline_shared.schema.ledger import DailyStatement, Position
from tieline_shared.schema.monthly import AgentBill, AuctionResult, MonthlyStatement
from tieline_shared.schema.monthly_inputs import DeviationTerms, OrderBook
from tieline_shared.schema.plans import Contracts
from tieline_shared.schema.stages import STAGES
from tieline_shared.schema.steps import MARKET_ZONE

APRIL, MAY = date(2026, 4, 1), date(2026, 5, 1)
BEFORE = ("agent-plan", "trade-ratio", "monthly-auction")
# 100 MW through April's 720 hours, and the agent's 20 MW.
ORDERS = """participant,side,mwh,price
cheap,sell,57600,330
base,sell,72000,440
mill,buy,72000,480
agent,buy,14400,480
"""


class Month:
    def __init__(self, folder, settings="", benchmark=400, **tables):
        """`benchmark` is that of S."""
        settings = f"benchmark_price_yuan_per_mwh = {benchmark}\n[monthly]\n{settings}"
        scenario = small(folder, settings=SETTINGS + settings, **(TABLES | tables))
        self.handlers = feed(scenario) | agent.HANDLERS | provincial.HANDLERS
        self.handlers |= regional.HANDLERS | settlement.HANDLERS
        self.events = []
        self.publish(None, None, scenario.system)

    def publish(self, stage, day, payload):
        now, name = datetime(2026, 1, 1, tzinfo=MARKET_ZONE), event_id(stage, day, payload)
        fields = {"run": "r", "id": name, "market_time": now, "producer": "test"}
        self.events.append(Event(stage=stage, day=day, payload=payload, **fields))

    def hold(self, *stages, month=APRIL, without=()):
        for stage in stages:
            for step in (step for step in STAGES[stage].steps if step.name not in without):
                for payload in self.handlers[step.name](Inputs(self.events, stage, month)):
                    self.publish(stage, month, payload)
        return Inputs(self.events, stages[-1], month)

    def settle(self, month=APRIL, days=3):
        """Days on which the mill uses 10% more than its 2,400 MWh, and spot is 500."""
        spot = {
            "day_ahead_mwh": 600,
            "day_ahead_fen": 600 * 500_00,
            "energy_cost_fen": 600 * 490_00,
            "allocated_fen": -600 * 80_00,
        }
        positions = [
            Position(
                participant=name,
                province="S",
                side=side,
                contract_mwh=mwh,
                metered_mwh=metered,
                **more,
            )
            for name, side, mwh, metered, more in (
                ("mill", "consumer", 2400, 2640, {}),
                ("grid", "consumer", 0, 600, {}),
                ("agent", "consumer", 480, 600, spot),
                ("base", "generator", 960, 900, {}),
                ("peaker", "generator", 0, 300, {}),
            )
        ]
        for day in range(1, days + 1):
            statement = DailyStatement(entries=[], positions=positions, purchase_cost_fen={})
            self.publish("daily-settlement", month.replace(day=day), statement)
        return self.hold("monthly-settlement", month=month)


def yuan(statement, name):
    position = next(p for p in statement.positions if p.participant == name)
    return {item: fen / 100 for item, fen in position.monthly_fen.items()}


def signed_mw(inputs):
    contracts = inputs.require(Contracts).contracts
    return {c.participant: round(c.mw * (1 if c.side == "buy" else -1), 3) for c in contracts}


def test_a_part_month_is_settled_pro_rata(tmp_path):
    month = Month(tmp_path, monthly_orders=ORDERS)
    assert signed_mw(month.hold(*BEFORE)) == {"cheap": -80, "base": -40, "mill": 100, "agent": 20}
    statement = month.settle().require(MonthlyStatement)
    assert "Only 3 of the 30 days of 2026-04" in statement.notes[0]
    # Guangdong's rule: 3 × (240 − 96) MWh at twice the spread of 440 − 400, returned 3 to 1.
    assert yuan(statement, "mill")["deviation-fee"] == -34_560
    assert yuan(statement, "peaker") == {"deviation-fund": 8640}
    # At home base would have sold 72,000 MWh at 40 above its offer. A tenth of that is due.
    assert yuan(statement, "base") == {"deviation-fund": 25_920, "barrier-compensation": 288_000}


def test_the_agents_purchase_enters_the_auction_and_its_bill_follows_spot(tmp_path):
    month = Month(
        tmp_path, f"compensate = false\n{AGENT}", monthly_orders=ORDERS, **agent_table(21_600)
    )
    # Hydro exceeds the priority load by 7,200 of the agent's 18,000 MWh.
    assert signed_mw(month.hold(*BEFORE))["agent"] == 10_800 / 720
    bill = month.settle().require(AgentBill)
    assert bill.planned_price_yuan_per_mwh == 400 - 0.4 * (400 - 300)
    # Its energy cost 490, and the daily funds gave back 80.
    assert bill.final_price_yuan_per_mwh == 410


def test_a_priority_shortfall_is_bought_and_charged_to_business_users(tmp_path):
    month = Month(tmp_path, AGENT, monthly_orders=ORDERS, **agent_table(7200))
    assert signed_mw(month.hold(*BEFORE))["grid"] == 10
    statement = month.settle().require(MonthlyStatement)
    # 720 MWh at 440 − 300, shared 2,640 to 600.
    assert yuan(statement, "agent")["priority-shortfall"] == pytest.approx(
        -100_800 * 600 / 3240, abs=0.01
    )


def test_the_ratio_caps_bids_and_users_are_assessed_on_what_it_left(tmp_path):
    # Least cost runs base at 150 and peaker at 18.75 of 168.75 MW, so even shares allow 2/9.
    plants = "unit,market_share\nbase,1\npeaker,1\n"
    month = Month(tmp_path, "cap_by_ratio = true", monthly_orders=ORDERS, monthly_plants=plants)
    contracts = signed_mw(month.hold(*BEFORE))
    assert contracts["mill"] + contracts["agent"] == pytest.approx(37.5, abs=0.01)
    balance = month.settle().require(MonthlyStatement).balances[1]
    assert balance.deviation_mwh == pytest.approx(3 * (37.5 / 120 * 2640 - 2400), abs=0.01)


def test_orders_by_rule_export_a_share_of_spare_capacity(tmp_path):
    # N's peak of 140 MW and its 5% reserve leave 153 of 300 MW, and S's buyers want 135.
    inputs = Month(tmp_path, benchmark=500).hold(*BEFORE)
    assert signed_mw(inputs) == {"cheap": -30.6, "base": -104.4, "mill": 101.25, "agent": 33.75}
    # S expects 400 for six hours and 600 for the rest. N's offers rise to the floor of its band.
    assert inputs.require(AuctionResult).province_price_yuan_per_mwh == {"N": 320, "S": 550}
    assert inputs.require(Contracts).congestion_rent_yuan_per_h == pytest.approx(30.6 * 230)


def test_nobody_sells_a_month_below_the_spot_price_or_bids_far_above_it(tmp_path):
    orders = Month(tmp_path).hold(*BEFORE).require(AuctionResult).orders
    # S's band ends at 480, below the 550 that its units expect.
    assert {(o.participant, o.price_yuan_per_mwh) for o in orders} == {
        *((name, 550 * 1.05) for name in ("mill", "agent")),
        ("cheap", 320),
    }


@pytest.mark.parametrize(
    ("outage", "days_in_service"),
    [("planned,,", 0), ("planned,2026-04-21,2026-05-10", 20), ("unforeseen,2026-04-21,", 30)],
)
def test_a_unit_offers_only_the_days_that_its_planned_outages_leave(
    tmp_path, outage, days_in_service
):
    outages = f"element,name,kind,start_day,end_day\nunit,cheap,{outage}\n"
    month = Month(tmp_path, "band = 1", outages=outages)
    offers = [o for o in month.hold(*BEFORE).require(OrderBook).orders if o.participant == "cheap"]
    assert sum(o.mwh for o in offers) == pytest.approx(0.7 * 300 * 24 * days_in_service)


def test_the_calendar_own_tiers_and_what_is_carried(tmp_path):
    calendar = """
[[monthly.deviation]]
rule = "flat"
balancing = "pre-listed+rolling"
[[monthly.deviation]]
from_month = 2026-05-01
provinces = ["S"]
rule = "C"
"""
    tiers = "rule,side,start,basis,factor\nflat,excess,0,yuan,30\n"
    plants = "unit,up_price_yuan_per_mwh\nbase,10\n"
    month = Month(
        tmp_path, calendar, monthly_orders=ORDERS, monthly_tiers=tiers, monthly_plants=plants
    )
    month.hold(*BEFORE)
    settled, model = exported(month.settle)
    assert optimum(model, tmp_path) == pytest.approx(20)
    april = settled.require(MonthlyStatement)
    # 720 MWh of excess pay 30 each. Base asks only 10, but made less than its plan. The peaker
    # delivered the 504 MWh that it listed, at 20. Three quarters of the rest go to base.
    assert yuan(april, "mill")["deviation-fee"] == -21_600
    assert yuan(april, "peaker")["balancing"] == 10_080
    assert yuan(april, "base").get("balancing") is None
    assert yuan(april, "base")["deviation-fund"] == 8640
    month.hold(*BEFORE, month=MAY)
    inputs = month.settle(MAY)
    assert [terms.rule for terms in inputs.all(DeviationTerms)] == ["flat", "C"]
    peaker = inputs.require(MonthlyStatement).balances[1].plants[1]
    assert (peaker.carried_in_mwh, peaker.planned_mwh) == (504, 504)


@pytest.mark.parametrize("lost", ["agent-years", "month-outlook", "monthly-orders", "trade-ratio"])
def test_any_input_may_be_absent(tmp_path, lost):
    month = Month(tmp_path, f"cap_by_ratio = true\n{AGENT}", **agent_table(21_600))
    traded = month.hold(*BEFORE, without=[lost]).latest(AuctionResult) is not None
    assert (
        traded
        == (lost != "monthly-orders")
        == bool(month.settle().require(MonthlyStatement).balances)
    )


def test_an_empty_order_book_gives_no_contracts(tmp_path):
    month = Month(tmp_path, "bid_share = 0\noffer_share = 0")
    inputs = month.hold(*BEFORE)
    assert (inputs.require(AuctionResult).price_yuan_per_mwh, inputs.latest(Contracts)) == (
        None,
        None,
    )
    assert "nobody is assessed" in month.settle().require(MonthlyStatement).notes[-1]


def test_every_fault_in_the_monthly_part_is_placed(tmp_path):
    settings = f'{SETTINGS}[monthly]\n{AGENT}links = ["dc"]\n[[monthly.deviation]]\nrule = "A"\n'
    orders = "participant,side,mwh,price\nnobody,buy,1,1\nmill,sell,1,400\ncheap,sell,1,200\n"
    tables = {
        "monthly_orders": orders,
        "monthly_agents": agent_table(1)["monthly_agents"].rpartition("\n")[0],
        "monthly_tiers": "rule,side,start,basis\nC,excess,0,yuan\n",
        "monthly_plants": "unit,base_mwh\nbase,-1\n",
    }
    found = places(problems_of(tmp_path, settings=settings, **(TABLES | tables)))
    assert [(file, column) for file, _, column in found] == [
        ("monthly_agents.csv", "month"),
        *(("monthly_orders.csv", column) for column in ("participant", "side", "price")),
        ("monthly_plants.csv", "base_mwh"),
        ("monthly_tiers.csv", "rule"),
        ("scenario.toml", "monthly.agents.S.links"),
        ("scenario.toml", "monthly.deviation"),
    ]
