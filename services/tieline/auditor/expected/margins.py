"""What a unit's spot revenue leaves of its offered cost."""

import numpy as np

from tieline.auditor.compare import FAILURE_MW, TOLERANCE
from tieline.auditor.context import Context
from tieline.auditor.expected.day import Day, day_before_step
from tieline.auditor.expected.meters import Meters, meters
from tieline_shared.array_types import Array
from tieline_shared.schema.assets import Unit
from tieline_shared.schema.feed import OfferSegment, SpotOffers, UnitOffer
from tieline_shared.schema.schedules import Schedule

_NO_COST = UnitOffer(segments=[OfferSegment(mw=0, price_yuan_per_mwh=0)])


def spot_losses_yuan(context: Context) -> dict[str, float]:
    """By market unit of a settled province. A profit is negative."""
    day, settled = context.derived(day_before_step), context.derived(meters)
    offers = context.inputs.one(SpotOffers).units
    was_on = {unit.name: unit.initial.on for unit in day.system.units if unit.initial}
    for schedule in context.inputs.all(Schedule, context.yesterday):
        was_on |= {name: unit.on[-1] for name, unit in schedule.units.items()}
    return {
        u.name: _loss_yuan(
            day, u, offers.get(u.name, _NO_COST), settled[u.province], was_on.get(u.name)
        )
        for u in day.system.units
        if u.province in settled and u.dispatch == "market"
    }


def _offered_cost_yuan_per_h(offer: UnitOffer, mw: Array) -> Array:
    """The last segment's price goes on beyond its end."""
    widths = [*(segment.mw for segment in offer.segments), mw.max()]
    prices = [segment.price_yuan_per_mwh for segment in (*offer.segments, offer.segments[-1])]
    return np.interp(mw, np.cumsum([0, *widths]), np.cumsum([0, *np.multiply(widths, prices)]))


def _loss_yuan(day: Day, unit: Unit, offer: UnitOffer, both: Meters, was_on: bool | None) -> float:
    (ahead, real), name = both, unit.name
    ahead_mw, mw = ahead.given_mw[name], real.given_mw[name]
    on = np.array(real.schedule.units[name].on) | (mw > TOLERANCE)
    starts = np.diff(on.astype(int), prepend=int(on[0] if was_on is None else was_on)) > 0
    cost = _offered_cost_yuan_per_h(offer, mw) + offer.no_load_yuan_per_h * on
    earned = ahead_mw * ahead.price[name] + (mw - ahead_mw) * real.price[name]
    loss_yuan = (cost - earned) * day.system.period_h + offer.start_cost_yuan * starts
    failed = np.maximum(day.available_mw(unit), mw) < ahead_mw - FAILURE_MW
    return float(loss_yuan[~failed | (loss_yuan < 0)].sum())
