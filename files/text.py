"""Numbers from text as people, programs and spreadsheets save it.

How the numbers are written is settled once for a file, from its first lines. A line that does not
follow suit is an error; it never gets a reading of its own.
"""

import csv
import itertools
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from typing import TextIO

import numpy as np

from ..common.errors import InputError, option, warn

LONGEST = 1 << 18  # characters of a line that are held at once: more than any frame takes
_SAMPLE = 200  # lines
_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u221e": "inf"}
    | dict.fromkeys("\xa0\u202f", " ")
    | dict.fromkeys("\ufeff\u200b\x1a'", "")
)
_COMMENT = re.compile("#(?![A-Z/0]+[!?A])|%|//")  # but #N/A and #DIV/0! are cells
# As in `llr = np.array([` and `], dtype=int8);`
_SOURCE_CODE = re.compile(
    r"^[A-Za-z_][^=\[{]*?(\[\w*\]\s*)?[=:(]\s*[\w.]*\(?\s*(?=[\[{]\s*($|[-+.\d\[TFtf]))"
    r"|(?<=[\]}])(,\s*dtype=\S+\)|\))?;?$|\.\.\.$"
)
_BRACKETS = str.maketrans("[]{}", "    ")
_DECIMAL_COMMA = re.compile(r"[-+]?(\d+(,\d+)?([eE][-+]?\d+)?|inf|nan)", re.I)
_LONE_NUMBER = re.compile(r"-?\d+\.?\d*(e[-+]?\d+)?")
_LIKE_DATA = re.compile(r"[-+(]?\.?\d|(#[A-Z].*|n/?a|null|none)$", re.I)

Line = tuple[int, str]
"""A line's number, from 1, and its text or a part of that."""


def line_parts(file: TextIO) -> Iterator[Line]:
    """The lines. A long one comes in parts, each of which ends with a separator."""
    number, held = 1, ""
    while text := held + file.readline(LONGEST):
        end = len(text)
        if not text.endswith("\n") and len(text) - len(held) == LONGEST:
            marks = (";|\t", " ", ",") if "." not in text else (";|\t, ",)
            end = next((i for some in marks if (i := max(map(text.rfind, some)) + 1)), end)
            end = text.rfind('"', 0, end) if text.count('"', 0, end) % 2 else end
            end = end or len(text)
        yield number, text[:end]
        number, held = number + text.endswith("\n"), text[end:]


def _is_number(cell: str) -> bool:
    try:
        float(cell.replace(",", "."))
    except ValueError:
        return False
    return "_" not in cell


def _separator(lines: list[str]) -> str:
    """The one between cells, if commas are not decimal. A space stands for any blanks."""
    for mark in ";|\t":
        if any(mark in line.strip(" \t;") for line in lines):
            return "," if mark == "\t" and any(re.search(r",\s", x) for x in lines) else mark
    return "," if any("," in line for line in lines) else " "


def _cells(line: str, separator: str) -> list[str]:
    if separator == " " or (separator not in line and '"' not in line):
        return [cell.strip('";') for cell in line.split() if cell.strip('";')]
    cells = line.split(separator)
    if '"' in line:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip(" \t;") for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


@dataclass
class Table:
    """Iterating gives the numbers of each line after the headings, with the line's number.

    A long line comes in several parts.
    """

    file: TextIO
    width: int | None
    """The values of a frame; `None` for a plain list."""
    holds_bits: bool = False
    skip_rows: int | None = None
    """If it is given, no other line is taken for a heading."""
    skip_columns: int = 0
    decimal: str | None = None
    """"point" or "comma"; `None` goes by what the file shows."""
    has_columns: bool = False
    heading: int | None = None
    """Is set to the last line that was taken for one."""

    def __post_init__(self) -> None:
        self._in_brackets = False
        self._rest, self.sample = self._lines(), list[Line]()
        self._fill_sample()
        headings = self._take_headings()
        self._separator = self._settle_separator(headings)
        rows = [_cells(text, self._separator) for _, text in self.sample]
        self._margin = min(
            (next(i for i, x in enumerate([*row, "."]) if x) for row in rows), default=0
        )
        self._check_headings(headings, rows)
        self._check_marks(rows)
        self._runs_together = self._bits_run_together(rows)

    def _fill_sample(self) -> None:
        size = sum(len(text) for _, text in self.sample)
        while (
            len(self.sample) < _SAMPLE and size < 4 * LONGEST and (line := next(self._rest, None))
        ):
            self.sample.append(line)
            size += len(line[1])

    def _lines(self) -> Iterator[Line]:
        """Those that hold anything, without comments and the trappings of source code."""
        commented = 0
        for number, text in line_parts(self.file):
            if number <= (self.skip_rows or 0) or number == commented:
                continue
            if text.strip("0123456789+-.e\n"):
                text, *comment = _COMMENT.split(text.translate(_PLAIN), 1)
                commented = number if comment else 0
                if any(mark in text for mark in ("[", "]", "{", "}", "...")):
                    text = _SOURCE_CODE.sub("", text.strip()).translate(_BRACKETS)
                    self._in_brackets = self._in_brackets or not re.search("[a-df-z]", text, re.I)
            if text.strip(' \t\n,;|"'):
                yield number, text.strip(" \n")

    def _take_headings(self) -> list[Line]:
        """A title or the columns' names are mostly words; a row with a slip in it is not."""
        headings = []
        while self.sample and self.skip_rows is None:
            text = self.sample[0][1]
            cells = [x for x in _cells(text, _separator([text])) if x]
            if "," in text and all(map(_is_number, text.split())):
                break
            numbers = sum(_is_number(x) or bool(_LIKE_DATA.match(x)) for x in cells)
            few = numbers <= len(cells) / 2 or numbers < min(self.width or 4, 8) / 2
            if not (numbers < len(cells) and few) and not self._numbers_columns(cells):
                break
            headings.append(self.sample.pop(0))
            self.heading = headings[-1][0]
            self._fill_sample()
        return headings

    def _numbers_columns(self, cells: list[str]) -> bool:
        """Whether the first line is like 0,1,2,3, as pandas writes it."""
        cells = cells[1:] if self.skip_columns and not _is_number(cells[0]) else cells
        counted = ([str(i + base) for i in range(len(cells))] for base in (0, 1))
        if self.width is None or len(cells) < 4 or cells not in counted or len(self.sample) < 2:
            return False
        (number, text), later = self.sample[0], "".join(x for _, x in self.sample[1:])
        if text[0].isdigit() and not self.holds_bits and not re.search(r"\.|\d,\d+[;\t]", later):
            warn(
                f"line {number} counts upwards, and is taken for the columns' numbers. Settle it "
                f"with {option('skip_rows', number)}, or {option('skip_rows', number - 1)} for data"
            )
        return True

    def _settle_separator(self, headings: list[Line]) -> str:
        """`1,5` is one value or two."""
        texts = [text for _, text in self.sample]
        if self._in_brackets:
            return ",;"
        separator, words = _separator(texts), [text.split() for text in texts]
        if separator != "," or self.decimal == "point":
            return separator
        if self.decimal == "comma":
            return "," if any('"' in text for text in texts) else " "
        if not all(_DECIMAL_COMMA.fullmatch(word) for row in words for word in row):
            return ","
        flat = [word for row in words for word in row]
        if any(re.search(r",0\d|^-0,", word) for word in flat) and self.width is not None:
            return " "
        if len(flat) > len(words):
            return " "
        wants_two = self.width in (2, None) or self.skip_columns or self.has_columns
        if all("," in word for word in flat) if self.width else True:
            if wants_two or (headings and headings[-1][1].count(",") == 1):
                return ","
            if not self.holds_bits or any(not word.endswith(",0") for word in flat):
                warn(
                    f"line {self.sample[0][0]}: {flat[0]} is read as one value. Settle it with "
                    f"{option('decimal', 'comma')}, or {option('decimal', 'point')} for two columns"
                )
        return " "

    def _check_headings(self, headings: list[Line], rows: list[list[str]]) -> None:
        for number, text in headings:
            cells = _cells(text, self._separator[0])
            data = [x for x in cells if _is_number(x) or _LIKE_DATA.match(x)]
            if self.width is None and (held := re.search(r"(?<![\w.])\d+\b", text)):
                warn(
                    f"line {number} is taken for a heading, though it holds the number {held[0]}. "
                    "Begin it with # if it is one; otherwise leave only its numbers"
                )
            fills_a_row = rows and len(cells) == len(rows[0]) > 1 + self._margin
            is_counted = len(data) > len(cells) - 2 and all(map(str.isdigit, data))
            if fills_a_row and len(data) > (self._separator == " ") and not is_counted:
                raise InputError(
                    f"line {number} has words among its values. If it is a heading, "
                    f"pass {option('skip_rows', number)}"
                )

    def _check_marks(self, rows: list[list[str]]) -> None:
        """A file that has both marks may be using one of them for thousands."""
        cells = [cell for row in rows for cell in row[self._margin + self.skip_columns :]]
        marked = [next((cell for cell in cells if mark in cell), None) for mark in ",."]
        if self.decimal is None and all(marked) and all(map(_is_number, cells)):
            warn(
                f"both {marked[0]} and {marked[1]} are read as fractions. If a mark stands for "
                f"thousands, save the file without it; {option('decimal')} refuses the other mark"
            )

    def _bits_run_together(self, rows: list[list[str]]) -> bool:
        """As in 01101001 or 0110 1001; but 00 01 are two bits."""
        rows = [row[self._margin + self.skip_columns :] for row in rows]
        cells = [cell for row in rows for cell in row]
        if not self.holds_bits or "".join(cells).strip("01") or max(map(len, cells), default=0) < 2:
            return False
        whole_frames = all(len("".join(row)) == self.width for row in rows)
        return whole_frames or min(map(len, cells[:-1] or cells)) > 3

    def __iter__(self) -> Iterator[tuple[int, np.ndarray]]:
        last, place, skipped = 0, 0, self._margin + self.skip_columns
        wrong = {"point": ",", "comma": ".", None: "_"}[self.decimal]
        is_plain = not skipped and not self._runs_together and wrong != "."
        for number, text in itertools.chain(self.sample, self._rest):
            if is_plain and number != last and (lone := _LONE_NUMBER.fullmatch(text)):
                last, place = number, 1  # one value a line is the slowest layout
                yield number, np.array([float(lone[0])])
                continue
            if len(self._separator) > 1:
                cells = re.sub("[,;]", " ", text).split()
            else:
                cells = _cells(text, self._separator)
            if number != last:
                if any(cells[: self._margin]):
                    raise InputError(f"line {number} begins further left than those before it")
                last, place, cells = number, skipped, cells[skipped:]
            joined = " ".join(cells)
            if self._runs_together and not joined.strip("01 "):
                cells = list(joined.replace(" ", ""))
            try:
                if wrong in joined or "_" in joined:
                    raise ValueError
                pointed = [x.replace(",", ".") for x in cells] if "," in joined else cells
                yield number, np.array(pointed, float)
            except ValueError:
                bad = next(i for i, x in enumerate(cells) if wrong in x or not _is_number(x))
                what = f"{cells[bad][:40]!r} is not a number" if cells[bad] else "the cell is empty"
                raise InputError(f"line {number}, value {place + bad + 1}: {what}") from None
            place += len(cells)


def widths_checked(
    parts: Iterable[tuple[int, np.ndarray]], check: Callable[[int, int, bool], None]
) -> Iterator[np.ndarray]:
    """The values. `check` gets each line's number and width, and whether it is the only line."""
    line, width, alone = 0, 0, True
    for number, values in parts:
        if number != line and line:
            check(line, width, alone := False)
        line, width = number, width * (number == line) + len(values)
        yield values
    if line:
        check(line, width, alone)
