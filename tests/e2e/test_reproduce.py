from tieline.papers.d2 import twenty_seven_buses


def test_the_d2_market_moves_prices_and_costs_as_published():
    claims = [f for f in twenty_seven_buses().figures if f.published in ("rises", "falls")]
    assert len(claims) == 8
    assert [figure for figure in claims if figure.ours != figure.published] == []


def test_the_draws_show_their_progress(tieline):
    done = tieline("reproduce", "000", "--json")
    assert done.returncode == 0, done.stderr
    assert "1,000 draws" in done.stderr
