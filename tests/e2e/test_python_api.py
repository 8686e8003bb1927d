import inspect
import pkgutil
import subprocess
import sys

import pytest

import tieline
from tests.support import results as hand
from tests.support.examples import EAST_CHINA_BY_HOUR

PUBLIC = """
DEVIATION_RULES AgentTerms EnergyMonth Finding InputError MonthlyOrder ProvinceTrade Run RunError
Tier clear_auction commit_instance deviation_fees dispatch_case free_trading generate_scenario
measure_barriers open_run plan_year read_case read_instance rule run
BuyerStrategy ClearedPeriod D2BidView D2OfferView MonthlyBidView MonthlyOfferView SellerStrategy
SpotOfferView price_rule strategy Study study joint Backtest backtest constraint
ConstraintView write_model
"""
# Users may pass any of these by name.
PARAMETERS = {
    "clear_auction": "orders price_rule",
    "commit_instance": "instance gap",
    "deviation_fees": "contract_mwh actual_mwh tiers prices alpha",
    "dispatch_case": "case profile ramp",
    "free_trading": "case shares ratio",
    "generate_scenario": "folder provinces buses units seed periods",
    "measure_barriers": "provinces price wheeling band",
    "plan_year": "months terms",
}


def python(tmp_path, code):
    (tmp_path / "script.py").write_text(code, encoding="utf-8")
    command = [sys.executable, "script.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


def test_the_public_names_are_pinned():
    assert sorted(tieline.__all__) == sorted(PUBLIC.split())
    assert all(getattr(tieline, name) for name in tieline.__all__)
    for name, promised in PARAMETERS.items():
        found = list(inspect.signature(getattr(tieline, name)).parameters)
        assert found[: len(promised.split())] == promised.split()


def test_all_that_users_call_has_a_docstring():
    named = [getattr(tieline, name) for name in tieline.__all__ if name != "DEVIATION_RULES"]
    methods = [
        member
        for owner in (
            tieline.Run,
            tieline.Study,
            tieline.Backtest,
            tieline.SellerStrategy,
            tieline.BuyerStrategy,
        )
        for name, member in vars(owner).items()
        if not name.startswith("_")
    ]
    assert [each for each in named + methods if not each.__doc__] == []


def test_importing_the_package_loads_nothing_else(tmp_path):
    code = "import sys, tieline; print([m for m in sys.modules if 'tieline' in m or m == 'numpy'])"
    assert python(tmp_path, code) == "['tieline']"


def test_names_come_back_unchanged(tmp_path):
    run = tieline.open_run(hand.write_log(tmp_path, hand.run_events()))
    assert set(run.table("dispatch").unit) == {"=1+1", "007"}
    assert run.table("ledger").payer.tolist() == ["NA", "clearing:spot"]
    assert run.table("ledger").amount_yuan.tolist() == [1234567890.10] * 2
    assert run.table("refusals").participant[0] == hand.LINE
    assert list(run.table("cuts").columns) == ["day", "period", "market", "block", "mw", "cause"]
    with pytest.raises(tieline.InputError, match="choose from"):
        run.table("../prices")
    with pytest.raises(tieline.InputError, match="tieline report"):
        _ = run.summary


def test_a_partial_table_comes_with_a_warning(tmp_path):
    run = tieline.open_run(hand.write_log(tmp_path, hand.run_events()[:-4]))
    with pytest.warns(UserWarning, match="ledger is partial"):
        assert run.table("ledger").empty


@pytest.mark.long
def test_a_run_works_in_a_running_event_loop_with_no_main_guard(tmp_path):
    code = """
import asyncio, tieline

async def cell():
    return tieline.run("three-provinces", "out", skip="d2-clearing")

summary = asyncio.run(cell()).summary
print(summary["status"], "d2-clearing" in summary["stages"], *summary["purchase_cost_yuan"])
"""
    assert python(tmp_path, code) == "complete False A B C"


def test_a_step_replays_to_its_logged_result_and_follows_an_edit(example_run):
    run = tieline.open_run(example_run("three-provinces"))
    logged = next(run.events("d2-result")).payload
    assert any(price.traded_mw for price in logged.prices)
    assert logged in run.replay("d2-clearing")

    def prohibitive(payload):
        if payload.kind != "system":
            return payload
        region = payload.region.model_copy(update={"tariff_yuan_per_mwh": 4000})
        return payload.model_copy(update={"region": region})

    edited = next(p for p in run.replay("d2-clearing", edit=prohibitive) if p.kind == "d2-result")
    assert not any(price.traded_mw for price in edited.prices)
    with pytest.raises(tieline.InputError, match="give one of the provinces A, B, C"):
        run.replay("day-ahead")
    with pytest.raises(tieline.InputError, match="must return"):
        run.replay("d2-clearing", edit=lambda payload: None)


def test_the_tables_of_a_real_run_agree_with_one_another(example_run):
    run = tieline.open_run(example_run("three-provinces"))
    totals = run.table("provinces")
    supplied = totals[["generation_mw", "storage_mw", "import_mw", "dc_import_mw"]].sum(axis=1)
    assert (supplied - totals.load_mw).abs().max() < 1e-4
    accepted = run.table("d2_orders").groupby("side").accepted_mw.sum()  # periods of one hour
    assert accepted.tolist() == pytest.approx([run.summary["traded_mwh"]["d2"]] * 2, abs=1e-3)
    assert run.table("violations").empty


@pytest.mark.long
def test_the_monthly_statements_agree_with_the_ledger(example_run):
    run = tieline.open_run(example_run(*EAST_CHINA_BY_HOUR))
    ledger = run.table("ledger")
    received, paid = (ledger.groupby(side).amount_yuan.sum() for side in ("payee", "payer"))
    net_yuan = received.sub(paid, fill_value=0)
    stated = run.table("monthly_positions").groupby("participant").net_yuan.sum()
    assert len(stated) > 100
    assert (stated - net_yuan.reindex(stated.index, fill_value=0)).abs().max() < 0.005


def test_no_folder_hides_a_public_name():
    """Importing `tieline.NAME` as a module would replace the function of that name."""
    modules = {module.name for module in pkgutil.iter_modules(tieline.__path__)}
    assert "studies" in modules
    assert not modules & set(tieline.__all__)
