"""A simulator of China's multi-level electricity market. See docs/python-api.md.

Every process imports this package, so each public name is loaded only when it is first used.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tieline.agent.monthly.plan import plan_year
    from tieline.api import Run, open_run, run
    from tieline.auditor.rule import Finding, rule
    from tieline.backtests.api import Backtest, backtest
    from tieline.cases.ac_ratio import free_trading
    from tieline.cases.dispatch import dispatch_case
    from tieline.cases.pglib import commit_instance
    from tieline.cases.pglib_file import read_instance
    from tieline.files.matpower.case import read_case
    from tieline.participants.sellers import (
        D2OfferView,
        MonthlyOfferView,
        SellerStrategy,
        SpotOfferView,
        strategy,
    )
    from tieline.regional.d2.price_rules import ClearedPeriod, price_rule
    from tieline.regional.monthly.auction import clear_auction
    from tieline.regional.monthly.barriers import ProvinceTrade, measure_barriers
    from tieline.runner.model_file import write_model
    from tieline.scenario.monthly.deviation_rules import RULES as DEVIATION_RULES
    from tieline.scenario.synthetic.generate import generate_scenario
    from tieline.settlement.monthly.deviation import deviation_fees
    from tieline.studies.api import Study, joint, study
    from tieline_shared.errors import InputError, RunError
    from tieline_shared.formulation.user.view import ConstraintView
    from tieline_shared.market.bidding.buyers import BuyerStrategy, D2BidView, MonthlyBidView
    from tieline_shared.plugins import constraint
    from tieline_shared.schema.monthly_inputs import AgentTerms, EnergyMonth, MonthlyOrder, Tier

_HOMES = {
    "tieline.agent.monthly.plan": ("plan_year",),
    "tieline.api": ("Run", "open_run", "run"),
    "tieline.auditor.rule": ("Finding", "rule"),
    "tieline.cases.dispatch": ("dispatch_case",),
    "tieline.cases.pglib": ("commit_instance",),
    "tieline.cases.pglib_file": ("read_instance",),
    "tieline.participants.sellers": (
        "D2OfferView",
        "MonthlyOfferView",
        "SellerStrategy",
        "SpotOfferView",
        "strategy",
    ),
    "tieline.regional.d2.price_rules": ("ClearedPeriod", "price_rule"),
    "tieline.cases.ac_ratio": ("free_trading",),
    "tieline.regional.monthly.auction": ("clear_auction",),
    "tieline.regional.monthly.barriers": ("ProvinceTrade", "measure_barriers"),
    "tieline.scenario.synthetic.generate": ("generate_scenario",),
    "tieline.settlement.monthly.deviation": ("deviation_fees",),
    "tieline.studies.api": ("Study", "joint", "study"),
    "tieline.backtests.api": ("Backtest", "backtest"),
    "tieline.scenario.monthly.deviation_rules": ("DEVIATION_RULES",),
    "tieline_shared.market.bidding.buyers": ("BuyerStrategy", "D2BidView", "MonthlyBidView"),
    "tieline_shared.plugins": ("constraint",),
    "tieline.runner.model_file": ("write_model",),
    "tieline_shared.formulation.user.view": ("ConstraintView",),
    "tieline_shared.errors": ("InputError", "RunError"),
    "tieline.files.matpower.case": ("read_case",),
    "tieline_shared.schema.monthly_inputs": ("AgentTerms", "EnergyMonth", "MonthlyOrder", "Tier"),
}
_NAMES_AT_HOME = {"DEVIATION_RULES": "RULES"}

__all__ = [
    "DEVIATION_RULES",
    "AgentTerms",
    "Backtest",
    "BuyerStrategy",
    "ClearedPeriod",
    "ConstraintView",
    "D2BidView",
    "D2OfferView",
    "EnergyMonth",
    "Finding",
    "InputError",
    "MonthlyBidView",
    "MonthlyOfferView",
    "MonthlyOrder",
    "ProvinceTrade",
    "Run",
    "RunError",
    "SellerStrategy",
    "SpotOfferView",
    "Study",
    "Tier",
    "backtest",
    "clear_auction",
    "commit_instance",
    "constraint",
    "deviation_fees",
    "dispatch_case",
    "free_trading",
    "generate_scenario",
    "joint",
    "measure_barriers",
    "open_run",
    "plan_year",
    "price_rule",
    "read_case",
    "read_instance",
    "rule",
    "run",
    "strategy",
    "study",
    "write_model",
]


def __getattr__(name: str) -> object:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(module), _NAMES_AT_HOME.get(name, name))
    raise AttributeError(f"module 'tieline' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
