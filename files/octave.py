"""Finds the numeric arrays in a text file from Octave's `save`, whose default format is text.

The file is a flat list of variables. Each has attribute lines and then lines of numbers:

    # name: llr
    # type: matrix
    # rows: 2
    # columns: 3
     1 2 3
     4 5 6

Some types have no numbers of their own, and their members are the variables that follow them: a
struct, an object, a cell array, a function handle with the values that it has captured, and a
`lazy_index`, which is what `find` and `sort` return.
"""

import io
import itertools
import math
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from typing import IO, NamedTuple, NoReturn, TextIO

import numpy as np

from ..common.errors import InputError
from .arrays import StoredArray, contiguous_array, temporary_file
from .matlab import arrays_in_cells
from .text.lines import Line, line_parts

_ATTRIBUTE = re.compile(r"[#%] (?P<key>\w+): (?P<value>.*)")
NUMERIC_TYPE = re.compile(r"(global )?(float |complex |bool |u?int\d+ )*(matrix|scalar|bool)")
_ROUNDING_IN_STEPS = 1e-9  # 0:0.1:0.3 has three steps, though 0.3 / 0.1 is just below 3.


class _Variable(NamedTuple):
    attributes: dict[str, str]
    shape: tuple[int, ...]
    array: StoredArray | None
    """Is `None` for a struct, a cell array, or anything else that is not numeric."""


def find_arrays(stack: ExitStack, file: TextIO) -> dict[str, StoredArray]:
    """Describe the file's arrays, by the names that Octave gives them: `rx.llr`, `runs{2}`."""
    scratch = temporary_file(stack)
    variables = (_parse_variable(stack, scratch, lines) for lines in _split_at_names(file))
    try:
        return _named_arrays(variables, count=None, prefix="")
    except KeyError as missing_attribute:
        # The reader reports a ValueError as a damaged file.
        raise ValueError(missing_attribute) from None


def range_values(first: float, limit: float, step: float) -> np.ndarray:
    """Return Octave's `first:step:limit`, which ends at `limit` only if a step lands there."""
    if step == 0 or not math.isfinite(limit - first):
        return np.zeros(0)
    steps = math.floor((limit - first) / step + _ROUNDING_IN_STEPS)
    return first + step * np.arange(steps + 1, dtype=float)


def _named_arrays(
    variables: Iterator[_Variable], count: int | None, prefix: str
) -> dict[str, StoredArray]:
    """Take the next `count` variables, or all, with their members, and return their arrays."""
    arrays = {}
    for variable in itertools.islice(variables, count):
        for suffix, array in _arrays_in(variable, variables).items():
            arrays[prefix + variable.attributes["name"] + suffix] = array
    return arrays


def _arrays_in(variable: _Variable, following: Iterator[_Variable]) -> dict[str, StoredArray]:
    """Return the arrays in `variable`, each by what follows the variable's name in its own name.

    A struct or a cell array takes its members from the `following` variables.
    """
    type_name = variable.attributes["type"]
    if type_name.endswith("cell"):
        cells = []
        for member in itertools.islice(following, math.prod(variable.shape)):
            cells.append(_arrays_in(member, following))
        return dict(arrays_in_cells("", cells))
    if type_name.endswith(("struct", "class")):
        return _named_arrays(following, count=int(variable.attributes["length"]), prefix=".")
    if type_name.endswith("lazy_index"):
        return {"": _named_arrays(following, count=1, prefix="")["index_value"]}
    if type_name.endswith("function handle"):
        if "length" in variable.attributes:  # The captured values are passed over.
            _named_arrays(following, count=int(variable.attributes["length"]), prefix="")
        return {}
    if variable.array is None:
        return {}
    return {"": variable.array}


def _split_at_names(file: TextIO) -> Iterator[Iterable[Line]]:
    """Yield the lines of each variable, beginning with the line that names the variable."""
    names_seen = 0

    def variable_number(line: Line) -> int:
        nonlocal names_seen
        _, text = line
        if text.startswith(("# name: ", "% name: ")):
            names_seen += 1
        return names_seen

    for number, lines in itertools.groupby(line_parts(file), variable_number):
        if number > 0:  # The lines before the first name are the file's title.
            yield lines


def _parse_variable(stack: ExitStack, scratch: IO[bytes], lines: Iterable[Line]) -> _Variable:
    """Parse the lines of one variable, and append its numbers to `scratch` as binary doubles."""
    attributes: dict[str, str] = {}
    start = scratch.seek(0, io.SEEK_END)
    dimensions = None  # A variable with an `ndims` attribute has a line such as "2 3 4".
    for number, text in lines:
        attribute = _ATTRIBUTE.match(text)
        type_name = attributes.get("type", "")
        if attribute:
            # A later line of the same form is the text of a string.
            attributes.setdefault(attribute["key"], attribute["value"].strip())
        elif not text.strip() or text.startswith(("#", "%")):
            continue
        elif "ndims" in attributes and dimensions is None:
            dimensions = text
        elif NUMERIC_TYPE.fullmatch(type_name):
            scratch.write(_parse_numbers(number, text).tobytes())
        elif "range" in type_name:
            first, limit, step = map(float, text.split())
            values = range_values(first, limit, step)
            attributes |= {"type": "matrix", "columns": str(len(values))}
            scratch.write(values.tobytes())

    # A matrix with `rows` and `columns` is written row by row, and one with `ndims` by columns.
    fortran_order = dimensions is not None
    if dimensions is None:
        dimensions = f"{attributes.get('rows', 1)} {attributes.get('columns', 1)}"
    shape = tuple(map(int, dimensions.split()))
    name = attributes["name"]
    type_name = attributes.get("type", "")

    def scratch_at_start() -> IO[bytes]:
        scratch.seek(start)
        return scratch

    def refuse() -> NoReturn:
        raise InputError(f"{name} is a {type_name}: save full({name})")

    array = None
    if NUMERIC_TYPE.fullmatch(type_name):
        dtype = np.dtype(complex if "complex" in type_name else float)
        if scratch.tell() - start != math.prod(shape) * dtype.itemsize:
            raise InputError(f"{name} does not have the {list(shape)} values it names")
        array = contiguous_array(stack, scratch_at_start, dtype, shape, fortran_order)
    elif "matrix" in type_name:
        # A sparse, diagonal or permutation matrix is an error only if the user wants to read it.
        array = StoredArray(shape, by_rows=refuse, by_columns=refuse)
    return _Variable(attributes, shape, array)


def _parse_numbers(line_number: int, text: str) -> np.ndarray:
    """Return the numbers of a line. A complex value, written `(re,im)`, gives two numbers."""
    numerals = re.sub("[(,)]", " ", text).replace("NA", "nan").split()
    try:
        return np.array(numerals, float)
    except ValueError:
        raise InputError(f"line {line_number} holds more than numbers") from None
