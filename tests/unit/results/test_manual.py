"""docs/results.md names exactly what a run writes."""

import re
from pathlib import Path

from tests.support.results import run_events, write_log
from tieline.runner.export import export_run

PAGE = (Path(__file__).parents[3] / "docs" / "results.md").read_text(encoding="utf-8")


def test_every_table_is_listed_with_its_columns(tmp_path):
    export_run(write_log(tmp_path, run_events()), [])
    written = {
        path.name: path.read_text(encoding="utf-8-sig").splitlines()[0].replace(",", ", ")
        for path in tmp_path.glob("*.csv")
    }
    assert dict(re.findall(r"^\| `(\w+\.csv)` \| ([^|]+) \|", PAGE, re.MULTILINE)) == written


def test_every_key_of_the_summary_is_listed(tmp_path):
    section = PAGE.split("## summary.json")[1].split("###")[0]
    first_cells = " ".join(re.findall(r"^\| (`[^|]+) \|", section, re.MULTILINE))
    summary = export_run(write_log(tmp_path, run_events()), [])
    assert set(re.findall(r"`(\w+)`", first_cells)) == set(summary)
