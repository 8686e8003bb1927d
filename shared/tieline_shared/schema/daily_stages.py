"""The daily rows of the stage table, each with its steps and its markets.

This is a market's one declaration. CONTRIBUTING.md shows how to add another.
"""

from tieline_shared.schema.steps import FEED, MarketTraits, Need, Stage, Step, Title, at

# The stages that code outside their own market has to tell apart.
NATIONAL_PLAN = "national-plan"
D2_BIDS = "d2-bids"
PRE_CLEARING = "pre-clearing"
INTERPROVINCIAL_SPOT = "interprovincial-spot"
ANCILLARY = "ancillary"
DAY_AHEAD = "day-ahead"
REAL_TIME = "real-time"
DAILY_SETTLEMENT = "daily-settlement"

# What `OperatingDay` is built from.
OPERATING_DAY = (
    Need(("forecast", "spot-offers", "tie-plan")),
    Need(("import-plan", "contracts"), "month"),
)
SCHEDULES = Need(("schedule", "network-check"))
TRADES = Need(("trade",))
PLAN_STANDS = "The previous tie-line plan stands, and nothing trades."

_YESTERDAY = Need(("schedule", "network-check"), "previous-day")
_YESTERDAYS_PLAN = Need(("tie-plan",), "previous-day")
_HISTORY = Need(("d2-result", "schedule"), "previous-day", for_strategies=True)
_PROFITS = Need(
    ("markups", "true-costs", "schedule", "network-check", "daily-statement"),
    "recent-days",
    for_learners=True,
)
_ACTUAL_DAY = (*OPERATING_DAY, _YESTERDAY, SCHEDULES, Need(("actuals",)))
_NO_ORDERS = "Its orders take no part. Those that come late are refused."
_UNCHECKED = "The provinces' schedules stand unchecked."

FIRST_FORECAST = Step(
    "first-forecast",
    FEED,
    ("forecast", "spot-offers", "true-costs", "markups", "observed-prices", "seed", "no-order"),
    (Need(("contracts",), "month", for_strategies=True), _HISTORY, _PROFITS),
)
SECOND_FORECAST = Step("second-forecast", FEED, ("forecast",))

# The scenario's long-term exchanges, which are in the plan before any stage is held.
BASE_PLAN = MarketTraits(
    "base", Title("Base plan", "基础计划"), "between-grids", grid_price="base-plan"
)
BILATERAL = MarketTraits("bilateral", Title("Bilateral contracts", "双边合同"), "bilateral")

_DC_PLAN = Step(
    "dc-plan",
    "national",
    ("dc-plan-result", "tie-plan"),
    (*OPERATING_DAY, _YESTERDAYS_PLAN),
    "Each DC link carries its contract energy evenly through the day.",
)
_NATIONAL_PLAN = Stage(
    NATIONAL_PLAN,
    "day",
    opens=at(-2, 14, 30),
    due=at(-2, 15, 30),
    rounds=((FIRST_FORECAST,), (_DC_PLAN,)),
    title=Title("National DC plan", "国调直流计划"),
    markets=(MarketTraits("dc-contract", Title("DC contracts", "直流合同"), "link-contract"),),
    after=("monthly-auction",),
)

_ROLES = Step(
    "roles",
    "provincial",
    ("role",),
    (
        *OPERATING_DAY,
        Need(("schedule",), "previous-day", PRE_CLEARING, may_come_later=True, since_edition=2),
    ),
    "The province has no role, so its participants' orders are refused.",
    per_province=True,
)
_BIDDERS_KNOW = (*OPERATING_DAY, Need(("role",)), _HISTORY)
_AGENT_BIDS = Step(
    "agent-bids",
    "agent",
    ("order-curve",),
    (*_BIDDERS_KNOW, Need(("seed",), for_strategies=True)),
    _NO_ORDERS,
    through_intake=True,
)
_PARTICIPANT_BIDS = Step(
    "participant-bids",
    "participants",
    ("order-curve", "no-order"),
    _BIDDERS_KNOW,
    _NO_ORDERS,
    through_intake=True,
)
_D2_BIDS = Stage(
    D2_BIDS,
    "day",
    opens=at(-2, 15, 30),
    due=at(-2, 16, 30),
    rounds=((_ROLES,), (_AGENT_BIDS, _PARTICIPANT_BIDS)),
    title=Title("D-2 bids", "D-2 申报"),
    after=(NATIONAL_PLAN,),
)

_D2_CLEARING = Step(
    "d2-clearing",
    "regional",
    ("refusal", "d2-result", "trade", "tie-plan"),
    (
        *OPERATING_DAY,
        Need(("role", "order-curve")),
        Need(("schedule",), "previous-day", PRE_CLEARING),
    ),
    PLAN_STANDS,
)
_D2_MARKET = Stage(
    "d2-clearing",
    "day",
    opens=at(-2, 16, 30),
    due=at(-2, 17, 30),
    rounds=((_D2_CLEARING,),),
    title=Title("D-2 clearing", "D-2 出清"),
    markets=(MarketTraits("d2", Title("D-2 market", "D-2 市场"), "difference"),),
    after=(D2_BIDS,),
)

_PRE_SCHEDULE = Step(
    "pre-clearing",
    "provincial",
    ("schedule",),
    (*OPERATING_DAY, _YESTERDAY, Need(("d2-result",))),
    "The province stays out of the inter-provincial and ancillary markets.",
    per_province=True,
)
_PRE_CLEARING = Stage(
    PRE_CLEARING,
    "day",
    opens=at(-1, 9),
    due=at(-1, 11),
    rounds=((SECOND_FORECAST,), (_PRE_SCHEDULE,)),
    title=Title("Pre-clearing", "省内预出清"),
    after=("d2-clearing",),
)

_SPOT_BIDS = Step(
    "spot-bids",
    "provincial",
    ("order-curve",),
    (*OPERATING_DAY, SCHEDULES, TRADES),
    _NO_ORDERS,
    per_province=True,
)
_SPOT_CLEARING = Step(
    "spot-clearing",
    "national",
    ("refusal", "interprovincial-result", "trade", "tie-plan"),
    (
        *OPERATING_DAY,
        SCHEDULES,
        TRADES,
        Need(("order-curve",), stage=INTERPROVINCIAL_SPOT),
        _YESTERDAYS_PLAN,
    ),
    PLAN_STANDS,
)
_SPOT_TITLE = Title("Inter-provincial spot", "省间现货")
_INTERPROVINCIAL_SPOT = Stage(
    INTERPROVINCIAL_SPOT,
    "day",
    opens=at(-1, 11),
    due=at(-1, 12, 30),
    rounds=((Step("outside-bids", FEED, ("order-curve",)), _SPOT_BIDS), (_SPOT_CLEARING,)),
    title=_SPOT_TITLE,
    markets=(MarketTraits("interprovincial", _SPOT_TITLE, "difference", for_agents=True),),
    after=(PRE_CLEARING,),
    before=(DAY_AHEAD,),
)

_ANCILLARY_CLEARING = Step(
    "ancillary",
    "regional",
    ("ancillary-result", "trade", "tie-plan"),
    (*OPERATING_DAY, SCHEDULES, TRADES),
    PLAN_STANDS,
)
_ANCILLARY = Stage(
    ANCILLARY,
    "day",
    opens=at(-1, 12, 30),
    due=at(-1, 14, 30),
    rounds=((_ANCILLARY_CLEARING,),),
    title=Title("Ancillary markets", "辅助服务"),
    markets=(
        MarketTraits(
            "peak-regulation",
            Title("Peak regulation", "调峰"),
            "service",
            product="down-regulation",
            grid_price="day-ahead",
            grid_item="peak-energy",
        ),
        MarketTraits("reserve", Title("Reserve", "备用"), "service", product="reserve"),
    ),
    after=(PRE_CLEARING,),
    before=(DAY_AHEAD,),
)

_DAY_AHEAD_SCHEDULE = Step(
    "day-ahead",
    "provincial",
    ("schedule",),
    (*OPERATING_DAY, _YESTERDAY, SCHEDULES, Need(("d2-result",))),
    "The province's pre-cleared schedule and prices stand.",
    per_province=True,
)
_DAY_AHEAD_CHECK = Step(
    "day-ahead-check",
    "regional",
    ("network-check",),
    (*OPERATING_DAY, _YESTERDAY, SCHEDULES),
    _UNCHECKED,
)
_DAY_AHEAD = Stage(
    DAY_AHEAD,
    "day",
    opens=at(-1, 14, 30),
    due=at(-1, 17, 30),
    rounds=((_DAY_AHEAD_SCHEDULE,), (_DAY_AHEAD_CHECK,)),
    title=Title("Day-ahead", "日前"),
    after=(PRE_CLEARING,),
)

_EXECUTION = Step(
    "execution",
    "regional",
    ("execution", "tie-plan"),
    _ACTUAL_DAY,
    "The day-ahead plan stands: no trade is cut and no output is made up.",
)
_REAL_TIME_SCHEDULE = Step(
    "real-time",
    "provincial",
    ("schedule",),
    _ACTUAL_DAY,
    "The province is settled on its day-ahead schedule and prices.",
    per_province=True,
)
_REAL_TIME_CHECK = Step(
    "real-time-check",
    "regional",
    ("network-check",),
    (*_ACTUAL_DAY, Need(("execution",))),
    _UNCHECKED,
)
# The day is played through in order once it has ended, so no earlier stage can see it.
_REAL_TIME = Stage(
    REAL_TIME,
    "day",
    opens=at(0, 24),
    due=at(0, 25),
    rounds=(
        (Step("actuals", FEED, ("actuals",)),),
        (_EXECUTION,),
        (_REAL_TIME_SCHEDULE,),
        (_REAL_TIME_CHECK,),
    ),
    title=Title("Real time", "实时"),
    markets=(
        MarketTraits(
            "make-up",
            Title("Make-up", "直调机组替补"),
            "between-grids",
            grid_price="benchmark",
            cut=False,
        ),
    ),
    after=(DAY_AHEAD,),
)

_STATEMENT = Step(
    "daily-settlement",
    "settlement",
    ("daily-statement",),
    (*_ACTUAL_DAY, TRADES, Need(("agent-plan",), "month", since_edition=2)),
    "The day stays unsettled, and the month's statement says so.",
)
_DAILY_SETTLEMENT = Stage(
    DAILY_SETTLEMENT,
    "day",
    opens=at(1, 9),
    due=at(1, 12),
    rounds=((_STATEMENT,),),
    title=Title("Daily settlement", "日结算"),
    after=(REAL_TIME,),
)

EACH_DAY = (
    _NATIONAL_PLAN,
    _D2_BIDS,
    _D2_MARKET,
    _PRE_CLEARING,
    _INTERPROVINCIAL_SPOT,
    _ANCILLARY,
    _DAY_AHEAD,
    _REAL_TIME,
    _DAILY_SETTLEMENT,
)
