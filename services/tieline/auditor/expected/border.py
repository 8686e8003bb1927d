"""The tariffs and the loss between two provinces of the region."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from tieline.auditor import editions
from tieline_shared.array_types import Array
from tieline_shared.schema.plans import BorderCharges
from tieline_shared.schema.system import System


@dataclass(frozen=True)
class Border:
    export_tariff: dict[str, float]
    loss_rate: float = 0
    tariff: float = 0
    """The region's, on landed energy."""

    @classmethod
    def of(cls, system: System, edition: int, tariff: float) -> "Border":
        """For contracts and grid companies' exchanges."""
        if not editions.BORDER_CHARGES.holds_in(edition):
            return cls.stated(system, None)
        export_tariff = {p.name: p.export_tariff_yuan_per_mwh for p in system.provinces}
        return cls(export_tariff, system.region.loss_rate, tariff)

    @classmethod
    def stated(cls, system: System, charges: BorderCharges | None) -> "Border":
        if charges is None:
            return cls({province.name: 0.0 for province in system.provinces})
        tariff = charges.regional_tariff_yuan_per_mwh
        return cls(charges.export_tariff_yuan_per_mwh, charges.loss_rate, tariff)

    def is_free(self, sender: str) -> bool:
        return not (self.export_tariff[sender] or self.loss_rate or self.tariff)

    def landed(self, sender: str, sent: ArrayLike) -> Array:
        return np.add(sent, self.export_tariff[sender]) / (1 - self.loss_rate) + self.tariff

    def sent(self, sender: str, landed: ArrayLike) -> Array:
        return np.subtract(landed, self.tariff) * (1 - self.loss_rate) - self.export_tariff[sender]
