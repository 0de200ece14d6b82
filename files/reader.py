"""Reads frames from a file or a pipe, in pieces of a bounded size."""

import io
import itertools
import math
import sys
import zipfile
import zlib
from collections.abc import Iterable
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..common.errors import InputError, one_of, option, suggestion, warn, whole_number
from ..common.storage import StrPath, as_path, as_text
from . import arrays, formats, matlab, octave, recordings, text, words
from .arrays import Pieces, Stored

LAYOUTS = ("rows", "columns", "stream")


@dataclass
class FrameReader:
    """Iterating gives arrays `[frames, length]`, and sets `format` and what else is known."""

    path: str
    length: int | None
    """`None` gives all values as one frame."""
    holds_bits: bool = False
    format: str | None = None
    array: str | None = None
    frames_in: str | None = None
    """One of `LAYOUTS`; `None` takes only what is not ambiguous."""
    skip_rows: int | None = None
    skip_columns: int = 0
    decimal: str | None = None
    word_bits: int | None = None
    per_beat: int = 1
    """The LLRs that a hex word is expected to hold."""

    def __post_init__(self) -> None:
        self.frames: int | None = None
        self.shape: tuple[int, ...] = ()
        for name, known in (
            ("format", formats.INPUT_FORMATS),
            ("frames_in", LAYOUTS),
            ("decimal", ("point", "comma")),
        ):
            if getattr(self, name) is not None:
                one_of(option(name), getattr(self, name), known)
        for name, low, high in (
            ("skip_rows", 0, 10**9),
            ("skip_columns", 0, 1000),
            ("word_bits", 2, 32),
        ):
            if getattr(self, name) is not None:
                setattr(self, name, whole_number(option(name), getattr(self, name), low, high))

    @property
    def name(self) -> str:
        return "standard input" if self.path == "-" else self.path

    def __iter__(self) -> Pieces:
        self._advice = ""
        try:
            with ExitStack() as self._stack:
                yield from self._whole_frames(self._values())
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        except (ValueError, EOFError, zipfile.BadZipFile, zlib.error) as error:
            raise InputError(f"{self.name} is damaged, or not in {self.format} format") from error

    def _whole_frames(self, values: Iterable[np.ndarray]) -> Pieces:
        if self.length is None:
            yield np.concatenate([[], *(part.ravel() for part in values)])[None]
            return
        held, count, frames = [], 0, 0
        for part in itertools.chain(values, [None]):
            if part is not None:
                held.append(part.ravel())
                count += part.size
            if count >= self.length and (part is None or count >= arrays.PIECE or len(held) > 8192):
                joined, whole = np.concatenate(held), count - count % self.length
                yield joined[:whole].reshape(-1, self.length)
                held, count, frames = [joined[whole:]], count - whole, frames + whole // self.length
        if count:
            raise InputError(
                f"frame {frames} (from 0), the last, has only {count} of {self.length} values. "
                f"The file is cut short, or was made for another code{self._advice}"
            )
        if not frames:
            raise InputError("there are no frames in it")

    def _values(self) -> Pieces:
        self._is_guess, stack = self.format is None, self._stack
        format = self.format = self.format or formats.by_name(self.path)
        file: Any = sys.stdin.buffer
        if format == "sigmf":
            self._check_options()
            return self._laid_out(recordings.read(stack, self.path, self.holds_bits))
        if self.path != "-":
            file = stack.enter_context(open(self.path, "rb"))  # noqa: SIM115
        format = self.format = self._format_of(file.peek(512)[:512])
        self._check_options()
        if format in formats.RAW or format in formats.RAW_COMPLEX:
            return self._raw(file, format)
        if format in formats.PACKED:
            return self._packed(file, formats.PACKED[format])
        if format == "npy":
            return self._laid_out(arrays.npy(stack, file))
        if format == "npz":
            return self._laid_out(self._choose(arrays.npz(stack, file)))
        if format == "mat":
            return self._laid_out(self._choose(matlab.arrays(stack, file, self.array)))
        lines: Any = as_text(file)
        stack.callback(lines.detach)  # it must not close standard input
        if format == "octave":
            return self._laid_out(self._choose(octave.arrays(stack, lines)))
        if format not in ("hex", "bin"):
            return self._text(lines)
        if self.holds_bits:
            return words.bits(lines, format, self._is_guess, self.length or 1)
        return words.llrs(lines, format, self._is_guess, self.word_bits, self.per_beat)

    def _format_of(self, head: bytes) -> str:
        format = formats.by_magic(head) or self.format
        may_be_octave = format == "mat" or (self._is_guess and format in (None, "txt", "csv"))
        if may_be_octave and not formats.by_magic(head):
            if octave.is_octave_text(head):
                return "octave"
            if format == "mat" and b"\0" not in head and formats.looks_like_text(head):
                return "txt"  # from `save -ascii`
        if format is None and head and not formats.looks_like_text(head):
            usual = "i8 (a bit a byte) or packed" if self.holds_bits else "f32, cf32, i8, u8 or i16"
            raise InputError(f"its format does not show: pass {option('format')}, such as {usual}")
        return format or "txt"

    def _check_options(self) -> None:
        if self.array is not None and self.format not in ("npz", "mat", "octave"):
            raise InputError(f"{option('array')} is for .npz and .mat files")
        for name in ("skip_rows", "decimal") if self.format not in ("csv", "txt") else ():
            if getattr(self, name) is not None:
                raise InputError(f"{option(name)} is for tables in text, not {self.format}")
        if self.skip_columns and self.format not in ("csv", "txt"):
            warn(f"{option('skip_columns')} is for tables in text, and does nothing here")

    def _raw(self, file: Any, format: str) -> Pieces:
        is_complex = format in formats.RAW_COMPLEX
        dtype = np.dtype((formats.RAW | formats.RAW_COMPLEX)[format])
        if self._is_guess and self.path.lower().endswith(".u8") and not self.holds_bits:
            warn(
                f"{self.name} is read as signed bytes. Settle it with {option('format', 'i8')}, "
                f"or {option('format', 'u8')} for soft symbols from 0 to 255"
            )
        if self.length and file.seekable():
            here, size = file.tell(), file.seek(0, io.SEEK_END)
            self.frames = (size - file.seek(here)) // (dtype.itemsize << is_complex) // self.length
        return arrays.samples(file, dtype, True) if is_complex else arrays.raw(file, dtype)

    def _packed(self, file: Any, order: Any) -> Pieces:
        """Each frame begins with a new byte, unless they are a stream."""
        if not self.holds_bits:
            raise InputError("packed bits are not LLRs")
        length = self.length or 8
        stream = self.frames_in == "stream" or length % 8 == 0
        width, held = 1 if stream else -(-length // 8), np.zeros(0, np.uint8)
        for piece in arrays.raw(file, np.dtype((np.uint8, (width,)))):
            bits = np.unpackbits(piece, axis=1, bitorder=order)
            if not stream and bits[:, length:].any():
                raise InputError(
                    f"a frame of {length} bits is not filled up to a byte with zeros. If the next "
                    f"one follows at once, pass {option('frames_in', 'stream')}"
                )
            bits = np.concatenate([held, bits[:, :length].ravel() if not stream else bits.ravel()])
            yield bits[: len(bits) - len(bits) % length]
            held = bits[len(bits) - len(bits) % length :]
        if len(held) >= 8 or held.any():  # more than the zeros that fill the last byte
            yield held

    def _choose(self, found: dict[str, Stored]) -> Stored:
        """Scalars beside the frames, such as a noise level, leave no doubt."""
        if self.array is not None:
            if self.array not in found:
                hint = suggestion(self.array, found)
                raise InputError(f"it has no array {self.array!r}{hint}, only {', '.join(found)}")
            return found[self.array]
        large = [name for name, x in found.items() if math.prod(x.shape) > 1] or list(found)
        if not large:
            raise InputError("it holds no array of numbers")
        if len(large) > 1:
            how = f"{option('array')} NAME" if self.length else f"{self.path}:NAME"
            raise InputError(f"it holds {len(large)} arrays, {', '.join(large[:20])}: pass {how}")
        return found[large[0]]

    def _laid_out(self, stored: Stored) -> Pieces:
        shape, size, n = stored.shape, math.prod(stored.shape), self.length
        self.shape, by_matlab = shape, self.format in ("mat", "octave")
        self.frames = size // n if n else None
        if size == 0 or max(shape, default=1) == size:
            return stored.by_rows()
        if n is None or self.frames_in == "stream":
            is_matlabs = self.format == "mat" or (by_matlab and self.path.endswith(".mat"))
            return stored.by_columns() if is_matlabs else stored.by_rows()
        rows, columns = shape[-1] == n, shape[0] == n and len(shape) == 2
        if self.frames_in is None and columns and (self.format == "mat" or not rows):
            either = "rows or columns" if rows else "columns"
            raise InputError(
                f"its shape is {list(shape)}, so its frames may lie in {either}: "
                f"pass {option('frames_in')} {either}"
            )
        if not (columns if self.frames_in == "columns" else rows):
            qpsk = stored.is_complex and n // 2 in shape
            raise InputError(
                f"its shape is {list(shape)}, but a frame has {n} values. Check the code's size"
                + f", or pass {option('modulation', 'qpsk')}" * qpsk
            )
        return stored.by_columns() if self.frames_in == "columns" else stored.by_rows()

    def _text(self, lines: Any) -> Pieces:
        in_columns, n = self.frames_in == "columns", self.length
        table = text.Table(
            lines, n, self.holds_bits, self.skip_rows, self.skip_columns, self.decimal, in_columns
        )
        if self._is_guess and not self.holds_bits and n:
            cells = ((i, x) for i, line in table.sample for x in line.replace(",", " ").split())
            words.refuse_binary(cells, "txt")
        if table.heading:
            self._advice = f". Line {table.heading} was taken for a heading: "
            self._advice += f"{option('skip_rows')} settles that"
        if self.frames_in == "stream" or n is None:
            return (values for _, values in table)
        even = text.widths_checked(table, self._check_line)
        if not in_columns:
            return even
        file = arrays.spool(self._stack, (values.tobytes() for values in even))
        shape = self.shape or (0, 0)
        return self._laid_out(
            arrays.in_file(self._stack, lambda: file, np.dtype(float), shape, False)
        )

    def _check_line(self, number: int, width: int, alone: bool) -> None:
        height, before = self.shape or (0, width)
        self.shape = height + 1, width
        if width != before:
            raise InputError(f"line {number} has {width} values, and those before it {before}")
        free = self.frames_in == "columns" or (alone and self.frames_in is None)
        if not free and width not in (1, self.length):
            raise InputError(
                f"line {number} has {width} values, but a frame has {self.length}. Check the "
                f"code's size, or pass {option('frames_in', 'columns')}, "
                f"{option('frames_in', 'stream')} (lines mean nothing) or "
                f"{option('skip_columns')} (for row labels)"
            )


def read_frames(
    path: StrPath,
    length: int,
    *,
    format: str | None = None,
    array: str | None = None,
    frames_in: str | None = None,
    skip_rows: int | None = None,
    skip_columns: int = 0,
    decimal: str | None = None,
    word_bits: int | None = None,
    holds_bits: bool = False,
) -> np.ndarray:
    """All frames of a file, as `[frames, length]`. docs/files.md has the formats.

    Args:
        path: the file.
        length: the values of one frame.
        format: in place of what the name and the content show.
        array: which one, of a file that holds several.
        frames_in: "rows", "columns" or "stream", where that is not plain.
        skip_rows: the lines of headings in a text; by default they are recognized.
        skip_columns: the labels at the start of each line.
        decimal: "point" or "comma", where a text may be read both ways.
        word_bits: of each LLR in hex or binary words.
        holds_bits: whether these are bits, which are stored otherwise than LLRs in some formats.
    """
    options = format, array, frames_in, skip_rows, skip_columns, decimal, word_bits
    length = whole_number("length", length, 1, 1 << 20)
    return np.concatenate(list(FrameReader(str(as_path(path)), length, holds_bits, *options)))
