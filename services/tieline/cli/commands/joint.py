"""`tieline joint`: a finished run beside one regional market."""

import argparse
from pathlib import Path

from tieline.cli.arguments import add_language, add_time_limit, within
from tieline.cli.output import print_json, print_table, print_text, say
from tieline.report.sections.welfare import BENCHMARK_NAMES, captured
from tieline.results.economics.benchmark import Benchmark
from tieline.results.words import spoken
from tieline.studies.joint.clearing import clear_jointly
from tieline.studies.joint.files import save_benchmark


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a finished run's folder")
    gap = "the relative gap at which each clearing stops (default: the run's own)"
    parser.add_argument("--gap", type=within(float, 0, 1), metavar="G", help=gap)
    add_time_limit(parser)
    add_language(parser, "report")


def run(args: argparse.Namespace) -> int:
    benchmark = clear_jointly(args.folder, args.gap, args.time_limit, say)
    save_benchmark(args.folder, benchmark, args.lang, lambda text: say(f"warning: {text}"))
    if args.json:
        print_json(benchmark.model_dump())
    else:
        _show(benchmark)
    return 0


def _show(benchmark: Benchmark) -> None:
    costs = benchmark.separate, benchmark.chain, benchmark
    rows = [
        [spoken(name, "en"), cost.production_cost_yuan, cost.shed_cost_yuan]
        for name, cost in zip(BENCHMARK_NAMES, costs, strict=True)
    ]
    print_table(["", "Production cost, yuan", "Value of load shed, yuan"], rows)
    print_text(f"It is proven that no dispatch costs less than {benchmark.bound_yuan:,.2f} yuan")
    print_text(captured(benchmark)["en"])
    for warning in benchmark.warnings:
        print_text(f"Warning: {warning['en']}")
