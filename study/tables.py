"""Reads and writes rows of named cells as CSV, and writes them as Markdown."""

import csv
import io
from typing import Any

from ..common.storage import StrPath, write_text

MAX_TABLE_BYTES = 1 << 28  # a larger file is surely not a table of results

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_SEPARATORS = (",", ";", "\t", "|")
_MIN_MARKDOWN_WIDTH = 3  # the rule below a heading needs this many characters


def write_csv(path: StrPath, records: list[dict[str, Any]]) -> None:
    """Write a CSV file that has a row for each record, below the keys of the first record."""
    text = io.StringIO()
    writer = csv.DictWriter(text, list(records[0]), lineterminator="\n")
    writer.writeheader()
    for record in records:
        writer.writerow({key: _escape_formula(cell) for key, cell in record.items()})
    write_text(path, text.getvalue())


def _escape_formula(cell: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS):
        return f"'{cell}"
    return cell


def read_csv(text: str, column: str) -> dict[int, dict[str, str]]:
    """Return the rows of a CSV text by their line numbers, which count from 1.

    A spreadsheet may have saved the text with another separator, a title, empty rows or padding.
    So the heading is taken to be the first line that names `column`.
    """
    lines = text.splitlines()
    heading_index = next((i for i, line in enumerate(lines) if column in line.lower()), None)
    if heading_index is None:
        return {}
    separator = max(_SEPARATORS, key=lines[heading_index].count)
    reader = csv.reader(lines[heading_index:], delimiter=separator, skipinitialspace=True)
    names = [name.strip().lower().replace(" ", "_") for name in next(reader)]

    rows = {}
    heading_number = heading_index + 1
    for number, row in enumerate(reader, heading_number + 1):
        cells = [cell.strip() for cell in row]
        if any(cells) and not row[0].startswith("# "):  # neither empty nor a comment
            rows[number] = dict(zip(names, cells, strict=False))
    return rows


def markdown_table(rows: list[dict[str, Any]]) -> str:
    """Return the rows as a right-aligned Markdown table, below the keys of the first row."""
    heading = list(rows[0])
    body = [list(map(str, row.values())) for row in rows]
    columns = zip(heading, *body, strict=True)
    widths = [max(_MIN_MARKDOWN_WIDTH, *map(len, column)) for column in columns]
    rule = [":".rjust(width, "-") for width in widths]

    lines = []
    for cells in [heading, rule, *body]:
        padded = [cell.rjust(width) for cell, width in zip(cells, widths, strict=True)]
        lines.append(f"| {' | '.join(padded)} |")
    return "\n".join(lines)
