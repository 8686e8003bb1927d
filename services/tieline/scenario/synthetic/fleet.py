"""A province's plants, sized so that its thermal units alone can follow its load."""

from dataclasses import dataclass
from random import Random

from tieline_shared.schema.assets import Fuel, Unit

MIN_OUTPUT_SHARE = 0.35
# The most that a province's DC link lands, as a share of its peak load.
DC_SHARE = 0.08
STORAGE_MW = 100


@dataclass(frozen=True)
class SyntheticUnit:
    unit: Unit
    cost_yuan_per_mwh: float


@dataclass(frozen=True)
class Fleet:
    province: str
    exports: bool
    peak_mw: float
    plants: list[SyntheticUnit]
    dc_bus: str
    storage_buses: list[str]


def fleet(rng: Random, province: str, buses: list[str], count: int, exports: bool) -> Fleet:
    """An exporter has cheaper coal and more to spare.

    With every thermal unit on and the DC link full, their minimums still fit the night's load.
    """
    plants = [
        _plant(rng, f"{province}-G{number}", province, rng.choice(buses), _fuel(number), exports)
        for number in range(1, count + 1)
    ]
    thermal_mw = sum(plant.unit.max_mw for plant in plants if not plant.unit.renewable)
    peak_mw = round(thermal_mw / (1.55 if exports else 1.2))
    storage_buses = [rng.choice(buses) for _ in range((count + 32) // 40)]
    return Fleet(province, exports, peak_mw, plants, rng.choice(buses), storage_buses)


def _fuel(number: int) -> Fuel:
    others: dict[int, Fuel] = {3: "gas", 4: "wind", 6: "solar", 9: "gas"}
    return others.get(number % 10, "coal")


def _plant(
    rng: Random, name: str, province: str, bus: str, fuel: Fuel, exports: bool
) -> SyntheticUnit:
    site = Unit(
        name=name, province=province, bus=bus, fuel=fuel, max_mw=rng.randrange(200, 501, 50)
    )
    if site.renewable:
        return SyntheticUnit(site, 0)
    if fuel == "gas":
        max_mw, ramp, hours, cost = site.max_mw, 2.0, 2, rng.uniform(520, 720)
    else:
        max_mw, ramp, hours = rng.choice((300, 350, 600, 660, 1000)), 0.6, 8
        # Larger units burn less for each MWh.
        cost = rng.uniform(330, 430) - max_mw * 0.05 + (0 if exports else 70)
    limits = {
        "company": f"{province} company {rng.randint(1, 5)}",
        "max_mw": max_mw,
        "min_mw": round(max_mw * MIN_OUTPUT_SHARE),
        "ramp_mw_per_h": round(max_mw * ramp),
        "min_up_h": hours,
        "min_down_h": hours,
    }
    return SyntheticUnit(site.model_copy(update=limits), round(cost, 1))
