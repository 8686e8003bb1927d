"""Keeping the joint benchmark in a run's folder, and in its report."""

from collections.abc import Callable
from pathlib import Path

from tieline.auditor.audit import audit
from tieline.results.economics.benchmark import BENCHMARK_NAME, Benchmark
from tieline.runner.export import export_report


def save_benchmark(
    folder: Path, benchmark: Benchmark, language: str, warn: Callable[[str], None]
) -> None:
    """A folder that cannot be written must not cost the user the result."""
    text = benchmark.model_dump_json(indent=2)
    try:
        (folder / BENCHMARK_NAME).write_text(text + "\n", encoding="utf-8")
        export_report(folder, audit(folder).violations, language)
    except OSError as error:
        warn(f"the report in {folder} does not show this result: {error.strerror}")
