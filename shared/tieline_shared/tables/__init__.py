"""The one reader and writer of users' tables and curves: CSV, TSV and Excel. See docs/files.md."""

from tieline_shared.tables.columns import Column
from tieline_shared.tables.curves.files import CurveFile, read_curves
from tieline_shared.tables.curves.points import Curve
from tieline_shared.tables.curves.resampling import resample
from tieline_shared.tables.readings import Reading, gathered_warnings, warn, warn_of_unused
from tieline_shared.tables.table import Row, Table, read_table
from tieline_shared.tables.text import read_bytes, read_text
from tieline_shared.tables.toml import parse_toml
from tieline_shared.tables.writing import (
    csv_writer,
    escape_text,
    unescape_text,
    write_csv,
    write_records,
)

__all__ = [
    "Column",
    "Curve",
    "CurveFile",
    "Reading",
    "Row",
    "Table",
    "csv_writer",
    "escape_text",
    "gathered_warnings",
    "parse_toml",
    "read_bytes",
    "read_curves",
    "read_table",
    "read_text",
    "resample",
    "unescape_text",
    "warn",
    "warn_of_unused",
    "write_csv",
    "write_records",
]
