"""`tieline model`: the model that one step of a run solved, as a file."""

import argparse
import warnings
from pathlib import Path

from pyomo.core import Objective, value

from tieline.api import open_run
from tieline.cli.arguments import add_plugins
from tieline.cli.output import print_json, print_text, say
from tieline.runner.model_file import check_suffix, write_model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="a run's folder")
    parser.add_argument("step", metavar="STEP", help="such as d2-clearing or day-ahead")
    parser.add_argument(
        "--out", type=Path, required=True, metavar="FILE", help="FILE.lp or FILE.mps"
    )
    parser.add_argument("--day", metavar="DAY", help="the delivery day (default: the step's first)")
    parser.add_argument("--province", metavar="NAME", help="for a step that each province does")
    add_plugins(parser)


def run(args: argparse.Namespace) -> int:
    check_suffix(args.out)
    with warnings.catch_warnings(record=True) as caught:
        model = open_run(args.folder).model(
            args.step, day=args.day, province=args.province, plugins=args.plugin
        )
    for warning in caught:
        say(f"warning: {warning.message}")
    write_model(model, args.out)
    (objective,) = model.component_data_objects(Objective)
    written = {
        "file": str(args.out),
        "variables": model.nvariables(),
        "constraints": model.nconstraints(),
        "objective": objective.name,
        "sense": str(objective.sense),
        "run_objective": value(model.run_objective),
    }
    if args.json:
        print_json(written)
    else:
        print_text(
            "Wrote {file}: {variables:,} variables and {constraints:,} constraints".format(
                **written
            )
        )
        print_text(
            "It is to {sense} {objective}. The run reached {run_objective:,.2f}".format(**written)
        )
    return 0
