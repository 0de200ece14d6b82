"""Arrays in files, read a piece at a time in the order of their rows or of their columns."""

import math
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.errors import InputError

PIECE = 1 << 19  # values
Pieces = Iterator[np.ndarray]


@dataclass(frozen=True)
class Stored:
    """An array that has not been read yet."""

    shape: tuple[int, ...]
    by_rows: Callable[[], Pieces]
    by_columns: Callable[[], Pieces]
    is_complex: bool = False


def slices(count: int, width: int, read: Callable[[slice], np.ndarray]) -> Pieces:
    step = max(PIECE // max(width, 1), 1)
    return (read(slice(start, min(start + step, count))) for start in range(0, count, step))


def raw(file: Any, dtype: np.dtype, count: int | None = None) -> Pieces:
    done = 0
    while wanted := PIECE if count is None else min(PIECE, count - done):
        data = file.read(wanted * dtype.itemsize)
        whole = len(data) // dtype.itemsize
        if len(data) % dtype.itemsize or (count is not None and whole < wanted):
            raise InputError(f"it is cut short, after {done + whole} values")
        if not data:
            return
        done += whole
        yield np.frombuffer(data, dtype)


def samples(file: Any, dtype: np.dtype, is_complex: bool, count: int | None = None) -> Pieces:
    """A radio's numbers, or its pairs of I and Q. Unsigned ones are offset binary."""
    zero = ((1 << 8 * dtype.itemsize) - 1) / 2 if dtype.kind == "u" else 0
    for piece in raw(file, np.dtype((dtype, (1 + is_complex,))), count):
        yield (piece.astype(float) - zero).view(complex if is_complex else float).ravel()


def transposed(file: Any, dtype: np.dtype, height: int, width: int) -> Pieces:
    """The columns of a matrix that is stored row by row, from where the file stands."""
    origin = file.tell()

    def columns(part: slice) -> np.ndarray:
        rows = []
        for row in range(height):
            file.seek(origin + (row * width + part.start) * dtype.itemsize)
            rows.append(np.concatenate(list(raw(file, dtype, part.stop - part.start))))
        return np.array(rows).T

    return slices(width, height, columns)


def spool(stack: ExitStack, parts: Iterable[bytes]) -> Any:
    file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    file.writelines(parts)
    file.seek(0)
    return file


def seekable(stack: ExitStack, file: Any) -> Any:
    if file.seekable() and not isinstance(file, zipfile.ZipExtFile):  # which seeks by reading
        return file
    copy = spool(stack, [])
    shutil.copyfileobj(file, copy)
    copy.seek(0)
    return copy


def in_file(
    stack: ExitStack, opened: Callable[[], Any], dtype: np.dtype, shape: Any, fortran: bool
) -> Stored:
    """An array whose values follow each other, from where the file that `opened` gives stands."""
    size, sides = math.prod(shape), [side for side in shape if side != 1]

    def read(as_stored: bool) -> Pieces:
        if dtype.kind not in "biufc":
            kind = "Python objects, which are never unpickled" if dtype.hasobject else dtype
            raise InputError(f"it must hold numbers, not {kind}")
        if as_stored or len(sides) < 2 or not size:
            return raw(opened(), dtype, size)
        if len(sides) > 2:
            raise InputError("it has three axes in Fortran order: save it as [frames, values]")
        rows = sides[fortran]
        return transposed(seekable(stack, opened()), dtype, rows, size // rows)

    return Stored(shape, lambda: read(not fortran), lambda: read(fortran), dtype.kind == "c")


def npy(stack: ExitStack, file: Any) -> Stored:
    modern = np.lib.format.read_magic(file) > (1, 0)
    shape, fortran, dtype = getattr(np.lib.format, f"read_array_header_{1 + modern}_0")(file)
    return in_file(stack, lambda: file, dtype, shape, fortran)


def npz(stack: ExitStack, file: Any) -> dict[str, Stored]:
    archive = stack.enter_context(zipfile.ZipFile(seekable(stack, file)))
    return {
        member.removesuffix(".npy"): npy(stack, stack.enter_context(archive.open(member)))
        for member in archive.namelist()
    }
