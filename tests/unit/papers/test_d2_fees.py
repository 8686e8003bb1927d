import pytest

from tieline.papers.d2_fees import fee_identities


@pytest.mark.parametrize(("paper", "count"), [("000", 3), ("agent", 4)])
def test_the_papers_claims_hold(command, paper, count):
    (found,) = command.json("reproduce", paper)["papers"].values()
    figures = [figure for section in found["sections"] for figure in section["figures"]]
    assert [f["ours"] for f in figures if f["published"] == "yes"] == ["yes"] * count


def test_the_d2_papers_fees():
    totals = ("Fee of", "Sellers", "Left over")
    ours = [round(f.ours, 2) for f in fee_identities().figures if f.name.startswith(totals)]
    assert ours == [2.05, 0.19, 3.92, 2.83, 74.16, 0]


def test_figures_stand_beside_the_published_ones(command):
    lines = command.text("reproduce", "4").splitlines()
    assert next(line for line in lines if line.startswith("B3: users")).split()[4:6] == [
        "109",
        "109.0",
    ]


def test_an_unknown_paper(command):
    assert "choose from 000 or barriers" in command.error("reproduce", "005")
