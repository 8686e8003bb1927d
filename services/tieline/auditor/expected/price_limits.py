"""A province's floor and cap on the day of an event."""

from tieline.auditor.context import Context


def floor_and_cap(context: Context, province: str) -> tuple[float, float]:
    rules = context.system.province(province)
    floor, cap = rules.price_floor_yuan_per_mwh, rules.price_cap_yuan_per_mwh
    for change in (each for each in rules.price_limits if each.from_day <= context.day):
        if change.price_floor_yuan_per_mwh is not None:
            floor = change.price_floor_yuan_per_mwh
        if change.price_cap_yuan_per_mwh is not None:
            cap = change.price_cap_yuan_per_mwh
    return floor, cap
