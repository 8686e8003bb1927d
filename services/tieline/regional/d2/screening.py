"""Which orders take part in the D-2 market, and why the others do not (Hu et al., 2.2.2)."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import chain

import numpy as np

from tieline_shared.array_types import Array, Mask
from tieline_shared.market.bidding.order_arrays import order_arrays
from tieline_shared.market.bidding.steps import refusal_of
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.assets import Consumer
from tieline_shared.schema.orders import OrderCurve, Refusal, Role
from tieline_shared.tolerances import LAST_DIGIT


@dataclass(frozen=True)
class Admitted:
    order: OrderCurve
    standing: Mask
    """By period and segment: those that it placed, outside the periods that are refused."""


def screen(
    day: OperatingDay, roles: Mapping[str, Role], orders: Iterable[OrderCurve]
) -> tuple[list[Admitted], list[Refusal]]:
    """Each breach refuses only its period, under the first rule that it breaks."""
    consumers = {consumer.name: consumer for consumer in day.system.consumers}
    admitted, refusals = [], []
    for order in sorted(orders, key=lambda order: order.scope):
        if fault := _whole_day_fault(day, roles, consumers, order):
            refusals.append(refusal_of(order, np.ones(day.system.periods, dtype=bool), *fault))
            continue
        mw, price, given = order_arrays(order)
        refused = np.zeros(day.system.periods, dtype=bool)
        role = roles[order.province]
        for rule, broken, reason in chain(
            _monotone(order, price, given),
            _role(day, role, order, mw),
            _cap(day, role, consumers, order, mw),
        ):
            if (fresh := broken & ~refused).any():
                refusals.append(refusal_of(order, fresh, rule, reason))
                refused |= fresh
        if mw[~refused].any():
            admitted.append(Admitted(order, given & ~refused[:, None]))
    return admitted, refusals


def _whole_day_fault(
    day: OperatingDay,
    roles: Mapping[str, Role],
    consumers: Mapping[str, Consumer],
    order: OrderCurve,
) -> tuple[str, str] | None:
    name = order.participant
    unit = day.system.unit_by_name.get(name)
    seller = unit if unit and unit.dispatch != "fixed" else None
    known = consumers.get(name) if order.side == "buy" else seller
    if known is None:
        wanted = "consumer" if order.side == "buy" else "market or region-dispatched unit"
        return "participant", f"{name} is not a {wanted}, so it cannot {order.side}"
    if known.province != order.province:
        return "participant", f"{name} is in {known.province}, not in {order.province}"
    if (periods := len(order.segment_counts("mw"))) != day.system.periods:
        return "periods", f"it has {periods} periods, and the day has {day.system.periods}"
    if order.province not in roles:
        return "role", f"{order.province} declared no role for the day"
    return None


def _monotone(order: OrderCurve, price: Array, given: Mask) -> Iterator[tuple[str, Mask, str]]:
    step = np.diff(price, axis=1)
    wrong, verb = (step > 0, "rise") if order.side == "buy" else (step < 0, "fall")
    broken = np.asarray((wrong & given[:, 1:]).any(axis=1))
    yield "monotone", broken, f"its prices {verb} from one segment to the next"


def _role(
    day: OperatingDay, role: Role, order: OrderCurve, mw: Array
) -> Iterator[tuple[str, Mask, str]]:
    if order.side == "sell" and day.system.unit_by_name[order.participant].dispatch == "region":
        return
    broken = (np.array(role.side) != order.side) & mw.any(axis=1)
    other = "seller" if order.side == "buy" else "buyer"
    yield "role", broken, f"{order.province} is a {other} in these periods"


def _cap(
    day: OperatingDay, role: Role, consumers: Mapping[str, Consumer], order: OrderCurve, mw: Array
) -> Iterator[tuple[str, Mask, str]]:
    if order.side == "buy":
        share = consumers[order.participant].load_share
        cap_mw, what = day.load_mw(order.province) * share, "its own load"
    else:
        cap_mw, what = day.curve(role.spare_mw, order.participant), "its spare capacity"
    total_mw = mw.sum(axis=1)
    broken = total_mw > np.maximum(cap_mw, 0) + LAST_DIGIT
    t = int(broken.argmax())
    example = f"{total_mw[t]:.10g} MW against {cap_mw[t]:.10g} in period {t + 1}"
    yield "cap", broken, f"it exceeds {what}: {example}"
