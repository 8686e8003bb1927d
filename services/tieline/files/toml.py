"""TOML, with an error that names the cause where `tomllib` would overflow the stack."""

import re
import tomllib
from typing import Any

_MAX_DEPTH = 32
_LONG_KEY = re.compile(
    rf"""^[ \t\[]*+(?:(?:[\w-]++|"[^"\n]*+"|'[^'\n]*+')[ \t]*+\.[ \t]*+){{{_MAX_DEPTH}}}""",
    re.MULTILINE,
)
_TOO_DEEP = f"its lists or tables are nested more than {_MAX_DEPTH} deep"


def parse_toml(text: str) -> dict[str, Any]:
    """Raises ValueError with the cause."""
    if _LONG_KEY.search(text):  # Parsing one takes time with the square of its length.
        raise ValueError(_TOO_DEEP)
    try:
        document = tomllib.loads(text)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    level: list[Any] = [document]
    for _ in range(_MAX_DEPTH):
        groups = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for group in groups for item in group if isinstance(item, dict | list)]
    if level:
        raise ValueError(_TOO_DEEP)
    return document
