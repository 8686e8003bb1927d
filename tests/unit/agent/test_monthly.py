import re
from datetime import date
from itertools import product
from random import Random

import numpy as np
import pytest

from tieline.agent.monthly.plan import OutOfReachError, plan_year
from tieline.agent.monthly.rolling import plan_month
from tieline.papers.agent import months as paper_months
from tieline_shared.schema.monthly import AgentBill
from tieline_shared.schema.monthly_inputs import AgentTerms, AgentYear, EnergyMonth

HEADER = "month,priority_load_mwh,agent_load_mwh,market_load_mwh,hydro_mwh,wind_solar_mwh"
PRICES = "--market-price", 400, "--priority-price", 300
# Hydro covers half of the agent's load in the first month, and nothing in the others.
THREE = f"{HEADER}\n1,100,100,100,150,0\n2,100,100,100,100,20\n3,100,100,100,100,20\n"


def terms(imports_mwh, max_std=50.0, market=416.1, priority=369.7):
    return AgentTerms(
        market_price_yuan_per_mwh=market,
        priority_price_yuan_per_mwh=priority,
        imports_mwh=imports_mwh,
        max_std_yuan_per_mwh=max_std,
    )


def test_the_papers_year():
    plan = plan_year(paper_months(), terms(12e6))
    gaps = [round(month.gap_yuan_per_mwh, 2) for month in plan.months]
    assert gaps == [0, 0, 1.54, 24.94, 40.70, *[0] * 7]
    assert round(plan.total_gap_yuan_per_mwh, 2) == 67.18
    assert [month.shortfall_mwh for month in plan.months] == [0] * 12
    assert sum(month.import_share for month in plan.months) == pytest.approx(1)


def test_the_plan_beats_the_fixed_rule(command):
    rows = [",".join(str(getattr(m, c)) for c in HEADER.split(",")) for m in paper_months()]
    table = command.file("m.csv", "\n".join([HEADER, *rows]))
    flags = "--market-price", 416.1, "--priority-price", 369.7, "--imports", 12e6
    result = command.json("agent-price", table, *flags)
    fixed = result["baseline"]
    assert result["total_gap"] < fixed["total_gap"]
    assert result["price_std"] < fixed["price_std"]
    # January: 7.35 − 3.52 − 0.8 × 1.99 − 1 million MWh. March: 4.06 million of 4.21 is surplus.
    assert fixed["months"][0]["shortfall_mwh"] == 1_238_000
    assert fixed["months"][0]["surcharge"] == pytest.approx(1.238 * 46.4 / (4.62 + 7.76))
    assert fixed["months"][2]["price"] == pytest.approx(416.1 - 46.4 * 4.06 / 4.21)


def test_a_binding_limit_is_met_at_the_least_gap(command):
    # Gaps of 50, g and g deviate by (50 − g) / √3, so a limit of 20 needs g = 50 − 20√3.
    table = command.file("m.csv", THREE)
    result = command.json("agent-price", table, *PRICES, "--imports", 0, "--max-std", 20)
    assert result["total_gap"] == pytest.approx(50 + 2 * (50 - 20 * 3**0.5), abs=1e-4)
    assert result["price_std"] == pytest.approx(20, abs=1e-5)


def test_what_cannot_be_met_names_the_nearest_that_can(command):
    # Wind lifts g to 20 at most, and 30 / √3 = 17.3205… The months have room for 50 + 100 + 100.
    plan = "agent-price", command.file("m.csv", THREE), *PRICES, "--imports"
    error = command.error(*plan, 0, "--max-std", 5)
    assert re.findall(r"met is ([\d.]+)", error) == ["17.3206"]
    assert command.json(*plan, 0, "--max-std", 17.3206)["price_std"] <= 17.3206 + 1e-6
    assert "the nearest that can is 250 MWh" in command.error(*plan, 251)
    assert command.json(*plan, 250, "--max-std", 0)["total_gap"] == pytest.approx(300)


def grid_search(months, imports_mwh, max_std):
    """The least gap at a spread of 100, over a grid of surpluses that the energy allows."""
    need, load, wind = np.array(
        [(m.priority_load_mwh - m.hydro_mwh, m.agent_load_mwh, m.wind_solar_mwh) for m in months]
    ).T
    covers = np.array(list(product(*(np.linspace(c, 1, 41) for c in np.clip(-need / load, 0, 1)))))
    most = np.maximum(need + covers * load, 0)
    least = np.where(covers > 0, np.maximum(most - wind, 0), 0)
    fits = (least.sum(axis=1) <= imports_mwh) & (imports_mwh <= most.sum(axis=1))
    fits &= 100 * covers.std(axis=1, ddof=1) <= max_std
    return 100 * covers[fits].sum(axis=1).min(initial=np.inf)


def test_no_point_on_a_grid_beats_the_plan():
    dice, bound = Random(3), 0
    for _ in range(25):
        months = [
            EnergyMonth(
                month=n,
                priority_load_mwh=100,
                agent_load_mwh=dice.uniform(40, 90),
                market_load_mwh=50,
                hydro_mwh=dice.uniform(40, 170),
                wind_solar_mwh=dice.uniform(0, 60),
            )
            for n in (1, 2, 3)
        ]
        imports_mwh, limit = dice.uniform(0, 80), dice.uniform(3, 30)
        best = grid_search(months, imports_mwh, limit)
        try:
            plan = plan_year(months, terms(imports_mwh, limit, 400, 300))
        except OutOfReachError:
            assert best == np.inf
            continue
        assert plan.total_gap_yuan_per_mwh <= best + 1e-4
        assert plan.price_std_yuan_per_mwh <= limit + 1e-5
        assert sum(month.import_mwh for month in plan.months) == pytest.approx(imports_mwh)
        bound += plan.price_std_yuan_per_mwh > limit - 1e-4
    assert bound >= 5


def test_scarce_imports_go_where_wind_falls_short(command):
    rows = "1,100,50,50,20,30\n2,100,50,50,20,90\n3,100,50,50,300,10"
    table = command.file("m.csv", f"{HEADER}\n{rows}")
    months = command.json("agent-price", table, *PRICES, "--imports", 40, "--max-std", 60)["months"]
    assert [m["import_share"] for m in months] == [1, 0, 0]
    assert [m["shortfall_mwh"] for m in months] == pytest.approx([10, 0, 0])
    assert [m["renewable_share"] for m in months] == pytest.approx([1, 8 / 9, 0])
    assert [m["price"] for m in months] == pytest.approx([400, 400, 300])


def test_past_months_stay_as_they_were(command):
    rows = "1,100,100,0,50,40,0.5,0.9\n2,100,100,0,50,40,,\n"
    table = command.file("m.csv", f"{HEADER},renewable_share,import_share\n{rows}")
    months = command.json("agent-price", table, *PRICES, "--imports", 100)["months"]
    assert [m["price"] for m in months] == pytest.approx([340, 400])
    assert [m["import_mwh"] for m in months] == pytest.approx([90, 10])


def test_least_imports_can_force_a_surplus(command):
    table = command.file(
        "m.csv", f"{HEADER},min_import_mwh\n1,100,100,0,100,0,30\n2,100,100,0,0,0,\n"
    )
    months = command.json("agent-price", table, *PRICES, "--imports", 100)["months"]
    assert [(m["gap"], m["shortfall_mwh"]) for m in months] == [(30, 0), (0, 30)]


def test_the_plan_rolls_and_takes_back_undelivered_imports():
    year = AgentYear(province="A", agent="agent", months=paper_months(), terms=terms(12e6))
    january = plan_month(year, date(2026, 1, 1), None, {})
    unchanged = plan_month(year, date(2026, 2, 1), january, {})
    assert unchanged.this_month.import_mwh == pytest.approx(january.year.months[1].import_mwh)
    bill = AgentBill(
        province="A",
        agent="agent",
        metered_mwh=1,
        planned_price_yuan_per_mwh=416.1,
        final_price_yuan_per_mwh=700,
        cost_fen={},
        import_mwh=january.this_month.import_mwh - 5e5,
    )
    march = plan_month(year, date(2026, 3, 1), unchanged, {1: bill})
    assert march.year.months[0].price_yuan_per_mwh == 700
    assert march.remaining_imports_mwh == pytest.approx(unchanged.remaining_imports_mwh + 5e5)
    assert "nearest limit that can be met" in march.notes[0]


@pytest.mark.parametrize(
    ("rows", "imports", "message"),
    [
        ("1,1,0,1,1,1", 0, "row 2, column agent_load_mwh"),
        ("1,1,1,1,-1,1", 0, "row 2, column hydro_mwh"),
        ("1,1,1,1,1,", 0, "row 2, column wind_solar_mwh"),
        ("1,1,1,1,1,1\n1,1,1,1,1,1", 0, "row 3, column month"),
        ("", 0, "no rows"),
        ("1,1,1,1,1,1", "nan", "--imports"),
        ("1,1,1,1,1,1", -1, "--imports"),
    ],
)
def test_bad_input(command, rows, imports, message):
    table = command.file("m.csv", f"{HEADER}\n{rows}")
    assert message in command.error("agent-price", table, *PRICES, "--imports", imports)
