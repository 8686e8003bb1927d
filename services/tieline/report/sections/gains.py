"""Tables and charts of surpluses or gains, by province, company and fuel."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from tieline.report import blocks as b
from tieline.report.blocks import Block
from tieline.report.terms import COMPANY, FUEL, PROVINCE, TOTAL, WHOLE_REGION, term
from tieline.results.economics.welfare import GROUPS, Party, summed
from tieline.results.words import Text, words

# A title, a header and rows.
Grid = tuple[Text, list[Text], list[list[Any]]]
K = TypeVar("K")
ByParty = Mapping[Party, float]

COMPANIES_LISTED = 200
GAIN = words("Gain, yuan", "损益（元）")
GAINS_MEANING = words(
    "A gain is money received, less true cost and the value of load shed. All gains together equal "
    "the fall in total cost; the rest only passes from one party to another.",
    "损益为净收入扣除真实成本与失负荷损失后的变化。各方损益之和等于总成本的下降，其余只是相互转移。",
)
GROUP_SHADES = dict(
    zip(GROUPS, ("#33587f", "#c9793a", "#7b5ea7", "#17807e", "#a23b4b", b.GREY), strict=True)
)


def by_province(title: Text, by_party: ByParty, provinces: Sequence[str]) -> Grid:
    """A row for each province, and a column for each group that has any amount."""
    cells, groups = summed(by_party, "province", "group"), groups_in(by_party)
    rows: list[list[Any]] = []
    for place in places_in(by_party, provinces):
        amounts = [cells.get((place, group), 0.0) for group in groups]
        rows.append([place or WHOLE_REGION, *amounts, sum(amounts)])
    if rows:
        rows.append([TOTAL, *(sum(column) for column in list(zip(*rows, strict=True))[1:])])
    return title, [PROVINCE, *map(term, groups), TOTAL], rows


def groups_in(by_party: ByParty) -> list[str]:
    return [g for g in GROUPS if any(p.group == g and round(x, 2) for p, x in by_party.items())]


def places_in(by_party: ByParty, provinces: Sequence[str]) -> list[str]:
    """The empty name stands for the regional grid and the links."""
    if not groups_in(by_party):
        return []
    regional = any(not party.province and round(yuan, 2) for party, yuan in by_party.items())
    return [*provinces, *([""] if regional else [])]


def gain_grids(gains: ByParty, provinces: Sequence[str]) -> dict[str, Grid]:
    fuels = [[term(fuel), yuan] for (fuel,), yuan in ranked(summed(gains, "fuel"))]
    companies = [[name, yuan] for (name,), yuan in ranked(summed(gains, "company"))]
    return {
        "gains": by_province(words("Who gains, yuan", "各方损益（元）"), gains, provinces),
        "fuels": (words("Generators' gain by fuel", "分电源类型损益"), [FUEL, GAIN], fuels),
        "companies": (
            words("Generators' gain by company", "分企业损益"),
            [COMPANY, GAIN],
            companies,
        ),
    }


def ranked(amounts: Mapping[K, float]) -> list[tuple[K, float]]:
    """The largest amounts of either sign, from the winners to the losers."""
    largest = sorted(amounts.items(), key=lambda item: -abs(item[1]))[:COMPANIES_LISTED]
    return sorted((item for item in largest if round(item[1], 2)), key=lambda item: -item[1])


def gains_chart(
    gains: ByParty,
    provinces: Sequence[str],
    margins: Mapping[tuple[str, ...], float | None] | None = None,
) -> Block | None:
    """`margins` are the half-widths of intervals, by province and group."""
    cells, places = summed(gains, "province", "group"), places_in(gains, provinces)
    bars = [
        b.series(
            term(group),
            [place or WHOLE_REGION for place in places],
            [cells.get((place, group)) for place in places],
            "bar",
            GROUP_SHADES[group],
            [margins.get((place, group)) for place in places] if margins else None,
        )
        for group in groups_in(gains)
    ]
    return (
        b.chart(words("Winners and losers", "获益方与受损方"), PROVINCE, GAIN, bars)
        if bars
        else None
    )
