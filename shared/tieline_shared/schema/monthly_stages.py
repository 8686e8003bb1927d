"""The monthly rows of the stage table.

Each stage takes its own data from the feed, so that any of them can be skipped.
"""

from tieline_shared.schema.steps import FEED, MarketTraits, Need, Stage, Step, Title, at

_AGENT_PLAN = Step(
    "agent-plan",
    "agent",
    ("agent-plan", "import-plan"),
    (Need(("agent-year",), "month"), Need(("agent-plan", "agent-bill"), "earlier-months")),
    "The DC links keep the scenario's contract energy, and agents bid as the scenario says.",
)
_TRADE_RATIO = Step(
    "trade-ratio",
    "provincial",
    ("trade-ratio",),
    (Need(("month-outlook", "import-plan"), "month"),),
    "No ratio caps the contracts.",
)
_AUCTION = Step(
    "monthly-auction",
    "regional",
    ("auction-result", "contracts"),
    (Need(("order-book", "agent-plan", "trade-ratio"), "month"),),
    "The month has no contracts: the scenario's base plan stands, and nobody is assessed.",
)
_SETTLEMENT = Step(
    "monthly-settlement",
    "settlement",
    ("monthly-statement",),
    (
        Need(("deviation-terms", "auction-result", "agent-plan"), "month"),
        Need(("daily-statement",), "days-of-month"),
        Need(("monthly-statement",), "earlier-months"),
    ),
    "The daily statements stand. Nobody is assessed or compensated for the month.",
)
_AGENT_BILL = Step(
    "agent-bill",
    "agent",
    ("agent-bill",),
    (
        Need(("agent-plan", "monthly-statement"), "month"),
        Need(("dc-plan-result",), "days-of-month"),
    ),
    "The agent's planned price stands.",
)


_MONTHLY_ORDERS = Step(
    "monthly-orders",
    FEED,
    ("order-book", "no-order"),
    (Need(("auction-result",), "earlier-months", for_strategies=True),),
)

BEFORE_THE_MONTH = (
    Stage(
        "agent-plan",
        "month-start",
        opens=at(-6, 9),
        due=at(-6, 17),
        rounds=((Step("agent-years", FEED, ("agent-year",)),), (_AGENT_PLAN,)),
        title=Title("Agent purchasing plan", "代理购电计划"),
    ),
    Stage(
        "trade-ratio",
        "month-start",
        opens=at(-5, 9),
        due=at(-5, 17),
        rounds=((Step("month-outlook", FEED, ("month-outlook",)),), (_TRADE_RATIO,)),
        title=Title("Free trading ratio", "自由交易比例"),
        after=("agent-plan",),
    ),
    Stage(
        "monthly-auction",
        "month-start",
        opens=at(-4, 9),
        due=at(-4, 17),
        rounds=((_MONTHLY_ORDERS,), (_AUCTION,)),
        title=Title("Monthly auction", "月度集中竞价"),
        markets=(MarketTraits("monthly", Title("Monthly contracts", "月度合同"), "contract"),),
        after=("trade-ratio",),
    ),
)
AFTER_THE_MONTH = (
    Stage(
        "monthly-settlement",
        "month-end",
        opens=at(0, 13),
        due=at(0, 17),
        rounds=(
            (Step("deviation-terms", FEED, ("deviation-terms",)),),
            (_SETTLEMENT,),
            (_AGENT_BILL,),
        ),
        title=Title("Monthly settlement", "月结算"),
        after=("daily-settlement",),
    ),
)
