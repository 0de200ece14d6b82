"""Makes the text of the C files for one design.

The sources in c/ are written by hand. Each `#include "NAME.inc"` in them is replaced by that file,
or by the design's tables from templates/, so that a generated file needs nothing but its header.
"""

import re
import textwrap
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from ..common.errors import InputError, expect
from ..golden.code_set import AnyDesign, CodeSet, title_of
from ..golden.compiler import compile_design
from ..golden.design import noise_passing
from ..golden.gain import BYTE_LIMIT, NOMINAL
from ..golden.link.sync_word import ENERGY_SCALE, MAGNITUDE_SCALE
from . import initializers, layout
from .vectors import stream_vectors_of, vectors_of

DEFAULT_PREFIX = "pac"
SELF_TEST_FILE = "pac_selftest.c"

_LIBRARY_FILES = "pac.h", "pac_encode.c", "pac_decode.c", "pac_quantize.c"
_RECEIVER_FILE = "pac_receive.c"
_SOURCE_FOLDER = Path(__file__).with_name("c")
_INCLUDE = re.compile(r'^#include "(\w+\.inc)"\n', re.MULTILINE)
_LINE_WIDTH = 100
# A header of one of these names would hide the system's, once its folder is on the include path.
_SYSTEM_HEADERS = """
assert complex ctype endian errno features fenv float inttypes limits locale math memory pthread
sched signal stdarg stdbool stddef stdint stdio stdlib string strings time unistd wchar
"""


def _rows(items: Iterable[str], hanging: str = "") -> str:
    """Return the `items` of an initializer as indented lines, none of which breaks an item."""
    text = " ".join(item.replace(" ", "\0") + "," for item in items)
    indent = " " * 4
    wrapped = textwrap.fill(
        text,
        _LINE_WIDTH,
        initial_indent=indent,
        subsequent_indent=indent + hanging,
        break_on_hyphens=False,
    )
    return wrapped.replace("\0", " ")


def _hex_rows(values: np.ndarray) -> str:
    return _rows(f"{value:#04x}" for value in values.ravel().tolist())


def _decimal_rows(values: np.ndarray) -> str:
    return _rows(map(str, values.ravel().tolist()))


def _struct_rows(rows: list[tuple[int, ...]]) -> str:
    return _rows("{" + ", ".join(map(str, row)) + "}" for row in rows)


def _initializer(members: initializers.Members) -> str:
    """Return one structure of an array, on as many lines as its `members` need."""
    first, *others, last = members
    return _rows(["{" + str(first), *map(str, others), str(last) + "}"], hanging=" ")


_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    keep_trailing_newline=True,
)
_TEMPLATES.filters.update(
    hex_rows=_hex_rows,
    decimal_rows=_decimal_rows,
    struct_rows=_struct_rows,
    initializer=_initializer,
)


def library_files(design: AnyDesign | None) -> tuple[str, ...]:
    """Return the files of the library of `design`, or for None all that a library may have."""
    if design is None or design.sync_word:
        return (*_LIBRARY_FILES, _RECEIVER_FILE)
    return _LIBRARY_FILES


def render(template: str, design: AnyDesign, prefix: str, **more: Any) -> str:
    """Return a file of templates/ for `design`. The template also gets `more` variables."""
    tables = compile_design(design)
    sizes = layout.layout_of(tables)
    return _TEMPLATES.get_template(f"{template}.jinja").render(
        name=prefix,
        version=version("pacfano"),
        design=design,
        title=title_of(design),
        is_code_set=isinstance(design, CodeSet),
        tables=tables,
        codes=tables.codes,
        layout=sizes,
        byte_limit=BYTE_LIMIT,
        nominal_magnitude=NOMINAL,
        energy_scale=ENERGY_SCALE,
        magnitude_scale=MAGNITUDE_SCALE,
        noise_passing=noise_passing,
        features=initializers.features_of(tables),
        data_mask_bytes=initializers.data_mask_bytes,
        data_places=initializers.data_places,
        decoder_members=initializers.decoder_members,
        encoder_members=initializers.encoder_members,
        gain_rows=initializers.gain_rows,
        node_rows=initializers.node_rows,
        parity_terms_by_node=initializers.parity_terms_by_node,
        parity_terms_by_place=initializers.parity_terms_by_place,
        packed_row=layout.packed_row,
        vectors=lambda with_masks: [vectors_of(each, sizes, with_masks) for each in design.designs],
        stream_vectors=lambda: stream_vectors_of(design.designs[0], sizes),
        **more,
    )


def source_text(file: str, design: AnyDesign, prefix: str = DEFAULT_PREFIX) -> str:
    """Return the C `file`, named as in c/, for `design`. Its public names get the `prefix`."""

    def included(match: re.Match[str]) -> str:
        source = _SOURCE_FOLDER / match[1]
        if source.exists():
            return source.read_text(encoding="utf-8")
        return render(match[1], design, DEFAULT_PREFIX)

    text = _INCLUDE.sub(included, (_SOURCE_FOLDER / file).read_text(encoding="utf-8"))
    _check_no_clash(text, prefix)
    return with_prefix(text, prefix)


def with_prefix(text: str, prefix: str) -> str:
    """Return `text`, which may be a file's name, with `prefix` in place of the default one."""

    def replacement(match: re.Match[str]) -> str:
        return prefix.upper() if match[0].isupper() else prefix

    return re.sub(r"\b(pac(?=_|\.h\b|\.md\b)|PAC(?=_))", replacement, text)


def check_prefix(prefix: str) -> None:
    """Raise an `InputError` unless `prefix` can begin the library's C names and file names."""
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,39}", expect("name", prefix, str)):
        raise InputError(
            f"{prefix!r} cannot begin a C identifier: use a letter, and then up to 39 letters, "
            "digits and underscores"
        )
    if prefix.lower() in _SYSTEM_HEADERS.split():
        raise InputError(f"{prefix}.h would hide a header of the C library: choose another name")


def _check_no_clash(text: str, prefix: str) -> None:
    """Refuse a `prefix` that would turn a public name in `text` into one that is in use there."""
    names = set(re.findall(r"\b[A-Za-z_]\w*", text))
    public = {name for name in names if name.startswith(("pac_", "PAC_"))}
    clashes = {with_prefix(name, prefix) for name in public} & (names - public)
    if clashes:
        raise InputError(
            f"with the name {prefix!r}, the C identifier {min(clashes)} would have two meanings: "
            "choose another name"
        )
