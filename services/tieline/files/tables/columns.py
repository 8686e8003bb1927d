"""What a caller expects of one column."""

from dataclasses import KW_ONLY, dataclass
from typing import Any, Literal

Kind = Literal["text", "number", "integer", "bool", "date", "choice"]
Dimension = Literal["power", "energy", "price", "money", "share", "percent", "hours"]

_REQUIRED: Any = object()


@dataclass(frozen=True)
class Column:
    """One column of a table, such as `Column("max_mw", "number", dimension="power", minimum=0)`.

    Values arrive as str, float, int, bool, `datetime.date`, or one of `choices`.

    dimension: the unit that the caller gets, whatever unit the file states: MW, MWh, yuan/MWh,
        yuan, a share (1 is all), percent (100 is all) or hours. A name that ends in a unit,
        such as `ramp_mw_per_h`, needs none. With neither, only a percentage is converted.
    default: makes the column optional, and fills its blank cells. It may be None.
    blank: the column must be there, but a blank cell gives None.
    minimum, maximum: inclusive bounds, in our unit. `above` and `below` are exclusive.
    aliases: headers to accept besides the name and the built-in vocabulary.
    percent_of: the column that a percentage here is taken of, as for a ramp in %/min.
    hour_column: for a date, the column of its time of day. Either may then hold a whole stamp.
    """

    name: str
    kind: Kind = "number"
    _: KW_ONLY
    dimension: Dimension | None = None
    default: Any = _REQUIRED
    blank: bool = False
    minimum: float | None = None
    maximum: float | None = None
    above: float | None = None
    below: float | None = None
    choices: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    percent_of: str | None = None
    hour_column: str | None = None

    @property
    def required(self) -> bool:
        return self.default is _REQUIRED

    @property
    def is_numeric(self) -> bool:
        return self.kind in ("number", "integer")

    @property
    def is_time_of_day(self) -> bool:
        return self.name.endswith("_hour")
