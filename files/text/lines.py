"""Reads the lines of a text file in bounded memory, and removes what is not data from them."""

import itertools
import re
from collections.abc import Iterator
from typing import TextIO

from ..source import ReadOptions
from .complex_numbers import IMAGINARY_UNIT, join_parts

MAX_PART_LENGTH = 1 << 18
"""The number of characters of a line that are read at once, which is more than any frame takes."""
_PREVIEW_LINES = 200
_PREVIEW_FULL_PARTS = 4  # A preview of long lines ends when it is as large as this many parts.

Line = tuple[int, str]
"""A line's number, counted from 1, and the line's text or a part of that text.

An empty text marks a pause of a pipe.
"""

_TO_ASCII = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{INFINITY}": "inf",
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
        "\N{BYTE ORDER MARK}": "",
        "\N{ZERO WIDTH SPACE}": "",
        "\x1a": "",  # the end of a DOS file
        "'": "",
    }
)
# A spreadsheet's errors, such as #N/A and #DIV/0!, are cells and not comments.
_COMMENT_START = re.compile("#(?![A-Z/0]+[!?A])|%|//")
_SOURCE_CODE = re.compile(
    r"""
    # What stands before a list, as in `llr = np.array([` or `int frozen[4] = {`:
    ^[A-Za-z_][^=\[{]*? (\[\w*\]\s*)?      # a name, perhaps with a size,
    [=:(] \s* [\w.]* \(? \s*               # an assignment or a call,
    (?= [\[{] \s* ($|[-+.\d\[("TFtf]) )    # and then a bracket that opens numbers or Booleans.
    # What stands after a list, as in `], dtype=int8);`:
    | (?<=[\]}]) (,\s*dtype=\S+\) | \))? ;? $
    # MATLAB's mark for a line that is continued:
    | \.\.\.$
    """,
    re.VERBOSE,
)
_BRACKETS_TO_SPACES = str.maketrans("[]{}", "    ")
_LETTER_OTHER_THAN_E = re.compile("[a-df-z]", re.IGNORECASE)
_CELL = re.compile(r"[^\s,;|]+")


def line_parts(file: TextIO) -> Iterator[Line]:
    """Yield a file's lines. A long line comes in several parts, which are split between cells."""
    number = 1
    carried_over = ""
    while True:
        fresh = file.readline(MAX_PART_LENGTH)
        text = carried_over + fresh
        carried_over = ""
        if not text:
            return
        if text.endswith("\n"):
            yield number, text
            number += 1
        elif len(fresh) < MAX_PART_LENGTH:  # The file ends without a line break.
            yield number, text
        else:
            end = end_of_whole_cells(text)
            yield number, text[:end]
            carried_over = text[end:]


def end_of_whole_cells(text: str) -> int:
    """Return the position at which the start of a long line can be split between two cells."""
    # In a text without points, a comma may be a decimal mark, so other separators are preferred.
    separator_groups = (";|\t, ",) if "." in text else (";|\t", " ", ",")
    end = len(text)
    for separators in separator_groups:
        last_separator = max(text.rfind(separator) for separator in separators)
        if last_separator >= 0:
            end = last_separator + 1
            break
    if text.rfind("(", 0, end) > text.rfind(")", 0, end):  # `(1.5,-2)` is one complex number.
        end = text.rfind("(", 0, end)
    is_inside_quotes = text.count('"', 0, end) % 2 == 1
    if is_inside_quotes:
        end = text.rfind('"', 0, end)
    return end if end > 0 else len(text)


class DataLines:
    """Gives the lines of a file that hold data, without comments, brackets or source code.

    Args:
        lines: the lines of the file.
        options: give the lines to leave out at the start, and the size of a frame.

    Attributes:
        preview: the first lines, which can be examined before all lines are iterated over.
            The preview of a pipe ends at the first pause at which it may hold a whole frame.
        has_bracketed_list: whether any line read so far has had numbers in brackets.
    """

    def __init__(self, lines: Iterator[Line], options: ReadOptions) -> None:
        self.preview: list[Line] = []
        self.has_bracketed_list = False
        self._options = options
        self._pause: list[Line] = []  # holds the pause at which the preview has ended, if any
        self._unread = self._clean_lines(lines, options.skip_rows or 0)
        self._fill_preview()

    def __iter__(self) -> Iterator[Line]:
        return itertools.chain(self.preview, self._pause, self._unread)

    def pop_first(self) -> Line:
        """Remove the first line and return it. A later line takes its place in the preview."""
        line = self.preview.pop(0)
        self._fill_preview()
        return line

    def wait_for_second_line(self) -> None:
        """Extend the preview of a pipe to two lines, unless the pipe ends first."""
        self._fill_preview(fewest_lines=2)

    def _may_hold_frame(self) -> bool:
        texts = [text for _, text in self.preview]
        if self._options.holds_bits:  # The bits may run together.
            values = sum(text.count("0") + text.count("1") for text in texts)
        else:
            values = sum(len(_CELL.findall(text)) for text in texts)
        return values >= self._options.fewest_values

    def _fill_preview(self, fewest_lines: int = 1) -> None:
        characters = sum(len(text) for _, text in self.preview)
        max_characters = _PREVIEW_FULL_PARTS * MAX_PART_LENGTH
        while len(self.preview) < _PREVIEW_LINES and characters < max_characters:
            if self._pause and len(self.preview) >= fewest_lines and self._may_hold_frame():
                return
            self._pause = []
            line = next(self._unread, None)
            if line is None:
                return
            _, text = line
            if text:
                self.preview.append(line)
                characters += len(text)
            else:
                self._pause = [line]

    def _clean_lines(self, lines: Iterator[Line], skip_rows: int) -> Iterator[Line]:
        commented_line = 0  # The later parts of this long line lie within a comment.
        for number, text in lines:
            if not text:
                yield number, text
                continue
            if number <= skip_rows or number == commented_line:
                continue
            # For speed, a line that is just one number is not cleaned.
            if text.strip("0123456789+-.e\n"):
                text, *comment = _COMMENT_START.split(text.translate(_TO_ASCII), maxsplit=1)
                if comment:
                    commented_line = number
                if any(mark in text for mark in ("[", "]", "{", "}", "...")):
                    text = _SOURCE_CODE.sub("", text.strip()).translate(_BRACKETS_TO_SPACES)
                    # Brackets among words belong to a heading, such as "LLR [nats]".
                    if not _LETTER_OTHER_THAN_E.search(IMAGINARY_UNIT.sub("", text)):
                        self.has_bracketed_list = True
                text = join_parts(text)
            if text.strip(' \t\n,;|"'):
                yield number, text.strip(" \n")
