"""What the schema cannot say: how long a curve is, and which names exist."""

from collections.abc import Iterator
from functools import cache
from typing import Any, get_args, get_origin

from tieline.auditor.context import Context
from tieline.auditor.record import is_monthly, is_result
from tieline.auditor.rule import Finding, rule
from tieline_shared.schema.base import Curve, Model, Side
from tieline_shared.schema.events import Event
from tieline_shared.schema.feed import Conditions, ObservedPrices, SpotOffers, TrueCosts
from tieline_shared.schema.orders import OrderCurve, Refusal
from tieline_shared.schema.plans import TiePlan
from tieline_shared.schema.regional import ClearedCurve

_BY_PERIOD = (Curve, Curve | None, list[bool], list[Side])
_PLAIN = (str, int, float, type(None))


@cache
def _is_by_period(annotation: Any) -> bool:
    return annotation in _BY_PERIOD


@cache
def _item_type(annotation: Any) -> Any:
    """Of a list or a dict. None for anything else."""
    return get_args(annotation)[-1] if get_origin(annotation) in (dict, list) else None


@cache
def _field_types(model: type[Model]) -> list[tuple[str, Any]]:
    return [(name, field.annotation) for name, field in model.model_fields.items()]


def _misshapen(value: object, annotation: Any, path: str, periods: int) -> Iterator[Finding]:
    if isinstance(value, list) and _is_by_period(annotation):
        if len(value) != periods:
            yield Finding(f"it has {len(value)} periods, and the day {periods}", path)
    elif isinstance(value, dict | list) and (item_type := _item_type(annotation)):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if not isinstance(item, _PLAIN):
                yield from _misshapen(item, item_type, f"{path}.{key}", periods)
    elif isinstance(value, Model) and not isinstance(value, ClearedCurve):
        for name, field_type in _field_types(type(value)):
            item = getattr(value, name)
            if name == "period" and item > periods:
                yield Finding(f"it names period {item}, and the day has {periods}", path)
            if not isinstance(item, _PLAIN):
                yield from _misshapen(item, field_type, f"{path}.{name}", periods)


@rule("well-formed", on=Event)
def well_formed(event: Event, context: Context) -> Iterator[Finding]:
    """Every curve has one value for each period, and every name is one that the system knows."""
    payload = event.payload
    # Anyone may place a bad order. The market's answer to it is what counts.
    if not is_result(event) or is_monthly(event.stage) or isinstance(payload, OrderCurve | Refusal):
        return
    system = context.system
    yield from _misshapen(payload, None, payload.kind, system.periods)
    provinces, units = {p.name for p in system.provinces}, set(system.unit_by_name)
    unknown: set[str] = set()
    if isinstance(payload, Conditions):
        unknown = payload.load_mw.keys() ^ provinces
        unknown |= {*payload.available_mw, *payload.fixed_mw} - units
        unknown |= payload.storage_mw.keys() - {storage.name for storage in system.storages}
    elif isinstance(payload, ObservedPrices):
        unknown = {*payload.day_ahead_yuan_per_mwh, *payload.real_time_yuan_per_mwh} - provinces
    elif isinstance(payload, SpotOffers | TrueCosts):
        unknown = payload.units.keys() - units
    elif isinstance(payload, TiePlan):
        unknown = {*payload.import_mw, *payload.loss_mw, *payload.reserve_import_mw} - provinces
        unknown |= payload.link_mw.keys() - {link.name for link in system.links}
        unknown |= payload.regional_unit_mw.keys() - units
    for name in sorted(unknown):
        yield Finding("its names and the system's differ in this one", name)
