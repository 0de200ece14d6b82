"""Reads the samples of a WAV file, as sound programs and software radios write it.

The file is a list of *chunks*, each with a name of four letters and a size. The chunk `fmt ` gives
the type of the samples, and the chunk `data` holds them, with the channels interleaved. RF64 is
the same with sizes of 64 bits in a chunk `ds64`, and RIFX is the same in big-endian order.
"""

import io
import struct
from typing import IO, NamedTuple

import numpy as np

from ..common.errors import InputError, warn
from .arrays import Pieces, Run, StoredArray, read_blocks, read_runs, stored_vector
from .source import Source

_PCM = 1
_FLOAT = 3
_EXTENSIBLE = 0xFFFE  # The true encoding then begins a GUID, further on in the chunk.
_BYTES_IN_NUMBER = {_PCM: (1, 2, 3, 4), _FLOAT: (4, 8)}
_SIZE_IS_IN_DS64 = 0xFFFFFFFF
# A program that writes to a pipe cannot go back to fill in the size, and states about 2 or 4 GiB.
_LEAST_PLACEHOLDER_SIZE = 0x7FFF0000
_MOST_HEADER_BYTES = 40  # No field that is needed lies further into the chunk `fmt ` or `ds64`.


class _Encoding(NamedTuple):
    is_float: bool
    number_bytes: int
    channels: int
    byte_order: str
    """NumPy's mark: "<" for little-endian, and ">" for big-endian."""


def find_channels(source: Source, file: IO[bytes]) -> dict[str, StoredArray]:
    """Describe the channels `ch0`, `ch1` and so on. A stereo file also has `iq`, of both.

    If `file` is a pipe, the channels' stated length is 0, and they are read as they arrive.
    """
    try:
        encoding, stated_bytes = _read_header(file)
    except struct.error:
        raise InputError("its WAV header ends before the samples begin") from None
    instant = np.dtype((np.uint8, (encoding.channels, encoding.number_bytes)))
    if file.seekable():
        run = _locate_samples(source, file, encoding, stated_bytes)
        pieces = read_runs(file, [run], instant)
    else:
        run = Run(first_byte=0, samples=0)
        pieces = _read_stream(source, file, instant, stated_bytes)

    def read_all_channels() -> Pieces:
        for piece in pieces:
            yield _to_numbers(piece, encoding, source.options.holds_bits)

    def channel(index: int) -> StoredArray:
        def read() -> Pieces:
            for piece in read_all_channels():
                yield piece[:, index]

        return stored_vector(run.samples, read, is_complex=False)

    def read_iq() -> Pieces:
        for piece in read_all_channels():
            yield piece[:, 0] + 1j * piece[:, 1]

    channels = {f"ch{index}": channel(index) for index in range(encoding.channels)}
    if encoding.channels == 2:
        channels["iq"] = stored_vector(run.samples, read_iq, is_complex=True)
    return channels


def _read_header(file: IO[bytes]) -> tuple[_Encoding, int]:
    """Move `file` to its first sample. Return the encoding, and the samples' stated bytes."""
    order = ">" if file.read(12).startswith(b"RIFX") else "<"
    chunks: dict[bytes, bytes] = {}
    while True:
        name, size = struct.unpack(f"{order}4sI", file.read(8))
        if name == b"data":
            break
        chunks[name] = file.read(min(size, _MOST_HEADER_BYTES))
        rest = size + size % 2 - len(chunks[name])  # A chunk is padded to an even size.
        for _ in read_blocks(file, np.dtype(np.uint8), rest):  # A pipe cannot seek.
            pass
    if b"fmt " not in chunks:
        raise InputError("its WAV header does not give the type of its samples")
    if size == _SIZE_IS_IN_DS64 and b"ds64" in chunks:
        _file_size, size = struct.unpack_from("<QQ", chunks[b"ds64"])
    return _parse_encoding(chunks[b"fmt "], order), size


def _parse_encoding(chunk: bytes, order: str) -> _Encoding:
    code, channels, _rate, _byte_rate, instant_bytes = struct.unpack_from(f"{order}HHIIH", chunk)
    if code == _EXTENSIBLE:
        (code,) = struct.unpack_from(f"{order}H", chunk, offset=24)
    if code not in _BYTES_IN_NUMBER:
        raise InputError(
            f"it is a compressed WAV file (encoding {code:#x}): save it as PCM or floating point"
        )
    if channels == 0 or instant_bytes / channels not in _BYTES_IN_NUMBER[code]:
        raise InputError(f"its WAV header gives {instant_bytes} bytes to {channels} channels")
    return _Encoding(code == _FLOAT, instant_bytes // channels, channels, order)


def _locate_samples(source: Source, file: IO[bytes], encoding: _Encoding, stated_bytes: int) -> Run:
    """Return where the samples lie. A recorder that was stopped leaves a wrong size behind."""
    first_byte = file.tell()
    present_bytes = file.seek(0, io.SEEK_END) - first_byte
    instant_bytes = encoding.channels * encoding.number_bytes
    if stated_bytes == 0:
        return Run(first_byte, present_bytes // instant_bytes)
    if stated_bytes > present_bytes and not _is_placeholder(stated_bytes):
        _warn_of_missing(source, present_bytes // instant_bytes, stated_bytes // instant_bytes)
    return Run(first_byte, min(stated_bytes, present_bytes) // instant_bytes)


def _read_stream(source: Source, file: IO[bytes], instant: np.dtype, stated_bytes: int) -> Pieces:
    """Yield the samples of a pipe. If its header has no true size, they may go on for ever."""
    is_endless = stated_bytes == 0 or _is_placeholder(stated_bytes)
    stated = None if is_endless else stated_bytes // instant.itemsize
    present = 0
    for data in read_blocks(file, instant, stated):
        samples = len(data) // instant.itemsize
        present += samples
        yield np.frombuffer(data, instant, samples)
    if stated is not None and present < stated:
        _warn_of_missing(source, present, stated)


def _is_placeholder(stated_bytes: int) -> bool:
    return _LEAST_PLACEHOLDER_SIZE <= stated_bytes < 1 << 32


def _warn_of_missing(source: Source, present: int, stated: int) -> None:
    warn(f"{source.name} has only {present} of the {stated} samples that its WAV header states")


def _to_numbers(piece: np.ndarray, encoding: _Encoding, holds_bits: bool) -> np.ndarray:
    """Turn bytes, `[samples, channels, bytes]`, into numbers, `[samples, channels]`.

    Integers are scaled so that their full range is -1 to 1, unless the file `holds_bits`.
    """
    if encoding.byte_order == ">":
        piece = piece[..., ::-1]
    width = encoding.number_bytes
    if encoding.is_float:
        return np.ascontiguousarray(piece).view(f"<f{width}")[..., 0].astype(float)
    # NumPy has no integer of three bytes, so every width goes into the top of one of four.
    words = np.zeros((*piece.shape[:2], 4), np.uint8)
    words[..., 4 - width :] = piece
    if width == 1:
        words[..., 3] ^= 0x80  # Only samples of one byte are unsigned, with 128 for silence.
    integers = words.view("<i4")[..., 0]
    return integers >> (32 - 8 * width) if holds_bits else integers / 2**31
