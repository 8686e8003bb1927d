"""The provincial service's daily steps."""

from collections.abc import Sequence
from functools import partial

from tieline.provincial.day_ahead import clear_day
from tieline.provincial.neighbours import Estimate
from tieline.provincial.outlook import with_outlook
from tieline.provincial.real_time import clear_real_time
from tieline.provincial.roles import role_of
from tieline.provincial.spot_bids import spot_orders
from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.user.in_force import InForce
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.base import Payload
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.regional import D2Result
from tieline_shared.schema.schedules import Schedule


def roles(inputs: Inputs) -> Sequence[Payload]:
    day = OperatingDay.expected(inputs)
    role = role_of(day, inputs.province)
    if len(day.system.provinces) == 1:
        return [role]
    return [with_outlook(day, role, Midnight.before(inputs), InForce.of(inputs, "roles"))]


def whole_day(step: str, inputs: Inputs) -> Sequence[Payload]:
    earlier = _own_schedule(inputs) or inputs.latest(D2Result)
    setting = (inputs.province, Midnight.before(inputs), Estimate.published(inputs))
    hint, in_force = earlier.units if earlier else None, InForce.of(inputs, step)
    return [clear_day(OperatingDay.expected(inputs), *setting, hint, in_force)]


def spot_bids(inputs: Inputs) -> Sequence[Payload]:
    schedules = inputs.latest_each(Schedule)
    if (own := schedules.pop(inputs.province, None)) is None:
        return []
    return spot_orders(OperatingDay.expected(inputs), own, inputs.all(Trade), schedules.values())


def real_time(inputs: Inputs) -> Sequence[Payload]:
    now, foreseen = (inputs.stage, inputs.day), ("forecast", "spot-offers")
    earlier = (e for e in inputs.events if (e.stage, e.day) != now or e.payload.kind in foreseen)
    day_before = Inputs(earlier, inputs.stage, inputs.day, inputs.province)
    actual, expected = OperatingDay.actual(inputs), OperatingDay.expected(day_before)
    setting = (inputs.province, Midnight.before(inputs), Estimate.published(day_before))
    planned, in_force = _own_schedule(day_before), InForce.of(inputs, "real-time")
    return [clear_real_time(actual, expected, *setting, planned, in_force)]


def _own_schedule(inputs: Inputs) -> Schedule | None:
    return inputs.latest_each(Schedule).get(inputs.province)


HANDLERS: Handlers = {
    "roles": roles,
    "pre-clearing": partial(whole_day, "pre-clearing"),
    "spot-bids": spot_bids,
    "day-ahead": partial(whole_day, "day-ahead"),
    "real-time": real_time,
}
