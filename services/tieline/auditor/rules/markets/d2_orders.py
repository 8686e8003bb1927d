"""The orders that enter the D-2 market."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np

from tieline.auditor.compare import Flags, at_most, equal
from tieline.auditor.context import Context, Uncheckable
from tieline.auditor.expected.day import day_before_step
from tieline.auditor.rule import Finding, rule
from tieline_shared.array_types import Array
from tieline_shared.schema.orders import MAX_SEGMENTS, OrderCurve, Refusal, Role
from tieline_shared.schema.regional import ClearedCurve, D2Result
from tieline_shared.schema.segments import Segments, numbers_of


@lru_cache(maxsize=256)
def _given(counts: tuple[int, ...]) -> Flags:
    return np.arange(MAX_SEGMENTS) < np.array(counts)[:, None]


def _blank(*shape: int) -> Array:
    """Each segment's periods lie together, which makes a sum over the segments much quicker."""
    return np.zeros((*shape[:-1], MAX_SEGMENTS, shape[-1])).swapaxes(-1, -2)


def _fill(values: Array, table: Segments) -> Array:
    if len(table.counts) != len(values):
        raise Uncheckable(f"an order has {len(table.counts)} periods, not {len(values)}")
    numbers = np.frombuffer(numbers_of([table]))
    if table.counts.count(MAX_SEGMENTS) == len(values):
        values[:] = numbers.reshape(values.shape)
    else:
        values[_given(table.counts)] = numbers
    return values


def padded(table: Segments, periods: int) -> Array:
    return _fill(_blank(periods), table)


@dataclass(frozen=True)
class ClearedArrays:
    """A cleared order. Arrays run by period, then segment, and MW are landed."""

    order: ClearedCurve
    landed_price: Array
    offered_mw: Array
    accepted_mw: Array
    sent_per_landed: float


def cleared_orders(context: Context) -> list[ClearedArrays]:
    periods, kept = context.system.periods, 1 - context.system.region.loss_rate
    orders = context.outputs.one(D2Result).orders
    # In one piece, so that the memory goes back to the system afterwards.
    return [
        ClearedArrays(
            order,
            _fill(landed_price, order.segments("landed_price_yuan_per_mwh")),
            _fill(offered_mw, order.segments("offered_mw")),
            _fill(accepted_mw, order.segments("accepted_mw")),
            1 if order.side == "buy" else 1 / kept,
        )
        for order, (landed_price, offered_mw, accepted_mw) in zip(
            orders, _blank(len(orders), 3, periods), strict=True
        )
    ]


@rule("d2-orders", on=D2Result)
def d2_orders(result: D2Result, context: Context) -> Iterator[Finding]:
    """Each order is cleared as it was placed, or refused with a reason; none is made up."""
    numbers = np.arange(1, context.system.periods + 1)
    cleared = {(c.order.participant, c.order.side): c for c in context.derived(cleared_orders)}
    if len(cleared) < len(result.orders):
        yield Finding("it holds an order twice")
    refused: dict[tuple[str, str], set[int]] = {}
    for refusal in context.outputs.all(Refusal):
        refused.setdefault((refusal.participant, refusal.side), set()).update(refusal.periods)
    for event in context.inputs.events:
        if isinstance(order := event.payload, OrderCurve):
            key = (order.participant, order.side)
            standing = ~np.isin(numbers, list(refused[key])) if key in refused else numbers > 0
            if standing.any() or key in cleared:
                yield from _as_placed(order, cleared.pop(key, None), standing, event.id)
    for name, side in cleared:
        yield Finding(f"it placed no order to {side}", name)


def _as_placed(
    order: OrderCurve, cleared: ClearedArrays | None, standing: np.ndarray, source: str
) -> Iterator[Finding]:
    name, ids = order.participant, (source,)
    if cleared and cleared.order.segments("offered_mw") is order.segments("mw"):
        placed_mw = cleared.offered_mw * standing[:, None]
    else:
        placed_mw = padded(order.segments("mw"), len(standing)) * standing[:, None]
    if cleared is None:
        yield from equal(placed_mw.sum(1), 0, "{} MW were neither cleared nor refused", name, ids)
        return
    if cleared.order.province != order.province:
        yield Finding(f"it was placed in {order.province}", name, events=ids)
    moved_mw = np.abs(cleared.offered_mw * cleared.sent_per_landed - placed_mw).max(1)
    yield from equal(moved_mw, 0, "a segment differs by {} MW from the order", name, ids)
    placed, stated = (o.segments("price_yuan_per_mwh") for o in (order, cleared.order))
    if stated != placed:
        prices = (padded(table, len(standing)) for table in (placed, stated))
        moved = np.abs(np.subtract(*prices)).max(1) * standing
        yield from equal(moved, 0, "a price differs by {} yuan/MWh from the order", name, ids)
    beyond_mw = np.maximum(cleared.accepted_mw - cleared.offered_mw, -cleared.accepted_mw).max(1)
    yield from at_most(beyond_mw, 0, "an acceptance lies {} MW outside its segment", name, ids)


@rule("d2-roles", on=D2Result)
def d2_roles(result: D2Result, context: Context) -> Iterator[Finding]:
    """Participants follow their province's role; only region-dispatched units may always sell."""
    roles = {role.province: role for role in context.inputs.all(Role)}
    role_ids = {name: context.inputs.ids(role) for name, role in roles.items()}
    sides = {name: np.array(role.side) for name, role in roles.items()}
    buyers = {consumer.name: consumer for consumer in context.system.consumers}
    sellers = {unit.name: unit for unit in context.system.units if unit.dispatch != "fixed"}
    for cleared in context.derived(cleared_orders):
        name, province, side = cleared.order.participant, cleared.order.province, cleared.order.side
        known = buyers.get(name) if side == "buy" else sellers.get(name)
        if known is None or known.province != province or province not in roles:
            yield Finding(f"it has no standing to {side} in {province}", name)
        elif side == "buy" or sellers[name].dispatch == "market":
            against_mw = cleared.offered_mw.sum(1) * (sides[province] != side)
            message = f"it may {side} {{}} MW against the role of {province}"
            yield from at_most(against_mw, 0, message, name, role_ids[province])


@rule("d2-caps", on=D2Result)
def d2_caps(result: D2Result, context: Context) -> Iterator[Finding]:
    """A bid is capped by the bidder's load, and an offer by the unit's spare capacity."""
    day = context.derived(day_before_step)
    roles = {role.province: role for role in context.inputs.all(Role)}
    load_mw = cache(day.load_mw)
    shares = {consumer.name: consumer.load_share for consumer in context.system.consumers}
    for cleared in context.derived(cleared_orders):
        name, province = cleared.order.participant, cleared.order.province
        mw = cleared.offered_mw.sum(1) * cleared.sent_per_landed
        if cleared.order.side == "buy":
            cap_mw = np.maximum(shares[name] * load_mw(province), 0)
            yield from at_most(mw, cap_mw, "it bids for {} MW, over its load of {}", name, day.ids)
        else:
            cap_mw = np.maximum(day.curve(roles[province].spare_mw, name), 0)
            ids = context.inputs.ids(roles[province])
            yield from at_most(mw, cap_mw, "it offers {} MW, over its spare {}", name, ids)
