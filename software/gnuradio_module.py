"""Writes an out-of-tree module for GNU Radio around the C library."""

import builtins
import keyword
import re
import sys
from pathlib import Path

from ..common.errors import InputError, expect
from ..common.storage import StrPath, as_path, check_writable
from ..golden.code_set import AnyDesign, expect_design
from ..golden.decodability import check_decodable
from ..golden.design_file import DESIGN_FILE, write_design_folder
from ..golden.link.word_quality import check_sync_word
from .sources import DEFAULT_PREFIX, library_files, render, source_text

_SOURCE_FOLDER = Path(__file__).with_name("gnuradio")
_SOURCES = "bindings.cpp", "coders.h", "checks.h", "receiver.h", "status.h", "codec.h"
_TEMPLATES = "codec.c", "package_init.py", "CMakeLists.txt", "example.grc", "README.md"
_TEMPLATE_OF_BLOCK = {
    "encoder": "coder",
    "decoder": "coder",
    "stream_check": "check",
    "tagged_check": "check",
    "async_check": "check",
    "receiver": "receiver",
}

# The Companion's programs use these names, beside those of Python's own library.
_TAKEN_NAMES = """
analog audio blocks channels digital dtv ebn0_db eng_arg eng_float eng_notation fec fft filter
firdes gnuradio gr iio intx main network numpy options pacfano pdu pmt PyQt5 Qt qtgui self sigma sip
soapy trellis uhd video_sdl vocoder wavelet window zeromq
"""


def generate_gnuradio(design: AnyDesign, folder: StrPath, name: str = DEFAULT_PREFIX) -> list[Path]:
    """Write the GNU Radio module, which docs/gnuradio.md describes, and return its files' paths.

    If any file cannot be written, the folder stays as it was. Other files in it are kept.

    Args:
        design: the code and its decoder, or a `CodeSet`.
        folder: the folder to write the files in.
        name: the name of the module's Python package, and of its blocks in the Companion.
    """
    expect_design(design)
    _check_name(name)
    folder = as_path(folder, "folder")
    check_writable(folder / DESIGN_FILE)
    check_decodable(design)
    check_sync_word(design.designs[0])  # a set of codes has no sync word

    # The C library keeps its default prefix, as the module exports none of its names.
    texts = {file: source_text(file, design) for file in library_files(design)}
    for file in _SOURCES:
        texts[file] = (_SOURCE_FOLDER / file).read_text(encoding="utf-8")
    block_files = _block_files(name, design)
    for file in _TEMPLATES:
        texts[file] = render(f"gnuradio/{file}", design, name, block_files=block_files.values())
    for block, file in block_files.items():
        template = f"gnuradio/{_TEMPLATE_OF_BLOCK[block]}.block.yml"
        texts[file] = render(template, design, name, block=block)
    write_design_folder(folder, design, texts)
    return [folder / file for file in file_names(name, design)]


def file_names(name: str, design: AnyDesign | None = None) -> list[str]:
    """Return the files of the module `name`. Without a `design`, return all that it may have."""
    block_files = _block_files(name, design).values()
    return [*library_files(design), *_SOURCES, *_TEMPLATES, *block_files, DESIGN_FILE]


def _block_files(name: str, design: AnyDesign | None) -> dict[str, str]:
    """Return the file that describes each block of `design`. All modules share one folder."""
    blocks = list(_TEMPLATE_OF_BLOCK)
    if design is not None and design.sync_word:
        blocks = ["encoder", "receiver"]
    elif design is not None:
        blocks.remove("receiver")
    return {block: f"pacfano_{name}_{block}.block.yml" for block in blocks}


def _check_name(name: str) -> None:
    """Raise an `InputError` unless a flowgraph can import a package `name` without harm."""
    if not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,39}", expect("name", name, str)):
        raise InputError(
            f"{name!r} cannot name a Python package: use a letter, and then up to 39 letters, "
            "digits and underscores"
        )
    taken = {*keyword.kwlist, *dir(builtins), *sys.stdlib_module_names, *_TAKEN_NAMES.split()}
    if name in taken:
        raise InputError(
            f"{name!r} already has a meaning in Python or GNU Radio: choose another name"
        )
