"""Runs a study: checks every case, holds the runs, and writes the tables and the page."""

from dataclasses import replace
from pathlib import Path

from tieline.files import write_csv
from tieline.runner.launcher import Tell
from tieline.runner.options import RunOptions, check_options
from tieline.runner.plugins import load_plugins
from tieline.studies import folder
from tieline.studies.cases import Job, plan_cases
from tieline.studies.effects import Findings
from tieline.studies.page import write_study_page
from tieline.studies.running import hold_runs, holder_for
from tieline.studies.study_file import StudyFile, read_study
from tieline.studies.tables import study_tables

PAGE_NAME = "study.html"


def run_study(options: RunOptions, tell: Tell = lambda _line: None) -> tuple[StudyFile, Findings]:
    """Here `options.scenario` is the study's file. A run that fails does not stop the others."""
    # Unlike a run, a study may start no replica of its own.
    check_options(replace(options, replicas=options.replicas or None))
    study = read_study(options.scenario)
    loaded = load_plugins(options.plugins)
    cases = plan_cases(study, options, loaded)
    hold = holder_for(options, loaded, tell)
    fingerprints = {case: folder.fingerprint_of(case) for case in cases}
    with folder.claim(options.out, options.resume):
        for case, fingerprint in fingerprints.items():
            folder.check_unchanged(case, fingerprint)
        for case, fingerprint in fingerprints.items():
            folder.begin(case, fingerprint)
        jobs = [Job(case, seed) for seed in study.seeds for case in cases]
        tell(f"{len(jobs)} runs: {len(cases)} case(s) on {len(study.seeds)} seed(s)")
        results = hold_runs(jobs, hold, tell)
        findings = Findings({c: {s: results[Job(c, s)] for s in study.seeds} for c in cases})
        _write(options.out, study, findings, options.language)
    return study, findings


def _write(out: Path, study: StudyFile, findings: Findings, language: str) -> None:
    for name, table in study_tables(findings, list(study.sweep)).items():
        write_csv(out / f"{name}.csv", table.columns, table.rows)
    write_study_page(out / PAGE_NAME, study, findings, language)
