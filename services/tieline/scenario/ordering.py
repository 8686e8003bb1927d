"""One order for a scenario's rows, whatever order its files have them in.

Where several prices or schedules are equally good, the solver's choice can turn on the order in
which numbers were added up.
"""

import math
import re
from collections import defaultdict
from collections.abc import Iterable
from typing import Protocol, TypeVar

from tieline.scenario.model import Scenario, changed_system
from tieline_shared.schema.assets import Consumer
from tieline_shared.schema.network import Bus, Network


class _Named(Protocol):
    @property
    def name(self) -> str: ...


Row = TypeVar("Row", bound=_Named)
Share = TypeVar("Share", Bus, Consumer)

_SHARE_DECIMALS = 12
_BY_NAME = (
    "available_mw",
    "fixed_mw",
    "link_fixed_mw",
    "link_contract_mwh",
    "offers",
    "declarations",
    "forecast_mw",
    "storage_mw",
)


def in_name_order(scenario: Scenario) -> Scenario:
    """A participant's own segments keep their order, which has a meaning."""
    system = scenario.system
    tables = {
        key: _sorted(getattr(system, key)) for key in ("units", "storages", "consumers", "links")
    }
    tables["consumers"] = _with_exact_shares(tables["consumers"])
    system = changed_system(system, **tables, network=_network(system.network))
    update = {key: dict(sorted(getattr(scenario, key).items())) for key in _BY_NAME}
    return scenario.model_copy(
        update={
            **update,
            "system": system,
            "exchanges": sorted(scenario.exchanges, key=repr),
            "contracts": sorted(scenario.contracts, key=repr),
            "outages": sorted(scenario.outages, key=repr),
        }
    )


def _network(network: Network) -> Network:
    interfaces = [
        each.model_copy(update={"lines": dict(sorted(each.lines.items()))})
        for each in _sorted(network.interfaces)
    ]
    tables = {"buses": _with_exact_shares(_sorted(network.buses)), "lines": _sorted(network.lines)}
    return network.model_copy(update=tables | {"interfaces": interfaces})


def _with_exact_shares(rows: list[Share]) -> list[Share]:
    """Shares were divided by a sum whose last bit depends on the order of the file."""
    shares = [round(row.load_share, _SHARE_DECIMALS) for row in rows]
    by_province = defaultdict(list)
    for row, share in zip(rows, shares, strict=True):
        by_province[row.province].append(share)
    totals = {province: math.fsum(parts) or 1 for province, parts in by_province.items()}
    return [
        row.model_copy(update={"load_share": share / totals[row.province]})
        for row, share in zip(rows, shares, strict=True)
    ]


def _sorted(rows: Iterable[Row]) -> list[Row]:
    """G2 comes before G10."""

    def key(row: Row) -> tuple[str, str]:
        return re.sub(r"\d+", lambda number: number[0].zfill(12), row.name), row.name

    return sorted(rows, key=key)
