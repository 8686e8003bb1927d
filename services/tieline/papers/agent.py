"""Wang et al.: the price of agent purchasing."""

from tieline.agent.monthly.plan import plan_year
from tieline.agent.monthly.pricing import fixed_rule
from tieline.papers.figures import Figure, Progress, Section, holds
from tieline_shared.schema.monthly import YearPlan
from tieline_shared.schema.monthly_inputs import AgentTerms, EnergyMonth

BENCHMARK = 416.1
# The paper gives neither of these.
PRIORITY_PRICE, IMPORTS_MWH = 369.7, 12_000_000

# Table 1, in 亿 kWh.
_TABLE = {
    "priority_load_mwh": (73.5, 67.0, 49.4, 44.8, 47.6, 61.6, 82.3, 79.8, 66.8, 51.4, 48.9, 63.2),
    "agent_load_mwh": (46.2, 37.1, 42.1, 38.7, 42.3, 45.0, 61.5, 51.8, 51.6, 49.3, 49.2, 49.8),
    "market_load_mwh": (77.6, 65.5, 86.3, 80.7, 84.7, 85.1, 90.0, 92.1, 93.1, 88.4, 87.5, 95.0),
    "hydro_mwh": (35.2, 38.7, 50.8, 65.6, 84.7, 60.9, 81.2, 77.1, 53.7, 49.2, 39.9, 31.7),
    "wind_solar_mwh": (19.9, 19.7, 36.5, 34.3, 28.8, 33.1, 33.5, 35.7, 31.7, 32.3, 30.2, 29.3),
}
# Market price and wind and solar, as multiples; then the published deviation and monthly gaps,
# each for the plan and for the fixed rule.
_Pair = tuple[float | None, float | None]
_SCENARIOS: dict[str, tuple[float, float, _Pair, dict[int, _Pair]]] = {
    "Figure 6, benchmark +20%": (1.2, 1, (22.5, 23.9), {1: (11.31, 25.31), 5: (42.6, 79.8)}),
    "Figure 7, benchmark": (1, 1, (22.2, 33.2), {1: (0.0, 0.0), 5: (11.2, None)}),
    "Figure 8, benchmark -15%": (0.85, 1, (13.4, 18.4), {1: (3.0, 14.0)}),
    "Figure 9, wind and solar +20%": (1, 1.2, (31.0, 36.0), {5: (19.3, None)}),
}
_DIFFER = (
    "The paper gives neither the priority price nor the import contract, so its prices cannot be "
    f"repeated, and only its claims carry over. We assume {PRIORITY_PRICE} yuan/MWh and "
    f"{IMPORTS_MWH:,} MWh, and the top of its price range for figure 6, whose price it does not "
    "state. Its January has a gap though that month is short of priority energy, which its "
    "equation 2 rules out; it may count the shortfall's cost, which we show apart. Our gaps are "
    "all forced by hydro in March to May, so more wind and solar leaves our plan's prices as they "
    "were."
)


def months(renewables: float = 1) -> list[EnergyMonth]:
    scale = dict.fromkeys(_TABLE, 1e5) | {"wind_solar_mwh": 1e5 * renewables}
    return [
        EnergyMonth(month=t + 1, **{key: round(row[t] * scale[key]) for key, row in _TABLE.items()})
        for t in range(12)
    ]


def reproduce(_: Progress) -> list[Section]:
    figures = []
    for name, (price, renewables, deviation, gaps) in _SCENARIOS.items():
        terms = AgentTerms(
            market_price_yuan_per_mwh=BENCHMARK * price,
            priority_price_yuan_per_mwh=PRIORITY_PRICE,
            imports_mwh=IMPORTS_MWH,
        )
        year = months(renewables)
        figures += _figures(name, plan_year(year, terms), fixed_rule(year, terms), deviation, gaps)
    return [Section("Four price and renewables scenarios, in yuan/MWh", figures, _DIFFER)]


def _figures(
    name: str, plan: YearPlan, fixed: YearPlan, deviation: _Pair, gaps: dict[int, _Pair]
) -> list[Figure]:
    figures = []
    for i, (rule, year) in enumerate((("plan", plan), ("fixed rule", fixed))):
        figures.append(Figure(f"{name}, {rule}: std", deviation[i], year.price_std_yuan_per_mwh))
        figures += [
            Figure(f"{name}, {rule}: month {n} gap", gap[i], year.months[n - 1].gap_yuan_per_mwh)
            for n, gap in gaps.items()
        ]
        figures.append(Figure(f"{name}, {rule}: total gap", None, year.total_gap_yuan_per_mwh))
    better = (
        plan.total_gap_yuan_per_mwh < fixed.total_gap_yuan_per_mwh
        and plan.price_std_yuan_per_mwh < fixed.price_std_yuan_per_mwh
    )
    return [*figures, Figure(f"{name}: the plan wins on both", "yes", holds(better))]
