"""What a participant's program is asked, and which answers can be orders."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

from pydantic_core import to_jsonable_python

from tieline_shared.schema.feed import UnitOffer
from tieline_shared.schema.programs import OrderKind

# A strategy's author is trusted with any number. A program must not be able to stall a solver.
_MOST_LOTS = 100
_HIGHEST = {
    "start_cost_yuan": 1e9,
    "no_load_yuan_per_h": 1e8,
    "peak_regulation_price_yuan_per_mwh": 1e6,
    "reserve_price_yuan_per_mwh": 1e6,
}


@dataclass(frozen=True)
class Question:
    participant: str
    wants: OrderKind
    view: Any
    check: Callable[[Any], Any]
    """The market's own check of a strategy's answer."""

    @property
    def market(self) -> str:
        """`monthly`, `spot` or `d2`."""
        return self.wants.partition("_")[0]

    @property
    def fallback(self) -> Any:
        return self.check(self.view.offer if self.market == "spot" else [])

    @property
    def fallback_text(self) -> str:
        if self.market == "spot":
            return "The scenario's offer for the unit stands."
        return "It takes no part in this market."

    def shown(self) -> dict[str, Any]:
        """The view as JSON. A program has its own parameters and its own random draws."""
        names = [f.name for f in fields(self.view) if f.name[0] != "_" and f.name != "parameters"]
        return to_jsonable_python({name: getattr(self.view, name) for name in names})

    def checked(self, order: Any) -> Any:
        """Raises ValueError."""
        if self.market == "spot":
            order = UnitOffer.model_validate(order)
            for field, highest in _HIGHEST.items():
                asked, usual = (getattr(offer, field) or 0 for offer in (order, self.view.offer))
                if asked > max(highest, usual):
                    raise ValueError(f"a {field} above {highest:,.0f}")
        elif not isinstance(order, list):
            raise ValueError(f"{order!r:.80}, not a list")
        elif self.market == "monthly" and len(order) > _MOST_LOTS:
            raise ValueError(f"more than {_MOST_LOTS} lots")
        return self.check(order)
