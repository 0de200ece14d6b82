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
TABLES = ("csv", "txt", "iq-text")
"""The formats of decimal numbers in lines of text. In the last, the numbers are I and Q in turn."""
FORMATS = ("npy", "npz", "mat", "csv", "txt", "f32", "i8", "sigmf", "hex", "bin", *PACKED)
"""The formats that can be written as well as read."""
INPUT_FORMATS = tuple(dict.fromkeys([*FORMATS, *RAW, "iq-text", "wav"]))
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
HDF5_MAGIC = b"\x89HDF\r\n\x1a\n"
COMPRESSIONS = ("gzip", "bzip2", "xz")
"""The formats that wrap one file of any other format."""
_COMPRESSED_ENDING = re.compile(r"\.(gz|bz2|xz)$", re.IGNORECASE)
# Each pattern fixes four bytes or so at the least, so that bare samples do not match by chance.
_MAGIC_OF_FORMAT = {
    "npy": rb"\x93NUMPY",
    "zip": rb"PK(\x03\x04|\x05\x06\x00\x00)",  # as a .npz file is
    "tar": rb"(?s).{257}ustar(\x0000|  \x00)",
    "mat": rb"MATLAB \d\.\d",
    "hdf5": re.escape(HDF5_MAGIC),
    "wav": rb"(?s)(RIFF|RIFX|RF64|BW64)....WAVE",
    # A dictionary's first entry is a pair, whose key is a symbol: a tag, its length and its text.
    "gnuradio": rb"[\x07\x09]\x07\x02\x00[\x04-\x07](strt|bytes|cplx|type|size|rx_|version)",
    "gzip": rb"\x1f\x8b\x08[\x00\x04\x08]",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\x00",
}
_TO_WAV = "convert it to WAV"
_TO_CSV = "save the sheet as CSV"
_TO_NPY = "save the array with numpy.save"
_ADVICE_OF_FOREIGN_MAGIC = {
    rb"Octave-1-[LB]": "in Octave's own binary format: save it with -v7 or -text",
    rb"fLaC[\x00\x80]": f"a FLAC sound file: {_TO_WAV}",
    rb"OggS\x00": f"an Ogg sound file: {_TO_WAV}",
    rb"ID3[\x02-\x04]\x00": f"an MP3 sound file: {_TO_WAV}",
    rb"(?s)FORM....AIF[FC]": f"an AIFF sound file: {_TO_WAV}",
    rb"\.snd\x00": f"an AU sound file: {_TO_WAV}",
    rb"riff\x2e\x91\xcf\x11": f"a Wave64 sound file: {_TO_WAV}",
    rb"BLUE(EEEI|IEEE)": "an X-Midas BLUE file: convert it to SigMF",
    rb"\xd0\xcf\x11\xe0\xa1\xb1": f"an Excel workbook, or another Office file: {_TO_CSV}",
    rb"PAR1\x15": f"a Parquet file: {_TO_NPY}",
    rb"(?s)\x80[\x04\x05]\x95.{4}\x00{4}": f"a Python pickle, which is never loaded: {_TO_NPY}",
    rb"\x28\xb5\x2f\xfd": "compressed with Zstandard: unpack it first",
    rb"7z\xbc\xaf\x27\x1c": "a 7-Zip archive: unpack it first",
    rb'(?s)\s*\{\s*"collection"\s*:': "a SigMF collection: pass one of its .sigmf-meta files",
}
_BYTES_OF_ORDER_MARKS = b"\xef\xbb\xbf\xfe\xff"
_CONTROLS_IN_TEXT = b"\t\r\n\x0c\x1a"  # The last two are a form feed and DOS's end of file.


class SigmfPair(NamedTuple):
    """Holds the paths of the two files of a SigMF recording."""

    metadata: str
    samples: str


def by_name(path: str) -> str | None:
    """Return the format that the ending of `path` stands for, or `None`."""
    return _FORMAT_OF_ENDING.get(Path(path).suffix.lower())


def without_compression(path: str) -> str:
    """Return the name that the compressed file at `path` has when it is unpacked."""
    return _COMPRESSED_ENDING.sub("", path)


def by_magic(head: bytes) -> str | None:
    """Return the format whose magic number is in a file's `head`, or `None`."""
    for format, magic in _MAGIC_OF_FORMAT.items():
        if re.match(magic, head):
            return format
    return None


def explain_foreign(head: bytes) -> str | None:
    """Return what a file is and what to do, if its `head` shows a format that cannot be read."""
    for magic, advice in _ADVICE_OF_FOREIGN_MAGIC.items():
        if re.match(magic, head):
            return f"it is {advice}"
    return None


def has_controls(head: bytes) -> bool:
    """Return whether `head` has control characters that no text has. UTF-16 has zero bytes."""
    return any(0 < byte < ord(" ") and byte not in _CONTROLS_IN_TEXT for byte in head)


def looks_like_text(head: bytes) -> bool:
    """Return whether `head` has no stray control characters, and more than 5% digits."""
    text = head.replace(b"\0", b"")  # UTF-16 has a zero byte in each ASCII character.
    if has_controls(text):
        return False
    digits = [byte for byte in text if byte in b"0123456789"]
    return len(digits) > len(text) / 20


def looks_like_octave_text(head: bytes) -> bool:
    """Return whether `head` has the two lines with which Octave's `save` begins a variable."""
    text = head.replace(b"\0", b"").replace(b"\r", b"\n")  # as UTF-8 with Unix line ends
    text = text.lstrip(_BYTES_OF_ORDER_MARKS)
    return bool(re.search(rb"(?m)^[#%] name: .*\s+^[#%] type: ", text))


def sigmf_pair(path: str) -> SigmfPair:
    """Return both paths of a SigMF recording, given either path or their common stem."""
    stem = path.removesuffix(".sigmf-meta").removesuffix(".sigmf-data")
    return SigmfPair(f"{stem}.sigmf-meta", f"{stem}.sigmf-data")
