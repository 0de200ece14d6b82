"""Finds the numeric arrays in an HDF5 file, and reads them a piece at a time.

MATLAB's version 7.3 and Octave's `save -hdf5` each lay their variables out in a way of their own,
and both store an array with its axes reversed. In any other HDF5 file, an array is as NumPy has it.
"""

import math
from contextlib import ExitStack
from typing import IO, Any, Literal

import numpy as np

from .arrays import NUMERIC_KINDS, Pieces, StoredArray, read_in_slices
from .formats import HDF5_MAGIC
from .matlab import NamedArrays, arrays_in_cells, arrays_in_value, matrix
from .octave import NUMERIC_TYPE, range_values

Writer = Literal["matlab", "octave", "other"]

_MATLAB_HEADER_BYTES = 512


def is_matlab_7_3(file: IO[bytes]) -> bool:
    """Return whether HDF5 follows MATLAB's header, whose text says 7.0 in early files."""
    file.seek(_MATLAB_HEADER_BYTES)
    magic = file.read(len(HDF5_MAGIC))
    file.seek(0)
    return magic == HDF5_MAGIC


def find_arrays(
    stack: ExitStack, file: IO[bytes], has_matlab_header: bool
) -> tuple[Writer, dict[str, StoredArray]]:
    """Return the program that wrote the file, and the arrays by the names that it gives them."""
    import h5py

    try:
        root = stack.enter_context(h5py.File(file))
        writer: Writer = "matlab" if has_matlab_header else _writer_of(root)
        if writer == "other":
            return writer, _plain_arrays(root)
        arrays = _in_octave_struct("", root) if writer == "octave" else _in_matlab_node("", root)
        return writer, {name.removeprefix("."): array for name, array in arrays}
    except (OSError, RuntimeError, TypeError, IndexError, KeyError) as error:
        raise ValueError(error) from None  # The reader reports a ValueError as a damaged file.


def _writer_of(root: Any) -> Writer:
    """Return the program whose layout the file has, as the attributes of its variables show."""
    for _, node in _members(root):
        if "OCTAVE_NEW_FORMAT" in node.attrs:
            return "octave"
        if "MATLAB_class" in node.attrs:
            return "matlab"
    return "other"


def _plain_arrays(root: Any) -> dict[str, StoredArray]:
    """Describe the datasets of numbers by their paths, such as `rx/llr`."""
    import h5py

    arrays = {}

    def add(path: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and node.shape and node.dtype.kind in NUMERIC_KINDS:
            arrays[path] = _plain_array(node)

    root.visititems(add)
    return arrays


def _plain_array(dataset: Any) -> StoredArray:
    height, *other_sides = dataset.shape

    def by_rows() -> Pieces:
        return read_in_slices(height, math.prod(other_sides), lambda rows: dataset[rows])

    def by_columns() -> Pieces:  # is called only for a dataset with two axes
        return read_in_slices(other_sides[0], height, lambda columns: dataset[:, columns].T)

    return StoredArray(dataset.shape, by_rows, by_columns, is_complex=dataset.dtype.kind == "c")


def _members(group: Any) -> list[tuple[str, Any]]:
    """Return a group's members with their names, but for links that lead nowhere."""
    return [(name, node) for name, node in group.items() if node is not None]


def _is_complex(dataset: Any) -> bool:
    return dataset.dtype.names == ("real", "imag") or dataset.dtype.kind == "c"


def _in_matlab_node(name: str, node: Any) -> NamedArrays:
    """Yield the numeric arrays in a group or dataset: a struct, cells or a matrix."""
    import h5py

    if "MATLAB_sparse" in node.attrs:
        height = int(node.attrs["MATLAB_sparse"])
        # A matrix of zeros has neither `data` nor `ir`.
        yield from _sparse(name, height, node.get("data", []), node.get("ir", []), node["jc"])
    elif _only_looks_numeric(node):
        return
    elif isinstance(node, h5py.Group):
        for field, member in _members(node):
            if not field.startswith("#"):  # `#refs#` holds the contents of all cell arrays.
                yield from _in_matlab_node(f"{name}.{field}", member)
    elif h5py.check_dtype(ref=node.dtype):
        cells = [dict(_in_matlab_node("", node.file[reference])) for reference in np.ravel(node)]
        yield from arrays_in_cells(name, cells)
    elif _is_complex(node) or node.dtype.kind in NUMERIC_KINDS:
        yield name, matrix(node, _is_complex(node))


def _only_looks_numeric(node: Any) -> bool:
    """Return whether the integers in a node encode text, an empty array or an object."""
    return (
        node.attrs.get("MATLAB_class") in (b"char", b"function_handle")
        or "MATLAB_empty" in node.attrs
        or "MATLAB_object_decode" in node.attrs
    )


def _in_octave_struct(name: str, group: Any) -> NamedArrays:
    for field, member in _members(group):
        yield from _in_octave_variable(f"{name}.{field}", member)


def _in_octave_variable(name: str, variable: Any) -> NamedArrays:
    """Yield the numeric arrays in a variable, which is a group of a `type` and a `value`."""
    if "OCTAVE_NEW_FORMAT" not in variable.attrs:
        return
    type_name = variable["type"][()].decode()
    value = variable["value"]
    if "OCTAVE_EMPTY_MATRIX" in variable.attrs or "OCTAVE_EMPTY_MATRIX" in value.attrs:
        return  # The value holds only the dimensions.
    if type_name.endswith("struct"):
        yield from _in_octave_struct(name, value)
    elif type_name == "cell":
        # The cells are named _0, _1 and so on, with leading zeros that keep them in order.
        keys = sorted(key for key in value if key.startswith("_"))
        cells = [dict(_in_octave_variable("", value[key])) for key in keys]
        yield from arrays_in_cells(name, cells)
    elif type_name.startswith("sparse"):
        yield from _sparse(name, int(value["nr"][()]), value["data"], value["ridx"], value["cidx"])
    elif type_name.endswith("range"):
        bounds = value[()]
        values = range_values(bounds["base"], bounds["limit"], bounds["increment"])
        yield from arrays_in_value(name, values.reshape(1, -1))
    elif NUMERIC_TYPE.fullmatch(type_name):
        yield name, matrix(value, _is_complex(value))


def _sparse(
    name: str, height: int, values: Any, row_indices: Any, column_starts: Any
) -> NamedArrays:
    """Yield a sparse matrix of `height` rows, which is stored in compressed sparse columns."""
    from scipy.sparse import csc_array

    values = np.ravel(values)
    if values.dtype.names:
        values = values["real"] + 1j * values["imag"]
    column_starts = np.ravel(column_starts)
    shape = (height, len(column_starts) - 1)
    yield from arrays_in_value(
        name, csc_array((values, np.ravel(row_indices), column_starts), shape)
    )
