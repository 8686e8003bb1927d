"""Which province pays for a deviation from the tie-line plan (Hu et al., 2.2.3)."""

from dataclasses import dataclass

import numpy as np

from tieline_shared.array_types import Array
from tieline_shared.grid.injections import lines_out
from tieline_shared.market.operating_day import OperatingDay
from tieline_shared.schema.regional import Execution


@dataclass(frozen=True)
class RealTime:
    """What went wrong on the day that was no province's fault."""

    execution: Execution
    grid_failed: set[int]
    """The periods, from 0, in which a line or link was out that the forecast had in service."""

    @classmethod
    def of(cls, expected: OperatingDay, actual: OperatingDay, execution: Execution) -> "RealTime":
        outages = zip(lines_out(expected), lines_out(actual), strict=True)
        failed = {t for t, (known, out) in enumerate(outages) if out - known}
        for link in actual.system.links:
            out, known = (d.conditions.periods_out("link", link.name) for d in (actual, expected))
            failed |= {t for t in out - known if actual.curve(actual.plan.link_mw, link.name)[t]}
        return cls(execution, failed)

    def assessed_mw(
        self, day: OperatingDay, province: str, helped_mw: Array, relieved_mw: Array
    ) -> Array:
        """The import that covered its own shortage, or the export that took its own surplus."""
        taken_mw = np.maximum(np.minimum(helped_mw, relieved_mw), 0)
        given_mw = np.maximum(np.minimum(-helped_mw, -relieved_mw), 0)
        excused_mw = np.maximum(day.curve(day.plan.reserve_import_mw, province), 0)
        for each in self.execution.make_ups:
            if each.unit is None and day.system.unit_by_name[each.failed_unit].province == province:
                excused_mw[each.period - 1] += each.mw
        assessed_mw = np.maximum(taken_mw - excused_mw, 0) + given_mw
        assessed_mw[[*self.grid_failed, *(cut.period - 1 for cut in self.execution.cuts)]] = 0
        return assessed_mw
