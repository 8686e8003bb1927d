"""A load test's figures as a table and as charts."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from tieline.loadtest.figures import Figures
from tieline.loadtest.workloads import RUNS
from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.page import write_page
from tieline.results.words import Text, words

Row = tuple[dict[str, str], list[object]]

_TIMES = {
    "latency_s": words("Latency", "时延"),
    "waiting_s": words("Waiting", "排队"),
    "solving_s": words("Solving", "求解"),
}
_RATES = {
    "capacity_per_s": words("Capacity a second", "每秒处理能力"),
    "rate_per_s": words("Sent a second", "每秒发送"),
    "throughput_per_s": words("Answered a second", "每秒完成"),
    "sent": words("Sent", "发送数"),
}
_COUNTS = {
    "peak_backlog": words("Peak backlog", "最大积压"),
    "first_services_mb": words("Services at first, MB", "服务初始内存（MB）"),
    "peak_services_mb": words("Services at peak, MB", "服务峰值内存（MB）"),
    "peak_redis_mb": words("Redis at peak, MB", "Redis 峰值内存（MB）"),
    "missed_deadlines": words("Missed deadlines", "超时数"),
    "failed": words("Failed", "失败数"),
    "unfinished": words("Still queued", "仍在排队"),
    "lost": words("Lost", "丢失数"),
    "repeated": words("Repeated", "重复数"),
}
_HOLDS = words("Holds", "可承受")
_SECONDS = words("Time, s", "时间（秒）")


def rows(trials: Sequence[Figures]) -> list[Row]:
    """One row a figure, with one value for each trial."""

    def plain(names: Mapping[str, dict[str, str]]) -> list[Row]:
        return [(label, [getattr(t, name) for t in trials]) for name, label in names.items()]

    times: list[Row] = [
        (
            words(f"{label['en']} {rank}, ms", f"{label['zh']} {rank}（毫秒）"),
            [_ms(getattr(trial, name)[rank]) for trial in trials],
        )
        for name, label in _TIMES.items()
        for rank in trials[0].latency_s
    ]
    holds: Row = (_HOLDS, ["yes" if trial.holds else "no" for trial in trials])
    return [holds, *plain(_RATES), *plain(_COUNTS), *times]


def write_load_page(path: Path, results: Mapping[str, Sequence[Figures]], setting: str) -> None:
    sections = [_section(target, trials) for target, trials in results.items()]
    write_page(path, words("Load test", "压力测试"), setting, [_overview(results), *sections])


def _overview(results: Mapping[str, Sequence[Figures]]) -> Block:
    header = [
        words("Target", "对象"),
        _HOLDS,
        *(_RATES[name] for name in ("capacity_per_s", "rate_per_s", "throughput_per_s")),
        words("Latency p95, ms", "时延 p95（毫秒）"),
        words("Lost, repeated or failed", "丢失、重复或失败数"),
    ]
    lines = [
        [
            target,
            b.badge(words("yes", "是"), "good") if t.holds else b.badge(words("no", "否"), "bad"),
            *(t.capacity_per_s, t.rate_per_s, t.throughput_per_s, _ms(t.latency_s["p95"])),
            t.lost + t.repeated + t.failed,
        ]
        for target, trials in results.items()
        for t in sorted(trials, key=lambda trial: trial.rate_per_s)
    ]
    table = b.table(header, lines, [0, 0, 2, 2, 2, 0, 0], whole=True)
    return b.section("overview", words("Overview", "概览"), table)


def _section(target: str, trials: Sequence[Figures]) -> Block:
    trials = sorted(trials, key=lambda trial: trial.rate_per_s)
    names = [f"{trial.rate_per_s:g}/s" for trial in trials]
    latency = [
        b.series(rank, names, [_ms(t.latency_s[rank]) for t in trials], "bar", b.colour(n))
        for n, rank in enumerate(trials[0].latency_s)
    ]

    def over_time(field: str, title: dict[str, str], unit: Text) -> Block:
        lines = [
            b.series(
                name,
                [round(sample.at_s, 2) for sample in trial.samples],
                [getattr(sample, field) for sample in trial.samples],
                # An area's axis starts at zero, so that flat memory looks flat.
                "area" if len(trials) == 1 else "line",
                b.colour(n),
            )
            for n, (name, trial) in enumerate(zip(names, trials, strict=True))
        ]
        return b.chart(title, _SECONDS, unit, lines)

    cells = [[label, *map(_cell, values)] for label, values in rows(trials)]
    return b.section(
        target,
        target,
        b.chart(_TIMES["latency_s"], _RATES["rate_per_s"], words("ms", "毫秒"), latency),
        b.row(
            over_time("backlog", words("Backlog", "积压"), _backlog_unit(target)),
            over_time("services_mb", words("Services' memory", "服务内存"), "MB"),
        ),
        b.table(["", *names], cells, whole=True),
    )


def _cell(value: object) -> object:
    """A count has no decimals, though its column has."""
    return f"{value:,}" if isinstance(value, int) else value


def _backlog_unit(target: str) -> Text:
    return words("Runs", "运行数") if target == RUNS else words("Messages", "消息数")


def _ms(seconds: float | None) -> float | None:
    return None if seconds is None else 1000 * seconds
