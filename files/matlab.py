"""Finds the numeric arrays in a MATLAB file, and names them as MATLAB does: `rx.llr`, `runs{2}`.

SciPy loads the file whole. A file of version 7.3 is HDF5, which the module `hdf5` reads.
"""

import math
from collections.abc import Iterator
from typing import IO, Any

import numpy as np

from ..common.errors import InputError
from .arrays import NUMERIC_KINDS, Pieces, StoredArray, read_in_slices

NamedArrays = Iterator[tuple[str, StoredArray]]


def find_arrays(file: IO[bytes], wanted: str | None) -> dict[str, StoredArray]:
    """Describe the file's arrays by name. If the array `wanted` exists, others may be left out."""
    from scipy.io.matlab import MatReadError

    try:
        if wanted:
            # To save memory, first load only the variable that should hold the wanted array.
            variable = wanted.partition(".")[0].partition("{")[0]
            arrays = _load_variables(file, [variable])
            if wanted in arrays:
                return arrays
        return _load_variables(file, names=None)
    except (OSError, TypeError, IndexError, KeyError, NotImplementedError, MatReadError) as error:
        raise ValueError(error) from None  # The reader reports a ValueError as a damaged file.


def arrays_in_cells(name: str, cells: list[dict[str, StoredArray]]) -> NamedArrays:
    """Yield the arrays of the cell array `name`. Vectors of one length become one array's rows.

    Each of the `cells` gives its arrays by what follows the cell's own name: ".llr" for a field of
    a struct, and "" if the cell is itself an array.
    """
    vectors = [cell[""] for cell in cells if set(cell) == {""} and _is_vector(cell[""])]
    lengths = {math.prod(vector.shape) for vector in vectors}
    if len(vectors) == len(cells) and len(lengths) == 1:
        yield name, _stack_as_rows(vectors, lengths.pop())
        return
    for number, cell in enumerate(cells, start=1):
        for suffix, array in cell.items():
            yield f"{name}{{{number}}}{suffix}", array


def _is_vector(array: StoredArray) -> bool:
    return min(array.shape, default=1) == 1


def _stack_as_rows(vectors: list[StoredArray], length: int) -> StoredArray:
    def read() -> Pieces:
        for vector in vectors:
            yield from vector.by_rows()

    # With a third axis, even a square array cannot be mistaken for frames in columns.
    shape = (len(vectors), 1, length)
    is_complex = any(vector.is_complex for vector in vectors)
    return StoredArray(shape, by_rows=read, by_columns=read, is_complex=is_complex)


def matrix(transposed: Any, is_complex: bool) -> StoredArray:
    """Describe a matrix, given as a NumPy or HDF5 array with its axes reversed, as HDF5 has it."""
    sides = list(reversed(transposed.shape))
    if len(sides) > 2:
        sides = [side for side in sides if side != 1]
    while len(sides) < 2:
        sides.append(1)
    height, width = sides[:2]

    def read(columns: slice, rows: slice) -> np.ndarray:
        if len(sides) > 2:
            raise InputError(f"its array has {len(sides)} axes, not 2")
        if len(transposed.shape) == 2:
            piece = transposed[columns, rows]
        else:
            piece = np.reshape(transposed, (width, height))[columns, rows]
        if piece.dtype.names:  # HDF5 stores a complex number as a record.
            return piece["real"] + 1j * piece["imag"]
        return piece

    def read_rows(rows: slice) -> np.ndarray:
        return read(slice(None), rows).T

    def read_columns(columns: slice) -> np.ndarray:
        return read(columns, slice(None))

    return StoredArray(
        (height, width),
        by_rows=lambda: read_in_slices(height, width, read_rows),
        by_columns=lambda: read_in_slices(width, height, read_columns),
        is_complex=is_complex,
    )


def _load_variables(file: IO[bytes], names: list[str] | None) -> dict[str, StoredArray]:
    """Load the named variables, or all variables, of a file that is older than version 7.3."""
    from scipy.io import loadmat

    arrays: dict[str, StoredArray] = {}
    for name, value in loadmat(file, variable_names=names).items():
        if not name.startswith("_"):  # SciPy adds entries such as `__header__`.
            arrays.update(arrays_in_value(name, value))
    return arrays


def arrays_in_value(name: str, value: Any) -> NamedArrays:
    """Yield the numeric arrays in a value that SciPy has loaded: a struct, cells or a matrix."""
    from scipy.io.matlab import MatlabFunction, MatlabOpaque

    if isinstance(value, MatlabFunction | MatlabOpaque):
        return  # The integers in a function handle, a string or a table are MATLAB's bookkeeping.
    is_sparse = hasattr(value, "toarray")
    array = value.toarray() if is_sparse else np.asarray(value)
    if array.dtype.names:
        for field in array.dtype.names:
            member = array[field].item() if array.size == 1 else array[field]
            yield from arrays_in_value(f"{name}.{field}", member)
    elif array.dtype.hasobject and array.ndim > 0:
        cells = [dict(arrays_in_value("", cell)) for cell in array.ravel("F")]
        yield from arrays_in_cells(name, cells)
    elif array.dtype.kind in NUMERIC_KINDS:
        yield name, matrix(array.T, is_complex=array.dtype.kind == "c")
