"""How a price changes between two provinces of the region (Hu et al., 2.2.2, 3b)."""

from typing import TypeVar

from tieline_shared.array_types import Array
from tieline_shared.schema.plans import BorderCharges
from tieline_shared.schema.system import System

Price = TypeVar("Price", float, Array)


def border_charges(system: System) -> BorderCharges:
    return BorderCharges(
        export_tariff_yuan_per_mwh={p.name: p.export_tariff_yuan_per_mwh for p in system.provinces},
        loss_rate=system.region.loss_rate,
        regional_tariff_yuan_per_mwh=system.region.tariff_yuan_per_mwh,
    )


def landed_price(border: BorderCharges, sender: str, sent: Price) -> Price:
    """For each MWh that lands, given the price of a MWh sent."""
    leaving = sent + border.export_tariff_yuan_per_mwh[sender]
    return leaving / (1 - border.loss_rate) + border.regional_tariff_yuan_per_mwh


def sent_price(border: BorderCharges, sender: str, landed: Price) -> Price:
    """For each MWh sent, given the price of a MWh that lands."""
    leaving = (landed - border.regional_tariff_yuan_per_mwh) * (1 - border.loss_rate)
    return leaving - border.export_tariff_yuan_per_mwh[sender]
