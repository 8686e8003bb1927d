"""`tieline curves`: show how a curve file is read."""

import argparse
from pathlib import Path

from tieline.cli.output import print_json, print_table
from tieline.files import Curve, read_curves


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path, metavar="FILE", help="a CSV, TSV or Excel curve file")
    parser.add_argument("--series", metavar="NAME", help="show only this series")
    parser.add_argument("--sheet", metavar="NAME", help="read only this sheet of a workbook")


def run(args: argparse.Namespace) -> int:
    file = read_curves(args.file, sheet=args.sheet)
    curves = file.curves if args.series is None else file.pick(args.series)
    if args.json:
        print_json({"curves": [_document(curve) for curve in curves]})
    else:
        header = ("Series", "Day", "Unit", "Points", "First", "Last", "Min", "Mean", "Max")
        print_table(header, map(_summary, curves))
    return 0


def _document(curve: Curve) -> dict[str, object]:
    day = curve.day and curve.day.isoformat()
    return {"series": curve.series, "day": day, "unit": curve.unit, "values": curve.values}


def _summary(curve: Curve) -> tuple[object, ...]:
    values = curve.values
    figures = (values[0], values[-1], min(values), sum(values) / len(values), max(values))
    return (curve.series, curve.day or "any", curve.unit, len(values), *figures)
