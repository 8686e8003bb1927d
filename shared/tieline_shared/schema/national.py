"""Results of the national markets."""

from typing import Literal

from tieline_shared.schema.base import ConstraintPrice, Model, Name, Payload, Period, added


class LinkShortfall(Model):
    link: Name
    contract_mwh: float
    planned_mwh: float


class DcPlanResult(Payload):
    """Links whose limits or outages keep them from their contract energy."""

    kind: Literal["dc-plan-result"] = "dc-plan-result"
    shortfalls: list[LinkShortfall] = []
    constraints: list[ConstraintPrice] = added([])


class PathTrade(Model):
    period: Period
    seller: Name
    seller_node: Name
    buyer: Name
    buyer_node: Name
    path: list[Name]
    """Links, from the seller on."""
    sent_mw: float
    landed_mw: float
    offer_yuan_per_mwh: float
    converted_bid_yuan_per_mwh: float
    """The bid at the seller's node."""
    seller_price_yuan_per_mwh: float
    buyer_price_yuan_per_mwh: float
    """For each MWh landed."""


class InterprovincialResult(Payload):
    """The inter-provincial spot market's trades."""

    kind: Literal["interprovincial-result"] = "interprovincial-result"
    trades: list[PathTrade]
