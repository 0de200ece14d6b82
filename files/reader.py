"""Reads frames from a file or a pipe, in pieces of a bounded size."""

import io
import itertools
import math
import shutil
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.errors import suggestion
from ..common.storage import StrPath, as_text
from ..golden import InputError
from . import formats, text

PIECE = 1 << 19  # values
Pieces = Iterator[np.ndarray]


@dataclass
class FrameReader:
    """Iterating gives arrays `[frames, length]`, and sets `format` and, if known, `frames`."""

    path: str
    length: int
    holds_bits: bool
    format: str | None = None
    array: str | None = None
    layout: str | None = None
    """"rows", "columns" or "stream"; `None` takes only what is not ambiguous."""
    skip_columns: int = 0
    frames: int | None = None

    @property
    def name(self) -> str:
        return "standard input" if self.path == "-" else self.path

    def __iter__(self) -> Pieces:
        try:
            with ExitStack() as self._stack:
                yield from self._whole_frames(self._values())
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(
                f"{self.name} is damaged, or not in {self.format} format: {error}"
            ) from None

    def _whole_frames(self, values: Iterable[np.ndarray]) -> Pieces:
        held, count, frames = [], 0, 0
        for part in itertools.chain(values, [None]):
            if part is not None:
                held.append(part.ravel())
                count += part.size
            if count >= self.length and (part is None or count >= PIECE or len(held) > 8192):
                joined, whole = np.concatenate(held), count - count % self.length
                yield joined[:whole].reshape(-1, self.length)
                held, count, frames = [joined[whole:]], count - whole, frames + whole // self.length
        if count:
            raise InputError(
                f"frame {frames} (from 0), the last, has only {count} of {self.length} values. "
                "The file is cut short, or was made for another code"
            )
        if not frames:
            raise InputError("there are no frames in it")

    def _values(self) -> Pieces:
        self.format = self.format or formats.by_name(self.path)
        if self.format == "sigmf":
            return self._sigmf()
        raw: Any = sys.stdin.buffer
        if self.path != "-":
            raw = self._stack.enter_context(open(self.path, "rb"))  # noqa: SIM115
        head = raw.peek(512)[:512]
        self.format = formats.by_magic(head) or self.format
        if self.format is None and head and not formats.looks_like_text(head):
            raise InputError("its format does not show: pass --format, such as f32 or i8")
        self.format = self.format or "txt"
        if self.array is not None and self.format not in ("npz", "mat"):
            raise InputError("--array is for .npz and .mat files")
        if self.format in ("f32", "i8"):
            return _raw(raw, np.dtype("<f4" if self.format == "f32" else "i1"))
        if self.format in ("npy", "npz", "mat"):
            return getattr(self, f"_{self.format}")(raw)
        lines = as_text(raw)
        if self.format == "hex":
            return text.hex_bits(lines, self.length) if self.holds_bits else text.hex_llrs(lines)
        return self._text(text.text_rows(lines, self.length, self.skip_columns))

    def _spool(self, parts: Iterable[bytes]) -> Any:
        file = self._stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        file.writelines(parts)
        file.seek(0)
        return file

    def _seekable(self, file: Any) -> Any:
        if isinstance(file, io.BufferedReader) and file.seekable():
            return file
        copy = self._spool([])
        shutil.copyfileobj(file, copy)
        copy.seek(0)
        return copy

    def _in_columns(self, shape: tuple[int, ...], square_is_ambiguous: bool = False) -> bool:
        """Whether the frames of an array of this shape run down its first axis."""
        n, size = self.length, math.prod(shape)
        self.frames = size // n
        if self.layout == "stream" or size == 0 or max(shape, default=1) == size:
            return False
        rows, columns = shape[-1] == n, shape[0] == n and len(shape) == 2
        if self.layout is None and columns and (square_is_ambiguous or not rows):
            either = "rows or columns" if rows else "columns"
            raise InputError(
                f"its shape is {list(shape)}, so its frames may lie in {either}: "
                f"pass --frames-in {either}"
            )
        if not (columns if self.layout == "columns" else rows):
            raise InputError(
                f"its shape is {list(shape)}, but a frame has {n} values. Check -N and -K"
            )
        return self.layout == "columns"

    def _npy(self, file: Any) -> Pieces:
        version = np.lib.format.read_magic(file)
        header = np.lib.format.read_array_header_1_0
        header = header if version == (1, 0) else np.lib.format.read_array_header_2_0
        shape, fortran, dtype = header(file)
        _check_type(dtype)
        if fortran and sum(side > 1 for side in shape) > 2:
            raise InputError("it has three axes in Fortran order: save it as [frames, values]")
        flat = max(shape, default=1) == math.prod(shape)
        if self._in_columns(shape) == fortran or flat:
            return _raw(file, dtype, math.prod(shape))
        rows = shape[-1] if fortran else shape[0]
        return _transposed(self._seekable(file), dtype, rows, math.prod(shape) // rows)

    def _choose(self, shapes: dict[str, Any]) -> str:
        """Scalars beside the frames, such as a noise level, leave no doubt."""
        if self.array is not None:
            if self.array not in shapes:
                hint = suggestion(self.array, shapes)
                raise InputError(f"it has no array {self.array!r}{hint}, only {', '.join(shapes)}")
            return self.array
        large = [name for name, shape in shapes.items() if math.prod(shape) > 1] or list(shapes)
        if len(large) != 1:
            raise InputError(f"it holds {len(large)} arrays, {', '.join(large)}: pass --array NAME")
        return large[0]

    def _npz(self, file: Any) -> Pieces:
        archive = self._stack.enter_context(zipfile.ZipFile(self._seekable(file)))
        shapes = {}
        for member in archive.namelist():
            with archive.open(member) as array:
                modern = np.lib.format.read_magic(array) > (1, 0)
                header = getattr(np.lib.format, f"read_array_header_{1 + modern}_0")
                shapes[member.removesuffix(".npy")] = header(array)[0]
        return self._npy(self._stack.enter_context(archive.open(f"{self._choose(shapes)}.npy")))

    def _mat(self, file: Any) -> Pieces:
        import h5py
        from scipy import io as matlab

        version_7_3 = file.peek(16).startswith(b"MATLAB 7.3")
        file = self._seekable(file)
        try:
            if version_7_3:  # HDF5, which shows MATLAB's axes in reverse
                arrays = self._stack.enter_context(h5py.File(file))
                array = arrays[
                    self._choose({k: x.shape for k, x in arrays.items() if hasattr(x, "shape")})
                ]
            else:
                name = self._choose({name: shape for name, shape, _ in matlab.whosmat(file)})
                array = np.asarray(matlab.loadmat(file, variable_names=[name])[name]).T
        except (OSError, TypeError, IndexError, matlab.matlab.MatReadError) as error:
            raise ValueError(error) from None
        _check_type(array.dtype)
        if array.ndim != 2:
            raise InputError(f"its array has {array.ndim} axes, not 2")
        width, height = array.shape
        columns = self._in_columns((height, width), square_is_ambiguous=True)
        if width > 1 and (columns or self.layout == "stream" or height == 1):
            return _slices(width, height, lambda part: array[part])
        return _slices(height, width, lambda part: array[:, part].T)

    def _sigmf(self) -> Pieces:
        import sigmf

        try:
            recording = sigmf.fromfile(self.path, autoscale=False)
            if recording.num_channels != 1:
                raise InputError("it has several channels, and only one can be decoded")
            if recording.get_global_field("core:datatype").startswith("c"):
                raise InputError("its samples are complex: save the real part of your BPSK symbols")
            count = recording.sample_count
            self.frames = count // self.length
            yield from _slices(
                count, 1, lambda s: recording.read_samples(s.start, s.stop - s.start)
            )
        except (sigmf.error.SigMFError, KeyError, TypeError, AttributeError) as error:
            raise ValueError(error) from None

    def _text(self, rows: Iterator[text.Row]) -> Pieces:
        first = list(itertools.islice(rows, 2))
        width = len(first[0][1]) if first else 0
        rows = itertools.chain(first, rows)
        if self.layout == "stream" or (len(first) == 1 and self.layout != "rows"):
            return (values for _, values in rows)
        if self.layout != "columns" and width not in (0, 1, self.length):
            raise InputError(
                f"line {first[0][0]} has {width} values, but a frame has {self.length}. Check -N "
                "and -K, or pass --frames-in columns, --frames-in stream (lines mean nothing) "
                "or --skip-columns (for row labels)"
            )
        even = _of_width(rows, width)
        if self.layout != "columns" or width < 2:
            return even
        file = self._spool(values.tobytes() for values in even)
        height = file.seek(0, io.SEEK_END) // (8 * width)
        file.seek(0)
        self._in_columns((height, width))
        return _transposed(file, np.dtype(float), height, width)


def read_frames(path: StrPath, length: int) -> np.ndarray:
    """The frames of `length` values in the file at `path`."""
    return np.concatenate(list(FrameReader(str(path), length, holds_bits=False)))


def _of_width(rows: Iterable[text.Row], width: int) -> Pieces:
    for number, values in rows:
        if len(values) != width:
            raise InputError(f"line {number} has {len(values)} values, and those before it {width}")
        yield values


def _check_type(dtype: np.dtype) -> None:
    if dtype.kind not in "biuf":
        kind = "Python objects, which are never unpickled" if dtype.hasobject else dtype
        raise InputError(f"it must hold real numbers, not {kind}")


def _slices(count: int, width: int, read: Callable[[slice], np.ndarray]) -> Pieces:
    step = max(PIECE // max(width, 1), 1)
    return (read(slice(start, min(start + step, count))) for start in range(0, count, step))


def _raw(file: Any, dtype: np.dtype, count: int | None = None) -> Pieces:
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


def _transposed(file: Any, dtype: np.dtype, height: int, width: int) -> Pieces:
    """The columns of a matrix that is stored row by row, from where the file stands."""
    origin = file.tell()

    def columns(part: slice) -> np.ndarray:
        rows = []
        for row in range(height):
            file.seek(origin + (row * width + part.start) * dtype.itemsize)
            rows.append(np.concatenate(list(_raw(file, dtype, part.stop - part.start))))
        return np.array(rows).T

    return _slices(width, height, columns)
