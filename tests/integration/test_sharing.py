"""Replicas of other versions, and with other plug-ins, on one server."""

import shutil
import sys
from pathlib import Path

import pytest

from tests.support import two_provinces as case
from tests.support.runs import summary, tables
from tests.support.shared_server import released
from tieline.runner.plugins import load_plugins
from tieline_shared.schema.cards import Card

ROOT = Path(__file__).parents[2]
RULE = """\
import tieline
from spread import SHARE

@tieline.price_rule("mine")
def mine(period):
    return period.last_offer_yuan_per_mwh + SHARE * {spread}
"""
# The offer of 230 lands at 260, and the bid is 540.
RIGHT_PRICE = 260 + 0.25 * 100


def rule_file(folder, spread=100, share=0.25):
    folder.mkdir()
    (folder / "spread.py").write_text(f"SHARE = {share}\n")
    (folder / "mine.py").write_text(RULE.format(spread=spread))
    return folder / "mine.py"


def run_on(tieline, server, tmp_path, *flags, service="regional"):
    out = tmp_path / "out"
    shared = ["--redis", server.url, "--external", service, "--out", out, "--resume"]
    return tieline("run", case.write(tmp_path / "region"), *shared, *flags, env=None), out


def answerers(out, service):
    return [who for who in summary(out)["answered_by"] if who["service"] == service]


@pytest.mark.parametrize(
    ("own", "causes"),
    [
        ({"edition": 2, "code": "abc", "plugins": {"a": "1", "b": "2"}}, []),
        ({"plugins": {"a": "1"}}, []),
        (
            {"edition": 3, "plugins": {"a": "1"}},
            ["(edition 3) than this run (edition 2, code abc)"],
        ),
        ({"edition": 2, "code": "xyz"}, ["(edition 2, code xyz)", "lacks the a"]),
        ({"plugins": {"a": "9"}, "from_the_future": 1}, ["has another file for the a"]),
    ],
)
def test_a_card_says_what_it_lacks(own, causes):
    found = Card.model_validate(own).lacks(Card(edition=2, code="abc", plugins={"a": "1"}))
    assert all(part in cause for part, cause in zip(causes, found, strict=True))


def test_a_plugin_is_known_by_its_content_and_that_of_the_modules_beside_it(tmp_path, monkeypatch):
    def content(*args, **options):
        monkeypatch.delitem(sys.modules, "spread", raising=False)
        return load_plugins([rule_file(*args, **options)]).contents["price rule 'mine'"]

    first = content(tmp_path / "first")
    assert content(tmp_path / "elsewhere") == first
    assert content(tmp_path / "other-file", spread=200) != first
    assert content(tmp_path / "other-module", share=0.5) != first
    windows = rule_file(tmp_path / "windows")
    for path in windows.parent.iterdir():
        path.write_bytes(path.read_bytes().replace(b"\n", b"\r\n"))
    assert load_plugins([windows]).contents["price rule 'mine'"] == first


@pytest.mark.long
def test_only_a_replica_with_the_same_plugin_answers(tieline, server, tmp_path):
    flags = [
        "--plugin",
        rule_file(tmp_path / "mine"),
        "--set",
        "region.price_rule=mine",
        "--days",
        2,
    ]
    unfit = [
        server.serve("regional"),
        server.serve("regional", "--plugin", rule_file(tmp_path / "other", spread=200)),
    ]
    failed, out = run_on(tieline, server, tmp_path, *flags)
    assert (failed.returncode, summary(out)["status"]) == (1, "failed")
    assert "lacks the price rule 'mine'" in failed.stderr
    assert "has another file for the price rule 'mine'" in failed.stderr

    fit = server.serve("regional", "--plugin", rule_file(tmp_path / "copy"))
    done, out = run_on(tieline, server, tmp_path, *flags)
    assert done.returncode == 0, done.stderr
    assert {line.split(",")[4] for line in (out / "d2_prices.csv").read_text().split()[1:]} == {
        str(RIGHT_PRICE)
    }
    (who,) = answerers(out, "regional")
    assert (who["replica"].endswith(f":{fit.pid}"), who["edition"] > 1) == (True, True)
    assert f"regional: {who['calls']} call(s) by {who['replica']}" in done.stdout
    assert not any(b'"answered ' in replica.log.read_bytes() for replica in unfit)
    assert server.admin.keys("tieline:run:*") == []


@pytest.mark.long
@pytest.mark.parametrize("commit", ["3f81d8b", "6601b0f"])
def test_an_earlier_releases_answer_is_never_used(
    tieline, server, tmp_path, tmp_path_factory, commit
):
    old = server.serve("regional", tieline=released(tmp_path_factory, commit))
    failed, out = run_on(tieline, server, tmp_path)
    assert failed.returncode == 1
    assert f":{old.pid} is of an earlier release (3f81d8b or 6601b0f)" in failed.stderr
    assert "this run needs edition" in failed.stderr

    new = server.serve("regional")
    done, out = run_on(tieline, server, tmp_path)
    assert done.returncode == 0, done.stderr
    assert tables(out) == tables(case.run(tmp_path, "plain").folder)
    assert [who["replica"].rpartition(":")[2] for who in answerers(out, "regional")] == [
        str(new.pid)
    ]


@pytest.mark.long
def test_a_changed_copy_answers_only_once_it_states_no_version(tieline, server, tmp_path):
    copy = shutil.copytree(ROOT / "services", tmp_path / "copy")
    with (copy / "tieline" / "settlement" / "handlers.py").open("a") as source:
        source.write("# Changed.\n")
    changed = ["env", f"PYTHONPATH={copy}", sys.executable, "-P", "-m", "tieline"]
    server.serve("settlement", tieline=changed)
    failed, out = run_on(tieline, server, tmp_path, service="settlement")
    assert (failed.returncode, "has other rules (edition" in failed.stderr) == (1, True)

    server.serve("settlement", "--unversioned", tieline=changed)
    done, out = run_on(tieline, server, tmp_path, service="settlement")
    assert (done.returncode, "(no stated version)" in done.stdout) == (0, True)
    assert [who["edition"] for who in answerers(out, "settlement")] == [None]


@pytest.mark.long
def test_a_released_service_of_a_users_own_works_beside_a_replica_that_cannot(
    tieline, server, tmp_path, tmp_path_factory
):
    server.serve("agent", tieline=released(tmp_path_factory, "6601b0f"))
    bidder = ROOT / "tests" / "fixtures" / "stored-6601b0f" / "bidder.py"
    server.start([sys.executable, bidder, server.url])
    out = tmp_path / "out"
    done = tieline(
        "run", "three-provinces", "--redis", server.url, "--external", "agent", "--out", out
    )
    assert done.returncode == 0, done.stderr
    assert "agent: 1 call(s) by a service of your own (no stated version)" in done.stdout
    assert b",600.0," in (out / "d2_orders.csv").read_bytes()


@pytest.mark.long
def test_the_last_releases_clock_can_still_use_todays_replicas(server, tmp_path, tmp_path_factory):
    server.serve("settlement")
    flags = ["--redis", server.url, "--external", "settlement", "--out", tmp_path / "out"]
    clock = released(tmp_path_factory, "6601b0f")
    run = server.start([*clock, "run", case.write(tmp_path / "region"), *flags])
    assert run.wait(300) == 0, run.log.read_text()
