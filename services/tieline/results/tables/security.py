"""Tables of shortfalls, congestion, and the region's redispatch and cuts."""

from collections.abc import Iterator

from tieline.results.batch import Batch
from tieline.results.outcome import final_shortfalls
from tieline.results.tables.schedules import clearings
from tieline.results.tables.table import Row, by_period, table
from tieline_shared.schema.regional import Execution, NetworkCheck


@table("period stage source what province place contingency mw final")
def shortfalls(batch: Batch) -> Iterator[Row]:
    # By identity: a check often repeats a clearing's shortfall, and only one of them is final.
    final = {id(shortfall) for _, shortfall in final_shortfalls(batch)}
    found = [(stage, "clearing", result.shortfalls) for stage, _, result in clearings(batch)]
    found += [(stage, "check", check.shortfalls) for stage, check in batch.each(NetworkCheck)]
    for stage, source, listed in found:
        for s in listed:
            where = (s.province or None, s.place, s.contingency)
            yield s.period, stage, source, s.what, *where, s.mw, int(id(s) in final)


@table("period stage province element contingency flow_mw limit_mw shadow_price")
def congestion(batch: Batch) -> Iterator[Row]:
    for stage, province, result in clearings(batch):
        for c in result.congestion:
            figures = (c.flow_mw, c.limit_mw, c.shadow_price_yuan_per_mwh)
            yield c.period, stage, province, c.element, c.contingency, *figures


@table("period stage element limit_mw flow_before_mw flow_after_mw")
def overloads(batch: Batch) -> Iterator[Row]:
    for stage, check in batch.each(NetworkCheck):
        for o in check.overloads:
            yield o.period, stage, o.element, o.limit_mw, o.flow_before_mw, o.flow_after_mw


@table("period stage province unit mw")
def redispatch(batch: Batch) -> Iterator[Row]:
    province_of = {unit.name: unit.province for unit in batch.system.units}
    for stage, check in batch.each(NetworkCheck):
        for unit, curve in sorted(check.redispatch_mw.items()):
            for period, mw in enumerate(curve, 1):
                if mw:
                    yield period, stage, province_of.get(unit), unit, mw


@table("period stage province unplanned_import_mw assessed_mw")
def tie_line_deviations(batch: Batch) -> Iterator[Row]:
    zeros = [0.0] * batch.system.periods
    for stage, check in batch.each(NetworkCheck):
        for name in (province.name for province in batch.system.provinces):
            curves = (check.unplanned_import_mw, check.assessed_mw)
            for period, values in by_period(*(curve.get(name, zeros) for curve in curves)):
                if any(values):
                    yield period, stage, name, *values


@table("period market block mw cause")
def cuts(batch: Batch) -> Iterator[Row]:
    for execution in batch.all(Execution):
        for cut in execution.cuts:
            yield cut.period, cut.market, cut.block, cut.mw, cut.cause


@table("period failed_unit unit mw")
def make_ups(batch: Batch) -> Iterator[Row]:
    for execution in batch.all(Execution):
        for make_up in execution.make_ups:
            yield make_up.period, make_up.failed_unit, make_up.unit, make_up.mw
