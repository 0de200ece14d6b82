"""Which format a file has."""

from pathlib import Path

FORMATS = ("npy", "npz", "mat", "csv", "txt", "f32", "i8", "sigmf", "hex")

_ENDINGS = {f".{name}": name for name in FORMATS} | {
    ".tsv": "txt",
    ".float": "f32",
    ".rf32": "f32",
    ".s8": "i8",
    ".u8": "i8",
    ".int8": "i8",
    ".mem": "hex",
    ".memh": "hex",
    ".sigmf-meta": "sigmf",
    ".sigmf-data": "sigmf",
}
_MAGIC = {b"\x93NUMPY": "npy", b"PK\x03\x04": "npz", b"MATLAB ": "mat"}


def by_name(path: str) -> str | None:
    return _ENDINGS.get(Path(path).suffix.lower())


def by_magic(head: bytes) -> str | None:
    return next((name for magic, name in _MAGIC.items() if head.startswith(magic)), None)


def looks_like_text(head: bytes) -> bool:
    text = head.replace(b"\0", b"")  # as UTF-16 has them
    controls = sum(byte < 32 and byte not in b"\t\r\n\x0c\x1a" for byte in text)
    return not controls and sum(byte in b"0123456789" for byte in text) > len(text) / 20
