"""What a page is made of. Each function returns the JSON that `page.js` draws.

A plain string is shown as it is, never as markup. `words` gives a text in both languages.
"""

from collections.abc import Iterable, Sequence
from typing import Any, Literal

from tieline.results.words import Text

Block = dict[str, Any]
Tone = Literal["good", "warning", "bad", "plain"]
Style = Literal["line", "dashed", "step", "dashed-step", "area", "bar", "points", "dots"]

# Okabe and Ito's colours come first, because colour-blind readers can tell them apart.
_PALETTE = (
    *("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9"),
    *("#7b5ea7", "#8c6d31", "#b2b21f", "#17807e", "#a23b4b", "#5d6b7a"),
)
INK, GREY, NAVY = "#1c2733", "#9aa5b1", "#33587f"


def colour(position: int) -> str:
    if position < len(_PALETTE):
        return _PALETTE[position]
    return f"hsl({position * 137 % 360},50%,45%)"


def section(key: str, title: Text, *blocks: Block | None) -> Block:
    return {"key": key, "title": title, "blocks": [block for block in blocks if block]}


def heading(text: Text) -> Block:
    return {"type": "heading", "text": text}


def note(text: Text) -> Block:
    return {"type": "note", "text": text}


def alert(tone: Tone, text: Text, *details: Block) -> Block:
    """A line that stands out. Its details open on a click."""
    return {"type": "alert", "tone": tone, "text": text, "blocks": details}


def tile(label: Text, value: Text, unit: Text = "", tone: Tone = "plain") -> Block:
    return {"type": "tile", "label": label, "value": value, "unit": unit, "tone": tone}


def row(*blocks: Block | None) -> Block:
    """Side by side where there is room."""
    return {"type": "row", "blocks": [block for block in blocks if block]}


def badge(text: Text, tone: Tone) -> Block:
    """A table cell that shows a status."""
    return {"badge": text, "tone": tone}


def swatch(text: Text, shade: str) -> Block:
    """A table cell that carries its colour in the charts."""
    return {"swatch": text, "colour": shade}


def table(
    header: Sequence[Text],
    rows: Iterable[Sequence[Any]],
    decimals: int | Sequence[int] = 2,
    whole: bool = False,
) -> Block:
    """Cells are numbers, texts, badges, swatches or None. `decimals` may be given by column.

    A long table scrolls in its own box, unless it is to be seen `whole`.
    """
    places = [decimals] * len(header) if isinstance(decimals, int) else decimals
    drawn = {"type": "table", "header": header, "rows": list(rows), "decimals": places}
    return drawn | {"whole": True} if whole else drawn


def series(
    name: Text,
    x: Iterable[Any],
    y: Iterable[float | None],
    style: Style = "line",
    shade: str = INK,
    margins: Iterable[float | None] | None = None,
) -> Block:
    """Numbers for `x` make a numeric axis, and texts a category axis.

    `margins` draws an interval of that size on each side of each value.
    """
    drawn = {"name": name, "style": style, "colour": shade, "x": list(x), "y": _rounded(y)}
    return drawn if margins is None else drawn | {"margins": _rounded(margins)}


def _rounded(values: Iterable[float | None]) -> list[float | None]:
    return [None if value is None else round(value, 3) for value in values]


def chart(
    title: Text,
    x_title: Text,
    y_title: Text,
    lines: Iterable[Block],
    *,
    clock: bool = False,
    stacked: bool = False,
    dated: bool = False,
) -> Block:
    """With `clock`, x is the hour of the day, and with `dated` an ISO day.

    `stacked` piles bars instead of grouping them.
    """
    axes = {"xTitle": x_title, "yTitle": y_title, "clock": clock, "stacked": stacked}
    return {"type": "chart", "title": title, "series": list(lines), **axes} | (
        {"dated": True} if dated else {}
    )


def flows(
    title: Text,
    unit: Text,
    nodes: Sequence[tuple[Text, str]],
    links: Sequence[tuple[int, int, float]],
) -> Block:
    """A Sankey diagram. A node is a name and a colour; a link is from, to and an amount."""
    return {"type": "flows", "title": title, "unit": unit, "nodes": nodes, "links": links}


def diagram(
    title: Text,
    places: Sequence[tuple[Text, str, bool]],
    arrows: Sequence[tuple[int, int, float, str, bool]],
) -> Block:
    """Places on a ring, joined by arrows.

    A place is a name, a colour, and whether it lies outside the ring. An arrow is from, to, an
    amount that sets its width, its label, and whether it is dashed.
    """
    return {"type": "diagram", "title": title, "places": places, "arrows": arrows}


def choice(
    label: Text,
    options: Iterable[tuple[Text, Sequence[Block]]],
    first: int = 0,
    slider: bool = False,
) -> Block:
    """Shows one option's blocks at a time."""
    listed = [{"name": name, "blocks": blocks} for name, blocks in options]
    return {"type": "choice", "label": label, "options": listed, "first": first, "slider": slider}


def of_the_day(key: str) -> Block:
    """A placeholder, which the page fills with the chosen day's blocks under this key."""
    return {"type": "day", "key": key}
