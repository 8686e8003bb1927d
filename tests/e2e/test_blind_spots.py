"""Every number in every result is checked by the auditor, or the manual says that it is not."""

import json
import re
from pathlib import Path

import pytest

import tieline
from tests.support.auditor import Log, read_table, troubled_scenario, with_2026_rules, write_table
from tests.support.blind_spots import GIVEN, numeric_fields, sweep
from tieline.auditor.record import is_result
from tieline.auditor.rules.settlement.money import clearing_accounts
from tieline_shared.bus.eventlog import read_events
from tieline_shared.plugins import declared
from tieline_shared.schema.ledger import DailyStatement, Entry

# With these, the run has a value in nearly every field.
MORE = (
    "region.price_rule=by-province",
    "monthly.cap_by_ratio=true",
    'monthly.deviation=[{rule="C",balancing="pre-listed+proportional"}]',
)


@tieline.constraint("half", step=["roles", "pre-clearing", "day-ahead", "real-time"])
def half_output(model, view):
    for unit in model.units:
        if view.system.unit_by_name[unit].renewable:
            for t in model.periods:
                yield model.mw[unit, t] <= view.max_mw[unit, t] / 2


@tieline.constraint("little", step=["d2-clearing", "ancillary"])
def little_trade(model, view):
    for province in model.provinces:
        for t in model.periods:
            yield model.bought_mw[province, t] <= 1


@tieline.constraint("night", step="dc-plan")
def night_flow(model, view):
    link = next(link for link in view.system.links if link.name in model.links)
    yield -10, model.mw[link.name, 1] - model.mw[link.name, 4], 10


@pytest.fixture(scope="module")
def events(tmp_path_factory):
    return troubled_events(tmp_path_factory.mktemp("blind"))


def troubled_events(folder, *constraints):
    overrides = [*troubled_scenario(folder / "in", 1, periods=6), *MORE]
    overrides += with_2026_rules(folder / "in")
    links = read_table(folder / "in", "links")
    links[-1]["contract_mwh"] = 5000  # More than the link can carry.
    write_table(folder / "in", "links", links)
    units = [unit | {"daily_energy_mwh": ""} for unit in read_table(folder / "in", "units")]
    dam = {key: units[0][key] if key in ("bus", "province") else "" for key in units[0]}
    dam |= {"name": "dam", "fuel": "hydro", "max_mw": 50, "cost_yuan_per_mwh": 10}
    write_table(folder / "in", "units", [*units, dam | {"daily_energy_mwh": 300}])
    if constraints:
        overrides.append(f"constraints={json.dumps([declared(each).name for each in constraints])}")
    tieline.run(
        folder / "in", folder / "out", overrides=overrides, plugins=constraints, in_process=True
    )
    return list(read_events(folder / "out"))


def listed_fields():
    page = (Path(__file__).parents[2] / "docs" / "audit.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `([a-z2-]+)` \| (.*?) \|", page.split("## Blind spots")[1], re.M)
    return {f"{kind}.{name}" for kind, names in rows for name in re.findall(r"`(\S+)`", names)}


@pytest.mark.long
def test_an_altered_number_is_caught_or_its_field_is_listed(events, tmp_path):
    kinds = {type(e.payload) for e in events if is_result(e) and e.producer not in GIVEN}
    fields = {f"{k.model_fields['kind'].default}.{n}" for k in kinds for n in numeric_fields(k)}
    # Only a run with a user's constraints has values in the fields of their prices.
    constrained = troubled_events(tmp_path, half_output, little_trade, night_flow)
    caught = sweep(constrained, seed=1, draws=1) | sweep(events, seed=1, draws=4)
    assert {name for name in fields - caught.keys() if not name.endswith(".edition")} == set()
    assert {name for name, each in caught.items() if not all(each)} - listed_fields() == set()
    assert listed_fields() - fields == set()


def test_all_of_a_provinces_real_time_prices_cannot_be_raised_together(events):
    log = Log(events)
    schedule = log.payload("schedule", "real-time", having=lambda s: s.province == "P2")
    curves = (schedule[f"{kind}_price_yuan_per_mwh"] for kind in ("energy", "uniform"))
    for curve in (*curves, *schedule["price_yuan_per_mwh"].values()):
        curve[:] = [price + 1 for price in curve]
    assert "marginal-prices" in {violation.rule for violation in log.violations()}


@pytest.mark.parametrize(
    ("payers", "each_fen", "most_fen"),
    # A yuan, then half a fen for each entry and a millionth of the money that moved.
    [(2, 1000, 102), (400, 1000, 301), (2, 50_000_000, 302)],
)
def test_rounding_may_hide_no_more_than_its_bound(payers, each_fen, most_fen):
    def violations(rounding_fen):
        pool = "clearing:spot:A"
        paid = [
            Entry(item="x", payer=f"user {n}", payee=pool, amount_fen=each_fen)
            for n in range(payers)
        ]
        rest_fen = payers * each_fen - rounding_fen
        paid.append(Entry(item="x", payer=pool, payee="plant", amount_fen=rest_fen))
        paid.append(Entry(item="rounding", payer=pool, payee="fund", amount_fen=rounding_fen))
        statement = DailyStatement(entries=paid, positions=[], purchase_cost_fen={})
        return len(list(clearing_accounts.check(statement, None)))

    assert (violations(most_fen), violations(most_fen + 1)) == (0, 1)
