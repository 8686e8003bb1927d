"""The capacity that a link has for spot trades, and what its ramp leaves of it."""

from dataclasses import dataclass

import numpy as np

from tieline.national.dc.envelope import midnight_mw
from tieline_shared.array_types import Array
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.assets import Link
from tieline_shared.schema.plans import TiePlan
from tieline_shared.tolerances import LAST_DIGIT


@dataclass(frozen=True)
class Channel:
    """Limits on the traded MW that keep the link's total curve within its own."""

    available_mw: Array
    rise_mw: Array
    """The most by which trades in period t + 1 may exceed those in period t."""
    fall_mw: Array
    """The most by which they may fall short of them."""

    @classmethod
    def of(cls, link: Link, day: OperatingDay, yesterday: TiePlan | None) -> "Channel":
        planned_mw = day.curve(day.plan.link_mw, link.name)
        live = day.in_service("link", link.name)
        # A DC link that a supplied curve holds below its minimum is not running.
        running = live & ((link.kind == "ac") | (planned_mw >= link.min_mw - LAST_DIGIT))
        available_mw = (link.max_mw - planned_mw) * running
        start_mw = midnight_mw(link, yesterday)
        if start_mw is not None:
            reach_mw = start_mw + link.ramp_mw_per_period - planned_mw[0]
            available_mw[0] = min(available_mw[0], reach_mw)
        ramp_mw = np.where(live[1:] & live[:-1], link.ramp_mw_per_period, np.inf)
        step_mw = np.diff(planned_mw)
        # Where a supplied curve already breaks the ramp, trades may not make it worse.
        limits = (available_mw, ramp_mw - step_mw, ramp_mw + step_mw)
        return cls(*(np.maximum(mw, 0) for mw in limits))

    def within_ramp(self, traded_mw: Array) -> Array:
        """The highest curve under these trades that keeps the ramp, forwards and backwards."""
        mw = traded_mw.copy()
        for t in range(1, len(mw)):
            mw[t] = min(mw[t], mw[t - 1] + self.rise_mw[t - 1])
        for t in reversed(range(len(mw) - 1)):
            mw[t] = min(mw[t], mw[t + 1] + self.fall_mw[t])
        return mw

    def span_mw(self, traded_mw: Array, t: int) -> tuple[float, float]:
        """The least and the most that one period may trade while its neighbours stand."""
        least, most = 0.0, self.available_mw[t]
        if t > 0:
            least = max(least, traded_mw[t - 1] - self.fall_mw[t - 1])
            most = min(most, traded_mw[t - 1] + self.rise_mw[t - 1])
        if t < len(traded_mw) - 1:
            least = max(least, traded_mw[t + 1] - self.rise_mw[t])
            most = min(most, traded_mw[t + 1] + self.fall_mw[t])
        return float(least), float(most)
