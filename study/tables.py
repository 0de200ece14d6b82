"""Rows of named cells, as CSV or as Markdown."""

import csv
import io
from typing import Any

from ..common.storage import StrPath, write_text


def _inert(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets an apostrophe."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(tuple("=+-@\t\r")) else cell


def write_csv(path: StrPath, records: list[dict[str, Any]]) -> None:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows({key: _inert(cell) for key, cell in record.items()} for record in records)
    write_text(path, text.getvalue())


def read_csv(text: str, column: str) -> dict[int, dict[str, str]]:
    """The rows by their lines, below the heading that has `column`.

    A spreadsheet may have saved it with other separators, a title, empty rows or padding.
    """
    lines = text.splitlines()
    top = next((i for i, line in enumerate(lines) if column in line.lower()), None)
    if top is None:
        return {}
    separator = max(",;\t|", key=lines[top].count)
    reader = csv.reader(lines[top:], delimiter=separator, skipinitialspace=True)
    names = [name.strip().lower().replace(" ", "_") for name in next(reader)]
    return {
        number: dict(zip(names, (cell.strip() for cell in row), strict=False))
        for number, row in enumerate(reader, top + 2)
        if "".join(row).strip() and not row[0].startswith("# ")
    }


def markdown_table(rows: list[dict[str, Any]]) -> str:
    cells = [list(rows[0]), *([str(value) for value in row.values()] for row in rows)]
    widths = [max(3, *map(len, column)) for column in zip(*cells, strict=True)]
    cells.insert(1, ["-" * (width - 1) + ":" for width in widths])
    lines = (" | ".join(map(str.rjust, row, widths)) for row in cells)
    return "\n".join(f"| {line} |" for line in lines)
