"""Splits a line of text into cells, and tells numbers from words."""

import csv
import re

BLANKS = " "
"""The separator that stands for any run of spaces and tabs."""
LIST_SEPARATORS = ",;"
"""The separator of a list in brackets, where commas, semicolons and blanks all separate values."""

_CELL_IN_LIST = re.compile(r'"[^"]*"|[^\s,;]+')
# A cell that begins like a number, or that is a spreadsheet's mark for a missing value.
_MEANT_AS_DATA = re.compile(r"\(?[-+]?\.?\d|(#[A-Z].*|n/?a|null|none)$", re.IGNORECASE)


def is_number(cell: str) -> bool:
    """Return whether `cell` is a number, with either a decimal point or a decimal comma."""
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return False
    return "_" not in cell  # Python would read 1_5 as 15.


def is_meant_as_data(cell: str) -> bool:
    """Return whether `cell` is a number, a mistyped number or a missing value, and so no word."""
    return is_number(cell) or bool(_MEANT_AS_DATA.match(cell))


def guess_separator(lines: list[str]) -> str:
    """Return the separator between the cells of `lines`, assuming that no comma is decimal."""

    def occurs_inside_a_line(mark: str) -> bool:
        return any(mark in line.strip(" \t;") for line in lines)

    if occurs_inside_a_line(";"):
        return ";"
    if occurs_inside_a_line("|"):
        return "|"
    if occurs_inside_a_line("\t"):
        tabs_only_align = any(re.search(r",\s", line) for line in lines)
        return "," if tabs_only_align else "\t"
    return "," if any("," in line for line in lines) else BLANKS


def split_cells(line: str, separator: str) -> list[str]:
    """Return the cells of `line`, without their quotes and without empty cells at the end."""
    if separator == LIST_SEPARATORS:
        return [cell.strip('" ') for cell in _CELL_IN_LIST.findall(line)]
    has_quotes = '"' in line
    if separator == BLANKS or (separator not in line and not has_quotes):
        cells = [cell.strip('";') for cell in line.split()]
        return [cell for cell in cells if cell]
    if has_quotes:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    else:
        cells = line.split(separator)
    cells = [cell.strip(" \t;") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells
