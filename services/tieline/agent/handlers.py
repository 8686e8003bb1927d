"""The agent's daily step."""

from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.market.bidding.buyers import d2_bids
from tieline_shared.schema.orders import OrderCurve


def agent_bids(inputs: Inputs) -> list[OrderCurve]:
    return d2_bids(inputs, kinds=("agent",))


HANDLERS: Handlers = {"agent-bids": agent_bids}
