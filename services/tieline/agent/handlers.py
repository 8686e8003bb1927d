"""The agent's daily step."""

from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.market.bidding import rule_bids
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.orders import OrderCurve, Role


def agent_bids(inputs: Inputs) -> list[OrderCurve]:
    roles = inputs.latest_each(Role).values()
    return rule_bids(OperatingDay.expected(inputs), roles, kinds=("agent",))


HANDLERS: Handlers = {"agent-bids": agent_bids}
