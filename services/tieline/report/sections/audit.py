"""The audit's findings, and how near the optimum the clearings are proven to be."""

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.sections.attention import more_in
from tieline.report.terms import term
from tieline.results.summary import Summary
from tieline.results.words import joined, words

GAP_MEANING = words(
    "Schedules of almost equal cost can have quite different prices, so quote prices with the gap.",
    "成本几乎相同的两个方案，价格可能相差很大，引用价格时请注明求解间隙。",
)


def audit(summary: Summary) -> list[Block]:
    return [*_violations(summary), *_gap(summary)]


def _violations(summary: Summary) -> list[Block]:
    count = summary["violations"]
    if not count:
        clean = words(
            "No rule was broken. The auditor checks order, boundaries, physics and money "
            "from the events alone, with no code from the market models.",
            "未违反任何规则。审计仅依据事件记录，独立于市场模型，核查时序、边界、物理约束与资金。",
        )
        return [b.alert("good", clean)]
    header = [words("Rule", "规则"), words("Event", "事件"), words("Place", "位置")]
    header += [words("Period", "时段"), words("Amount", "数量"), words("Finding", "说明")]
    rows = [list(violation.values()) for violation in summary["listed"]["violations"]]
    return [
        b.alert("bad", words(f"{count:,} violation(s)", f"{count:,} 处违规")),
        b.table(header, rows, [0, 0, 0, 0, 3, 0]),
        *more_in(summary, "violations"),
    ]


def _gap(summary: Summary) -> list[Block]:
    worst = summary["worst_gap"]
    if worst is None:
        return []
    gap = f"{worst['gap']:.3%}"
    proven = words(
        f"Every clearing is proven within {gap} of its optimum. The widest gap:",
        f"各次出清与最优解的差距均不超过 {gap}。间隙最大的一次：",
    )
    where = joined(worst["day"], term(worst["stage"]), worst["province"], by=" · ")
    title = b.heading(words("Solver gap", "求解间隙"))
    return [title, b.note(joined(proven, where)), b.note(GAP_MEANING)]
