"""`report.html`: a run's results as charts and short tables."""

import tempfile
from collections import defaultdict
from pathlib import Path
from typing import Self

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.page import packed_day, write_page
from tieline.report.sections.audit import audit
from tieline.report.sections.bills import bill_blocks
from tieline.report.sections.border_flows import flow_diagram
from tieline.report.sections.congestion import busiest_elements, congestion
from tieline.report.sections.constraints import constraints
from tieline.report.sections.d2 import d2_market
from tieline.report.sections.money import money
from tieline.report.sections.monthly import MONTH, monthly_markets
from tieline.report.sections.overview import overview
from tieline.report.sections.provinces import provinces
from tieline.report.sections.tie_lines import tie_lines
from tieline.report.sections.timeline import timeline
from tieline.report.sections.welfare import welfare_blocks
from tieline.results.batch import Batch
from tieline.results.economics.benchmark import Benchmark
from tieline.results.summary import Summary
from tieline.results.totals import MeanPrice, Totals
from tieline.results.words import Text, joined, words
from tieline_shared.schema.daily_stages import DAY_AHEAD
from tieline_shared.schema.schedules import Schedule
from tieline_shared.schema.system import System

_DAILY = {
    "timeline": (words("Timeline", "时序"), timeline),
    "d2": (words("D-2 market", "D-2 市场"), d2_market),
    "tie-lines": (words("Tie-lines", "联络线"), tie_lines),
    "provinces": (words("Prices and generation", "电价与发电"), provinces),
    "congestion": (words("Congestion", "阻塞"), congestion),
    "constraints": (words("Your constraints", "自定义约束"), constraints),
}


class RunReport:
    """Takes a run's batches one at a time. Each day's charts go to a temporary file."""

    def __enter__(self) -> Self:
        self._days = tempfile.TemporaryFile("w+", encoding="ascii")
        self._months: list[tuple[Text, list[Block]]] = []
        self._daily_prices: dict[str, dict[str, float | None]] = defaultdict(dict)
        return self

    def __exit__(self, *_: object) -> None:
        self._days.close()

    def add(self, batch: Batch) -> None:
        if batch.monthly:
            self._months.append((f"{batch.day:%Y-%m}", timeline(batch) + monthly_markets(batch)))
            return
        day = batch.day.isoformat()
        self._days.write(packed_day(day, {key: draw(batch) for key, (_, draw) in _DAILY.items()}))
        for schedule in batch.all(Schedule, DAY_AHEAD):
            price = MeanPrice()
            price.add(schedule)
            self._daily_prices[schedule.province][day] = price.mean

    def write(
        self,
        path: Path,
        system: System | None,
        summary: Summary,
        totals: Totals,
        language: str,
        benchmark: Benchmark | None = None,
    ) -> None:
        whole_run = {"congestion": busiest_elements(totals.congested_h)}
        names = summary["provinces"]
        daily = [
            b.section(key, title, b.of_the_day(key), whole_run.get(key))
            for key, (title, _) in _DAILY.items()
            if self._days.tell() and (key != "constraints" or (system and system.constraints))
        ]
        sections = [
            overview(summary, totals, self._daily_prices),
            b.section(
                "welfare",
                words("Costs and profits", "成本与利润"),
                *welfare_blocks(totals.welfare, names, benchmark),
                flow_diagram(totals.flows_mwh, names),
            ),
            *daily,
            b.section("money", words("Who paid whom", "资金流向"), *money(system, totals.paid_fen)),
            b.section("bills", words("Bills", "结算单"), *bill_blocks(totals.bills)),
            b.section("monthly", words("Monthly markets", "月度市场"), self._monthly()),
            b.section("audit", words("Audit", "审计"), *audit(summary)),
        ]
        title = joined(summary["scenario"], words("Market run report", "市场运行报告"), by=" · ")
        write_page(path, title, _subtitle(summary, system), sections, language, self._days)

    def _monthly(self) -> Block:
        if not self._months:
            return b.note(words("This run holds no monthly stage.", "本次运行不含月度环节。"))
        return b.choice(MONTH, self._months)


def _subtitle(summary: Summary, system: System | None) -> Text:
    if system is None:
        return ""
    days, first = summary["days"], summary["first_day"]
    count, buses, units = len(system.provinces), len(system.network.buses), len(system.units)
    about = f"{summary['description']}\n" if summary["description"] else ""
    length = "1 day" if days == 1 else f"{days} days"
    return words(
        f"{about}Simulated: {length} from {first} · "
        f"{system.periods} periods a day · {count} provinces · {buses:,} buses · {units:,} units",
        f"{about}模拟结果：自 {first} 起 {days} 天 · 每日 {system.periods} 个时段 · "
        f"{count} 个省 · {buses:,} 个节点 · {units:,} 台机组",
    )
