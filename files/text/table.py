"""Parses the rows of a table of numbers."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from ...common.errors import InputError
from ..source import ReadOptions
from .cells import is_number, split_cells
from .complex_numbers import PAUSE, Row, pair_up, parse_complex
from .dialect import detect_dialect
from .headings import take_headings
from .lines import DataLines, Line

_SINGLE_NUMBER = re.compile(r"-?\d+\.?\d*(e[-+]?\d+)?")
_INTEGERS = re.compile(r'[-+\d\s;"]*')
_OTHER_DECIMAL_MARK = {"point": ",", "comma": "."}


class Table:
    """Parses a text file. Iterating gives the number and the values of each line of data.

    A long line comes in several parts, which all have that line's number. A pause of a pipe
    has the number 0, and no values.

    Attributes:
        last_heading: the number of the last line that was taken for a heading, or `None`.
        is_complex: whether the values are complex.
    """

    def __init__(self, lines: Iterator[Line], options: ReadOptions) -> None:
        self._options = options
        self._lines = DataLines(lines, options)
        headings = take_headings(self._lines, options)
        self.last_heading = max((number for number, _ in headings), default=None)
        self._dialect = detect_dialect(self._lines, headings, options)
        self._refused_mark = _OTHER_DECIMAL_MARK[options.decimal] if options.decimal else None
        self.is_complex = self._dialect.has_complex_cells or self._dialect.iq_order is not None

    @property
    def first_line(self) -> int:
        """Return the number of the first line of data, which must exist."""
        number, _ = self._lines.preview[0]
        return number

    @property
    def may_begin_with_column_name(self) -> bool:
        """Return whether the first value may be the name, 0, that pandas writes above a column."""
        options = self._options
        if options.skip_rows is not None or (options.length in (1, None) and not options.unframed):
            return False
        if self.last_heading is not None or options.skip_columns or len(self._lines.preview) < 2:
            return False
        _, text = self._lines.preview[0]
        names = ["0"] if self._dialect.iq_order is None else ["0", "1"]
        return self._split(text) == names

    @property
    def has_points_after_first_line(self) -> bool:
        """Return whether no line of the preview is written as an integer, but for the first."""
        later_lines = self._lines.preview[1:]
        return not any(_INTEGERS.fullmatch(text) for _, text in later_lines)

    def first_words(self) -> list[tuple[int, str]]:
        """Return the first lines, split at blanks and commas: each word with its line's number."""
        words = []
        for number, text in self._lines.preview:
            words += [(number, word) for word in text.replace(",", " ").split()]
        return words

    def __iter__(self) -> Iterator[Row]:
        if self._dialect.iq_order is None:
            return self._rows()
        return pair_up(self._rows(), self._dialect.iq_order)

    def _rows(self) -> Iterator[Row]:
        dialect = self._dialect
        skipped_cells = dialect.margin + self._options.skip_columns
        # A file with one value in each line has the most lines, so such lines get a fast path.
        has_fast_path = (
            skipped_cells == 0 and not dialect.bits_run_together and self._refused_mark != "."
        )
        dtype = complex if dialect.has_complex_cells else float
        current_line = 0
        cells_before = 0  # the cells of the current line that are skipped, or in earlier parts
        for number, text in self._lines:
            if not text:
                yield PAUSE, np.zeros(0, dtype)
                continue
            begins_line = number != current_line
            current_line = number
            if has_fast_path and begins_line and _SINGLE_NUMBER.fullmatch(text):
                cells_before = 1
                yield number, np.array([float(text)], dtype)
                continue
            cells = self._split(text)
            if begins_line:
                if any(cells[: dialect.margin]):
                    raise InputError(f"line {number} begins further left than those before it")
                cells = cells[skipped_cells:]
                cells_before = skipped_cells
            if dialect.bits_run_together:
                cells = _split_into_bits(cells)
            yield number, self._parse(cells, number, cells_before)
            cells_before += len(cells)

    def _split(self, text: str) -> list[str]:
        return split_cells(text, self._dialect.separator)

    def _parse(self, cells: list[str], line_number: int, cells_before: int) -> np.ndarray:
        """Return the values of `cells`, or raise an error that points at the first bad cell."""
        text = " ".join(cells)
        if self._dialect.has_complex_cells:
            values = [parse_complex(cell) for cell in cells]
            if None not in values and not self._has_refused_mark(text):
                return np.array(values, complex)
        elif "_" not in text and not self._has_refused_mark(text):  # NumPy would read 1_5 as 15.
            numerals = [cell.replace(",", ".") for cell in cells] if "," in text else cells
            with suppress(ValueError):
                return np.array(numerals, float)
        index = next(i for i, cell in enumerate(cells) if not self._is_valid(cell))
        fault = f"{cells[index][:40]!r} is not a number" if cells[index] else "the cell is empty"
        raise InputError(f"line {line_number}, value {cells_before + index + 1}: {fault}")

    def _is_valid(self, cell: str) -> bool:
        if self._has_refused_mark(cell):
            return False
        if self._dialect.has_complex_cells:
            return parse_complex(cell) is not None
        return is_number(cell)

    def _has_refused_mark(self, text: str) -> bool:
        """Return whether `text` has the decimal mark that the user's option rules out."""
        return self._refused_mark is not None and self._refused_mark in text


def _split_into_bits(cells: list[str]) -> list[str]:
    """Return each digit as a cell of its own, if `cells` hold only the digits 0 and 1."""
    digits = "".join(cells).replace(" ", "")
    return list(digits) if set(digits) <= {"0", "1"} else cells
