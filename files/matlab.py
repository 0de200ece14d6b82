"""The arrays of MATLAB's files, named as there: `llr`, `rx.llr`, `runs{2}`."""

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from typing import Any

import numpy as np

from ..common.errors import InputError
from .arrays import Stored, seekable, slices

Named = Iterator[tuple[str, Stored]]


def _matrix(shape: tuple[int, ...], turned: Callable[[], Any], is_complex: bool) -> Stored:
    """`turned` gives the array with its axes in reverse, as HDF5 shows it."""
    sides = [side for side in shape if side != 1] if len(shape) > 2 else list(shape)
    height, width = [*sides, 1, 1][:2]

    def read(where: Any) -> np.ndarray:
        if len(sides) > 2:
            raise InputError(f"its array has {len(sides)} axes, not 2")
        array = turned() if len(shape) == 2 else np.reshape(turned(), (width, height))
        part = array[where]
        return part["real"] + 1j * part["imag"] if part.dtype.names else part

    return Stored(
        (height, width),
        lambda: slices(height, width, lambda part: read((slice(None), part)).T),
        lambda: slices(width, height, read),
        is_complex,
    )


def cells(name: str, inside: list[dict[str, Stored]]) -> Named:
    """Of a cell array, from each cell's arrays. Vectors of one length are the rows of a matrix."""
    vectors = [cell[""] for cell in inside if set(cell) == {""}]
    sizes = {math.prod(x.shape) if min(x.shape, default=1) == 1 else -1 for x in vectors}
    if len(vectors) == len(inside) and len(sizes) == 1 and (size := sizes.pop()) > 0:
        # The third axis leaves no doubt that the rows are meant.
        shape = (len(vectors), 1, size)

        def read() -> Iterator[np.ndarray]:
            return (piece for vector in vectors for piece in vector.by_rows())

        yield name, Stored(shape, read, read, any(x.is_complex for x in vectors))
        return
    for number, cell in enumerate(inside, 1):
        yield from ((f"{name}{{{number}}}{rest}", array) for rest, array in cell.items())


def _loaded(name: str, value: Any) -> Named:
    value = value.toarray() if hasattr(value, "toarray") else np.asarray(value)
    if value.dtype.names:
        for field in value.dtype.names:
            inside = value[field].item() if value.size == 1 else value[field]
            yield from _loaded(f"{name}.{field}", inside)
    elif value.dtype.hasobject and value.ndim:
        yield from cells(name, [dict(_loaded("", cell)) for cell in value.ravel("F")])
    elif value.dtype.kind in "biufc":
        yield name, _matrix(value.shape, lambda: value.T, value.dtype.kind == "c")


def _in_hdf5(name: str, node: Any) -> Named:
    import h5py
    from scipy.sparse import csc_array

    if "MATLAB_sparse" in node.attrs:
        shape = int(node.attrs["MATLAB_sparse"]), len(node["jc"]) - 1
        parts = tuple(np.ravel(node.get(key, [])) for key in ("data", "ir", "jc"))
        yield from _loaded(name, csc_array(parts, shape))
    elif isinstance(node, h5py.Group):
        for field in (key for key in node if key[0] != "#"):
            yield from _in_hdf5(f"{name}.{field}", node[field])
    elif h5py.check_dtype(ref=node.dtype):
        yield from cells(name, [dict(_in_hdf5("", node.file[x])) for x in np.ravel(node)])
    elif node.attrs.get("MATLAB_class") != b"char" and not (
        {"MATLAB_empty", "MATLAB_object_decode"} & set(node.attrs)
    ):
        is_complex = node.dtype.names == ("real", "imag") or node.dtype.kind == "c"
        if is_complex or node.dtype.kind in "biuf":
            yield name, _matrix(node.shape[::-1], lambda: node, is_complex)


def arrays(stack: ExitStack, file: Any, wanted: str | None) -> dict[str, Stored]:
    import h5py
    from scipy import io

    head, file = file.peek(16), seekable(stack, file)
    if head.startswith(b"Octave-1-"):
        raise InputError("it is in Octave's own binary format: save it with -v7 or -text")

    def load(only: str | None) -> dict[str, Stored]:
        variables = io.loadmat(file, variable_names=only and [only]).items()
        return dict(x for name, value in variables if name[0] != "_" for x in _loaded(name, value))

    try:
        if head.startswith(b"MATLAB 7.3"):
            named = _in_hdf5("", stack.enter_context(h5py.File(file)))
            return {name.removeprefix("."): array for name, array in named}
        # These versions are read whole, so leave out what is not asked for.
        found = load(wanted and wanted.split(".")[0].split("{")[0])
        return found if wanted is None or wanted in found else load(None)
    except (OSError, TypeError, IndexError, KeyError, io.matlab.MatReadError) as error:
        raise ValueError(error) from None
