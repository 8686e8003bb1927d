"""Writing a run's tables of days. As a program, it takes the run's folder and writes them all."""

import gc
import os
import signal
import subprocess
import sys
import threading
from _thread import interrupt_main
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from tieline.files.writing import csv_file
from tieline.results.batch import Batch
from tieline.results.log import RunLog
from tieline.results.tables import TABLES
from tieline.results.tables.csv_lines import csv_lines
from tieline.results.tables.table import ResultTable

if TYPE_CHECKING:
    from tieline.results.workbook import ResultsWorkbook


@contextmanager
def table_writer(
    folder: Path, book: "ResultsWorkbook | None" = None
) -> Iterator[Callable[[Batch], None]]:
    """Gives a function that adds a batch to every table."""
    with ExitStack() as stack:
        writers = [_writer(stack, folder, table, book) for table in TABLES.values()]

        def write_all(batch: Batch) -> None:
            for write in writers:
                write(batch)

        yield write_all


@contextmanager
def tables_aside(folder: Path) -> Iterator[Callable[[Batch], None]]:
    """Like `table_writer`, but another process reads the log and writes the tables meanwhile."""
    command = [sys.executable, "-P", "-m", __name__, str(folder)]
    # With no terminal of its own, it leaves Ctrl-C to this process.
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True
    ) as child:
        yield lambda _: None
        if child.wait():
            # Here the failure, such as a full disk, gets its usual message.
            _write_tables(folder)


def _write_tables(folder: Path) -> None:
    with table_writer(folder) as write:
        for batch in RunLog(folder).batches():
            write(batch)


def _writer(
    stack: ExitStack, folder: Path, table: ResultTable, book: "ResultsWorkbook | None"
) -> Callable[[Batch], None]:
    file = stack.enter_context(csv_file(folder / f"{table.name}.csv", table.columns))
    sheets = book.add_table(table.name, table.columns) if book else None

    def write(batch: Batch) -> None:
        file.writelines(csv_lines(table, batch))
        if sheets:
            sheets.write(table.rows(batch))

    return write


def _stop_with_parent() -> None:
    """An interrupt, unlike an exit, removes the unfinished files."""
    os.read(sys.stdin.fileno(), 1)
    interrupt_main()


if __name__ == "__main__":
    gc.set_threshold(100_000)
    # A program started in the background inherits a SIGINT that is ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    _write_tables(Path(sys.argv[1]))
