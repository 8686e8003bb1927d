"""The pages, in a real browser."""

import os
import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

import tieline
from tests.support import results as hand
from tests.support import two_provinces
from tests.support.examples import EAST_CHINA_BY_HOUR
from tests.support.history import made_up, write_long
from tieline.cli.main import main
from tieline.runner.export import export_run

SECTIONS = ["overview", "welfare", "timeline", "d2", "tie-lines", "provinces", "congestion"]
SECTIONS += ["money", "bills", "monthly", "audit"]
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable")


@pytest.fixture(scope="module")
def browser():
    found = next(filter(None, map(shutil.which, BROWSERS)), None)
    if found is None and not os.environ.get("CI"):
        pytest.skip("no Chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=found)


@pytest.fixture
def visit(browser):
    """Opens a page. Any error, and any request beyond the page itself, fails the test."""
    page, trouble = browser.new_page(), []
    page.on("console", lambda said: said.type == "error" and trouble.append(said.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda sent: sent.is_navigation_request() or trouble.append(sent.url))

    def go(path):
        page.goto(path.as_uri())
        page.wait_for_selector("section")
        return page

    yield go
    page.close()
    assert trouble == []


def draw_every_chart(page):
    for plot in page.locator(".plot").all():
        plot.scroll_into_view_if_needed()
        expect(plot.locator("svg").first).to_be_visible(timeout=60_000)


def test_a_real_report_draws_in_both_languages(visit, example_run):
    page = visit(example_run(*EAST_CHINA_BY_HOUR) / "report.html")
    assert [s.get_attribute("id") for s in page.locator("section").all()] == SECTIONS
    assert page.locator("#money svg").count() == 0  # far off the screen, so not drawn yet
    draw_every_chart(page)
    assert "yuan/MWh" in page.locator("#provinces .ytitle").first.text_content()
    assert page.locator("#monthly .plot").count() >= 2
    page.get_by_role("button", name="中文").click()
    draw_every_chart(page)
    assert "元/MWh" in page.locator("#provinces .ytitle").first.text_content()
    titles = page.locator(".xtitle, .ytitle").all_text_contents()
    assert len(titles) == 2 * page.locator(".plot.chart").count()


@pytest.mark.long
def test_harmful_names_stay_text_and_controls_work(visit, tmp_path):
    export_run(hand.write_log(tmp_path, hand.run_events(2)), [], "zh")
    page = visit(tmp_path / "report.html")
    draw_every_chart(page)
    assert page.title() == f"{hand.EAST} · 市场运行报告"
    legend = page.locator("#overview .legendtext").all_text_contents()
    assert legend[:2] == [hand.WEST, hand.EAST]
    assert page.locator("main img, main b, main script").count() == 0
    page.locator("nav select").select_option("2025-03-02")
    expect(page.locator("#timeline")).to_contain_text("2025-02-28 17:30 (D-2)")
    page.locator("#d2 input").fill("1")
    expect(page.locator("#d2 output")).to_have_text("2 (12:00–24:00)")


def test_a_run_that_failed_at_once_says_so(visit, tmp_path):
    export_run(hand.write_log(tmp_path, hand.run_events()[:1]), [])
    expect(visit(tmp_path / "report.html").locator(".alert.bad")).to_contain_text("stops before")


def test_a_comparison_draws(visit, tmp_path):
    a = hand.write_log(tmp_path / "a", hand.run_events())
    b = hand.write_log(tmp_path / "b", hand.run_events(2, hand.day_payloads(east_price=680)))
    assert main(["compare", str(a), str(b), "--out", str(tmp_path / "page.html")]) == 0
    page = visit(tmp_path / "page.html")
    draw_every_chart(page)
    expect(page.locator("#overview")).to_contain_text("different days")
    expect(page.locator("#prices")).to_contain_text("770.00")


@pytest.mark.long
def test_a_study_draws_in_both_languages(visit, tmp_path):
    two_provinces.write(tmp_path / "region")
    (tmp_path / "study.toml").write_text(
        'format = 1\nscenario = "region"\nseeds = 2\n[variants.no-d2]\nskip = ["d2-clearing"]\n'
        '[variants."<b>d2</b>"]\n[sweep]\n"region.tariff_yuan_per_mwh" = [20, 40]\n'
    )
    page = visit(tieline.study(tmp_path / "study.toml", tmp_path / "out", in_process=True).page)
    draw_every_chart(page)
    expect(page.locator("#overview")).to_contain_text("total cost falls by 360,000 ± 0 yuan")
    expect(page.locator("#overview .warning")).to_contain_text("Every seed gave the same result")
    assert page.locator("#sweeps .plot").count() == 2
    assert page.locator("#gains .diagram .amount").all_text_contents() == ["1,200"]
    assert page.locator("main b").count() == 0
    page.get_by_role("button", name="中文").click()
    draw_every_chart(page)
    expect(page.locator("#overview")).to_contain_text("总成本下降 360,000")


@pytest.mark.long
def test_a_backtest_draws_and_its_run_shows_the_observed_prices(visit, tmp_path):
    history = write_long(tmp_path / "h.csv", made_up(days=9, periods=6, noise=20, actuals=True))
    result = tieline.backtest(history, tmp_path / "backtest")
    page = visit(result.page)
    draw_every_chart(page)
    assert page.locator(".plot").count() == 11
    page.get_by_role("button", name="中文").click()
    draw_every_chart(page)
    assert "简单拟合曲线" in page.locator("#prices .legendtext").all_text_contents()
    tieline.run(result.scenario, tmp_path / "run", days=1, in_process=True)
    page = visit(tmp_path / "run" / "report.html")
    draw_every_chart(page)
    legend = page.locator("#provinces .legendtext").all_text_contents()
    assert legend.count("Province · observed") == 2
