"""Files for the table reader's tests."""

import zipfile
from pathlib import Path

import pytest
from openpyxl import Workbook

from tieline_shared.errors import InputError


def text_file(folder: Path, content: str | list, encoding: str = "utf-8") -> Path:
    """`content` is the text itself, or rows to join with commas."""
    if not isinstance(content, str):
        content = "\n".join(",".join(map(str, row)) for row in content)
    path = folder / "input.csv"
    path.write_bytes(content.encode(encoding))
    return path


def workbook(folder: Path, sheets: dict[str, list], edit=lambda book: None) -> Path:
    book = Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    edit(book)
    book.save(folder / "input.xlsx")
    return folder / "input.xlsx"


def rewrite(path: Path, old: bytes, new: bytes) -> None:
    """Replace some of a workbook's XML."""
    with zipfile.ZipFile(path) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    assert any(old in data for data in parts.values())
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in parts.items():
            archive.writestr(name, data.replace(old, new))


def refusals(read) -> list[tuple]:
    """The row, column and cause of each problem that `read()` raises."""
    with pytest.raises(InputError) as caught:
        read()
    assert all(problem.file for problem in caught.value.problems)
    return [(problem.row, problem.column, problem.cause) for problem in caught.value.problems]
