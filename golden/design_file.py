"""design.toml: a whole resolved design, which reads back to the same bits."""

import re
import tomllib
from collections.abc import Collection
from contextlib import suppress
from typing import Any

import tomli_w

from ..common.errors import InputError, suggestion
from ..common.storage import StrPath, check_ending, read_text, write_text
from .code_set import AnyDesign, CodeSet, expect_design
from .codes.code import PacCode
from .design import Design, later_settings
from .settings import SETTINGS, TABLES

FORMAT_VERSION = max(setting.version for setting in SETTINGS.values())
"""The latest. A file takes the earliest version that has all that it needs."""

_TABLES: dict[str, Collection[str]] = {
    "code": ("n", "k", "profile", "conv", "rate_matching"),
    **TABLES,
}
_HEADER = """\
# A pacfano design. A key that is left out takes its default.
# After changing the code, the quantization, design_ebn0_db or tilt, delete the bias table:
# it is then designed anew.
"""


def to_tables(design: Design) -> dict[str, Any]:
    written = {name for name, each in SETTINGS.items() if each.version == 1}
    written |= later_settings(design).keys()

    code = {key: getattr(design.code, key) for key in _TABLES["code"]}

    def stored(key: str) -> object:
        value = getattr(design, key)
        return str(value) if SETTINGS[key].values.type is str else value

    return {
        "format_version": max(
            1 + bool(code["rate_matching"]), *(SETTINGS[x].version for x in written)
        ),
        "code": {key: value for key, value in code.items() if value},
    } | {
        table: {key: stored(key) for key in keys if key in written}
        for table, keys in TABLES.items()
        if written & keys.keys()
    }


def from_tables(document: dict[str, Any]) -> Design:
    version = document.get("format_version")
    if version is not None and (type(version) is not int or version < 1):
        raise InputError(f"format_version must be a number without quotes, like 1, not {version!r}")
    if version is not None and version > FORMAT_VERSION:
        raise InputError(
            f"format_version is {version}, and this pacfano reads up to {FORMAT_VERSION}; "
            "a file from a later release needs that release"
        )
    for name, table in document.items():
        if name != "format_version":
            _check_key(name, None)
            if not isinstance(table, dict):
                raise InputError(f"{name} must be a table: [{name}]")
            for key in table:
                _check_key(key, name)
    if version is None:
        raise InputError("a design file must begin with format_version = 1")
    code = document.get("code", {})
    if not isinstance(code.get("conv", ""), str):
        raise InputError('conv must be in quotes: "1011011" or "0o133"')
    options = {k: v for name in TABLES for k, v in document.get(name, {}).items()}
    return Design(PacCode(**code), **options)


def _from_document(document: dict[str, Any]) -> AnyDesign:
    if "codes" not in document:
        return from_tables(document)
    codes, rest = document["codes"], {k: v for k, v in document.items() if k != "codes"}
    if not isinstance(codes, list) or not all(isinstance(each, dict) for each in codes):
        raise InputError("each design of several must begin with [[codes]]")
    for key in rest.keys() - {"format_version"}:
        raise InputError(f"{key} stands outside every [[codes]]: give it to each design")
    return CodeSet([from_tables(each | rest) for each in codes])


def _check_key(key: str, table: str | None) -> None:
    if key in (_TABLES[table] if table else _TABLES):
        return
    homes = {known: home for home, keys in _TABLES.items() for known in keys}
    if key in homes:
        raise InputError(f"the key {key} belongs in the table [{homes[key]}]")
    hint = suggestion(key, homes if table else [*_TABLES, "format_version", *homes])
    raise InputError(f"unknown key {key!r}{f' in [{table}]' if table else ''}{hint}")


def _text(tables: dict[str, Any]) -> str:
    bias = tables["search"].pop("bias")  # the last key of the last table, sixteen to a line
    rows = (", ".join(map(str, bias[i : i + 16])) for i in range(0, len(bias), 16))
    body = "".join(f"    {row},\n" for row in rows)
    return f"{tomli_w.dumps(tables)}bias = [\n{body}]\n"


def design_text(design: AnyDesign) -> str:
    if isinstance(design, Design):
        return _HEADER + _text(to_tables(design))
    text = f"{_HEADER}format_version = {FORMAT_VERSION}\n"
    for number, each in enumerate(design):
        own = _text({k: v for k, v in to_tables(each).items() if k != "format_version"})
        text += f"\n[[codes]]  # number {number}\n\n" + re.sub(r"(?m)^\[", "[codes.", own)
    return text


def save_design(design: AnyDesign, path: StrPath) -> None:
    """Write all of `design`, which may be a `CodeSet`, to the TOML file at `path`."""
    text = design_text(expect_design(design))
    check_ending(path, "TOML")
    write_text(path, text)


def keep_or_save_design(design: AnyDesign, path: StrPath) -> None:
    """A file that holds this design already may be the user's own, with comments."""
    with suppress(InputError):
        if load_any_design(path) == design:
            return
    save_design(design, path)


def load_design(path: StrPath) -> Design:
    """The design in the TOML file at `path`."""
    if isinstance(design := load_any_design(path), CodeSet):
        raise InputError(f"{path} holds several codes: open it as CodeSet(path)")
    return design


def load_any_design(path: StrPath) -> AnyDesign:
    text = read_text(path)
    try:
        return _from_document(tomllib.loads(text))
    except tomllib.TOMLDecodeError as error:
        where = re.search(r"line (\d+)", str(error))
        lines = text.splitlines() or [""]
        number = min(int(where[1]), len(lines)) if where else len(lines)
        raise InputError(
            f"{path} is not valid TOML at line {number}, {lines[number - 1].strip()[:60]!r}. "
            'Each key stands once, like lanes = 8, tilt = 0.1 or profile = "rm"'
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
