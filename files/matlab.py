"""Finds the numeric arrays in a MATLAB file, and names them as MATLAB does: `rx.llr`, `runs{2}`.

A file of version 7.3 is HDF5, and is read a piece at a time. SciPy loads an older file whole.
"""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from io import BufferedReader
from typing import IO, Any

import numpy as np

from ..common.errors import InputError
from .arrays import NUMERIC_KINDS, Pieces, StoredArray, make_seekable, read_in_slices

NamedArrays = Iterator[tuple[str, StoredArray]]


def find_arrays(
    stack: ExitStack, file: BufferedReader, wanted: str | None
) -> dict[str, StoredArray]:
    """Describe the file's arrays by name. If the array `wanted` exists, others may be left out."""
    import h5py
    from scipy.io.matlab import MatReadError

    head = file.peek(16)
    seekable_file = make_seekable(stack, file)
    if head.startswith(b"Octave-1-"):
        raise InputError("it is in Octave's own binary format: save it with -v7 or -text")
    try:
        if head.startswith(b"MATLAB 7.3"):
            root = stack.enter_context(h5py.File(seekable_file))
            return {name.removeprefix("."): array for name, array in _arrays_in_hdf5("", root)}
        if wanted:
            # To save memory, first load only the variable that should hold the wanted array.
            variable = wanted.partition(".")[0].partition("{")[0]
            arrays = _load_variables(seekable_file, [variable])
            if wanted in arrays:
                return arrays
        return _load_variables(seekable_file, None)
    except (OSError, TypeError, IndexError, KeyError, MatReadError) as error:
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


def _matrix(transposed: Any, is_complex: bool) -> StoredArray:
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
            arrays.update(_arrays_in_value(name, value))
    return arrays


def _arrays_in_value(name: str, value: Any) -> NamedArrays:
    """Yield the numeric arrays in a value that SciPy has loaded: a struct, cells or a matrix."""
    is_sparse = hasattr(value, "toarray")
    array = value.toarray() if is_sparse else np.asarray(value)
    if array.dtype.names:
        for field in array.dtype.names:
            member = array[field].item() if array.size == 1 else array[field]
            yield from _arrays_in_value(f"{name}.{field}", member)
    elif array.dtype.hasobject and array.ndim > 0:
        cells = [dict(_arrays_in_value("", cell)) for cell in array.ravel("F")]
        yield from arrays_in_cells(name, cells)
    elif array.dtype.kind in NUMERIC_KINDS:
        yield name, _matrix(array.T, is_complex=array.dtype.kind == "c")


def _arrays_in_hdf5(name: str, node: Any) -> NamedArrays:
    """Yield the numeric arrays in an HDF5 group or dataset: a struct, cells or a matrix."""
    import h5py

    if "MATLAB_sparse" in node.attrs:
        yield from _arrays_in_value(name, _load_sparse(node))
    elif isinstance(node, h5py.Group):
        for field in node:
            if not field.startswith("#"):  # `#refs#` holds the contents of all cell arrays.
                yield from _arrays_in_hdf5(f"{name}.{field}", node[field])
    elif h5py.check_dtype(ref=node.dtype):
        cells = [dict(_arrays_in_hdf5("", node.file[reference])) for reference in np.ravel(node)]
        yield from arrays_in_cells(name, cells)
    elif not _only_looks_numeric(node):
        is_complex = node.dtype.names == ("real", "imag") or node.dtype.kind == "c"
        if is_complex or node.dtype.kind in NUMERIC_KINDS:
            yield name, _matrix(node, is_complex)


def _only_looks_numeric(dataset: Any) -> bool:
    """Return whether the integers of an HDF5 dataset encode text, an empty array or an object."""
    return (
        dataset.attrs.get("MATLAB_class") == b"char"
        or "MATLAB_empty" in dataset.attrs
        or "MATLAB_object_decode" in dataset.attrs
    )


def _load_sparse(group: Any) -> Any:
    """Load a sparse matrix from its HDF5 group, which holds it in compressed sparse columns."""
    from scipy.sparse import csc_array

    values = np.ravel(group.get("data", []))
    row_indices = np.ravel(group.get("ir", []))
    column_starts = np.ravel(group["jc"])
    shape = (int(group.attrs["MATLAB_sparse"]), len(column_starts) - 1)
    return csc_array((values, row_indices, column_starts), shape)
