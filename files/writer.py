"""Writes frames of bits a piece at a time. A file appears only once it is whole."""

import hashlib
import shutil
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import one_of, option
from ..common.frames import Bits, as_bits
from ..common.storage import StrPath, as_path, check_writable, replacing
from ..golden import InputError
from . import formats

Write = Callable[..., None]
"""Takes `bits`, and further arrays by name, which the formats with room for them keep."""


@contextmanager
def open_output(path: str) -> Iterator[Any]:
    if path == "-":
        yield sys.stdout.buffer
        sys.stdout.buffer.flush()
    else:
        with replacing(path) as scratch, scratch.open("wb") as file:
            yield file


def _lines(bits: Bits, separator: bytes) -> bytes:
    characters = np.full((*bits.shape, 2), separator[0], np.uint8)
    characters[..., 0] = bits + ord("0")
    characters[:, -1, 1] = ord("\n")
    return characters.tobytes()


def _hex_lines(bits: Bits) -> bytes:
    words = np.packbits(bits, axis=1, bitorder="little")[:, ::-1]
    return "".join(f"{word.tobytes().hex()}\n" for word in words).encode()


def _binary_lines(bits: Bits) -> bytes:
    ends = np.full((len(bits), 1), ord("\n"), np.uint8)
    return np.hstack([bits[:, ::-1] + ord("0"), ends]).tobytes()


_STREAMED: dict[str, Callable[[Bits], bytes]] = {
    "csv": lambda bits: _lines(bits, b","),
    "txt": lambda bits: _lines(bits, b" "),
    "hex": _hex_lines,
    "bin": _binary_lines,
    "packed": lambda bits: np.packbits(bits, axis=1).tobytes(),
    "packed-lsb": lambda bits: np.packbits(bits, axis=1, bitorder="little").tobytes(),
    "f32": lambda bits: bits.astype("<f4").tobytes(),
    "i8": lambda bits: bits.tobytes(),
}


class _Spool:
    """An array that grows on disk, for the formats that state a size before the data."""

    def __init__(self, file: Any, first: np.ndarray) -> None:
        self.file, self.dtype, self.shape = file, first.dtype, (0, *first.shape[1:])

    def append(self, array: np.ndarray) -> None:
        self.file.write(array.tobytes())
        self.shape = (self.shape[0] + len(array), *self.shape[1:])

    def write_npy(self, target: Any) -> None:
        header = {"descr": self.dtype.str, "fortran_order": False, "shape": self.shape}
        np.lib.format.write_array_header_1_0(target, header)
        self.file.seek(0)
        shutil.copyfileobj(self.file, target)

    def load(self) -> np.ndarray:
        self.file.seek(0)
        return np.fromfile(self.file, self.dtype).reshape(self.shape)


@contextmanager
def frame_writer(path: str, format: str | None) -> Iterator[Write]:
    format = format or formats.by_name(path) or ("txt" if path.startswith(("-", "/dev/")) else None)
    if format is None or format not in formats.FORMATS:
        names = ", ".join(name for name in formats.FORMATS if formats.by_name(f"a.{name}"))
        raise InputError(
            f"the format of {path} does not show: end it in one of {names}, or name it with "
            f"{option('output_format')}"
        )
    if path != "-":
        check_writable(path)
    if format == "sigmf":
        with _sigmf(path) as write:
            yield write
    elif format in _STREAMED:
        with open_output(path) as file:
            yield lambda bits, **others: file.write(_STREAMED[format](bits))
    else:
        with ExitStack() as stack:
            spools: dict[str, _Spool] = {}

            def spool(**arrays: np.ndarray) -> None:
                for name, array in arrays.items():
                    if name not in spools:
                        spools[name] = _Spool(stack.enter_context(tempfile.TemporaryFile()), array)
                    spools[name].append(array)

            yield spool
            with open_output(path) as file:
                _assemble(format, spools, file)


def write_frames(path: StrPath, bits: ArrayLike, output_format: str | None = None) -> None:
    """Write frames of bits.

    Args:
        path: the file, whose ending gives the format.
        bits: `[frames, bits]`, or one frame.
        output_format: in place of the ending's.
    """
    frames = as_bits(bits, np.shape(np.atleast_1d(bits))[-1])
    format = output_format and one_of("output_format", output_format, formats.FORMATS)
    with frame_writer(str(as_path(path)), format) as write:
        write(bits=frames)


def _assemble(format: str, spools: dict[str, _Spool], file: Any) -> None:
    if format == "npy":
        spools["bits"].write_npy(file)
    elif format == "npz":
        with zipfile.ZipFile(file, "w") as archive:
            for name, spool in spools.items():
                with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                    spool.write_npy(member)
    else:
        from scipy.io import savemat

        if np.prod(spools["bits"].shape) >= 1 << 31:
            raise InputError("a .mat file holds at most 2 GiB an array: write .npy instead")
        with tempfile.TemporaryFile() as whole:  # savemat seeks, which a pipe cannot
            savemat(whole, {name: spool.load() for name, spool in spools.items()}, oned_as="column")
            whole.seek(0)
            shutil.copyfileobj(whole, file)


@contextmanager
def _sigmf(path: str) -> Iterator[Write]:
    import sigmf

    if path == "-" or path.endswith(".sigmf"):
        raise InputError("SigMF is written as a pair of files: name the one ending in .sigmf-meta")
    (meta_path, data_path), digest = formats.sigmf_pair(path), hashlib.sha512()
    with open_output(meta_path) as meta, open_output(data_path) as data:

        def write(bits: Bits, **others: np.ndarray) -> None:
            digest.update(bits.tobytes())
            data.write(bits.tobytes())

        yield write
        facts = {"core:datatype": "ru8", "core:description": "Frames from pacfano, one bit a byte"}
        recording = sigmf.SigMFFile(global_info=facts | {"core:sha512": digest.hexdigest()})
        recording.add_capture(0)
        recording.validate()
        meta.write(recording.dumps().encode())
