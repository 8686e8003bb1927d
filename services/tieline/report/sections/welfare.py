"""What a run cost, who earned what, and how near it came to one regional market."""

from collections.abc import Iterator, Sequence

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.sections.gains import COMPANIES_LISTED, by_province
from tieline.report.terms import COMPANY, FUEL, Colours, money_tile, term
from tieline.results.economics.benchmark import Benchmark
from tieline.results.economics.welfare import Welfare, summed
from tieline.results.words import Text, words

_COSTS_MEANING = words(
    "Production cost is the final dispatch at true cost, with starts and no-load, "
    "and without mark-ups.",
    "生产成本是最终出力按真实成本计算的费用，含启动与空载成本，不含报价加成。",
)
_SURPLUS = words("Received less true cost, yuan", "净收入减真实成本（元）")
_PROFIT_HEADER = [
    words("Received, yuan", "收入（元）"),
    words("True cost, yuan", "真实成本（元）"),
    words("Profit, yuan", "利润（元）"),
]
_PROFIT_MEANING = words(
    "Profit is before the cost of building and staffing a plant. "
    "A mark-up is over the whole offer.",
    "利润未扣除建设与人工等固定成本。加成率按整条报价曲线计算。",
)
_ASK_FOR_JOINT = words(
    "To see what share of the possible saving these markets captured, "
    "run `tieline joint` on this folder.",
    "对本目录运行 `tieline joint`，可得到各级市场实现了多大比例的潜在节约。",
)
BENCHMARK_NAMES = (
    words("Provinces alone", "各省独立"),
    words("This run", "本次运行"),
    words("One regional market", "区域统一市场"),
)


def welfare_blocks(
    welfare: Welfare, provinces: Sequence[str], benchmark: Benchmark | None
) -> Iterator[Block]:
    if not welfare.days:
        yield b.note(words("No province was cleared.", "本次运行未进行省内出清。"))
        return
    if welfare.costs_known:
        costs = {key: yuan for key, yuan in welfare.costs().items() if yuan is not None}
        yield b.row(*(money_tile(term(key), yuan) for key, yuan in costs.items()))
        yield b.note(_COSTS_MEANING)
    else:
        yield b.note(words("This log holds no true costs.", "本日志不含真实成本。"))
    yield from _benchmark(benchmark) if benchmark else [b.note(_ASK_FOR_JOINT)]
    if surplus := welfare.surplus_yuan():
        title, header, rows = by_province(_SURPLUS, surplus, provinces)
        yield from (
            b.heading(title),
            b.table(header, Colours(list(provinces)).first_cells(rows), 0),
        )
        yield b.heading(words("Generators' profit", "发电企业利润"))
        yield from (
            b.note(_PROFIT_MEANING),
            _profits(welfare, "fuel"),
            _profits(welfare, "company"),
        )


def _profits(welfare: Welfare, field: str) -> Block:
    profits = summed(welfare.surplus_yuan(), field)
    costs = summed(welfare.production_yuan, field)
    largest = sorted(profits, key=lambda key: (-abs(profits[key]), key))[:COMPANIES_LISTED]
    figures = {
        key[0]: [profits[key] + costs.get(key, 0), costs.get(key, 0), profits[key]]
        for key in largest
    }
    if field == "fuel":
        return b.table([FUEL, *_PROFIT_HEADER], [[term(f), *row] for f, row in figures.items()], 0)
    levels = welfare.price_levels
    shares = {name: levels[name].markup if name in levels else None for name in figures}
    rows = [[name, *figures[name], None if s is None else 100 * s] for name, s in shares.items()]
    header: list[Text] = [COMPANY, *_PROFIT_HEADER, words("Mark-up, %", "加成率（%）")]
    return b.table(header, rows, [0, 0, 0, 0, 1])


def _benchmark(benchmark: Benchmark) -> Iterator[Block]:
    yield b.heading(words("Against one regional market", "与区域统一市场对比"))
    yield b.alert("plain", captured(benchmark))
    yield from (b.alert("warning", text) for text in benchmark.warnings)
    costs = benchmark.separate, benchmark.chain, benchmark
    rows = [
        [
            name,
            cost.production_cost_yuan,
            cost.shed_cost_yuan,
            benchmark.separate.total_yuan - cost.total_yuan,
        ]
        for name, cost in zip(BENCHMARK_NAMES, costs, strict=True)
    ]
    header = [
        words("Yuan", "元"),
        term("production_cost_yuan"),
        term("shed_cost_yuan"),
        words("Saving", "节约"),
    ]
    yield b.table(header, rows, 0)
    yield b.note(
        words(
            "Both yardsticks know the day's load and weather in advance, and bid at cost. "
            f"It is proven that no dispatch costs less than {benchmark.bound_yuan:,.0f} yuan.",
            "两个基准均预知当日负荷与天气，并按成本报价。"
            f"已证明任何调度方案的成本都不低于 {benchmark.bound_yuan:,.0f} 元。",
        )
    )


def captured(benchmark: Benchmark) -> dict[str, str]:
    share = benchmark.captured_share
    if share is None:
        return words(
            "One regional market would save too little to tell from the solver's gap.",
            "区域统一市场的节约太小，无法与求解间隙区分。",
        )
    if share < 0:
        return words(
            "This run cost more than the provinces would alone, "
            "with perfect forecasts and offers at cost.",
            "本次运行的成本高于各省在预测完全准确、按成本报价时独立运行的成本。",
        )
    return words(
        f"The chain of markets captured {share:.0%} of the possible saving.",
        f"各级市场实现了潜在节约的 {share:.0%}。",
    )
