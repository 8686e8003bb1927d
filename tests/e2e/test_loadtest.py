import json

import pytest


@pytest.mark.long
def test_every_target_answers_each_message_once(tieline, tmp_path):
    flags = ["--size", 6, "--rate", 4, "--duration", 1, "--drain", 300]
    done = tieline("loadtest", *flags, "--out", tmp_path, "--json")
    assert done.returncode == 0, done.stderr
    trials = json.loads(done.stdout)["trials"]
    assert [trial["target"] for trial in trials] == ["bids", "regional", "provincial", "national"]
    for trial in trials:
        counts = [trial[key] for key in ("sent", "answered", "lost", "repeated", "failed")]
        assert counts == [4, 4, 0, 0, 0]
        assert trial["latency_s"]["p99"] >= trial["solving_s"]["p99"]
    assert (tmp_path / "loadtest.html").is_file()


def test_the_load_is_bounded(tieline, tmp_path):
    done = tieline("loadtest", "--rate", 1e6, "--duration", 60, "--out", tmp_path)
    assert (done.returncode, "at most 200,000" in done.stderr) == (2, True)
