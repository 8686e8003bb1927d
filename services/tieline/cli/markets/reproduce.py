"""`tieline reproduce`: each published figure beside ours."""

import argparse
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from importlib import import_module
from typing import Any

from rich.console import Console
from rich.progress import track

from tieline.cli.output import print_json, print_table, print_text
from tieline.papers.figures import Section
from tieline_shared.errors import InputError

# By number: the short name, the module in tieline.papers, and the title. Only a chosen paper's
# module is imported, because some load the solver or the Redis client.
_PAPERS = {
    "000": ("barriers", ".barriers", "The regional monthly auction and barriers between provinces"),
    "001": ("d2", ".d2", "Hu, Du, Duan, Zhang and Chen: the regional D-2 market"),
    "002": ("ratio", ".ratio", "Zhang, Hu, Qian and Hu (2023): the free trading ratio"),
    "003": ("agent", ".agent", "Wang et al. (2025): the price of agent purchasing"),
    "004": ("deviation", ".deviation", "Chen et al. (2020): deviation assessment"),
}
_CHOICES = ", ".join(f"{number} or {name}" for number, (name, _, _) in _PAPERS.items())


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("paper", nargs="?", metavar="PAPER", help=f"{_CHOICES} (default: all)")


def run(args: argparse.Namespace) -> int:
    papers = {}
    for number in _chosen(args.paper):
        _, module, title = _PAPERS[number]
        sections = import_module(module, "tieline.papers").reproduce(_progress)
        papers[number] = {"title": title, "sections": list(map(_document, sections))}
        if not args.json:
            _print(f"Paper {number}. {title}", sections)
    if args.json:
        print_json({"papers": papers})
    return 0


def _chosen(paper: str | None) -> list[str]:
    if paper is None:
        return list(_PAPERS)
    for number, (name, _, _) in _PAPERS.items():
        if paper in (number, number[-1], name):
            return [number]
    raise InputError(f"there is no paper {paper!r}; choose from {_CHOICES}")


def _progress(steps: Sequence[Any], label: str) -> Iterable[Any]:
    return track(steps, label, console=Console(stderr=True))


def _document(section: Section) -> dict[str, Any]:
    return {key: value for key, value in asdict(section).items() if key != "decimals"}


def _print(title: str, sections: Sequence[Section]) -> None:
    print_text(f"{title}\n{'=' * len(title)}\n")
    for section, following in zip(sections, [*sections[1:], None], strict=True):
        rows = [[figure.name, figure.published, figure.ours] for figure in section.figures]
        print_table(["Figure", "Published", "Ours"], rows, section.title, section.decimals)
        if following is None or following.explanation != section.explanation:
            print_text(textwrap.fill(section.explanation, 100) + "\n")
