"""What a DC link can carry in a day."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tieline_shared.array_types import Array
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.assets import Link
from tieline_shared.schema.plans import TiePlan
from tieline_shared.tolerances import LAST_DIGIT


def midnight_mw(link: Link, yesterday: TiePlan | None) -> float | None:
    """The flow that the first period ramps from; none after a day that ended out of service."""
    if yesterday is None:
        return None
    last_mw = yesterday.link_mw.get(link.name, [0.0])[-1]
    if link.kind == "dc" and last_mw < link.min_mw - LAST_DIGIT:
        return None
    return min(last_mw, link.max_mw)


@dataclass(frozen=True)
class Envelope:
    """A link's lowest and highest curves, and the part of its contract that fits between them."""

    link: Link
    live: NDArray[np.bool_]
    lowest_mw: Array
    highest_mw: Array
    mean_mw: float

    @classmethod
    def of(
        cls, link: Link, contract_mwh: float, day: OperatingDay, yesterday: TiePlan | None
    ) -> "Envelope":
        live = day.in_service("link", link.name)
        lowest, highest = np.where(live, link.min_mw, 0.0), np.where(live, link.max_mw, 0.0)
        start_mw = midnight_mw(link, yesterday)
        if start_mw is not None:
            reach_mw = link.ramp_mw_per_period * np.arange(1, len(live) + 1)
            # Yesterday stops mattering at the first outage, which overrides the ramp.
            tied = np.logical_and.accumulate(live)
            lowest = np.where(tied, np.maximum(lowest, start_mw - reach_mw), lowest)
            highest = np.where(tied, np.minimum(highest, start_mw + reach_mw), highest)
        mean_mw = min(max(contract_mwh / 24, lowest.mean()), highest.mean())
        return cls(link, live, lowest, highest, float(mean_mw))

    @property
    def only_curve(self) -> Array | None:
        """The curve, where the energy leaves no choice."""
        bounds = (self.lowest_mw, self.highest_mw)
        return next((mw for mw in bounds if abs(mw.mean() - self.mean_mw) < LAST_DIGIT), None)


class Receiver(NamedTuple):
    net_load_mw: Array
    links: Sequence[Envelope]
    """Those whose curves are to be chosen."""
