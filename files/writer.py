"""Writes frames of bits, a batch at a time. A file appears only once it is complete."""

import hashlib
import shutil
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from typing import IO

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError, one_of, option, warn
from ..common.frames import Bits, as_bits
from ..common.storage import StrPath, as_path, check_writable
from . import formats, live_run, pipe, recordings
from .arrays import temporary_file
from .output import is_stream, open_output

__all__ = ["frame_writer", "open_output", "write_frames"]

WriteBatch = Callable[..., None]
"""Takes `bits=`, `[frames, length]`, and further arrays by name, which only npz and mat keep."""

_MAT_ARRAY_LIMIT_BYTES = 1 << 31


def write_frames(path: StrPath, bits: ArrayLike, output_format: str | None = None) -> None:
    """Write frames of bits to a file. docs/files.md has the formats.

    Args:
        path: the file.
        bits: an array of the shape `[frames, length]`, or a single frame.
        output_format: the file's format. By default it follows from the file's ending.
    """
    length = np.atleast_1d(bits).shape[-1]
    frames = as_bits(bits, length)
    if output_format:
        one_of("output_format", output_format, formats.FORMATS)
    with frame_writer(str(as_path(path)), output_format) as write:
        write(bits=frames)


def frame_writer(path: str, format: str | None) -> AbstractContextManager[WriteBatch]:
    """Return a context that gives a function to write each batch, and then completes the file.

    The `path` "-" is standard output. Without a `format`, the ending of `path` decides.
    """
    format = _choose_format(path, format)
    if path != "-":
        check_writable(path)
    if format == "sigmf":
        return _sigmf_writer(path)
    if format in _ENCODERS:
        return _streaming_writer(path, _ENCODERS[format])
    return _spooling_writer(path, format)


def _choose_format(path: str, given: str | None) -> str:
    format = given or formats.by_name(path)
    if format is None and path.startswith(("-", "/dev/")):
        format = "txt"
    if format is None or format not in formats.FORMATS:
        endings = ", ".join(name for name in formats.FORMATS if formats.by_name(f"file.{name}"))
        raise InputError(
            f"the format of {path} does not show: end it in one of {endings}, or name it with "
            f"{option('output_format')}"
        )
    return format


# Formats without a header: each batch is encoded and written at once.


def _separated_lines(bits: Bits, separator: str) -> bytes:
    """Return a line for each frame, with `separator` between its bits."""
    frames, length = bits.shape
    characters = np.full((frames, 2 * length), ord(separator), np.uint8)
    characters[:, ::2] = bits + ord("0")
    characters[:, -1] = ord("\n")
    return characters.tobytes()


def _hex_lines(bits: Bits) -> bytes:
    """Return a line for each frame: one hex word, with the frame's first bit lowest."""
    words = np.packbits(bits, axis=1, bitorder="little")[:, ::-1]
    return "".join(f"{word.tobytes().hex()}\n" for word in words).encode()


def _binary_lines(bits: Bits) -> bytes:
    """Return a line for each frame: one binary word, with the frame's first bit lowest."""
    line_ends = np.full((len(bits), 1), ord("\n"), np.uint8)
    return np.hstack([bits[:, ::-1] + ord("0"), line_ends]).tobytes()


_ENCODERS: dict[str, Callable[[Bits], bytes]] = {
    "csv": lambda bits: _separated_lines(bits, ","),
    "txt": lambda bits: _separated_lines(bits, " "),
    "hex": _hex_lines,
    "bin": _binary_lines,
    "packed": lambda bits: np.packbits(bits, axis=1).tobytes(),
    "packed-lsb": lambda bits: np.packbits(bits, axis=1, bitorder="little").tobytes(),
    "f32": lambda bits: bits.astype("<f4").tobytes(),
    "i8": lambda bits: bits.tobytes(),
}


@contextmanager
def _streaming_writer(path: str, encode: Callable[[Bits], bytes]) -> Iterator[WriteBatch]:
    with open_output(path) as file:

        def write(bits: Bits, **_others: np.ndarray) -> None:
            file.write(encode(bits))

        yield write


@contextmanager
def _sigmf_writer(path: str) -> Iterator[WriteBatch]:
    if path == "-" or recordings.is_archive(path):
        raise InputError("SigMF is written as a pair of files: name the one ending in .sigmf-meta")
    pair = formats.sigmf_pair(path)
    digest = hashlib.sha512()
    with open_output(pair.metadata) as metadata_file, open_output(pair.samples) as samples_file:

        def write(bits: Bits, **_others: np.ndarray) -> None:
            data = bits.tobytes()
            digest.update(data)
            samples_file.write(data)

        def finish() -> None:
            metadata_file.write(recordings.metadata_for_bits(digest.hexdigest()).encode())

        try:
            yield write
        except BaseException:
            if live_run.is_live() and samples_file.file.tell() > 0:  # The pair is then kept.
                finish()
            raise
        finish()


# Formats that state a size before the data: the batches are collected on disk first.


class _Spool:
    """Collects arrays like `example` in a temporary `file`, joined along their first axis."""

    def __init__(self, file: IO[bytes], example: np.ndarray) -> None:
        self._file = file
        self._dtype = example.dtype
        self._row_shape = example.shape[1:]
        self._rows = 0

    @property
    def shape(self) -> tuple[int, ...]:
        """Return the shape of all that has been appended."""
        return (self._rows, *self._row_shape)

    def append(self, array: np.ndarray) -> None:
        """Add the rows of `array` at the end."""
        self._file.write(array.tobytes())
        self._rows += len(array)

    def write_npy(self, target: IO[bytes]) -> None:
        """Copy the whole array to `target` in the .npy format, without loading the array."""
        header = {"descr": self._dtype.str, "fortran_order": False, "shape": self.shape}
        np.lib.format.write_array_header_1_0(target, header)
        self._file.seek(0)
        shutil.copyfileobj(self._file, target)

    def load(self) -> np.ndarray:
        """Return the whole array in memory."""
        self._file.seek(0)
        return np.fromfile(self._file, self._dtype).reshape(self.shape)


def _assemble_npy(spools: dict[str, _Spool], file: IO[bytes]) -> None:
    spools["bits"].write_npy(file)


def _assemble_npz(spools: dict[str, _Spool], file: IO[bytes]) -> None:
    with zipfile.ZipFile(file, "w") as archive:
        for name, spool in spools.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                spool.write_npy(member)


def _assemble_mat(spools: dict[str, _Spool], file: IO[bytes]) -> None:
    from scipy.io import savemat

    arrays = {name: spool.load() for name, spool in spools.items()}
    with tempfile.TemporaryFile() as scratch:  # `savemat` seeks, and `file` may be a pipe.
        savemat(scratch, arrays, oned_as="column")
        scratch.seek(0)
        shutil.copyfileobj(scratch, file)


_Assembler = Callable[[dict[str, _Spool], IO[bytes]], None]
_ASSEMBLERS: dict[str, _Assembler] = {
    "npy": _assemble_npy,
    "npz": _assemble_npz,
    "mat": _assemble_mat,
}


@contextmanager
def _spooling_writer(path: str, format: str) -> Iterator[WriteBatch]:
    assemble = _ASSEMBLERS[format]
    with ExitStack() as stack:
        spools: dict[str, _Spool] = {}
        bits_written = 0
        warning = _warning_for_live_run(path, format)

        def write(**arrays: np.ndarray) -> None:
            nonlocal bits_written, warning
            if warning and live_run.has_lasted(pipe.SECONDS_BEFORE_WARNING):
                warn(warning)
                warning = None
            bits_written += arrays["bits"].size
            if format == "mat" and bits_written >= _MAT_ARRAY_LIMIT_BYTES:
                raise InputError("a .mat file holds at most 2 GiB an array: write .npy instead")
            if format == "npy":
                arrays = {"bits": arrays["bits"]}
            for name, array in arrays.items():
                if name not in spools:
                    spools[name] = _Spool(temporary_file(stack), array)
                spools[name].append(array)

        try:
            yield write
        except BaseException:
            if not (live_run.is_live() and spools) or is_stream(path):
                raise
            with open_output(path) as output:
                assemble(spools, output.file)
                raise  # `open_output` keeps the file of a live run that fails.
        with open_output(path) as output:
            assemble(spools, output.file)


def _warning_for_live_run(path: str, format: str) -> str | None:
    """Return what the user of a long live run must know about an output that cannot stream."""
    advice = f"For a live stream, pass {option('output_format')} with packed, i8 or txt"
    if is_stream(path):
        return f"{format} states its size first, so nothing is sent until the input ends. {advice}"
    if format == "mat":
        return f"{path} is put together in memory when the input ends, up to 2 GiB. {advice}"
    return None
