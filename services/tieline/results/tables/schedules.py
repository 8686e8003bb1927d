"""Tables of commitment, dispatch and prices."""

from collections.abc import Iterator, Mapping

from tieline.results.batch import Batch
from tieline.results.outcome import curtailed_mw, output_mw, redispatch_mw, total
from tieline.results.tables.table import Row, by_period, table
from tieline_shared.schema.regional import D2Result
from tieline_shared.schema.schedules import Schedule, UnitSchedule


@table("period stage province unit on mw redispatch_mw")
def dispatch(batch: Batch) -> Iterator[Row]:
    province_of = {unit.name: unit.province for unit in batch.system.units}
    for stage, result in batch.each(D2Result):
        yield from _unit_rows(batch, stage, result.units, province_of)
    for stage, schedule in batch.each(Schedule):
        yield from _unit_rows(batch, stage, schedule.units, province_of)


def _unit_rows(
    batch: Batch, stage: str, units: Mapping[str, UnitSchedule], province_of: Mapping[str, str]
) -> Iterator[Row]:
    moved, zeros = redispatch_mw(batch, stage), [0.0] * batch.system.periods
    for name, unit in sorted(units.items()):
        province = province_of.get(name)
        periods = zip(unit.on, unit.mw, moved.get(name, zeros), strict=False)
        for period, (on, mw, move) in enumerate(periods, 1):
            yield period, stage, province, name, int(on or move > 0), mw + move, move


@table("period stage province bus price energy_price congestion_price")
def prices(batch: Batch) -> Iterator[Row]:
    for stage, schedule in batch.each(Schedule):
        for bus, curve in sorted(schedule.price_yuan_per_mwh.items()):
            periods = zip(curve, schedule.energy_price_yuan_per_mwh, strict=False)
            for period, (price, energy) in enumerate(periods, 1):
                yield period, stage, schedule.province, bus, price, energy, price - energy


@table(
    "period stage province load_mw generation_mw storage_mw import_mw dc_import_mw curtailed_mw"
    " spare_up_mw spare_down_mw energy_price uniform_price"
)
def provinces(batch: Batch) -> Iterator[Row]:
    periods = batch.system.periods
    for stage, s in batch.each(Schedule):
        generation = total(output_mw(batch, stage, s).values(), periods)
        supply = (generation, net_discharge_mw(s, periods), s.import_mw, s.dc_import_mw)
        spare = (curtailed_mw(batch, stage, s), s.spare_up_mw, s.spare_down_mw)
        means = (s.energy_price_yuan_per_mwh, s.uniform_price_yuan_per_mwh)
        for period, values in by_period(s.load_mw, *supply, *spare, *means):
            yield period, stage, s.province, *values


def net_discharge_mw(schedule: Schedule, periods: int) -> list[float]:
    stores = schedule.storages.values()
    charging = ([-mw for mw in store.charge_mw] for store in stores)
    return total([*(store.discharge_mw for store in stores), *charging], periods)


@table("period stage province storage charge_mw discharge_mw energy_mwh")
def storage(batch: Batch) -> Iterator[Row]:
    for stage, schedule in batch.each(Schedule):
        for name, store in sorted(schedule.storages.items()):
            for period, values in by_period(store.charge_mw, store.discharge_mw, store.energy_mwh):
                yield period, stage, schedule.province, name, *values


def clearings(batch: Batch) -> list[tuple[str, str | None, D2Result | Schedule]]:
    """Every solved clearing, with its stage and province. The region's has no province."""
    return [
        *((stage, None, result) for stage, result in batch.each(D2Result)),
        *((stage, schedule.province, schedule) for stage, schedule in batch.each(Schedule)),
    ]


@table("stage province objective_yuan bound_yuan gap")
def solver_gaps(batch: Batch) -> Iterator[Row]:
    for stage, province, result in clearings(batch):
        solve = result.solve
        yield stage, province, solve.objective_yuan, solve.bound_yuan, solve.gap
