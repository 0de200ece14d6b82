"""Reads binary arrays, NumPy's among them, a piece at a time by rows or by columns.

A *piece* is a NumPy array of any shape whose values, in C order, are the next values of the input.
Pieces keep the memory bounded, and their boundaries have nothing to do with those of frames. An
empty piece from a pipe marks a pause, as `pipe.py` describes.
"""

import math
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import IO, NamedTuple

import numpy as np

from ..common.errors import InputError, option
from ..common.integers import ceil_div
from .pipe import Pipe

PIECE_VALUES = 1 << 19
"""The number of values that are read at once."""
NUMERIC_KINDS = "biufc"
"""NumPy's letters for Boolean, signed, unsigned, floating-point and complex types."""
_COMPLEX_BYTES = 16
Pieces = Iterator[np.ndarray]


@dataclass(frozen=True)
class StoredArray:
    """Describes an array in a file, whose values have not been read yet."""

    shape: tuple[int, ...]
    by_rows: Callable[[], Pieces]
    """Reads the values row after row."""
    by_columns: Callable[[], Pieces]
    """Reads the values column after column."""
    is_complex: bool = False


class Run(NamedTuple):
    """Locates samples that follow one another in a file, with no header between them."""

    first_byte: int
    samples: int


def stored_vector(length: int, read: Callable[[], Pieces], is_complex: bool) -> StoredArray:
    """Describe a vector, whose values `read` yields."""
    return StoredArray((length,), by_rows=read, by_columns=read, is_complex=is_complex)


def read_in_slices(rows: int, row_length: int, read_rows: Callable[[slice], np.ndarray]) -> Pieces:
    """Yield what `read_rows` returns for consecutive slices of the rows, a piece's worth each."""
    rows_per_piece = max(PIECE_VALUES // max(row_length, 1), 1)
    for start in range(0, rows, rows_per_piece):
        yield read_rows(slice(start, min(start + rows_per_piece, rows)))


def read_blocks(file: IO[bytes], dtype: np.dtype, count: int | None = None) -> Iterator[bytes]:
    """Yield the bytes of each piece, up to the file's end or `count` items of the type `dtype`.

    Only the last block can end within an item.
    """
    # An item may hold many channels, and a piece then has fewer items.
    size = max(PIECE_VALUES // ceil_div(dtype.itemsize, _COMPLEX_BYTES), 1) * dtype.itemsize
    left = sys.maxsize if count is None else count * dtype.itemsize
    if isinstance(file, Pipe):
        yield from file.blocks(size, dtype.itemsize, left)
        return
    while left > 0 and (data := file.read(min(size, left))):
        left -= len(data)
        yield data


def read_numbers(file: IO[bytes], dtype: np.dtype, count: int) -> Pieces:
    """Yield the next `count` items of the type `dtype`."""
    done = 0
    for data in read_blocks(file, dtype, count):
        received = len(data) // dtype.itemsize
        done += received
        yield np.frombuffer(data, dtype, received)
    if done < count:
        raise InputError(f"it is cut short, after {done} of its {count} values")


def read_to_end(file: IO[bytes], dtype: np.dtype, drop_partial: bool) -> Pieces:
    """Yield all further items of the type `dtype`, from a file that does not state their number.

    A file that ends within an item is refused, unless `drop_partial` is true.
    """
    done = 0
    for data in read_blocks(file, dtype):
        received, stray_bytes = divmod(len(data), dtype.itemsize)
        done += received
        if stray_bytes and not drop_partial:
            if isinstance(file, Pipe):  # Its whole values cannot be read a second time.
                yield np.frombuffer(data, dtype, received)
            raise partial_value_error(done, dtype.itemsize)
        yield np.frombuffer(data, dtype, received)


def partial_value_error(whole_values: int, value_bytes: int) -> InputError:
    """Return the error for a file that ends within a value, after `whole_values` whole ones."""
    return InputError(
        f"it ends within a value, after {whole_values} values of {value_bytes} bytes. It is cut "
        f"short, or holds another type of numbers. {option('drop_partial')} leaves out its end"
    )


def sample_type(number_type: np.dtype, is_complex: bool) -> np.dtype:
    """Return the type of one stored sample: one number, or the two numbers I and Q."""
    return np.dtype((number_type, (2 if is_complex else 1,)))


def as_samples(numbers: np.ndarray, is_complex: bool) -> np.ndarray:
    """Return a radio's `numbers` as a vector of real samples, or of complex ones from I/Q pairs.

    Unsigned numbers are offset binary: the middle of their range stands for zero.
    """
    samples = numbers.astype(float).ravel()
    if numbers.dtype.kind == "u":
        samples -= np.iinfo(numbers.dtype).max / 2
    return samples.view(complex) if is_complex else samples


def read_runs(file: IO[bytes], runs: Iterable[Run], sample: np.dtype) -> Pieces:
    """Yield the items of the type `sample` in each of the `runs`."""
    for run in runs:
        file.seek(run.first_byte)
        yield from read_numbers(file, sample, run.samples)


def _read_transposed(file: IO[bytes], dtype: np.dtype, height: int, width: int) -> Pieces:
    """Return the columns of a matrix that is stored row by row from the file's position on."""
    origin = file.tell()

    def read_columns(columns: slice) -> np.ndarray:
        rows = []
        for row in range(height):
            file.seek(origin + (row * width + columns.start) * dtype.itemsize)
            pieces = read_numbers(file, dtype, columns.stop - columns.start)
            rows.append(np.concatenate(list(pieces)))
        return np.array(rows).T

    return read_in_slices(width, height, read_columns)


def temporary_file(stack: ExitStack, content: Iterable[bytes] = ()) -> IO[bytes]:
    """Return a rewound temporary file that holds `content`, and is deleted when `stack` closes."""
    file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    file.writelines(content)
    file.seek(0)
    return file


def make_seekable(stack: ExitStack, file: IO[bytes]) -> IO[bytes]:
    """Return `file` if it can seek quickly, or else a temporary copy of the rest of the file."""
    # A member of a zip archive can seek, but only by reading everything before the target.
    if file.seekable() and not isinstance(file, zipfile.ZipExtFile):
        return file
    copy = temporary_file(stack)
    shutil.copyfileobj(file, copy)
    copy.seek(0)
    return copy


def contiguous_array(
    stack: ExitStack,
    file_at_start: Callable[[], IO[bytes]],
    dtype: np.dtype,
    shape: tuple[int, ...],
    fortran_order: bool,
) -> StoredArray:
    """Describe an array whose values follow one another in a file, without gaps.

    Args:
        stack: closes any temporary file.
        file_at_start: returns the file, positioned at the array's first value.
        dtype: the type of one value.
        shape: the shape of the array.
        fortran_order: whether the array is stored column after column.
    """
    size = math.prod(shape)
    sides = [side for side in shape if side != 1]

    def read(by_columns: bool) -> Pieces:
        if dtype.kind not in NUMERIC_KINDS:
            content = "Python objects, which are never unpickled" if dtype.hasobject else dtype
            raise InputError(f"it must hold numbers, not {content}")
        if by_columns == fortran_order or len(sides) < 2 or size == 0:
            return read_numbers(file_at_start(), dtype, size)
        if len(sides) > 2:
            raise InputError("it has three axes in Fortran order: save it as [frames, values]")
        height, width = reversed(sides) if fortran_order else sides
        return _read_transposed(make_seekable(stack, file_at_start()), dtype, height, width)

    return StoredArray(
        shape,
        by_rows=lambda: read(by_columns=False),
        by_columns=lambda: read(by_columns=True),
        is_complex=dtype.kind == "c",
    )


def npy_array(stack: ExitStack, file: IO[bytes]) -> StoredArray:
    """Read the header of a .npy file, and describe the array that follows the header."""
    version = np.lib.format.read_magic(file)
    if version > (1, 0):
        shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(file)
    else:
        shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(file)
    return contiguous_array(stack, lambda: file, dtype, shape, fortran_order)
