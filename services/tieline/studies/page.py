"""`study.html`: each effect with its interval, the sweeps, and who gains."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.page import write_page
from tieline.report.sections.border_flows import flow_change, flow_diagram
from tieline.report.sections.gains import GAIN, GAINS_MEANING, by_province, gains_chart, ranked
from tieline.report.terms import COMPANY, FUEL, Colours, status_badge, term
from tieline.results.economics.welfare import Party
from tieline.results.words import Text, joined, words
from tieline.studies import wording
from tieline.studies.cases import Case, point_label
from tieline.studies.effects import Contrast, Effect, Findings, means
from tieline.studies.study_file import StudyFile
from tieline.studies.sweep_charts import sweep_charts

# The tables hold everything. A page with more would be slow to open and to read.
_CONTRASTS_SHOWN, _HEADLINES_SHOWN, _FAILURES_SHOWN = 100, 20, 200
_MEASURE, _CASE = words("Measure", "指标"), words("Case", "方案")
_COMPARISON = words("Comparison", "对比")
_INTERVAL = [words("95%, low", "95% 下限"), words("95%, high", "95% 上限")]
_METHOD = words(
    "Each change is the mean over seeds, for the whole run. Both sides of a seed had the same "
    "random draws. The interval covers only that randomness, not errors in the scenario itself.",
    "各项变化是整个运行期在各种子上的平均值。同一种子下，双方使用相同的随机抽样。"
    "区间只反映这种随机性，不包含场景本身的误差。",
)


def write_study_page(path: Path, study: StudyFile, findings: Findings, language: str) -> None:
    provinces = [p.name for case in findings.results for p in case.scenario.system.provinces]
    provinces = list(dict.fromkeys(provinces))
    contrasts = [*findings.between_variants, *findings.along_sweep][:_CONTRASTS_SHOWN]
    measures = _varying(findings)
    sweeps = [
        b.choice(
            joined(key, _MEASURE, by=" · "),
            [(wording.measure_name(m), [sweep_charts(findings, key, m)]) for m in measures],
        )
        for key in study.sweep
    ]
    sections = [
        b.section("overview", words("Findings", "结论"), *_findings(findings, measures)),
        b.section("effects", words("Effects", "效应"), _each(contrasts, _effect_table)),
        b.section("sweeps", words("Sweeps", "参数扫描"), *sweeps),
        b.section(
            "gains",
            words("Winners and losers", "获益方与受损方"),
            _each(contrasts, lambda contrast: _gains(contrast, provinces)),
        ),
        b.section("cases", words("Each case", "各方案"), _cases(findings, provinces)),
        b.section("failures", words("Failed runs", "失败的运行"), _failures(findings)),
    ]
    title = joined(study.keys.title or study.path.stem, words("Study", "研究报告"), by=" · ")
    shown = [section for section in sections if section["blocks"]]
    write_page(path, title, _subtitle(study, findings), shown, language)


def _subtitle(study: StudyFile, findings: Findings) -> Text:
    first, warm_up = next(iter(findings.results)).scenario, study.keys.warm_up_days
    cases, seeds = len(findings.results), len(study.seeds)
    days = sum((day - first.first_day).days >= warm_up for day in first.delivery_days)
    about = f"{study.keys.description}\n" if study.keys.description else ""
    en, zh = (
        (f", after {warm_up} of warm-up", f"（此前预热 {warm_up} 天）") if warm_up else ("", "")
    )
    return words(
        f"{about}Simulated: {first.name} · {cases} cases × {seeds} seed(s) × {days} day(s){en}",
        f"{about}模拟结果：{first.name} · {cases} 个方案 × {seeds} 个种子 · 每次 {days} 天{zh}",
    )


def _varying(findings: Findings) -> list[str]:
    """Total cost first, and no measure that is zero or missing in every run."""
    used = [m for m in findings.measures if any(r.measures.get(m) for _, _, r in findings.runs)]
    return sorted(used or findings.measures[:1], key=lambda measure: measure != "total_cost_yuan")


def _each(
    contrasts: Sequence[Contrast], draw: Callable[[Contrast], Sequence[Block | None]]
) -> Block | None:
    options = [(wording.contrast_name(c), list(filter(None, draw(c)))) for c in contrasts]
    return b.choice(_COMPARISON, options) if options else None


def _findings(findings: Findings, measures: Sequence[str]) -> Iterator[Block]:
    contrasts = findings.leading
    for text, tone in (
        *wording.cautions(findings),
        *map(wording.headline, contrasts[:_HEADLINES_SHOWN]),
    ):
        yield b.alert(tone, text)
    if len(contrasts) > _HEADLINES_SHOWN:
        yield b.note(words("The CSV tables have every comparison.", "全部对比见 CSV 表。"))
    if not contrasts:
        yield b.note(words("One case alone compares with nothing.", "只有一个方案，无从对比。"))
        return
    shown = contrasts[:_CONTRASTS_SHOWN]
    yield b.choice(
        _MEASURE, [(wording.measure_name(m), [_effect_chart(shown, m)]) for m in measures]
    )
    yield b.note(_METHOD)


def _effect_chart(contrasts: Sequence[Contrast], measure: str) -> Block:
    """Bars side by side for the variants, and a group of them for each point of the sweep."""
    bars = []
    for position, variant in enumerate(dict.fromkeys(c.case.variant for c in contrasts), 1):
        own = [c for c in contrasts if c.case.variant == variant and measure in c.effects]
        x = [point_label(c.case.point) or variant for c in own]
        y, margins = (
            [getattr(c.effects[measure], key) for c in own] for key in ("change", "margin")
        )
        bars.append(b.series(variant, x, y, "bar", b.colour(position), margins))
    title, case = wording.change_title(contrasts[0]), contrasts[0].case
    return b.chart(title, "", wording.measure_with_unit(measure), bars, stacked=not case.point)


def _effect_table(contrast: Contrast) -> list[Block]:
    references = [reference.measures for reference, _ in contrast.pairs]
    before = means([{name: x for name, x in row.items() if x is not None} for row in references])
    rows = [
        [
            wording.measure_with_unit(name),
            before[name],
            effect.change,
            *effect.interval,
            effect.seeds,
            b.badge(*wording.VERDICTS[effect.verdict]),
        ]
        for name, effect in contrast.effects.items()
        if before[name] or effect.verdict != "no-effect"
    ]
    header = [_MEASURE, words("Reference", "参照方案"), words("Change", "变化"), *_INTERVAL]
    header += [words("Seeds", "种子数"), words("Verdict", "判断")]
    gap = words(
        f"The day-ahead solver gaps of the two sides leave {contrast.gap_yuan:,.0f} yuan open. "
        "That bounds costs; prices and payments can move by more.",
        f"双方的日前求解间隙合计 {contrast.gap_yuan:,.0f} 元。"
        "它只限定成本的误差，价格与电费的变动可能更大。",
    )
    return [b.table(header, rows, [0, 2, 2, 2, 2, 0, 0]), b.note(gap)]


def _gains(contrast: Contrast, provinces: Sequence[str]) -> list[Block | None]:
    effects = contrast.gains("province", "group")
    gains = {Party(group, place): effect.change for (place, group), effect in effects.items()}
    _, header, rows = by_province("", gains, provinces)
    if not rows:
        return [
            b.note(
                words(
                    "Nobody gains or loses, or no day was settled.", "各方均无损益，或未进行结算。"
                )
            )
        ]
    flows = (means([dict(pair[side].flows_mwh) for pair in contrast.pairs]) for side in (0, 1))
    return [
        b.note(GAINS_MEANING),
        gains_chart(gains, provinces, {key: effect.margin for key, effect in effects.items()}),
        b.table(header, Colours(list(provinces)).first_cells(rows), 0),
        b.row(_ranking(COMPANY, contrast.gains("company")), _ranking(FUEL, contrast.gains("fuel"))),
        flow_change(next(flows), next(flows), provinces),
    ]


def _ranking(subject: Text, effects: Mapping[tuple[str, ...], Effect]) -> Block | None:
    order = ranked({key: effect.change for key, effect in effects.items()})
    rows = [
        [term(key[0]) if subject is FUEL else key[0], yuan, *effects[key].interval]
        for key, yuan in order
    ]
    return b.table([subject, GAIN, *_INTERVAL], rows, 0) if rows else None


def _cases(findings: Findings, provinces: Sequence[str]) -> Block:
    cases = list(findings.results)[:_CONTRASTS_SHOWN]
    options = [(c.label, list(filter(None, _case(findings, c, provinces)))) for c in cases]
    return b.choice(_CASE, options)


def _case(findings: Findings, case: Case, provinces: Sequence[str]) -> list[Block | None]:
    runs, options = findings.finished(case), case.options
    settings: list[list[Text]] = [[words("Scenario", "场景"), case.scenario.name]]
    settings += [[words("Skipped", "跳过"), term(stage)] for stage in options.skip]
    settings += [[words("Set", "设置"), override] for override in options.overrides]
    settings += [[words("Faults", "故障"), options.faults.name]] if options.faults else []
    percents = {name: 100 * share for name, share in means([run.markup for run in runs]).items()}
    markups = ranked(percents)
    markup_header: list[Text] = [COMPANY, words("Mark-up over cost, %", "报价加成率（%）")]
    return [
        b.row(
            b.table([words("Definition", "定义"), ""], settings),
            b.table(markup_header, markups, 1) if markups else None,
        ),
        flow_diagram(means([dict(run.flows_mwh) for run in runs]), provinces),
    ]


def _failures(findings: Findings) -> Block | None:
    rows = [
        [case.label, str(seed), status_badge(result.status), result.cause]
        for case, seed, result in findings.runs
        if not result.finished
    ]
    header = [_CASE, words("Seed", "种子"), words("Status", "状态"), words("Cause", "原因")]
    return b.table(header, rows[:_FAILURES_SHOWN]) if rows else None
