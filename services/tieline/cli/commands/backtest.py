"""`tieline backtest`: a province's published prices, replayed and scored."""

import argparse
from datetime import date
from pathlib import Path

from tieline.backtests.options import MOST_WINDOW_DAYS, WINDOW_DAYS, BacktestOptions
from tieline.backtests.page import SCORE_HEADER, score_rows, verdicts
from tieline.backtests.replay import run_backtest
from tieline.backtests.result import PAGE_NAME, BacktestResult
from tieline.backtests.scores import Comparison
from tieline.backtests.what_if import STUDY_NAME
from tieline.cli.arguments import add_language, within
from tieline.cli.output import print_json, print_table, print_text, say
from tieline.results.words import spoken
from tieline.runner.run_folder import default_folder

_SKIPPED_SHOWN = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("history", nargs="+", type=Path, metavar="HISTORY", help="a table, or files or a folder")
    first = "the first day to score (default: the first that has enough days before it)"
    add("--from", dest="first_day", type=_day, metavar="DAY", help=first)
    add("--to", dest="last_day", type=_day, metavar="DAY", help="the last day to score")
    add("--out", type=Path, metavar="DIR", help="a new or empty folder (default: under results/)")
    window, days = "fit each day on this many earlier days", within(int, 1, MOST_WINDOW_DAYS)
    add(
        "--window",
        type=days,
        default=WINDOW_DAYS,
        metavar="N",
        help=f"{window} (default: %(default)s)",
    )
    add("--units", type=Path, metavar="FILE", help="fit these units instead of an anonymous stack")
    add(
        "--floor",
        type=float,
        metavar="P",
        help="the price floor (default: the lowest recent price)",
    )
    add("--cap", type=float, metavar="P", help="the price cap (default: the highest recent price)")
    series = "read this series from that header, such as wind=风电预测; may be repeated"
    add("--series", type=_pair, action="append", default=[], metavar="NAME=HEADER", help=series)
    add_language(parser, "page")


def _day(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text} is not a day such as 2026-05-10") from None


def _pair(text: str) -> tuple[str, str]:
    name, equals, header = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"write NAME=HEADER, such as load={text}")
    return name.strip(), header.strip()


def run(args: argparse.Namespace) -> int:
    options = BacktestOptions(
        history=args.history,
        out=args.out or default_folder("backtest"),
        first_day=args.first_day,
        last_day=args.last_day,
        window_days=args.window,
        units=args.units,
        floor=args.floor,
        cap=args.cap,
        series={name: [h for n, h in args.series if n == name] for name, _ in args.series},
        language=args.lang,
    )
    result = run_backtest(options, say)
    if args.json:
        print_json(result.summary() | {"page": str(options.out / PAGE_NAME)})
    else:
        _show(result, options.out)
    return 0


def _show(result: BacktestResult, folder: Path) -> None:
    sources = result.replayed.history.sources
    if any(labels != [name] for name, labels in sources.items()):
        print_table(["Series", "Read from"], [[n, " + ".join(each)] for n, each in sources.items()])
    if skipped := [[str(day), reason] for day, reason in result.skipped.items()]:
        more = f" (the first {_SKIPPED_SHOWN})" if len(skipped) > _SKIPPED_SHOWN else ""
        print_table(
            ["Day", "Reason"], skipped[:_SKIPPED_SHOWN], f"{len(skipped)} day(s) skipped{more}"
        )
    for title, market in (("Day-ahead", result.day_ahead), ("Real time", result.real_time)):
        if market:
            _show_scores(title, market)
    print_text(f"Results are in {folder}. Open {folder / PAGE_NAME}")
    print_text(f"For what-ifs, edit and run: tieline study {folder / STUDY_NAME}")


def _show_scores(title: str, market: Comparison) -> None:
    rows = [[spoken(name, "en"), *scores] for name, *scores in score_rows(market)]
    span = f"{len(market.days)} day(s) from {market.days[0]} to {market.days[-1]}"
    print_table([spoken(text, "en") for text in SCORE_HEADER], rows, f"{title}, {span}, yuan/MWh")
    print_text("".join(f"{spoken(text, 'en')}\n" for _, text in verdicts(market)))
