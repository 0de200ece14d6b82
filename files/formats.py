"""Names the file formats, and recognizes them by a file's ending or by its first bytes.

`--help` imports this module, so this module must not import NumPy.
"""

import re
from pathlib import Path
from typing import Literal, NamedTuple

HEAD_BYTES = 512
"""The number of bytes at the start of a file, its *head*, from which a format is recognized."""

PACKED: dict[str, Literal["big", "little"]] = {"packed": "big", "packed-lsb": "little"}
"""The formats with eight bits in a byte, each with NumPy's name for its bit order."""
RAW_REAL = {"f32": "<f4", "f64": "<f8", "i8": "i1", "u8": "u1", "i16": "<i2"}
"""The formats of real numbers without a header, each with NumPy's name for its type."""
RAW_COMPLEX = {"cf32": "<f4", "cf64": "<f8", "ci8": "i1", "cu8": "u1", "ci16": "<i2"}
"""The formats of I/Q pairs without a header, each with NumPy's name for the type of I and Q."""
RAW = RAW_REAL | RAW_COMPLEX
TABLES = ("csv", "txt")
"""The formats of decimal numbers in lines of text."""
FORMATS = ("npy", "npz", "mat", *TABLES, "f32", "i8", "sigmf", "hex", "bin", *PACKED)
"""The formats that can be written as well as read."""
INPUT_FORMATS = tuple(dict.fromkeys([*FORMATS, *RAW]))
"""The formats that can be read."""

# A format's own name is an ending of that format, except that a .bin file may hold anything.
_FORMAT_OF_ENDING = {f".{name}": name for name in INPUT_FORMATS if name != "bin"} | {
    ".tsv": "txt",
    ".float": "f32",
    ".rf32": "f32",
    ".s8": "i8",
    ".int8": "i8",
    ".u8": "i8",  # Every release has read a .u8 file as signed bytes.
    ".s16": "i16",
    ".int16": "i16",
    ".short": "i16",
    ".cfile": "cf32",
    ".fc32": "cf32",
    ".cs8": "ci8",
    ".cs16": "ci16",
    ".sc16": "ci16",
    ".mem": "hex",
    ".memh": "hex",
    ".memb": "bin",
    ".sigmf-meta": "sigmf",
    ".sigmf-data": "sigmf",
}
_FORMAT_OF_MAGIC = {
    b"\x93NUMPY": "npy",
    b"PK\x03\x04": "npz",
    b"MATLAB ": "mat",
    b"Octave-1-": "mat",
}
_CONTROLS_IN_TEXT = b"\t\r\n\x0c\x1a"  # The last two are a form feed and DOS's end of file.


class SigmfPair(NamedTuple):
    """Holds the paths of the two files of a SigMF recording."""

    metadata: str
    samples: str


def by_name(path: str) -> str | None:
    """Return the format that the ending of `path` stands for, or `None`."""
    return _FORMAT_OF_ENDING.get(Path(path).suffix.lower())


def by_magic(head: bytes) -> str | None:
    """Return the format whose magic number begins a file's `head`, or `None`."""
    for magic, format in _FORMAT_OF_MAGIC.items():
        if head.startswith(magic):
            return format
    return None


def looks_like_text(head: bytes) -> bool:
    """Return whether `head` has no stray control characters, and more than 5% digits."""
    text = head.replace(b"\0", b"")  # UTF-16 has a zero byte in each ASCII character.
    if any(byte < ord(" ") and byte not in _CONTROLS_IN_TEXT for byte in text):
        return False
    digits = [byte for byte in text if byte in b"0123456789"]
    return len(digits) > len(text) / 20


def looks_like_octave_text(head: bytes) -> bool:
    """Return whether `head` has the two lines with which Octave's `save` begins a variable."""
    return bool(re.search(rb"(?m)^[#%] name: .*\s+^[#%] type: ", head))


def sigmf_pair(path: str) -> SigmfPair:
    """Return both paths of a SigMF recording, given either path or their common stem."""
    stem = path.removesuffix(".sigmf-meta").removesuffix(".sigmf-data")
    return SigmfPair(f"{stem}.sigmf-meta", f"{stem}.sigmf-data")
