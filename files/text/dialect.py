"""Decides from the first lines of a table how its numbers are written."""

import itertools
import re
from dataclasses import dataclass

from ...common.errors import option, warn
from ..source import ReadOptions
from .cells import BLANKS, LIST_SEPARATORS, guess_separator, is_number, split_cells
from .complex_numbers import are_mostly_complex, order_of_iq
from .headings import (
    refuse_if_heading_may_be_row,
    warn_if_columns_are_out_of_order,
    warn_if_heading_holds_number,
)
from .lines import DataLines, Line

_NUMBER_WITH_DECIMAL_COMMA = re.compile(r"[-+]?(\d+(,\d+)?([eE][-+]?\d+)?|inf|nan)", re.IGNORECASE)
# No program writes the integers 05 or -0, so 1,05 and -0,5 are fractions.
_SURELY_A_FRACTION = re.compile(r",0\d|^-0,")
_MIN_BITS_IN_GROUP = 4


@dataclass(frozen=True)
class Dialect:
    """Describes how the rows of one table are written."""

    separator: str
    """A single character, `BLANKS` or `LIST_SEPARATORS`."""
    margin: int
    """The number of empty cells with which every row begins."""
    bits_run_together: bool
    """Whether each digit is a bit of its own, as in 01101001."""
    has_complex_cells: bool
    """Whether a cell is a complex number, as in 1.5-2i."""
    iq_order: str | None
    """Is "IQ" or "QI" if every two cells are one complex sample, and otherwise `None`."""


def detect_dialect(lines: DataLines, headings: list[Line], options: ReadOptions) -> Dialect:
    """Return the dialect of the preview of `lines`, and warn of whatever is ambiguous in it."""
    separator = _choose_separator(lines, headings, options)
    rows = [split_cells(text, separator) for _, text in lines.preview]
    margin = min(map(_leading_empty_cells, rows), default=0)

    heading_separator = "," if separator == LIST_SEPARATORS else separator
    for heading in headings:
        if options.length is None:
            warn_if_heading_holds_number(heading)
        if rows:
            refuse_if_heading_may_be_row(heading, heading_separator, len(rows[0]), margin)

    value_rows = [row[margin + options.skip_columns :] for row in rows]
    column_names = _column_names(headings, heading_separator, value_rows)
    if options.frames_in != "columns":
        for names in column_names:
            warn_if_columns_are_out_of_order(names)
    if options.decimal is None:
        _warn_if_both_decimal_marks(value_rows)
    bits_run_together = options.holds_bits and _bits_run_together(value_rows, options.length)
    has_complex_cells = are_mostly_complex([cell for row in value_rows for cell in row])
    iq_order = None
    if not has_complex_cells:
        iq_order = _iq_order(column_names, options)
    return Dialect(separator, margin, bits_run_together, has_complex_cells, iq_order)


def _column_names(headings: list[Line], separator: str, rows: list[list[str]]) -> list[list[str]]:
    """Return the names above the values in `rows`, from each heading that has enough names."""
    if not rows or not rows[0]:
        return []
    width = len(rows[0])
    column_names = []
    for _, text in headings:
        names = [name for name in split_cells(text, separator) if name]
        if len(names) >= width:
            column_names.append(names[-width:])  # Any other names are those of skipped columns.
    return column_names


def _iq_order(column_names: list[list[str]], options: ReadOptions) -> str | None:
    """Return the order of I and Q, if the options or the column names say that cells pair up."""
    named_order = None
    for names in column_names:  # A line of units may follow the names.
        named_order = named_order or order_of_iq(names)
    if options.format == "iq-text":
        return named_order or "IQ"
    # In each of these cases, two columns have a meaning as real values, which they keep.
    if options.frames_in is not None or options.is_list_or_pairs or options.holds_bits:
        return None
    return named_order


def _choose_separator(lines: DataLines, headings: list[Line], options: ReadOptions) -> str:
    if lines.has_bracketed_list:
        return LIST_SEPARATORS
    texts = [text for _, text in lines.preview]
    separator = guess_separator(texts)
    if separator != "," or options.decimal == "point":
        return separator
    if options.decimal == "comma":
        # A comma can be both the separator and the decimal mark only if the cells are quoted.
        return "," if any('"' in text for text in texts) else BLANKS
    return BLANKS if _commas_are_decimal(lines.preview, headings, options) else ","


def _commas_are_decimal(preview: list[Line], headings: list[Line], options: ReadOptions) -> bool:
    """Return whether `1,5` is one value and not two, in a table with no other separator."""
    words = " ".join(text for _, text in preview).split()
    if not all(_NUMBER_WITH_DECIMAL_COMMA.fullmatch(word) for word in words):
        return False
    if len(words) > len(preview):  # Blanks separate the values.
        return True
    if options.length is not None:
        if any(_SURELY_A_FRACTION.search(word) for word in words):
            return True
        if not all("," in word for word in words):  # Two columns would put a comma in every line.
            return True
    if _expects_two_columns(headings, options):
        return False
    are_bits = options.holds_bits and all(word.endswith(",0") for word in words)
    if not are_bits:
        first_number, _ = preview[0]
        warn(
            f"line {first_number}: {words[0]} is read as one value. Settle it with "
            f"{option('decimal', 'comma')}, or {option('decimal', 'point')} for two columns"
        )
    return True


def _expects_two_columns(headings: list[Line], options: ReadOptions) -> bool:
    """Return whether the options or the last heading suggest that a line holds two values."""
    if options.is_list_or_pairs or options.skip_columns or options.frames_in == "columns":
        return True
    if options.format == "iq-text":
        return True
    if not headings:
        return False
    _, column_names = headings[-1]
    return column_names.count(",") == 1


def _leading_empty_cells(row: list[str]) -> int:
    for i, cell in enumerate(row):
        if cell:
            return i
    return len(row)


def _warn_if_both_decimal_marks(rows: list[list[str]]) -> None:
    """Warn if the numbers have both commas and points, as one of the two may mark thousands."""
    cells = list(itertools.chain.from_iterable(rows))
    with_comma = next((cell for cell in cells if "," in cell), None)
    with_point = next((cell for cell in cells if "." in cell), None)
    if with_comma and with_point and all(map(is_number, cells)):
        warn(
            f"both {with_comma} and {with_point} are read as fractions. If a mark stands for "
            f"thousands, save the file without it; {option('decimal')} refuses the other mark"
        )


def _bits_run_together(rows: list[list[str]], length: int | None) -> bool:
    """Return whether each digit is a bit, as in 01101001 or 0110 1001. But 00 01 is two bits."""
    cells = list(itertools.chain.from_iterable(rows))
    is_binary = set("".join(cells)) <= {"0", "1"}
    if not is_binary or all(len(cell) < 2 for cell in cells):
        return False
    if all(len("".join(row)) == length for row in rows):
        return True
    full_groups = cells[:-1] if len(cells) > 1 else cells  # The last group may be shorter.
    return all(len(group) >= _MIN_BITS_IN_GROUP for group in full_groups)
