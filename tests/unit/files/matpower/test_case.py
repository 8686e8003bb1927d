import pytest

from tieline.files.matpower.case import read_case
from tieline_shared.errors import InputError

CASE = """function mpc = two  % 两节点 mpc.bus = [
mpc.version = '2'; mpc.baseMVA = 100;
%{
mpc.baseMVA = 1;
%}
mpc.bus = [7, 3, 0, 0, 0, 0, 1, 1, 0, 220, 1, 1.1, 0.9
   20 1 50 0 0 0 ...  continued
   1 1 0 220 1 1.1 0.9; 31 4 9 0 0 0 1 1 0 220 1 1.1 0.9];
mpc.bus_name = {'50% ]'; 'b'};
mpc.gen = [7 0 0 Inf -Inf 1 100 1 80 0];
mpc.branch = [
   7 20 0 0.1 0 0 0 0 0 0 0;
   7 20 0 0.1 0 60 0 0 0.5 0 1;
   20 31 0 0.1 0 0 0 0 0 0 1;
];
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "gbk", "utf-16"])
def test_matlab_syntax_and_what_is_in_service(tmp_path, encoding):
    (tmp_path / "two.m").write_text(CASE, encoding, newline="\r\n")
    network = read_case(tmp_path / "two.m").network()
    assert network.base_mva == 100
    assert [(bus.name, bus.load_share) for bus in network.buses] == [("7", 0), ("20", 1)]
    assert [(x.name, x.reactance_pu, x.limit_mw) for x in network.lines] == [("7-20#2", 0.05, 60)]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("1 80 0]", "1 8O 0]", "row 10, column Pmax: '8O'"),
        ("1 80 0]", "1 80 90]", "row 10, column Pmin: is above Pmax"),
        ("20 31 0", "20 32 0", "row 14, column tbus: mpc.bus has no such bus"),
        ("0.5 0 1", "0.5 1", "row 13: this row of mpc.branch has 10 values, not 11"),
        ("; 31 4", "; 20 4", "row 8, column bus_i: this bus number is used twice"),
        ("1;\n];", "1;", "row 11: this matrix is never closed"),
        ("1;\n];", "1;\n];\nmpc.bus(:, 3) = kw(mpc.bus(:, 3));", "row 16: kw is neither defined"),
        ("1 80 0]", "1 80 0] 2", "row 10: '2' is not understood"),
        ("mpc.gen =", "mpc.other =", "it lacks mpc.gen"),
    ],
)
def test_a_bad_file_is_refused_by_row_and_cause(tmp_path, old, new, expected):
    (tmp_path / "two.m").write_text(CASE.replace(old, new), "utf-8")
    with pytest.raises(InputError) as caught:
        read_case(tmp_path / "two.m")
    assert expected in str(caught.value)
