"""Numbers from text as people and spreadsheets save it, and from `$readmemh` files."""

import csv
import re
from collections.abc import Iterable, Iterator

import numpy as np

from ..golden import InputError

_PLAIN = str.maketrans(
    {"\u2212": "-", "\u2013": "-", "\u221e": "inf"}
    | dict.fromkeys("\xa0\u202f[]{}", " ")
    | dict.fromkeys("\ufeff\u200b\x1a'", "")
)
_COMMENT = re.compile("#(?![A-Z/0]+[!?A])|%|//")  # but #N/A and #DIV/0! are cells

Row = tuple[int, np.ndarray]
"""A line's number, from 1, and its values."""


def _fields(line: str, width: int | None) -> list[str]:
    """The cells of a line, with decimal points. `width` is the number of them that a frame has."""
    separator = next((s for s in ";|\t" if s in line.strip(" \t;")), ",")
    if separator == "\t" and re.search(r",\s", line):
        separator = ","
    if separator == ",":
        spaced = line.split()
        decimal_commas = all(
            re.fullmatch(r"[-+]?(\d+(,\d+)?([eE][-+]?\d+)?|inf)", x, re.I) for x in spaced
        )
        if "," not in line or (decimal_commas and (len(spaced) > 1 or width not in (2, None))):
            return [field.strip('";').replace(",", ".") for field in spaced]
    cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    cells = [cell.strip(" \t;").replace(",", ".") for cell in cells]
    filled = [i for i, cell in enumerate(cells) if cell]
    return cells[filled[0] : filled[-1] + 1] if filled else []


def _is_number(field: str) -> bool:
    try:
        float(field)
    except ValueError:
        return False
    return True


def _is_heading(fields: list[str], width: int | None) -> bool:
    """A title or the columns' names; not a row of data with a slip in it."""
    if len(fields) >= 4 and fields in (
        [str(i + base) for i in range(len(fields))] for base in (0, 1)
    ):
        return width is not None  # columns numbered, as pandas writes them; but not in a profile
    numbers = sum(_is_number(x) or bool(re.match(r"[-+(]?\.?\d", x)) for x in fields)
    return numbers < len(fields) and (
        numbers <= len(fields) / 2 or numbers < min(width or 4, 8) / 2
    )


def text_rows(lines: Iterable[str], width: int | None, skip: int = 0) -> Iterator[Row]:
    """The rows of numbers after any headings, each without its first `skip` cells."""
    begun = False
    for number, line in enumerate(lines, 1):
        try:  # one value a line is the slowest layout, so it goes first
            fields, values = [], np.array([float(line)])
            if skip or (
                len(line) > 3 and not line.strip().strip("01") and len(line.strip()) == width
            ):
                raise ValueError
        except ValueError:
            line = _COMMENT.split(line.translate(_PLAIN), 1)[0].strip()
            if len(line) == width and not line.strip("01"):
                line = " ".join(line)  # a frame of bits without separators
            fields = _fields(line, width) if line.strip(' \t,;|"') else []
            if not fields or (not begun and _is_heading(fields, width)):
                continue
            try:
                values = np.array(fields[skip:], float)
            except ValueError:
                place, bad = next(
                    (i, x) for i, x in enumerate(fields, 1) if i > skip and not _is_number(x)
                )
                what = f"{bad[:40]!r} is not a number" if bad else "the cell is empty"
                raise InputError(f"line {number}, value {place}: {what}") from None
        begun = True
        yield number, values


def _hex_words(lines: Iterable[str]) -> Iterator[tuple[int, str]]:
    in_comment, count = False, 0
    for number, line in enumerate(lines, 1):
        line = re.sub(r"/\*.*?\*/|//.*", " ", "/*" * in_comment + line)
        line, in_comment = line.partition("/*")[0], "/*" in line
        for word in line.replace("_", "").split():
            if not re.fullmatch("@?[0-9a-fA-F]+", word):
                raise InputError(f"line {number}: {word[:40]!r} is not a hex word")
            if word[0] != "@":
                count += 1
                yield number, word
            elif int(word[1:], 16) != count:
                raise InputError(f"line {number}: the address {word} leaves a gap, or goes back")


def hex_llrs(lines: Iterable[str]) -> Iterator[np.ndarray]:
    """Each word is laid out like `s_axis_tdata`: bytes in two's complement, the earliest lowest."""
    for number, word in _hex_words(lines):
        if len(word) % 2:
            raise InputError(f"line {number}: {word} has no clear sign; write two digits an LLR")
        yield np.frombuffer(bytes.fromhex(word)[::-1], np.int8)


def hex_bits(lines: Iterable[str], width: int) -> Iterator[np.ndarray]:
    """A word is one bit, or a whole frame with its first bit lowest."""
    for number, word in _hex_words(lines):
        value, count = int(word, 16), 1 if len(word) == 1 else width
        if value >> count or 4 * len(word) < count:
            raise InputError(f"line {number}: {word[:40]} is neither one bit nor {width} bits")
        yield np.array([value >> bit & 1 for bit in range(count)], np.uint8)
