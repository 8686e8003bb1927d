"""MATLAB code in a case file is carried out or refused. Expected values are worked by hand."""

import random

import numpy as np
import pytest

from tieline.files.matpower.case import read_case
from tieline.files.matpower.matlab.run import read_struct
from tieline_shared.errors import InputError

CASE = """mpc.baseMVA = 100;
mpc.bus = [1 3 0 0 0 0 1 1 0 220 1 1.1 0.9; 2 1 100 20 0 0 1 1 0 220 1 1.1 0.9];
mpc.gen = [1 0 0 0 0 1 100 1 200 0; 2 0 0 0 0 1 100 1 200 0];
mpc.branch = [1 2 0 0.1 0 40 0 0 0 0 1 -360 360];
mpc.gencost = [2 0 0 2 10 0; 2 0 0 2 30 0];
"""
FEEDER = """function mpc = feeder
mpc.baseMVA = 50/5;
mpc.bus = [ %% in kVA
    1 3    0 0 0 0 1 1 0 20*sqrt(4)/2 1 1.1 0.9;
    2 1 2500 0 0 0 1 1 0 20           1 1.1 0.9;
];
mpc.gen = [1 0 0 Inf -Inf 1 100 1 10 -Inf];
mpc.branch = [1 2 4 8 0 0 0 0 0 0 1];  %% in ohms
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
[~, ~, R, X] = idx_brch;
ohms = (mpc.bus(1, BASE_KV) * 1e3)^2 / (mpc.baseMVA * 1e6);
mpc.branch(:, [R X]) = mpc.branch(:, [R X]) / ohms;
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
mpc.bus(:, QD) = mpc.bus(:, PD) * sin(acos(0.8));
mpc.bus(:, PD) = mpc.bus(:, PD) * 0.8;
end
"""


@pytest.fixture
def file(tmp_path):
    def write(text):
        (tmp_path / "case.m").write_text(text, "utf-8")
        return tmp_path / "case.m"

    return write


def test_a_feeder_in_kva_and_ohms_is_converted(file):
    case = read_case(file(FEEDER))
    assert case.base_mva == 10
    assert case.bus[1, 2:4] == pytest.approx([2, 1.5])
    assert case.branch[0, 2:4] == pytest.approx([4 / 40, 8 / 40])
    assert case.lines["bus"] == [4, 5]


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ("x = [1 -2, 1 - 2, 1-2, 1 +2, 3 * -1]", [[1, -2, -1, -1, 1, 2, -3]]),
        ("a = 5; x = [a (1) a(1) -a a' ~a]", [[5, 1, 5, -5, 5, 0]]),
        (
            "x = [-2^2, 2^-1, 2^3^2, 8/4/2, 1+2*3, 1d2, 1./4, .5]",
            [[-4, 0.5, 64, 1, 7, 100, 0.25, 0.5]],
        ),
        ("x = [1 2 ... three\n -3 % four\n 5, 6, 7,\n]", [[1, 2, -3], [5, 6, 7]]),
        ("x = [1:2+1; 6:-2:1]'", [[1, 6], [2, 4], [3, 2]]),
        ("x = numel(0:0.1:0.3) + numel(3:2)", [[4]]),
        ("x = round([0.5 2.5 -2.5])", [[1, 3, -3]]),
        (
            "a = [1 2; 3 4]; x = [a(2) a(end) a(end, 1) a(1, end-1) a(:)']",
            [[3, 4, 3, 1, 1, 3, 2, 4]],
        ),
        ("a = [1 2; 3 4]; x = [sum(a) sum(a, 2)' max(a) min(a(1, :))]", [[4, 6, 3, 7, 3, 4, 1]]),
        ("x = [1 2; 3 4]; x(x(:, 1) > 2 | false, :) = 0", [[1, 2], [0, 0]]),
        ("x = [1 2; 3 4]; x(find(x > 1 & x < 4)) = [7 8]", [[1, 8], [7, 4]]),
        ("x = [5 6 7]; x = x([true false true])", [[5, 7]]),
        ("x = [1 2]; x(end+1, :) = [3; 4]; x(1, :) = []; x(1, 4) = 9", [[3, 4, 0, 9]]),
        ("x = [1; 2]; x = [x, x .* x; 0 0] - [1 0]", [[0, 1], [1, 4], [-1, 0]]),
        ("x = [1 2]; y = x; y(1) = 9", [[1, 2]]),
        ("x = 0; for (k = [1 2; 3 4]) x = x + k(1) * k(2); end", [[11]]),
        ("x = 1; if x > 1, x = 2; elseif x == 1 || nothing, x = 3; else x = 4; end", [[3]]),
        ("x = 1; if [1 0], x = 2; end; if [], x = 3; end", [[1]]),
        ("x = 1; for k = 1:3, x = x * 2; return; end; x = 9", [[2]]),
        ("clear all; clc\n[m, n] = size(ones(2, 3)); disp('x = 1; %'); x = [m n]", [[2, 3]]),
        ("[a, b, c, d, e, f, g, h, i, j, k, x] = idx_brch;", [[14]]),
        ("x = 1;\n%{\n%{\n%}\nx = 2;\n%}\ns = 'it''s % ;'; x = x + 2;", [[3]]),
    ],
)
def test_code_means_what_it_does_in_matlab(file, code, expected):
    found = read_struct(file(code), ["x"]).fields["x"].numbers
    assert found == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    "code",
    [
        "mpc = scale_load(1.5, mpc);",
        "for i = 1:2, mpc.bus(i,3) = 1.5 * mpc.bus(i,3); end",
        "if true, mpc.bus(2, 3) = 150; end",
        "x = 1, mpc.bus(2, 3) = 150",
        "bus = mpc.bus; bus(2, 3) = 150; mpc.bus = bus; bus(2, 3) = 7;",
        "mpc.bus_name = {'a;'; 'b%'}; mpc.bus_name{2} = 'c'; mpc.bus(2, 3) = 150;",
        "mpc.bus_name = cellstr(num2str(mpc.bus(:, 1))); mpc.bus(6) = 150;",
    ],
)
def test_a_change_after_the_matrices_is_used(file, code):
    assert read_case(file(CASE + code)).bus[:, 2].tolist() == [0, 150]


@pytest.mark.parametrize(
    ("code", "cause"),
    [
        ("mpc = ext2int(mpc);", "ext2int is neither defined"),
        ("mpc = scale_load(1.5, mpc, [], options);", "options is neither defined"),
        ("mpc.gen(2, 9:10) = [0 -5]; mpc = scale_load(2, mpc);", "dispatchable loads"),
        ("adjust_loads", "begins with adjust_loads"),
        ("eval('mpc.bus(2, 3) = 1');", "begins with eval"),
        ("mpc.note = evalc('mpc.bus(2, 3) = 1');", "evalc is neither"),
        ("while true, end", "begins with while"),
        ("mpc.('bus') = 1;", "not understood"),
        ("mpc.bus(2, 3) += 50;", "not supported"),
        ("mpc.bus(2, 3) = sqrt(-1);", "no real number"),
        ("mpc.bus(2, 3) = mpc.bus(3, 3);", "subscript 3 lies outside a matrix of 2×13"),
        ("mpc.bus(0, 3) = 1;", "whole number from 1"),
        ("mpc.bus(:, 3) = [1 2 3];", "do not fit"),
        ("mpc.bus(:, 3) = mpc.bus(:, 3) * mpc.bus(:, 4);", "on matrices is not supported"),
        ("mpc.bus(:, PD) = 1;", "PD is neither defined"),
        ("mpc.k = rand(1); mpc.bus(2, 3) = mpc.k;", "rand is neither"),
        ("mpc.gencost = 'none';", "must hold numbers"),
        ("mpc.baseMVA = [1 2];", "must be one number"),
        ("if true", "never closed"),
        ("end", "not understood"),
        ("function other", "not supported"),
        ("x = zeros(1e6);", "at most 20,000,000"),
        ("x = 1:Inf;", "at most 20,000,000"),
        ("x = " + "(" * 2000, "nested too deeply"),
    ],
)
def test_other_code_is_refused_by_its_line(file, code, cause):
    with pytest.raises(InputError) as caught:
        read_case(file(CASE + code))
    (problem,) = caught.value.problems
    assert problem.row == 6
    assert cause in problem.cause


def test_an_endless_loop_is_refused(file, monkeypatch):
    monkeypatch.setattr("tieline.files.matpower.matlab.evaluate._MOST_WORK", 10**7)
    with pytest.raises(InputError, match="row 6: this code takes too many steps"):
        read_case(file(CASE + "for i = 1:1e6, for j = 1:1e6, end, end"))


def test_the_case_is_the_one_that_the_file_returns(file):
    changed = CASE + "other = mpc; other.baseMVA = 7;"
    assert read_case(file("function other = f\n" + changed)).base_mva == 7
    assert read_case(file("function mpc = f()\n" + changed)).base_mva == 100
    assert read_case(file(CASE.replace("mpc.", ""))).base_mva == 100
    with pytest.raises(InputError, match="several cases, mpc and other"):
        read_case(file(changed))


def test_a_field_that_is_left_out_is_named(file, caplog):
    read_case(file(CASE + "mpc.version = '2'; mpc.areas = [1 1];\nmpc.reserves.req = 50;"))
    (warning,) = caplog.messages
    assert warning.endswith("row 7: mpc.reserves is left out")


def test_damaged_files_are_read_or_refused_and_never_crash(file):
    rng, refused = random.Random(1), 0
    for _ in range(200):
        text = list(FEEDER)
        for _ in range(rng.randint(1, 3)):
            text[rng.randrange(len(text))] = rng.choice([*"()[]{}:;,'\".=-~^ \n0x；", "", "end"])
        try:
            read_case(file("".join(text)))
        except InputError as error:
            assert all(problem.file for problem in error.problems)
            refused += 1
    assert 0 < refused < 200
