"""The one reader and writer of users' tables and curves: CSV, TSV and Excel. See docs/files.md."""

from tieline.files.curves.files import CurveFile, read_curves
from tieline.files.curves.points import Curve
from tieline.files.curves.resampling import resample
from tieline.files.readings import Reading, gathered_warnings, warn, warn_of_unused
from tieline.files.tables.columns import Column
from tieline.files.tables.table import Row, Table, read_table
from tieline.files.text import read_bytes, read_text
from tieline.files.toml import parse_toml
from tieline.files.writing import (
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
