"""Provinces' settlement rules as a whole, and settings that do not go together."""

from collections.abc import Collection
from typing import Any

from tieline.files import warn
from tieline.scenario.settings.keys import ProvinceSettings
from tieline.scenario.sources import SETTINGS_FILE, Sources
from tieline_shared.errors import Problem
from tieline_shared.schema.system import Province, System

_COMMON_FUNDS = ("congestion", "imbalance", "make-whole", "ancillary", "deviation")
# The sections are those of 安徽电力现货市场结算实施细则, version 6.1.
RULE_SETS: dict[str, dict[str, Any]] = {
    "anhui-2026": {
        "settlement": "generators-nodal",  # 6.2
        "hourly_consumers": True,  # 6.3.3
        "exports_at_bus": True,  # 9.1.1
        "priority_to_homes": True,  # 10
        "fund_payers": dict.fromkeys(_COMMON_FUNDS, "generators-and-business"),  # 10, 11.2, 12
        "outage_recovery": True,  # 11.3.1
        "standby_recovery_share": 0.4,  # 11.3.1
        "declaration_band": 0.15,  # 11.3.5, and the draft table of parameters
        "capacity_price_yuan_per_kw_year": 165.0,  # The national minimum: NDRC 114 of 2026
        "deviation_fees": False,
    }
}


def province_of(settings: ProvinceSettings) -> Province:
    """Its rule set, under every key that the scenario itself gives."""
    usual = RULE_SETS[settings.rules] if settings.rules else {}
    given = {key: getattr(settings, key) for key in settings.model_fields_set}
    given["fund_payers"] = dict(
        sorted((usual.get("fund_payers", {}) | settings.fund_payers).items())
    )
    return Province(**{k: v for k, v in (usual | given).items() if k in Province.model_fields})


def check_settlement(sources: Sources, system: System, stages: Collection[str]) -> None:
    """`stages` are those that the run holds."""
    with_business = {c.province for c in system.consumers if c.kind != "grid"}
    for province in system.provinces:
        name = province.name
        if province.catalogue_price_yuan_per_mwh is not None and name not in with_business:
            cause = f"{name!r} has no business user to bear the difference; list one in consumers"
            sources.setting_problem(("provinces", name, "catalogue_price_yuan_per_mwh"), cause)
        if province.cost_floor and not any(
            "generators" in p for p in province.fund_payers.values()
        ):
            _warn(sources, f"{name}'s cost_floor does nothing, as its generators share no fund")
    if sources.settings.monthly is None:
        _warn_of_unpaid(sources, system)
    elif "monthly-settlement" in stages:
        _warn_of_fees(sources, system)


def _warn_of_unpaid(sources: Sources, system: System) -> None:
    for what, is_set in (
        ("capacity", any(p.capacity_price_yuan_per_kw_year for p in system.provinces)),
        ("mechanism", any(u.mechanism_price_yuan_per_mwh is not None for u in system.units)),
    ):
        if is_set:
            _warn(sources, f"{what} prices are paid monthly, so nothing is paid without [monthly]")


def _warn_of_fees(sources: Sources, system: System) -> None:
    assessed = {c.province for c in system.consumers if c.kind in ("retailer", "user")}
    if names := [p.name for p in system.provinces if p.deviation_fees and p.name in assessed]:
        cause = (
            f"users in {', '.join(names)} pay the monthly deviation fees of before the spot market "
            "on top of spot settlement; provinces.NAME.deviation_fees = false turns them off"
        )
        _warn(sources, cause)


def _warn(sources: Sources, cause: str) -> None:
    warn(Problem(cause, str(sources.folder / SETTINGS_FILE)))
