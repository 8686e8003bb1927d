"""Tieline's own terms in both languages, and the colours and axes that every page shares."""

from collections.abc import Mapping
from typing import TypeVar

from tieline.report.blocks import GREY, Block, Tone, badge, colour, swatch
from tieline.results.words import Text, words
from tieline_shared.schema.system import System

T = TypeVar("T")

_TERMS = {
    # Stages
    "agent-plan": ("Agent purchasing plan", "代理购电计划"),
    "trade-ratio": ("Free trading ratio", "自由交易比例"),
    "monthly-auction": ("Monthly auction", "月度集中竞价"),
    "national-plan": ("National DC plan", "国调直流计划"),
    "d2-bids": ("D-2 bids", "D-2 申报"),
    "d2-clearing": ("D-2 clearing", "D-2 出清"),
    "pre-clearing": ("Pre-clearing", "省内预出清"),
    "interprovincial-spot": ("Inter-provincial spot", "省间现货"),
    "ancillary": ("Ancillary markets", "辅助服务"),
    "day-ahead": ("Day-ahead", "日前"),
    "real-time": ("Real time", "实时"),
    "daily-settlement": ("Daily settlement", "日结算"),
    "monthly-settlement": ("Monthly settlement", "月结算"),
    # Markets
    "base": ("Base plan", "基础计划"),
    "monthly": ("Monthly contracts", "月度合同"),
    "dc-contract": ("DC contracts", "直流合同"),
    "d2": ("D-2 market", "D-2 市场"),
    "interprovincial": ("Inter-provincial spot", "省间现货"),
    "peak-regulation": ("Peak regulation", "调峰"),
    "reserve": ("Reserve", "备用"),
    "make-up": ("Make-up", "直调机组替补"),
    # Outcomes
    "complete": ("Complete", "已完成"),
    "degraded": ("Degraded", "降级完成"),
    "failed": ("Failed", "失败"),
    "unfinished": ("Unfinished", "未完成"),
    "skipped": ("Not held", "未开展"),
    "missed": ("Missed", "未按时应答"),
    "altered": ("Altered", "被改动"),
    "buy": ("Buy", "购入"),
    "sell": ("Sell", "售出"),
    # Shortfalls
    "shortage": ("Load shed", "电力缺口"),
    "surplus": ("Surplus power", "电力盈余"),
    "overload": ("Overload", "越限"),
    "up-reserve": ("Upward reserve short", "正备用不足"),
    "down-reserve": ("Downward reserve short", "负备用不足"),
    # Balancing
    "rolling": ("Rolling", "滚动调整"),
    "proportional": ("Proportional", "等比例调整"),
    "pre-listed": ("Pre-listed", "预挂牌"),
    "pre-listed+rolling": ("Pre-listed, then rolling", "预挂牌加滚动调整"),
    "pre-listed+proportional": ("Pre-listed, then proportional", "预挂牌加等比例调整"),
    # Fuels
    "coal": ("Coal", "煤电"),
    "gas": ("Gas", "气电"),
    "nuclear": ("Nuclear", "核电"),
    "hydro": ("Hydro", "水电"),
    "wind": ("Wind", "风电"),
    "solar": ("Solar", "光伏"),
    "other": ("Other", "其他"),
}
# The base plan and DC contracts are given, not cleared, and would dwarf these in a chart.
ENERGY_MARKETS = ("monthly", "d2", "interprovincial", "peak-regulation")
TONES: dict[str, Tone] = {
    "complete": "good",
    "degraded": "warning",
    "failed": "bad",
    "unfinished": "bad",
    "skipped": "plain",
}

DAY, STAGE = words("Day", "日期"), words("Stage", "环节")
PROVINCE, MARKET = words("Province", "省份"), words("Market", "市场")
PERIODS, TIME = words("Periods", "时段"), words("Time of day", "时刻")
PARTICIPANT = words("Participant", "市场主体")
POWER, ENERGY = words("Power, MW", "电力（MW）"), words("Energy, MWh", "电量（MWh）")
PRICE = words("Price, yuan/MWh", "价格（元/MWh）")


def term(key: str) -> Text:
    """A word that this page does not know, such as a new stage's name, is shown as it is."""
    return words(*_TERMS[key]) if key in _TERMS else key


def status_badge(status: str) -> Block:
    return badge(term(status), TONES[status])


class Colours:
    """One colour for each province, the same in every chart and table."""

    def __init__(self, provinces: list[str]) -> None:
        self._of = {name: colour(position) for position, name in enumerate(provinces)}

    @classmethod
    def of(cls, system: System) -> "Colours":
        return cls([province.name for province in system.provinces])

    def __getitem__(self, province: str) -> str:
        return self._of.get(province, GREY)

    def in_order(self, by_province: Mapping[str, T]) -> list[tuple[str, T]]:
        return [(name, by_province[name]) for name in self._of if name in by_province]

    def cell(self, province: str) -> Block:
        return swatch(province, self[province])


def hours(periods: int) -> list[float]:
    """The hour of the day at which each period begins."""
    return [round(24 * t / periods, 4) for t in range(periods)]


def period_name(period: int, periods: int) -> str:
    start, end = (round(1440 * t / periods) for t in (period - 1, period))
    return f"{period} ({start // 60:02}:{start % 60:02}–{end // 60:02}:{end % 60:02})"
