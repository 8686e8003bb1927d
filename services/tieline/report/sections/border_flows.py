"""The diagram of the energy that flowed between provinces."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.terms import Colours
from tieline.results.economics.flows import Route
from tieline.results.words import Text, joined, words

_OUTSIDE = words("Outside", "区外")
_GWH_FROM_MWH = 100_000
_NET_ENERGY = words("Net energy across each border, with loop flows", "各省界净交换电量（含环流）")
_LEGEND = words("dashed arrows are DC links", "虚线为直流")

# Whether it is outside the region, and the province that it is or that it trades with.
Place = tuple[bool, str]


def flow_diagram(
    flows_mwh: Mapping[Route, float], provinces: Sequence[str], title: Text = _NET_ENERGY
) -> Block | None:
    """A negative amount flows the other way. Each province's outside partners are one place."""
    net_mwh = _netted(flows_mwh, provinces)
    if not net_mwh:
        return None
    colours = Colours(list(provinces))
    places = list(
        dict.fromkeys([*((False, p) for p in provinces), *(e for k in net_mwh for e in k[:2])])
    )
    size, unit = (1000, "GWh") if max(net_mwh.values()) >= _GWH_FROM_MWH else (1, "MWh")
    arrows = [
        (
            places.index(one),
            places.index(other),
            mwh,
            f"{mwh / size:,.{int(size > 1)}f}",
            kind == "dc",
        )
        for (one, other, kind), mwh in net_mwh.items()
    ]
    named = [(_OUTSIDE, b.GREY, True) if out else (p, colours[p], False) for out, p in places]
    caption = joined(title, unit, _LEGEND if any(arrow[-1] for arrow in arrows) else "", by=" · ")
    return b.diagram(caption, named, arrows)


def flow_change(
    first: Mapping[Route, float], second: Mapping[Route, float], provinces: Sequence[str]
) -> Block | None:
    """What flows in the second case beyond the first."""
    change = {route: second.get(route, 0) - first.get(route, 0) for route in {**first, **second}}
    title = words("Change in the net energy across each border", "各省界净交换电量的变化")
    return flow_diagram(change, provinces, title)


def _netted(
    flows_mwh: Mapping[Route, float], provinces: Sequence[str]
) -> dict[tuple[Place, Place, str], float]:
    """In the direction of the net flow, without those below half a MWh."""
    net_mwh: dict[tuple[Place, Place, str], float] = defaultdict(float)
    for (sender, receiver, kind), mwh in flows_mwh.items():
        if sender in provinces or receiver in provinces:
            one = (False, sender) if sender in provinces else (True, receiver)
            other = (False, receiver) if receiver in provinces else (True, sender)
            net_mwh[one, other, kind] += mwh
            net_mwh[other, one, kind] -= mwh
    return {route: mwh for route, mwh in net_mwh.items() if mwh >= 0.5}
