"""Converts between designs and the text of design.toml, which reads back to the same bits.

A *document* is that text as `tomllib` parses it. Result files hold documents too.
"""

import re
import tomllib
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import tomli_w

from ..common.errors import InputError, suggestion
from ..common.storage import StrPath, read_text
from .codes.code import PacCode
from .design import Design, later_settings
from .nr.code import NrCode
from .settings import SECTIONS, SETTINGS

FORMAT_VERSION = max(setting.version for setting in SETTINGS.values())
"""The latest version. A file takes the earliest version that has all the keys that it needs."""
_RATE_MATCHING_VERSION = 2
_CODE_SET_VERSION = 2
_REPETITION_VERSION = 3
_NR_VERSION = 3
_PAC_KEYS = ("n", "k", "profile", "conv")
_NR_KEYS = ("nr", "payload_bits", "n")

_KEYS: dict[str, Collection[str]] = {
    "code": (*_PAC_KEYS, "rate_matching", "mother_length", "nr", "payload_bits"),
    **SECTIONS,
}
_HEADER = """\
# A pacfano design. A key that is left out takes its default.
# After changing the code, the quantization, design_ebn0_db or tilt, delete the bias table:
# it is then designed anew.
"""
_BIASES_PER_LINE = 16


class StoredDesigns(NamedTuple):
    """The contents of a design file."""

    designs: tuple[Design, ...]
    is_code_set: bool
    """Whether the file lists its designs under `[[codes]]`, as it may even with one design."""


def to_document(design: Design) -> dict[str, Any]:
    """Return the document of `design`, with every derived value written out."""
    written = {name for name, setting in SETTINGS.items() if setting.version == 1}
    written |= later_settings(design).keys()
    code, version = _code_table(design.code)
    version = max(version, *(SETTINGS[name].version for name in written))
    document = {"format_version": version, "code": code}
    for section, settings in SECTIONS.items():
        values = {name: _stored_value(design, name) for name in settings if name in written}
        if values:
            document[section] = values
    return document


def _code_table(code: PacCode) -> tuple[dict[str, Any], int]:
    """Return the table [code], and the first version of the format that has its keys."""
    if isinstance(code, NrCode):
        values = code.channel, code.payload_bits, code.frame_length
        return dict(zip(_NR_KEYS, values, strict=True)), _NR_VERSION
    table = {key: getattr(code, key) for key in _PAC_KEYS}
    if code.rate_matching is None:
        return table, 1
    table["rate_matching"] = code.rate_matching
    if code.rate_matching != "repeat":
        return table, _RATE_MATCHING_VERSION
    return table | {"mother_length": code.mother_length}, _REPETITION_VERSION


def _code_from(table: dict[str, Any]) -> PacCode:
    if "nr" in table:
        strays = [key for key in table if key not in _NR_KEYS]
        if strays:
            raise InputError(f"a 5G code has only the keys {', '.join(_NR_KEYS)}, not {strays[0]}")
        return NrCode(table["nr"], table.get("payload_bits"), table.get("n"))
    if "payload_bits" in table:
        raise InputError("payload_bits goes with nr; any other code has k")
    if not isinstance(table.get("conv", ""), str):
        raise InputError('conv must be in quotes: "1011011" or "0o133"')
    return PacCode(**table)


def _stored_value(design: Design, name: str) -> object:
    value = getattr(design, name)
    return str(value) if SETTINGS[name].values.type is str else value


def from_document(document: dict[str, Any]) -> Design:
    """Return the design that `document` describes."""
    version = document.get("format_version")
    if version is not None:
        _check_version(version)
    _check_keys(document)
    if version is None:  # this comes second, so that a misspelt format_version is named as such
        raise InputError("a design file must begin with format_version = 1")
    settings: dict[str, Any] = {}
    for section in SECTIONS:
        settings |= document.get(section, {})
    return Design(_code_from(document.get("code", {})), **settings)


def _check_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f"format_version must be a number without quotes, like 1, not {version!r}")
    if version > FORMAT_VERSION:
        raise InputError(
            f"format_version is {version}, and this pacfano reads up to {FORMAT_VERSION}; "
            "a file from a later release needs that release"
        )


def _check_keys(document: dict[str, Any]) -> None:
    for section, values in document.items():
        if section == "format_version":
            continue
        if section not in _KEYS:
            raise _misplaced_key(section, None)
        if not isinstance(values, dict):
            raise InputError(f"{section} must be a table: [{section}]")
        unknown = [key for key in values if key not in _KEYS[section]]
        if unknown:
            raise _misplaced_key(unknown[0], section)


def _misplaced_key(key: str, section: str | None) -> InputError:
    """Return the error for a `key` that does not belong in `section`, or at the top of the file."""
    homes: dict[str, str] = {}
    for home, keys in _KEYS.items():
        homes |= dict.fromkeys(keys, home)
    if key in homes:
        return InputError(f"the key {key} belongs in the table [{homes[key]}]")
    if section:
        return InputError(f"unknown key {key!r} in [{section}]{suggestion(key, homes)}")
    return InputError(f"unknown key {key!r}{suggestion(key, [*_KEYS, 'format_version', *homes])}")


def _toml(document: dict[str, Any]) -> str:
    """Return `document` as text. The bias is the last key of all, so it can be laid out by hand."""
    bias = document["search"].pop("bias")
    text = tomli_w.dumps(document) + "bias = [\n"
    for first in range(0, len(bias), _BIASES_PER_LINE):
        row = ", ".join(map(str, bias[first : first + _BIASES_PER_LINE]))
        text += f"    {row},\n"
    return text + "]\n"


def design_text(design: Design) -> str:
    """Return the text of the file for one design."""
    return _HEADER + _toml(to_document(design))


def code_set_text(designs: Sequence[Design]) -> str:
    """Return the text of the file for the `designs` of a `CodeSet`."""
    documents = [to_document(design) for design in designs]
    versions = [document.pop("format_version") for document in documents]
    text = f"{_HEADER}format_version = {max(_CODE_SET_VERSION, *versions)}\n"
    for number, document in enumerate(documents):
        nested = re.sub(r"(?m)^\[", "[codes.", _toml(document))
        text += f"\n[[codes]]  # number {number}\n\n{nested}"
    return text


@contextmanager
def blaming(path: StrPath) -> Iterator[None]:
    """Put the `path` of a design file in front of the message of any `InputError`."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_designs(path: StrPath) -> StoredDesigns:
    """Return the designs in the TOML file at `path`."""
    document = _parse(path)
    with blaming(path):
        if "codes" not in document:
            return StoredDesigns((from_document(document),), is_code_set=False)
        codes = document.pop("codes")
        if not isinstance(codes, list) or not all(isinstance(each, dict) for each in codes):
            raise InputError("each design of several must begin with [[codes]]")
        strays = [key for key in document if key != "format_version"]
        if strays:
            raise InputError(f"{strays[0]} stands outside every [[codes]]: give it to each design")
        designs = tuple(from_document(each | document) for each in codes)
        return StoredDesigns(designs, is_code_set=True)


def _parse(path: StrPath) -> dict[str, Any]:
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        lines = text.splitlines() or [""]
        place = re.search(r"line (\d+)", str(error))
        number = min(int(place[1]), len(lines)) if place else len(lines)
        raise InputError(
            f"{path} is not valid TOML at line {number}, {lines[number - 1].strip()[:60]!r}. "
            'Each key stands once, like lanes = 8, tilt = 0.1 or profile = "rm"'
        ) from None
