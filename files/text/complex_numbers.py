"""Reads complex numbers in text: as single cells like `1.5-2i`, or as columns of I and Q."""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from ...common.errors import InputError

Row = tuple[int, np.ndarray]
"""A line's number, and the values of that line or of a part of it."""
PAUSE = 0
"""Stands in the place of a line's number in the empty row that marks a pause of a pipe."""

_UNSIGNED = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
IMAGINARY_UNIT = re.compile(r"(?<=[\d.])[ijIJ]\b")
# MATLAB and NumPy print blanks around the sign of the imaginary part, as in `1.5 - 2i`.
_SPACED_IMAGINARY_PART = re.compile(rf"(?<=[\d.]) *([-+]) *({_UNSIGNED}[ijIJ])\b")
# C++ and Fortran print `(1.5,-2)`.
_PAIR_IN_PARENTHESES = re.compile(rf"\( *([-+]?{_UNSIGNED}) *, *([-+]?{_UNSIGNED}) *\)")
_NAMES_OF_I = ("i", "re", "real", "inphase", "in-phase")
_NAMES_OF_Q = ("q", "im", "imag", "imaginary", "quadrature")


def join_parts(text: str) -> str:
    """Return a line's `text` with each complex number as one cell, without blanks or a comma."""
    # Without any point in the line, (1,5) may be an accountant's -1.5 with a decimal comma.
    if "(" in text and "." in text:
        text = _PAIR_IN_PARENTHESES.sub(r"\1+\2j", text)
    if IMAGINARY_UNIT.search(text):
        text = _SPACED_IMAGINARY_PART.sub(r"\1\2", text)
    return text


def parse_complex(cell: str) -> complex | None:
    """Return the value of a real or complex `cell`, or `None` if the cell is no number."""
    numeral = IMAGINARY_UNIT.sub("j", cell).replace(",", ".").replace("+-", "-")
    has_bare_unit = "j" in numeral.lower() and not IMAGINARY_UNIT.search(numeral)
    if has_bare_unit or "_" in numeral:  # Python would read j as 1j, and 1_5 as 15.
        return None
    try:
        return complex(numeral)
    except ValueError:
        return None


def are_mostly_complex(cells: list[str]) -> bool:
    """Return whether at least half of the `cells` are complex. A lone `3i` is a slip."""
    complex_cells = [cell for cell in cells if IMAGINARY_UNIT.search(cell)]
    return len(complex_cells) > 0 and 2 * len(complex_cells) >= len(cells)


def order_of_iq(column_names: list[str]) -> str | None:
    """Return "IQ" or "QI" if two columns have names like I and Q, or else `None`."""
    # A unit may follow the name, as in `I (V)`.
    names = [re.split(r"[\s(]", name.lower())[0] for name in column_names]
    if len(names) != 2:
        return None
    if names[0] in _NAMES_OF_I and names[1] in _NAMES_OF_Q:
        return "IQ"
    if names[0] in _NAMES_OF_Q and names[1] in _NAMES_OF_I:
        return "QI"
    return None


def pair_up(rows: Iterable[Row], order: str) -> Iterator[Row]:
    """Yield `rows` with every two values as one complex sample. The `order` is "IQ" or "QI"."""
    unpaired = np.zeros(0)  # A long line comes in parts, which may end between I and Q.
    last_number = 0
    for number, values in rows:
        if number == PAUSE:
            yield number, np.zeros(0, complex)
            continue
        if len(unpaired) > 0 and number != last_number:
            break
        values = np.concatenate([unpaired, values])
        end_of_pairs = len(values) - len(values) % 2
        first, second = values[:end_of_pairs].reshape(-1, 2).T
        unpaired = values[end_of_pairs:]
        last_number = number
        samples = np.empty(len(first), complex)
        samples.real, samples.imag = (first, second) if order == "IQ" else (second, first)
        yield number, samples
    if len(unpaired) > 0:
        raise InputError(f"line {last_number} has an odd number of values, so not pairs of I and Q")
