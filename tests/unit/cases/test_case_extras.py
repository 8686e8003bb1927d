"""DC lines, unlimited units, reactive costs and initial states. Values are worked by hand."""

import json

import pytest

from tieline import InputError, RunError, dispatch_case, free_trading, read_case

CASE = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 220 1 1.1 0.9; 2 1 100 30 0 0 1 1 0 220 1 1.1 0.9];
mpc.gen = [1 0 0 90 0 1 100 1 200 0; 2 0 0 90 0 1 100 1 200 0];
mpc.branch = [1 2 0 0.1 0 40 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0];
"""
DC_LINE = "mpc.dcline = [1 2 1 50 50 0 0 1 1 0 50 0 0 0 0 0 0];\n"
DC_ON = DC_LINE + "mpc = toggle_dcline(mpc, 'on');\n"
# A line so short that it needs no reactive power of its own.
SHORT_LINE = "mpc.branch(1, [4 6]) = [1e-4 0];\n"
UNIT = {
    "must_run": 0,
    "power_output_minimum": 50,
    "power_output_maximum": 100,
    **{f"ramp_{way}_limit": 100 for way in ("up", "down", "startup", "shutdown")},
    "time_up_minimum": 1,
    "time_down_minimum": 3,
    "startup": [{"lag": 1, "cost": 0}],
    "piecewise_production": [{"mw": 50, "cost": 500}, {"mw": 100, "cost": 1000}],
}


@pytest.fixture
def case(tmp_path):
    def read(code):
        (tmp_path / "case.m").write_text(CASE + code)
        return read_case(tmp_path / "case.m")

    return read


@pytest.mark.parametrize(
    ("code", "objective"),
    [
        ("mpc = scale_load(1.5, mpc);", 40 * 10 + 110 * 30),
        ("for i = 1:2, mpc.bus(i,3) = 1.5 * mpc.bus(i,3); end", 40 * 10 + 110 * 30),
        (DC_ON, 90 * 10 + 10 * 30),
        (DC_ON + "mpc.dcline(1, 3) = 0;", 40 * 10 + 60 * 30),
        (DC_ON + "mpc = toggle_dcline(mpc, 'off');", 40 * 10 + 60 * 30),
        # 50 MW are sent, and 2 MW and a tenth of them are lost.
        (DC_ON + "mpc.dcline(1, 16:17) = [2 0.1];", 90 * 10 + 17 * 30),
        (DC_ON + "mpc.dcline(1, [1 2 10]) = [2 1 -20];", 60 * 10 + 40 * 30),
        (DC_ON + "mpc.branch(1, 11) = 0;", 50 * 10 + 50 * 30),
        ("mpc.gen(:, 9:10) = [Inf -Inf; Inf -Inf];", 40 * 10 + 60 * 30),
    ],
)
def test_the_objective_follows_the_code(case, code, objective):
    assert dispatch_case(case(code)).objective == pytest.approx(objective)


def test_an_island_fed_by_a_dc_line_has_a_price(case):
    island = "mpc.branch(1, 11) = 0; mpc.gen(2, 8) = 0; mpc.dcline(1, [11 17]) = [200 0.2];"
    assert dispatch_case(case(DC_ON + island)).prices == {"1": [10], "2": [12.5]}


def test_a_dc_line_that_is_left_out_gets_a_warning(case, caplog):
    assert dispatch_case(case(DC_LINE)).objective == pytest.approx(2200)
    free_trading(case(DC_ON), [1, 1])
    assert "row 6: mpc.dcline: the DC lines are left out" in caplog.messages[0]
    assert "left out of the AC power flow" in caplog.messages[1]


def test_a_cost_on_a_dc_line_is_refused(case):
    with pytest.raises(InputError, match="row 8: a cost on a DC line"):
        case(DC_ON + "mpc.dclinecost = [2 0 0 2 7 0];")


def test_a_case_with_no_finite_optimum_gives_no_number(case):
    with pytest.raises(RunError, match="nothing limits unit"):
        dispatch_case(case("mpc.gen(:, 9:10) = [Inf -Inf; Inf -Inf]; mpc.branch(1, 6) = 0;"))


def test_reactive_costs_count_in_the_ac_dispatch(case):
    """Marginal costs are equal at 10 and 20 MVAr."""
    costs = "mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0; 2 0 0 3 0.2 0 0; 2 0 0 3 0.1 0 0];"
    found = free_trading(case(SHORT_LINE + costs), [1, 0])
    assert found.least_cost == pytest.approx(100 * 10 + 0.2 * 10**2 + 0.1 * 20**2, abs=0.1)


def test_a_piecewise_reactive_cost_is_refused(case):
    costs = "mpc.gencost = [mpc.gencost; 2 0 0 2 1 0\n 1 0 0 3 0 0 20 40 90 740];"
    with pytest.raises(InputError, match="row 7, column model: a cost of reactive power"):
        free_trading(case(costs), [1, 0])


@pytest.mark.parametrize(
    ("on", "mw", "up", "down", "must_run", "cause"),
    [
        (1, 300, 10, 0, 0, "power_output_t0 = 300, is outside its limits of 50 to 100 MW"),
        (1, 0, 10, 0, 0, "power_output_t0 = 0, is outside its limits"),
        (0, 60, 0, 10, 0, "power_output_t0 = 60, is not 0"),
        (1, 60, 0, 10, 0, "time_down_t0 is 10"),
        (0, 0, 10, 0, 0, "time_up_t0 is 10"),
        (0, 0, 0, 2, 1, "it must run"),
    ],
)
def test_an_impossible_initial_state_is_bad_input(
    tieline, tmp_path, on, mw, up, down, must_run, cause
):
    state = {"unit_on_t0": on, "power_output_t0": mw, "time_up_t0": up, "time_down_t0": down}
    units = {"coal": UNIT | state | {"must_run": must_run}}
    data = {"time_periods": 1, "demand": [100], "reserves": [0], "thermal_generators": units}
    (tmp_path / "uc.json").write_text(json.dumps(data))
    done = tieline("clear", tmp_path / "uc.json")
    assert done.returncode == 2
    assert "uc.json: thermal_generators.coal: " in done.stderr
    assert cause in done.stderr
