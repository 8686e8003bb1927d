"""The columns of each table of a scenario."""

from typing import Any, get_args

from tieline_shared.schema.assets import Fuel
from tieline_shared.tables import Column

# Far above any real figure, and low enough to keep the solver's numbers in range.
MOST_MW = 1e7
_MOST_YUAN_PER_MWH = 1e6


def _text(name: str, **options: Any) -> Column:
    return Column(name, "text", **options)


def _mw(name: str, **options: Any) -> Column:
    return Column(name, dimension="power", **({"minimum": 0, "maximum": MOST_MW} | options))


def _price(name: str, **options: Any) -> Column:
    bounds = {"minimum": -_MOST_YUAN_PER_MWH, "maximum": _MOST_YUAN_PER_MWH}
    return Column(name, dimension="price", **(bounds | options))


def _share(name: str, **options: Any) -> Column:
    return Column(name, dimension="share", **({"minimum": 0, "maximum": 1} | options))


def _hours(name: str, **options: Any) -> Column:
    return Column(name, dimension="hours", minimum=0, **options)


_NAME = _text("name")
_CURVES = (_text("share_curve", default=None), _text("mw_curve", default=None))
_ORDER = (
    Column("side", "choice", choices=("buy", "sell")),
    Column("day", "date", default=None),
    Column("period", "integer", default=None, minimum=1),
    _hours("start_hour", default=0.0, maximum=24),
    _hours("end_hour", default=24.0, maximum=24),
    _mw("mw"),
    _price("price_yuan_per_mwh"),
)

BUSES = (
    _NAME,
    _text("province"),
    _share("load_share", default=None, minimum=None, maximum=None),
    _mw("load_mw", default=None, minimum=None),
)
LINES = (
    _NAME,
    _text("from_bus"),
    _text("to_bus"),
    Column("reactance_pu"),
    Column("shift_deg", default=0.0, minimum=-180, maximum=180),
    _mw("limit_mw", default=None),
)
INTERFACES = (
    _NAME,
    _text("line"),
    Column("weight", default=1.0),
    _mw("min_mw", default=None, minimum=None),
    _mw("max_mw", default=None, minimum=None),
)
UNITS = (
    _NAME,
    _text("bus"),
    _text("province", default=None),
    Column("fuel", "choice", choices=get_args(Fuel), default="coal"),
    _text("company", default=""),
    Column("dispatch", "choice", choices=("market", "fixed", "region"), default="market"),
    _mw("min_mw", default=0.0),
    _mw("max_mw"),
    Column("ramp_mw_per_h", default=None, minimum=0),
    _hours("min_up_h", default=0.0),
    _hours("min_down_h", default=0.0),
    Column("must_run", "bool", default=False),
    Column("initial_on", "bool", default=None),
    _hours("initial_h", default=None),
    _mw("initial_mw", default=None),
    *_CURVES,
    _price("cost_yuan_per_mwh", default=None),
    _price("top_cost_yuan_per_mwh", default=None),
    _share("markup", default=None, minimum=None, maximum=None, above=-1),
    Column("start_cost_yuan", dimension="money", default=0.0, minimum=0),
    Column("no_load_yuan_per_h", default=0.0, minimum=0),
    _price("peak_regulation_price_yuan_per_mwh", default=None, minimum=0),
    _price("reserve_price_yuan_per_mwh", default=None, minimum=0),
    _share("d2_share", default=None),
    _text("strategy", default=None),
)
STORAGES = (
    _NAME,
    _text("bus"),
    _text("province", default=None),
    _mw("power_mw"),
    Column("energy_mwh", dimension="energy", minimum=0),
    _share("charge_efficiency", default=0.92, minimum=None, above=0),
    _share("discharge_efficiency", default=0.92, minimum=None, above=0),
    Column("initial_mwh", dimension="energy", default=0.0, minimum=0),
    _price("cost_yuan_per_mwh", default=0.0, minimum=0),
)
CONSUMERS = (
    _NAME,
    _text("province"),
    Column("kind", "choice", choices=("grid", "agent", "retailer", "user")),
    _share("load_share"),
    _text("bus", default=None),
    _share("bid_share", default=None),
    _price("bid_premium_yuan_per_mwh", default=0.0),
    _text("strategy", default=None),
)
LINKS = (
    _NAME,
    Column("kind", "choice", choices=("dc", "ac"), default="dc"),
    _text("from_node"),
    _text("to_node"),
    _text("from_bus", default=None),
    _text("to_bus", default=None),
    _mw("min_mw", default=0.0),
    _mw("max_mw"),
    _mw("ramp_mw_per_period", default=600.0),
    _price("tariff_yuan_per_mwh", default=0.0, minimum=0),
    _share("loss_rate", default=0.0, maximum=None, below=1),
    Column("tariff_includes_loss", "bool", default=False),
    Column("contract_mwh", dimension="energy", default=None, minimum=0),
    _price("contract_price_yuan_per_mwh", default=0.0),
    *_CURVES,
)
EXCHANGES = (_text("from_province"), _text("to_province"), _mw("mw", default=None), *_CURVES)
OFFERS = (
    _text("unit"),
    Column("day", "date", default=None),
    _mw("mw"),
    _price("price_yuan_per_mwh"),
)
D2_ORDERS = (_text("participant"), *_ORDER)
OUTSIDE_ORDERS = (_text("participant"), _text("node"), *_ORDER)
OUTAGES = (
    Column("element", "choice", choices=("unit", "line", "link")),
    _NAME,
    Column("kind", "choice", choices=("planned", "unforeseen"), default="planned"),
    Column("start_day", "date", default=None),
    _hours("start_hour", default=None, maximum=24),
    Column("end_day", "date", default=None),
    _hours("end_hour", default=None, maximum=24),
)
