"""Arrays as the curves that messages carry."""

from collections.abc import Mapping

from tieline_shared.market.operating_day import Array
from tieline_shared.schema.base import Curve

# Fine enough that sums which should be zero still are, to 1e-6, over a thousand curves.
_DECIMALS = 9


def curve_of(values: Array) -> Curve:
    return (values.round(_DECIMALS) + 0.0).tolist()


def curves_of(values: Mapping[str, Array]) -> dict[str, Curve]:
    """Without those that are zero all day."""
    curves = {name: curve_of(each) for name, each in values.items()}
    return {name: curve for name, curve in curves.items() if any(curve)}
