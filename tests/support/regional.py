"""Small regions that can be solved by hand. A bus or unit named `a…` stands in province A."""

from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.market.plans import plan_of
from tieline_shared.schema.assets import Consumer, Unit
from tieline_shared.schema.base import SolveReport
from tieline_shared.schema.feed import Forecast, OfferSegment, Outage, UnitOffer
from tieline_shared.schema.network import Bus, Line, Network
from tieline_shared.schema.orders import OrderCurve, Role
from tieline_shared.schema.plans import Block
from tieline_shared.schema.schedules import Schedule, UnitSchedule
from tieline_shared.schema.system import Province, Region, System


def unit(name, max_mw, bus=None, **fields):
    return Unit(name=name, province=name[0].upper(), bus=bus or name[0], max_mw=max_mw, **fields)


def line(ends, limit_mw=None, name=None, reactance_pu=0.1):
    from_bus, to_bus = ends.split("-")
    return Line(
        name=name or ends,
        from_bus=from_bus,
        to_bus=to_bus,
        reactance_pu=reactance_pu,
        limit_mw=limit_mw,
    )


def offer(price, max_mw=10_000, **fields):
    return UnitOffer(segments=[OfferSegment(mw=max_mw, price_yuan_per_mwh=price)], **fields)


def outage(element, name, first=1, last=None):
    return Outage(element=element, name=name, first_period=first, last_period=last or first)


def exchange(name, market, periods=1, **import_mw):
    curves = {province: [mw] * periods for province, mw in import_mw.items()}
    return Block(name=name, market=market, import_mw=curves)


def day_of(
    load_mw,
    units,
    lines=None,
    *,
    blocks=(),
    offers=None,
    rules=None,
    region=None,
    interfaces=(),
    consumers=None,
    links=(),
    storages=(),
    **conditions,
):
    """All of A's load is at bus `a`. Without `lines`, unlimited ones join the provinces."""
    homes = [name.lower() for name in load_mw]
    lines = [line(f"{homes[0]}-{bus}") for bus in homes[1:]] if lines is None else lines
    names = sorted({*homes, *(bus for each in lines for bus in (each.from_bus, each.to_bus))})
    buses = [Bus(name=n, province=n[0].upper(), load_share=float(n in homes)) for n in names]
    no_reserve = {"up_reserve_share": 0, "down_reserve_share": 0}
    grids = [Consumer(name=f"grid-{p}", province=p, kind="grid", load_share=1) for p in load_mw]
    system = System(
        periods=len(next(iter(load_mw.values()))),
        network=Network(buses=buses, lines=lines, interfaces=list(interfaces)),
        provinces=[Province(name=p, **(no_reserve | (rules or {}).get(p, {}))) for p in load_mw],
        units=units,
        consumers=consumers or grids,
        links=list(links),
        storages=list(storages),
        region=region or Region(),
    )
    all_offers = {u.name: offer(300, u.max_mw) for u in units} | (offers or {})
    forecast = Forecast(load_mw=load_mw, **conditions)
    return OperatingDay(system, forecast, plan_of(blocks), all_offers)


def roles(day, sellers="A"):
    """Every unit may offer all its capacity."""
    periods = day.system.periods
    return {
        p.name: Role(
            province=p.name,
            side=["sell" if p.name in sellers else "buy"] * periods,
            margin_mw=[0] * periods,
            spare_mw={u.name: [u.max_mw] * periods for u in day.system.units_of(p.name)},
        )
        for p in day.system.provinces
    }


def order(participant, side, province, segments, periods=1):
    """The same (MW, price) segments in every period."""
    return OrderCurve(
        participant=participant,
        province=province,
        side=side,
        mw=[[mw for mw, _ in segments]] * periods,
        price_yuan_per_mwh=[[price for _, price in segments]] * periods,
    )


def bid(province, *segments, periods=1, name=None):
    return order(name or f"grid-{province}", "buy", province, segments, periods)


def sell(name, *segments, periods=1):
    return order(name, "sell", name[0].upper(), segments, periods)


def schedule(day, province, unit_mw, **fields):
    """A province's clearing against `day`'s plan. A unit is on where it produces."""
    zeros = [0.0] * day.system.periods
    defaults = {
        "units": {n: UnitSchedule(on=[x > 0 for x in mw], mw=mw) for n, mw in unit_mw.items()},
        "load_mw": day.load_mw(province).tolist(),
        "import_mw": day.import_mw(province).tolist(),
        "dc_import_mw": day.dc_import_mw(province).tolist(),
        "curtailed_mw": zeros,
        "spare_up_mw": zeros,
        "spare_down_mw": zeros,
        "price_yuan_per_mwh": {},
        "energy_price_yuan_per_mwh": zeros,
        "uniform_price_yuan_per_mwh": zeros,
        "solve": SolveReport(objective_yuan=0, bound_yuan=0, gap=0),
    }
    return Schedule(province=province, **(defaults | fields))
