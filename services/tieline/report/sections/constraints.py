"""Where a user's own constraints bind, and what easing them would gain."""

from collections import defaultdict

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.terms import PERIODS, PROVINCE, STAGE, TIME, Colours, hours, term
from tieline.results.batch import Batch
from tieline.results.summary import spans
from tieline.results.tables.constraints import Binding, binding
from tieline.results.words import Text, joined, words

_MOST_LINES = 8
_HOURLY = words("yuan per unit and hour", "元/（单位·小时）")
_UNITS = {"yuan": words("yuan per unit", "元/单位"), "MW": words("MW per unit", "MW/单位")}
_MEANING = words(
    "A shadow price is what easing a relation by one unit would gain, with the commitment fixed. "
    "For a relation in MW, yuan per unit and hour is yuan/MWh. shadow_prices.csv lists them all.",
    "影子价格是在机组组合不变时，将约束式放宽一个单位所得的收益。"
    "若约束式以 MW 计，元/（单位·小时）即元/MWh。全部数值见 shadow_prices.csv。",
)

# A constraint, a stage, and a province or None.
Place = tuple[str, str, str | None]


def constraints(batch: Batch) -> list[Block]:
    grouped: dict[tuple[Place, bool], list[Binding]] = defaultdict(list)
    for each in binding(batch):
        place = each.price.constraint, each.stage, each.province
        grouped[place, each.per_h is not None].append(each)
    blocks = []
    if grouped:
        hourly = {place: found for (place, is_hourly), found in grouped.items() if is_hourly}
        blocks += [b.note(_MEANING), _table(batch, grouped), *_chart(batch, hourly)]
    if idle := sorted({*batch.system.constraints} - {place[0] for place, _ in grouped}):
        english = (
            f"No shadow price on this day: {', '.join(idle)}. "
            "A constraint has none if it is slack, or acts only through which units are on."
        )
        chinese = (
            f"当日无影子价格：{'、'.join(idle)}。约束未起作用，或仅影响机组启停时，没有影子价格。"
        )
        blocks.append(b.note(words(english, chinese)))
    return blocks


def _table(batch: Batch, grouped: dict[tuple[Place, bool], list[Binding]]) -> Block:
    colours, rows = Colours.of(batch.system), []
    for ((name, stage, province), is_hourly), found in grouped.items():
        prices = [each.per_h or each.price.shadow_price for each in found]
        ends = ((each.price.first_period or 1, each.price.last_period or 0) for each in found)
        periods = spans([t for first, last in ends for t in range(first, last + 1)])
        where = colours.cell(province) if province else words("Region", "区域")
        unit = _HOURLY if is_hourly else _UNITS[found[0].unit]
        figures = sum(prices) / len(prices), max(prices, key=abs)
        rows.append([name, term(stage), where, periods, *figures, unit])
    figures_header = words("Mean shadow price", "平均影子价格"), words("Top", "最高")
    header = [words("Constraint", "约束"), STAGE, PROVINCE, PERIODS, *figures_header]
    return b.table([*header, words("Unit", "单位")], rows)


def _chart(batch: Batch, hourly: dict[Place, list[Binding]]) -> list[Block]:
    system, lines = batch.system, []
    for i, ((name, stage, province), found) in enumerate(list(hourly.items())[:_MOST_LINES]):
        top = [0.0] * system.periods
        for each in found:
            t = (each.price.first_period or 1) - 1
            top[t] = max(top[t], each.per_h or 0, key=abs)
        label: Text = joined(name, term(stage), *filter(None, [province]), by=" · ")
        lines.append(b.series(label, hours(system.periods), top, "step", b.colour(i)))
    title = words("Top shadow price in each period", "各时段最高影子价格")
    return [b.chart(title, TIME, _HOURLY, lines, clock=True)] if lines else []
