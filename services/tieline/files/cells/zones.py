"""Time zones, as headers, titles and stamps name them. A zone is its minutes east of Greenwich."""

import re

from tieline.files.cells.words import Cell, fold

MARKET_ZONE_MINUTES = 480

_CHINA = (
    r"北京时间?|中国标准时间|东[八8]区|asia/shanghai|beijing time|china (?:standard )?time|cst|bjt"
)
_GREENWICH = (
    r"(?:协调)?世界(?:标准|协调)?时间?|格林[尼威]治(?:标准)?时间?|utc|gmt|zulu|(?<=\()z(?=\))"
)
# Most of these move with summer time, so no one offset is right for them.
_OTHER = (
    r"[ecmp]dt|[emp]st|[cew]es?t|[jkb]st|ae[sd]t|(?:europe|america|asia|australia|us)/[a-z_]+"
    r"|(?:新疆|乌鲁木齐|东京|伦敦|纽约|美东|美西|欧洲中部)时间|[东西][一二三四五六七九十\d]+区"
)
_OFFSET = r"(?P<sign>[-+−]) ?(?P<h>[01]?\d)(?::?(?P<m>[0-5]\d))?(?!\d)"
ZONE = re.compile(
    rf"(?<![a-z])(?:(?P<china>{_CHINA})|(?:{_GREENWICH})(?: ?{_OFFSET})?|(?P<other>{_OTHER}))"
    r"(?![a-z])"
)
_BARE_OFFSET = re.compile(rf"(?:\(|时区 ?:? ?|zone ?:? ?|^){_OFFSET}(?:\)|$)")
_AFTER_STAMP = re.compile(rf" ?(?:z|{_OFFSET})$")


def zones_in(cell: Cell) -> set[int]:
    """The zones that a header or a title names. Raises ValueError for one with no fixed offset."""
    text = fold(cell)
    # The zone in "exported 08:00 UTC" is that stamp's own.
    named = [m for m in ZONE.finditer(text) if not re.search(r"\d:\d\d ?$", text[: m.start()])]
    bare = [m for m in _BARE_OFFSET.finditer(text) if m["m"] or m[0][0] in "时z"]
    return {_zone(match) for match in named} | {_offset(match) for match in bare}


def split_zone(text: str) -> tuple[str, int | None]:
    """A folded time of day, and the zone that follows it. Raises ValueError."""
    if match := ZONE.search(text):
        return (text[: match.start()] + text[match.end() :]).strip(" ()"), _zone(match)
    match = _AFTER_STAMP.search(text)
    # 04:00-05:00 is a range, and 04:00:00-05:00 a time in New York.
    if not match or (match["sign"] == "-" and text[: match.start()].count(":") < 2):
        return text, None
    return text[: match.start()], _offset(match)


def without_zone(text: str) -> str:
    """A header, folded, less the zone that it names."""
    return ZONE.sub("", fold(text)).replace("()", "").strip(" _,")


def zone_name(minutes: int) -> str:
    hours, rest = divmod(abs(minutes), 60)
    return f"UTC{'-' if minutes < 0 else '+'}{hours:02}:{rest:02}" if minutes else "UTC"


def _zone(match: re.Match[str]) -> int:
    if match["other"]:
        raise ValueError(
            f"the time zone {match['other'].upper()} is not known; name its offset, as in UTC+8"
        )
    return MARKET_ZONE_MINUTES if match["china"] else _offset(match)


def _offset(match: re.Match[str]) -> int:
    if not match["sign"]:
        return 0
    minutes = int(match["h"]) * 60 + int(match["m"] or 0)
    return minutes if match["sign"] == "+" else -minutes
