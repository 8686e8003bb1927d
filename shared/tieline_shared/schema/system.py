"""Everything that stays the same through a run."""

from datetime import date
from functools import cached_property
from typing import Literal

from pydantic import Field, JsonValue, field_validator

from tieline_shared.schema.assets import Consumer, Fuel, Link, Storage, Unit
from tieline_shared.schema.base import LossRate, Model, Name, NonNegative, Payload, Share, added
from tieline_shared.schema.network import Network
from tieline_shared.schema.programs import OWN_PROGRAM
from tieline_shared.schema.settlement_rules import SettlementRules
from tieline_shared.schema.stage_times import StageTimes
from tieline_shared.schema.timeline import Timeline


class PriceLimits(Model):
    """A new floor or cap, which holds until the next. Null leaves that limit as it is."""

    from_day: date
    price_floor_yuan_per_mwh: float | None = None
    price_cap_yuan_per_mwh: float | None = None


class Province(SettlementRules):
    """One province's market rules."""

    name: Name
    export_tariff_yuan_per_mwh: NonNegative = 0
    """Its grid company's fee on energy sent to another province."""
    tariff_yuan_per_mwh: NonNegative = 0
    """Its grid company's fee on energy delivered to its consumers."""
    levies_yuan_per_mwh: NonNegative = 0
    benchmark_price_yuan_per_mwh: NonNegative = 400
    """The coal benchmark. Fixed and region-dispatched output is paid this."""
    price_floor_yuan_per_mwh: float = 0
    price_cap_yuan_per_mwh: float = 1500
    price_limits: list[PriceLimits] = added([])
    """Later floors and caps, in the order of their days."""
    settlement: Literal["nodal", "uniform", "generators-nodal"] = "uniform"
    """With `generators-nodal`, plants settle at their bus and consumers at the uniform price."""
    make_whole: bool = True
    n_minus_1: bool = False
    up_reserve_share: Share = 0.05
    """Of each period's load."""
    down_reserve_share: Share = 0.02
    seller_margin: float = 0.25
    """It sells in a D-2 period if its capacity exceeds its net load by this share of load."""

    def on(self, day: date) -> "Province":
        """With the floor and cap of this delivery day."""
        limits: dict[str, float] = {}
        for change in self.price_limits:
            if change.from_day <= day:
                limits |= change.model_dump(exclude={"from_day"}, exclude_none=True)
        return self.model_copy(update=limits | {"price_limits": []})


class Region(Model):
    """The regional markets' rules."""

    tariff_yuan_per_mwh: NonNegative = 0
    loss_rate: LossRate = 0
    base_plan_price_yuan_per_mwh: float = 400
    """What grid companies pay one another for the scenario's base tie-line plan."""
    base_plan_price_is_landed: bool = added(False)
    """Whether that price includes the tariffs and the loss. If not, importers pay them on top."""
    deviation_fee_yuan_per_mwh: NonNegative = 100
    """Paid by a province for tie-line power that it fails to hold."""
    peak_regulation_price_yuan_per_mwh: NonNegative = 100
    """What a unit asks to back down for another province, unless its offer says otherwise."""
    reserve_price_yuan_per_mwh: NonNegative = 20
    """What a unit asks for a MW of reserve for an hour, unless its offer says otherwise."""
    price_rule: Name = added("midpoint")
    """The D-2 price: midpoint, last-offer, pay-as-bid, by-province, or a plug-in's name."""


class ReserveStep(Model):
    """A step of the graded price for missing reserve."""

    up_to_share: float = Field(gt=0, le=1)
    """Of the reserve that is needed. The step begins where the one before it ends."""
    price_yuan_per_mwh: NonNegative


class PricingPenalties(Model):
    """What used slack costs when prices are read. Null is its price in scheduling."""

    shortage_yuan_per_mwh: NonNegative | None = None
    overload_yuan_per_mwh: NonNegative | None = None
    reserve_shortfall_yuan_per_mwh: NonNegative | None = None


class SolverSettings(Model):
    gap: Share = 0.001
    """The proven relative gap at which a commitment stops."""
    commitment_step_h: float = Field(default=1, gt=0, le=24)
    """Units start and stop only at multiples of this, or when an outage makes them."""
    shortage_yuan_per_mwh: NonNegative = 20_000
    """The price of slack on a balance, either way."""
    overload_yuan_per_mwh: NonNegative = 50_000
    reserve_shortfall_yuan_per_mwh: NonNegative = 5_000
    reserve_steps: list[ReserveStep] = added([], max_length=10)
    """Lower prices for the first parts of a reserve shortfall."""
    pricing: PricingPenalties = added(PricingPenalties())
    name: Name = added("highs")
    """The solver that searches for a commitment. Prices always come from HiGHS."""


class System(Payload):
    """The network, its plants and consumers, and each market's rules."""

    kind: Literal["system"] = "system"
    periods: int = Field(ge=1, le=96)
    network: Network
    provinces: list[Province]
    units: list[Unit]
    storages: list[Storage] = []
    consumers: list[Consumer] = []
    links: list[Link] = []
    region: Region = Field(default_factory=Region)
    solver: SolverSettings = Field(default_factory=SolverSettings)
    timeline: dict[Name, StageTimes] = added({})
    """By stage, where the scenario moves it. The other stages keep the stage table's times."""
    constraints: list[Name] = added([])
    """The user's own constraints that are in force, by the names of their plug-ins."""
    parameters: dict[Name, dict[str, JsonValue]] = added({})
    """By the name of the plug-in that reads them."""

    @field_validator("timeline")
    @classmethod
    def _can_be_read(cls, moved: dict[str, StageTimes]) -> dict[str, StageTimes]:
        Timeline(moved)
        return moved

    @property
    def stages(self) -> Timeline:
        """Every stage, at this run's times and in their order."""
        named = {unit.strategy for unit in self.units} | {c.strategy for c in self.consumers}
        return Timeline(self.timeline, strategies=set(filter(None, named)))

    @property
    def own_programs(self) -> list[str]:
        """The units and consumers whose orders come from their own programs."""
        parties: list[Unit | Consumer] = [*self.units, *self.consumers]
        return [party.name for party in parties if party.strategy == OWN_PROGRAM]

    @property
    def period_h(self) -> float:
        return 24 / self.periods

    def on(self, day: date) -> "System":
        """With the floors and caps of this delivery day."""
        if not any(province.price_limits for province in self.provinces):
            return self
        return self.model_copy(update={"provinces": [p.on(day) for p in self.provinces]})

    def province(self, name: str) -> Province:
        return next(province for province in self.provinces if province.name == name)

    def units_of(self, province: str) -> list[Unit]:
        return [unit for unit in self.units if unit.province == province]

    def mechanism_fuels(self, province: str) -> list[Fuel]:
        """The technologies of which some unit there has a mechanism price."""
        units = self.units_of(province)
        return sorted({u.fuel for u in units if u.mechanism_price_yuan_per_mwh is not None})

    def grid_company(self, province: str) -> Consumer:
        return next(c for c in self.consumers if c.province == province and c.kind == "grid")

    @cached_property
    def unit_by_name(self) -> dict[str, Unit]:
        return {unit.name: unit for unit in self.units}
