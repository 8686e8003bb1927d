"""The keys of scenario.toml."""

from datetime import date, timedelta
from typing import Annotated, Any, Literal

from pydantic import Field, JsonValue, create_model

from tieline.scenario.monthly.settings import MonthlySettings
from tieline.scenario.settings.strategies import StrategySettings
from tieline.scenario.tables.columns import TABLES
from tieline_shared.schema.base import Model, Name, Share
from tieline_shared.schema.stage_times import StageTimes
from tieline_shared.schema.system import Province, Region, SolverSettings

FORMAT = 1
MAX_DAYS = 3660

Periods = Literal[1, 2, 3, 4, 6, 8, 12, 24, 48, 96]
ErrorShare = Annotated[float, Field(ge=0, le=0.5)]
TimesAYear = Annotated[float, Field(ge=0, le=365)]
Day = Annotated[date, Field(ge=date(1991, 1, 1), le=date(2200, 1, 1))]


class CurveSettings(Model):
    """A series of a curve file."""

    file: str = ""
    series: str | None = None
    """Needed when the file holds several."""
    scale: float = Field(default=1, ge=-1e9, le=1e9)
    peak: float | None = Field(default=None, ge=0, le=1e9)
    """Stretches the series so that its highest value is this, before `scale`."""
    day: Day | None = None
    """Takes this one day of the file as a typical day."""
    repeat: bool = False
    """Fills the days that the file lacks by going through its days again."""


class ProvinceSettings(Province):
    load: str = ""
    load_forecast: str | None = None
    observed_price: str | None = None
    observed_real_time_price: str | None = None
    areas: list[int] = Field(default_factory=list)
    """Its area numbers in a MATPOWER file."""
    rules: Literal["anhui-2026"] | None = None
    """Settlement rules as a whole. Any key that is given beside it overrides them."""


class NetworkSettings(Model):
    matpower: str | None = None
    yuan_per_cost_unit: float = Field(default=1, gt=0)
    """Converts the costs in a MATPOWER file."""
    base_mva: float = Field(default=100, gt=0)


# Under [tables], each table has a key that may name another file for it.
_FILE_KEYS: dict[str, Any] = dict.fromkeys(TABLES, (str | None, None))
TableFiles = create_model("TableFiles", __base__=Model, **_FILE_KEYS)


class OfferRule(Model):
    """How a unit offers when no table says."""

    markup: float = Field(default=0, gt=-1)
    segments: int = Field(default=5, ge=1, le=10)
    d2_share: Share = 0.5
    """The part of its spare capacity that it offers in the D-2 market."""
    d2_premium_yuan_per_mwh: float = 0
    strategy: str | None = None
    """Of every unit that names none."""


class Uncertainty(Model):
    """Errors are standard deviations, as shares of the true value."""

    load_error: ErrorShare = 0
    wind_error: ErrorShare = 0
    solar_error: ErrorShare = 0
    meter_error: ErrorShare = 0
    unit_outages_per_year: TimesAYear = 0
    line_outages_per_year: TimesAYear = 0
    link_outages_per_year: TimesAYear = 0
    mean_outage_h: float = Field(default=12, gt=0, le=168)


class Settings(Model):
    format: Literal[1] = 1
    name: str = Field(default="scenario", min_length=1, max_length=200)
    description: str = ""
    first_day: Day = date(2026, 1, 1)
    days: int = Field(default=1, ge=1, le=MAX_DAYS)
    periods: Periods = 96
    seed: int = 0
    skip: list[str] = Field(default_factory=list)
    skip_days: list[Day] = Field(default_factory=list)
    timeline: dict[str, StageTimes] = Field(default_factory=dict)
    network: NetworkSettings = Field(default_factory=NetworkSettings)
    tables: TableFiles = Field(default_factory=TableFiles)  # type: ignore[valid-type]
    curves: dict[str, CurveSettings] = Field(default_factory=dict)
    provinces: dict[str, ProvinceSettings] = Field(default_factory=dict)
    region: Region = Field(default_factory=Region)
    offers: OfferRule = Field(default_factory=OfferRule)
    strategies: StrategySettings = Field(default_factory=StrategySettings)
    uncertainty: Uncertainty = Field(default_factory=Uncertainty)
    solver: SolverSettings = Field(default_factory=SolverSettings)
    monthly: MonthlySettings | None = None
    constraints: list[Name] = Field(default_factory=list)
    parameters: dict[Name, dict[str, JsonValue]] = Field(default_factory=dict)

    @property
    def delivery_days(self) -> list[date]:
        days = {self.first_day + timedelta(days=n) for n in range(self.days)}
        return sorted(days - {*self.skip_days})

    @property
    def skipped_days(self) -> list[date]:
        """Those of `skip_days` that lie within the run."""
        return sorted({d for d in self.skip_days if 0 <= (d - self.first_day).days < self.days})
