"""The tables that users write, and their columns.

A field of a message is a column without being named here. This file adds the columns that no
message carries, and says where a table differs from its message.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from tieline.files import Column
from tieline.scenario.tables.fields import column, columns_of
from tieline_shared.schema.assets import BidRule, Consumer, Fuel, Link, Storage, Unit
from tieline_shared.schema.base import NonNegative, Period, Share, Side
from tieline_shared.schema.feed import OfferSegment, Outage, UnitOffer
from tieline_shared.schema.monthly_inputs import EnergyMonth, MonthlyOrder, Plant, Tier
from tieline_shared.schema.network import Bus, Interface, Line

# By dimension: the lowest and the highest value, for a column that has no such bound of its own.
Limits = Mapping[str | None, tuple[float | None, float]]

# Far above any real figure, and low enough to keep the solver's numbers in range.
MOST_MW, MOST_DAILY_PRICE = 1e7, 1e6
_DAILY: Limits = {"power": (None, MOST_MW), "price": (-MOST_DAILY_PRICE, MOST_DAILY_PRICE)}
# Far above any real market, and low enough that energy times price does not overflow.
MOST_MWH, MOST_PRICE = 1e13, 1e7
_MONTHLY: Limits = {"energy": (None, MOST_MWH), "price": (-MOST_PRICE, MOST_PRICE)}


@dataclass(frozen=True)
class TableSpec:
    columns: tuple[Column, ...]
    key: tuple[str, ...]
    """The columns whose values, together, must not repeat."""


def _table(*columns: Column, key: tuple[str, ...] = (), limits: Limits = _DAILY) -> TableSpec:
    return TableSpec(tuple(_limited(each, limits) for each in columns), key)


def _limited(each: Column, limits: Limits) -> Column:
    lowest, highest = limits.get(each.dimension, (None, None))
    return replace(
        each,
        minimum=lowest if each.minimum is None else each.minimum,
        maximum=highest if each.maximum is None else each.maximum,
    )


_OPTIONAL, _A_SHARE = {"default": None}, {"dimension": "share"}
_OF_CAPACITY = {"percent_of": "max_mw"}
_PARTICIPANT, _PROVINCE = column("participant", str), column("province", str)
_DAY = column("day", date, default=None)
_CURVES = (column("share_curve", str, default=None), column("mw_curve", str, default=None))
_FORECAST = column("forecast_curve", str, default=None)

_INTERFACES = columns_of(
    Interface,
    column("line", str),
    column("weight", default=1.0),
    without=["lines"],
    first=["name", "line", "weight"],
)
_UNITS = columns_of(
    Unit,
    column("initial_on", bool, default=None),
    column("initial_h", NonNegative, default=None),
    column("initial_mw", NonNegative, default=None),
    *_CURVES,
    _FORECAST,
    column("cost_yuan_per_mwh", default=None),
    column("top_cost_yuan_per_mwh", default=None),
    column("markup", dimension="share", default=None, above=-1),
    *columns_of(UnitOffer, without=["segments"]),
    column("d2_share", Share, default=None),
    without=["initial"],
    first=["name", "bus"],
    last=["strategy"],
    province=_OPTIONAL,
    mechanism_share=_OPTIONAL,
    min_mw=_OF_CAPACITY,
    ramp_mw_per_h=_OF_CAPACITY,
)
_BID_RULE = columns_of(
    BidRule,
    load_share={"name": "bid_share", "default": None},
    premium_yuan_per_mwh={"name": "bid_premium_yuan_per_mwh"},
)
_DECLARATION = (
    column("declared_share", NonNegative, default=None, maximum=10),
    column("declared_curve", str, default=None),
)
_CONSUMERS = columns_of(
    Consumer, *_BID_RULE, *_DECLARATION, without=["bid_rule"], last=["strategy"]
)
_CONTRACT = column("contract_mwh", NonNegative, default=None)
_TWO_WAY = column("two_way", bool, default=False)
_LINKS = (*columns_of(Link, _CONTRACT, last=["contract_price_yuan_per_mwh"]), *_CURVES, _TWO_WAY)
_ORDER = (
    column("side", Side),
    _DAY,
    column("period", Period, default=None),
    column("start_hour", NonNegative, default=0.0, maximum=24),
    column("end_hour", NonNegative, default=24.0, maximum=24),
    *columns_of(OfferSegment),
)
_MONTHLY_ORDER = columns_of(
    MonthlyOrder,
    without=["province"],
    price_yuan_per_mwh={"name": "price", "aliases": ("price_yuan_per_mwh",)},
    min_accept=_A_SHARE,
    segment={"minimum": 1},
)
_TIER = columns_of(
    Tier, start=_A_SHARE, end=_A_SHARE, trigger=_A_SHARE, factor={"maximum": MOST_PRICE}
)
_CONTRACTS = (
    column("seller", str),
    column("buyer", str),
    column("fuel", Fuel, default=None),
    column("mw", NonNegative, default=None, aliases=("合同电力", "合约电力")),
    column("mwh", NonNegative, default=None, maximum=MOST_MWH, aliases=("合同电量", "合约电量")),
    *_CURVES,
    column("load_share", NonNegative, default=None, maximum=2),
    column("output_share", Share, default=None),
    column(
        "price_yuan_per_mwh", default=None, aliases=("合同电价", "合同价格", "合约电价", "合约价格")
    ),
    column("price_curve", str, default=None),
    column("price_is_landed", bool, default=False),
    column("start_day", date, default=None, aliases=("first_day",)),
    column("end_day", date, default=None, aliases=("last_day",)),
    column("start_hour", NonNegative, default=0.0, maximum=24),
    column("end_hour", NonNegative, default=24.0, maximum=24),
)

_COST_CHANGES = (
    column("unit", str, default=None),
    column("fuel", Fuel, default=None),
    column("from_day", date, aliases=("start_day",)),
    column("cost_factor", NonNegative, default=None, maximum=100),
    column("cost_yuan_per_mwh", default=None),
    column("top_cost_yuan_per_mwh", default=None),
)

# A scenario's tables, by the name of their file.
TABLES = {
    "buses": _table(
        *columns_of(Bus, load_share=_OPTIONAL), column("load_mw", default=None), key=("name",)
    ),
    "lines": _table(*columns_of(Line, shift_deg={"minimum": -180, "maximum": 180}), key=("name",)),
    "interfaces": _table(*_INTERFACES, key=("name", "line")),
    "units": _table(*_UNITS, key=("name",)),
    "storages": _table(
        *columns_of(Storage, first=["name", "bus"], province=_OPTIONAL),
        *_CURVES,
        _FORECAST,
        key=("name",),
    ),
    "consumers": _table(*_CONSUMERS, key=("name",)),
    "links": _table(*_LINKS, key=("name",)),
    "exchanges": _table(
        column("from_province", str),
        column("to_province", str),
        column("mw", NonNegative, default=None),
        *_CURVES,
    ),
    "contracts": _table(*_CONTRACTS),
    "offers": _table(column("unit", str), _DAY, *columns_of(OfferSegment)),
    "cost_changes": _table(*_COST_CHANGES, key=("unit", "fuel", "from_day")),
    "d2_orders": _table(_PARTICIPANT, *_ORDER),
    "outside_orders": _table(_PARTICIPANT, column("node", str), *_ORDER),
    "outages": _table(
        *columns_of(Outage, without=["first_period", "last_period"]),
        column("kind", Literal["planned", "unforeseen"], default="planned"),
        column("start_day", date, default=None, hour_column="start_hour"),
        column("start_hour", NonNegative, default=None, maximum=24),
        column("end_day", date, default=None, hour_column="end_hour"),
        column("end_hour", NonNegative, default=None, maximum=24),
    ),
    "monthly_orders": _table(
        *_MONTHLY_ORDER,
        column("month", int, default=None, minimum=1, maximum=12),
        key=("participant", "month", "segment"),
        limits=_MONTHLY,
    ),
    "monthly_agents": _table(
        _PROVINCE, *columns_of(EnergyMonth), key=("province", "month"), limits=_MONTHLY
    ),
    "monthly_plants": _table(
        # A blank cell takes its value from the keys under [monthly], not from the model.
        *columns_of(
            Plant,
            without=("in_service_share",),
            up_mwh=_OPTIONAL,
            up_price_yuan_per_mwh=_OPTIONAL,
            down_mwh=_OPTIONAL,
            down_price_yuan_per_mwh=_OPTIONAL,
        ),
        column("market_share", NonNegative, dimension=None, default=None),  # On any scale.
        key=("unit",),
        limits=_MONTHLY,
    ),
    "monthly_tiers": _table(column("rule", str), *_TIER, limits=_MONTHLY),
}

# The files of the commands that work on one monthly market, without a scenario.
_BENCHMARK = column("benchmark_price", NonNegative, dimension="price")
AUCTION_ORDERS = _table(*_MONTHLY_ORDER, _PROVINCE, key=("participant", "segment"), limits=_MONTHLY)
BENCHMARKS = _table(_PROVINCE, _BENCHMARK, key=("province",), limits=_MONTHLY)
PAST_SHARES = ("renewable_share", "import_share")
AGENT_MONTHS = _table(
    *columns_of(EnergyMonth),
    *(column(name, Share, default=None) for name in PAST_SHARES),
    key=("month",),
    limits=_MONTHLY,
)
TIERS = _table(*_TIER, limits=_MONTHLY)
USERS = _table(
    _PARTICIPANT,
    *(column(name, NonNegative) for name in ("contract_mwh", "actual_mwh")),
    key=("participant",),
    limits=_MONTHLY,
)
PROVINCE_TRADES = _table(
    _PROVINCE,
    _BENCHMARK,
    column("cost", dimension="price"),
    *(column(name, NonNegative) for name in ("baseline_mwh", "generation_mwh", "consumption_mwh")),
    key=("province",),
    limits=_MONTHLY,
)
