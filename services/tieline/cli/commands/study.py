"""`tieline study`: every variant on every seed."""

import argparse
from pathlib import Path

from tieline.cli.arguments import (
    add_language,
    add_patience,
    add_plugins,
    add_redis,
    add_solve_timeout,
)
from tieline.cli.interruption import resumable
from tieline.cli.output import print_json, print_table, print_text, say
from tieline.results.words import spoken
from tieline.runner.options import RunOptions
from tieline.runner.run_folder import default_folder
from tieline.studies import wording
from tieline.studies.effects import Findings
from tieline.studies.study import PAGE_NAME, run_study
from tieline.studies.study_file import shipped_studies
from tieline.studies.tables import study_tables
from tieline_shared.errors import InputError

_PRINTED = ("production_cost_yuan", "purchase_cost_yuan")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("file", metavar="FILE", help=f"a study's TOML file, or {' or '.join(shipped_studies())}")
    add("--out", type=Path, metavar="DIR", help="a new or empty folder (default: under results/)")
    add("--resume", action="store_true", help="continue the study in --out")
    replicas = "workers to start here (default: one for each core); 0 uses only the server's own"
    add("--replicas", type=int, metavar="N", help=replicas)
    add_redis(parser, "use this server, and every `tieline serve runs` on it")
    add("--in-process", action="store_true", help="run one at a time, with no server")
    add_plugins(parser)
    add_patience(parser)
    add_solve_timeout(parser)
    add_language(parser, "page")


def run(args: argparse.Namespace) -> int:
    if args.resume and not args.out:
        raise InputError("--resume needs the study's folder as --out DIR")
    options = RunOptions(
        scenario=args.file,
        out=args.out or default_folder(Path(args.file).stem),
        replicas=args.replicas,
        redis=args.redis,
        resume=args.resume,
        timeout_s=args.timeout,
        solve_timeout_s=args.solve_timeout,
        language=args.lang,
        plugins=args.plugin,
        in_process=args.in_process,
    )
    with resumable(options.out):
        study, findings = run_study(options, say)
    if args.json:
        tables = study_tables(findings, list(study.sweep))
        records = {
            n: [dict(zip(t.columns, r, strict=True)) for r in t.rows] for n, t in tables.items()
        }
        warnings = [spoken(text, "en") for text, _ in wording.cautions(findings)]
        print_json({**records, "warnings": warnings, "page": str(options.out / PAGE_NAME)})
    else:
        _show(findings, options.out)
    return int(any(not result.finished or result.violations for _, _, result in findings.runs))


def _show(findings: Findings, folder: Path) -> None:
    contrasts = findings.leading
    rows = [
        [contrast.case.label, measure, effect.change, *effect.interval, effect.verdict]
        for contrast in contrasts
        for measure in _PRINTED
        if (effect := contrast.effects.get(measure))
    ]
    if rows:
        print_table(
            ["Case", "Measure", "Change", "95%, low", "95%, high", "Verdict"], rows, decimals=0
        )
    for contrast in contrasts:
        print_text(spoken(wording.headline(contrast)[0], "en"))
    for text, _ in wording.cautions(findings):
        print_text(f"Warning: {spoken(text, 'en')}")
    print_text(f"\nResults are in {folder}. Open {folder / PAGE_NAME}")
