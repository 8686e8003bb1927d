"""The agent's daily step."""

from tieline_shared.bus.inputs import Handlers, Inputs
from tieline_shared.market.bidding.buyers import bids_in_agent_service, d2_bids
from tieline_shared.schema.feed import Seed
from tieline_shared.schema.orders import OrderCurve


def agent_bids(inputs: Inputs) -> list[OrderCurve]:
    # Only a strategy of the user's own draws anything, and only then is the seed published.
    given = inputs.latest(Seed)
    return d2_bids(inputs, bids_in_agent_service, given.seed if given else 0)


HANDLERS: Handlers = {"agent-bids": agent_bids}
