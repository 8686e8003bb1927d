"""A day's matching. Periods clear apart, on capacities that the link ramps tie together."""

from collections.abc import Mapping, Sequence

import numpy as np

from tieline.national.spot.matching import Match, OpenOrders, match, stack
from tieline.national.spot.paths import Path
from tieline.national.spot.ramps import Channel
from tieline_shared.array_types import Array
from tieline_shared.schema.orders import OrderCurve
from tieline_shared.tolerances import LAST_DIGIT

# A link may end LAST_DIGIT short of its room, which must not count as a broken ramp.
_RAMP_NOISE_MW = 2 * LAST_DIGIT


class DayMatching:
    def __init__(
        self,
        orders: Sequence[OrderCurve],
        paths: Sequence[Path],
        channels: Mapping[str, Channel],
        saleable_mw: Mapping[str, Array],
        periods: int,
    ) -> None:
        self._paths, self._channels, self._saleable_mw = paths, channels, saleable_mw
        self._stacks = [(stack(orders, "sell", t), stack(orders, "buy", t)) for t in range(periods)]
        self._room_mw = {name: channel.available_mw.copy() for name, channel in channels.items()}
        self._traded_mw = {name: np.zeros(periods) for name in channels}
        self._matches: list[list[Match]] = [[] for _ in range(periods)]

    def clear(self) -> list[list[Match]]:
        """Each period's matches, in the order in which they were made."""
        periods = list(range(len(self._matches)))
        stale = periods
        while stale:
            for t in stale:
                self._keep(t, self._match(t, {n: mw[t] for n, mw in self._room_mw.items()}))
            stale = self._tighten()
        for t in (*periods, *reversed(periods)):
            self._loosen(t)
        return self._matches

    def _match(self, t: int, room_mw: Mapping[str, float]) -> list[Match]:
        links = {name: float(mw) for name, mw in room_mw.items()}
        nodes = {node: float(mw[t]) for node, mw in self._saleable_mw.items()}
        return match(self._paths, OpenOrders(*self._stacks[t], links, nodes))

    def _flows_mw(self, matches: Sequence[Match]) -> dict[str, float]:
        flows = dict.fromkeys(self._channels, 0.0)
        for made in matches:
            for name, share in made.path.arriving.items():
                flows[name] += made.sent_mw * share
        return flows

    def _keep(self, t: int, matches: list[Match]) -> None:
        self._matches[t] = matches
        for name, mw in self._flows_mw(matches).items():
            self._traded_mw[name][t] = mw

    def _tighten(self) -> list[int]:
        """Take away the room that breaks a ramp, and name the periods to match again."""
        stale: set[int] = set()
        for name, channel in self._channels.items():
            allowed_mw = channel.within_ramp(self._traded_mw[name])
            over = allowed_mw < self._traded_mw[name] - _RAMP_NOISE_MW
            self._room_mw[name][over] = allowed_mw[over]
            stale.update(np.flatnonzero(over).tolist())
        return sorted(stale)

    def _loosen(self, t: int) -> None:
        """Match a period again if its neighbours' final trades leave it more room."""
        spans = {n: channel.span_mw(self._traded_mw[n], t) for n, channel in self._channels.items()}
        if all(most <= self._room_mw[n][t] + _RAMP_NOISE_MW for n, (_, most) in spans.items()):
            return
        matches = self._match(t, {name: most for name, (_, most) in spans.items()})
        if all(mw >= spans[n][0] - _RAMP_NOISE_MW for n, mw in self._flows_mw(matches).items()):
            self._keep(t, matches)
            for name, (_, most) in spans.items():
                self._room_mw[name][t] = most
