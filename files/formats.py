"""Which format a file has."""

from pathlib import Path

PACKED = {"packed": "big", "packed-lsb": "little"}
"""Eight bits a byte, with NumPy's names for their order."""
FORMATS = ("npy", "npz", "mat", "csv", "txt", "f32", "i8", "sigmf", "hex", "bin", *PACKED)
"""Those that are written as well as read."""
RAW = {"f32": "<f4", "f64": "<f8", "i8": "i1", "u8": "u1", "i16": "<i2"}
"""Files of bare numbers, with NumPy's names for them."""
RAW_COMPLEX = {"cf32": "<f4", "cf64": "<f8", "ci8": "i1", "cu8": "u1", "ci16": "<i2"}
INPUT_FORMATS = tuple(dict.fromkeys([*FORMATS, *RAW, *RAW_COMPLEX]))

_OTHER_ENDINGS = {
    "txt": "tsv",
    "f32": "float rf32",
    "i8": "s8 int8 u8",  # files in .u8 have always been read as signed
    "i16": "s16 int16 short",
    "cf32": "cfile fc32",
    "ci8": "cs8",
    "ci16": "cs16 sc16",
    "hex": "mem memh",
    "bin": "memb",
    "sigmf": "sigmf-meta sigmf-data",
}
# A file in .bin may hold anything.
_ENDINGS = {f".{name}": name for name in INPUT_FORMATS if name != "bin"} | {
    f".{ending}": name for name, endings in _OTHER_ENDINGS.items() for ending in endings.split()
}
_MAGIC = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", b"MATLAB ": "mat", b"Octave-1-": "mat"}


def by_name(path: str) -> str | None:
    return _ENDINGS.get(Path(path).suffix.lower())


def by_magic(head: bytes) -> str | None:
    return next((name for magic, name in _MAGIC.items() if head.startswith(magic)), None)


def looks_like_text(head: bytes) -> bool:
    text = head.replace(b"\0", b"")  # as UTF-16 has them
    controls = sum(byte < 32 and byte not in b"\t\r\n\x0c\x1a" for byte in text)
    return not controls and sum(byte in b"0123456789" for byte in text) > len(text) / 20


def sigmf_pair(path: str) -> tuple[str, str]:
    """The metadata's file and the samples', from the name of either or their stem."""
    stem = path.removesuffix(".sigmf-meta").removesuffix(".sigmf-data")
    return f"{stem}.sigmf-meta", f"{stem}.sigmf-data"
