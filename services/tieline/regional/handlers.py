"""The regional service's daily steps."""

from tieline.regional.ancillary.clearing import clear_ancillary
from tieline.regional.d2.clearing import clear_d2
from tieline.regional.security.check import check_network
from tieline.regional.security.deviations import RealTime
from tieline.regional.security.execution import execute
from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.clearing.midnight import Midnight
from tieline_shared.formulation.user.in_force import InForce
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.base import Payload
from tieline_shared.schema.orders import OrderCurve, Role
from tieline_shared.schema.plans import Trade
from tieline_shared.schema.regional import Execution
from tieline_shared.schema.schedules import Schedule


def d2_clearing(inputs: Inputs) -> list[Payload]:
    orders = inputs.latest_each(OrderCurve).values()
    day, roles = OperatingDay.expected(inputs), inputs.latest_each(Role)
    in_force = InForce.of(inputs, "d2-clearing")
    outcome = clear_d2(day, roles, orders, Midnight.before(inputs), inputs.plugins, in_force)
    return [*outcome.refusals, outcome.result, outcome.trade, outcome.plan]


def ancillary(inputs: Inputs) -> list[Payload]:
    day, schedules = OperatingDay.expected(inputs), inputs.latest_each(Schedule)
    outcome = clear_ancillary(day, schedules, inputs.all(Trade), InForce.of(inputs, "ancillary"))
    return [outcome.result, *outcome.trades, outcome.plan]


def day_ahead_check(inputs: Inputs) -> list[Payload]:
    day = OperatingDay.expected(inputs)
    return [check_network(day, inputs.latest_each(Schedule), Midnight.before(inputs))]


def execution(inputs: Inputs) -> list[Payload]:
    return list(execute(OperatingDay.actual(inputs), inputs.latest_each(Schedule)))


def real_time_check(inputs: Inputs) -> list[Payload]:
    day, executed = OperatingDay.actual(inputs), inputs.latest(Execution) or Execution()
    failures = RealTime.of(OperatingDay.expected(inputs), day, executed)
    return [check_network(day, inputs.latest_each(Schedule), Midnight.before(inputs), failures)]


HANDLERS: Handlers = {
    "d2-clearing": d2_clearing,
    "ancillary": ancillary,
    "day-ahead-check": day_ahead_check,
    "execution": execution,
    "real-time-check": real_time_check,
}
