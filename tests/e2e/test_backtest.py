"""`tieline backtest`, on histories whose offers are known."""

import json
from collections import defaultdict

import numpy as np
import pytest
from pytest import approx

import tieline
from tests.support.history import column, day, made_up, read_rows, write_long
from tests.support.processes import command
from tests.support.runs import summary
from tieline.scenario.folders import example_folders

KNOWN = example_folders()["one-province"]
LAST_DAYS = "2026-04-03"


def known_steps():
    """(price, MW above the minimum output) of each step that the example's units offer."""
    steps = defaultdict(float)
    for unit in (u for u in read_rows(KNOWN / "units.csv") if u["top_cost_yuan_per_mwh"]):
        low, high = (float(unit[f"{key}cost_yuan_per_mwh"]) for key in ("", "top_"))
        for price in np.linspace(low, high, 5) * (1 + float(unit["markup"] or 0.1)):
            steps[round(price, 2)] += (float(unit["max_mw"]) - float(unit["min_mw"])) / 5
    return sorted(steps.items())


def offers_on(result, when):
    return [row for row in read_rows(result.scenario / "offers.csv") if row["day"] == when]


def run_prices(folder, stage):
    return column(
        [row for row in read_rows(folder / "prices.csv") if row["stage"] == stage], "price"
    )


def test_the_examples_history_is_what_its_scenario_gives(tmp_path):
    last_days = [f"first_day={LAST_DAYS}", "days=3"]
    tieline.run("one-province", tmp_path, overrides=last_days, in_process=True)
    assert (
        run_prices(tmp_path, "day-ahead") == column(read_rows(KNOWN / "history.csv"), "price")[-72:]
    )


def test_the_stack_is_the_known_offers_where_they_set_the_price(tmp_path):
    result = tieline.backtest(KNOWN / "history.csv", tmp_path, first_day="2026-04-05")
    seen = set(column(read_rows(KNOWN / "history.csv")[-29 * 24 : -24], "price"))
    rows = [row for row in offers_on(result, "2026-04-05") if row["unit"].startswith("stack")]
    minimum_mw = column(read_rows(result.scenario / "curves.csv"), "minimum_output")
    assert minimum_mw == approx([2800] * 24, abs=150)
    fitted = list(zip(column(rows, "price_yuan_per_mwh"), column(rows, "mw"), strict=True))
    assert {price for price, _ in fitted} >= seen - {0}
    # Between two prices that were seen, the step lies somewhere between the periods that saw them.
    for price in sorted(seen)[3:-4]:
        true_mw = 2800 + sum(mw for offered, mw in known_steps() if offered <= price)
        found_mw = minimum_mw[0] + sum(mw for offered, mw in fitted if offered <= price)
        assert found_mw == approx(true_mw, abs=50)
    assert result.summary["mae"] < 1 < result.summary["plain_curve_mae"]


def test_a_fleet_gets_its_known_offers_where_they_set_the_price(tmp_path):
    setting = {"first_day": "2026-04-05", "window": 14, "units": KNOWN / "units.csv"}
    result = tieline.backtest(KNOWN / "history.csv", tmp_path, **setting)
    seen = set(column(read_rows(KNOWN / "history.csv")[-15 * 24 : -24], "price"))
    offers = offers_on(result, "2026-04-05")
    found = column([row for row in offers if row["unit"] == "coal 3"], "price_yuan_per_mwh")
    assert found == [299.2, 319, 338.8, 358.6, 378.4] and set(found) <= seen
    assert "wind, solar" in result.summary["warnings"][0]


@pytest.fixture(scope="module")
def rough(tmp_path_factory):
    """Noisy prices, actuals, exports, a storage plan and an absent day."""
    folder, table = (
        tmp_path_factory.mktemp("rough"),
        made_up(13, 24, seed=5, noise=30, actuals=True),
    )
    table["solar"][:, 10:14] *= 2
    path = write_long(folder / "rough.csv", table, without=[10])
    return table, path, tieline.backtest(path, folder / "out", first_day=day(8))


def test_the_files_and_scores(rough):
    table, _, result = rough
    rows = read_rows(result.folder / "backtest.csv")
    assert list(rows[0])[:4] == ["day", "period", "observed", "simulated"]
    observed, simulated = np.array(column(rows, "observed")), np.array(column(rows, "simulated"))
    assert observed.tolist() == table["price"][[8, 9, 11, 12]].ravel().tolist()
    yesterday_mae = abs(table["price"][[7, 8, 9, 11]].ravel() - observed).mean()
    expected = {"days": 4, "mae": abs(simulated - observed).mean(), "yesterday_mae": yesterday_mae}
    expected["rmse"] = np.sqrt(((simulated - observed) ** 2).mean())
    expected["correlation"] = np.corrcoef(simulated, observed)[0, 1]
    assert {key: result.summary[key] for key in expected} == approx(expected, abs=1e-4)
    assert result.summary["skipped"] == [{"day": "2026-03-11", "reason": "absent"}]
    assert json.loads((result.folder / "backtest.json").read_text("utf-8")) == result.summary
    assert result.table()["simulated"].tolist() == simulated.tolist()


def test_a_run_of_the_scenario_gives_the_same_prices_and_audits_clean(rough, tmp_path):
    result = rough[2]
    tieline.run(result.scenario, tmp_path, in_process=True)
    rows, ran = read_rows(result.folder / "backtest.csv"), summary(tmp_path)
    assert run_prices(tmp_path, "day-ahead") == column(rows, "simulated")
    assert run_prices(tmp_path, "real-time") == column(rows, "real_time_simulated")
    assert (ran["status"], ran["violations"], ran["days_settled"]) == ("complete", 0, 4)
    assert ran["skipped_days"] == ["2026-03-11"]


@pytest.mark.parametrize("fleet", [False, True])
def test_a_days_observed_prices_change_no_price_on_or_before_it(tmp_path, fleet):
    table = made_up(days=7, periods=6, seed=2, noise=30, actuals=True)
    (tmp_path / "units.csv").write_text("name,min_mw,max_mw\na,900,3000\nb,800,2500\nc,0,4000\n")
    setting = {"window": 3, "units": tmp_path / "units.csv" if fleet else None}

    def simulated(name):
        found = tieline.backtest(
            write_long(tmp_path / f"{name}.csv", table), tmp_path / name, **setting
        )
        return found.table()[["simulated", "real_time_simulated"]].to_numpy().reshape(4, -1)

    before = simulated("before")
    for name in ("price", "real_time_price"):
        table[name][5] = 3 * table[name][5] - 500
    assert (simulated("after") == before).all(axis=1).tolist() == [True, True, True, False]


def test_a_days_price_does_not_depend_on_the_days_asked_for(rough, tmp_path):
    _, path, result = rough
    alone = tieline.backtest(path, tmp_path, first_day=day(11), last_day=day(11)).table()
    assert alone["simulated"].tolist() == result.table()["simulated"].tolist()[48:72]


def test_a_committed_fleet_runs_to_the_same_prices(tmp_path):
    units = "名称,最小出力,最大出力,min_up_h,start_cost_yuan,ramp_mw_per_h\n"
    units += "".join(f"G{n},{300 + n * 40},{900 + n * 150},8,90000,400\n" for n in range(7))
    (tmp_path / "fleet.csv").write_text(units, encoding="utf-8")
    path = write_long(tmp_path / "h.csv", made_up(days=5, periods=12, noise=20, actuals=True))
    result = tieline.backtest(path, tmp_path / "out", window=3, units=tmp_path / "fleet.csv")
    tieline.run(result.scenario, tmp_path / "run", in_process=True)
    assert run_prices(tmp_path / "run", "day-ahead") == result.table()["simulated"].tolist()
    assert (
        run_prices(tmp_path / "run", "real-time") == result.table()["real_time_simulated"].tolist()
    )
    assert "0" in {
        row["on"] for row in read_rows(tmp_path / "run" / "dispatch.csv") if "G" in row["unit"]
    }
    assert summary(tmp_path / "run")["violations"] == 0


def test_the_what_ifs_run_and_more_supply_lowers_the_price(tmp_path):
    path = write_long(tmp_path / "h.csv", made_up(days=8, periods=12))
    result = tieline.backtest(path, tmp_path / "out")
    effects = tieline.study(
        result.folder / "what-if.toml", tmp_path / "study", in_process=True
    ).table("effects")
    change = effects[effects["measure"] == "production_cost_yuan"].set_index("variant")["change"]
    assert set(change.index) == {"more-solar", "more-wind", "more-interchange", "battery"}
    assert max(change[name] for name in ("more-solar", "more-wind", "battery")) < 0


def test_it_says_so_when_yesterdays_price_is_better(tmp_path):
    table = made_up(days=9)
    table["price"] = np.tile(np.random.default_rng(0).uniform(100, 500, 24).round(), (9, 1))
    done = command("backtest", write_long(tmp_path / "h.csv", table), "--out", tmp_path / "out")
    page = (tmp_path / "out" / "backtest.html").read_text(encoding="utf-8")
    assert all("Tieline loses to yesterday's price" in text for text in (done.stdout, page))
    assert "prices hardly follow the bidding space" in page


def test_a_price_that_never_moves_has_no_correlation(tmp_path):
    table = {"price": np.full((8, 24), 350.0), "load": made_up(days=8)["load"]}
    done = command(
        "backtest", write_long(tmp_path / "h.csv", table), "--out", tmp_path / "o", "--json"
    )
    assert [json.loads(done.stdout)[key] for key in ("days", "mae", "correlation")] == [1, 0, None]


@pytest.mark.parametrize(
    ("days", "flags", "cause"),
    [
        (5, [], "has 5 whole day(s), and a backtest needs 8: 7 to fit on and one to score"),
        (9, ["--from", "2026-03-04"], "begin on 2026-03-08 or later, or add 4 earlier day(s)"),
        (9, ["--from", "2027-01-01"], "days from 2026-03-08 to 2026-03-09 can be"),
        (9, ["--from", "2026-03-09", "--to", "2026-03-08"], "is after the last"),
        (9, ["--from", "9 March"], "is not a day such as"),
        (9, ["--floor", "500", "--cap", "100"], "the floor, 500, is above the cap"),
        (9, ["--cap", "nan"], "the floor and the cap lie within"),
        (9, ["--units", "absent.csv"], "absent.csv"),
    ],
)
def test_bad_input_is_refused_and_leaves_nothing(tmp_path, days, flags, cause):
    path = write_long(tmp_path / "h.csv", made_up(days))
    done = command("backtest", path, "--out", tmp_path / "out", *flags)
    assert (done.returncode, cause in done.stderr) == (2, True), done.stderr
    assert not (tmp_path / "out").exists()


def test_a_folder_that_is_in_use_is_left_alone(rough):
    _, path, result = rough
    assert command("backtest", path, "--out", result.folder).returncode == 2
    assert result.page.exists()
