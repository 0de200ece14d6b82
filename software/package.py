"""Writes the C library: the folder that a user of the encoder and the decoder receives."""

from pathlib import Path

from ..common.storage import StrPath, as_path, check_writable
from ..golden.code_set import AnyDesign, expect_design
from ..golden.decodability import check_decodable
from ..golden.design_file import DESIGN_FILE, write_design_folder
from .sources import (
    DEFAULT_PREFIX,
    LIBRARY_FILES,
    SELF_TEST_FILE,
    check_prefix,
    render,
    source_text,
    with_prefix,
)

_C_FILES = *LIBRARY_FILES, SELF_TEST_FILE


def generate_c(design: AnyDesign, folder: StrPath, name: str = DEFAULT_PREFIX) -> list[Path]:
    """Write the C library, whose files docs/c.md lists, and return their paths.

    If any file cannot be written, the folder stays as it was. Other files in it are kept.

    Args:
        design: the code and its decoder, or a `CodeSet`.
        folder: the folder to write the files in.
        name: the prefix of the files and of every public C name.
    """
    expect_design(design)
    check_prefix(name)
    folder = as_path(folder, "folder")
    check_writable(folder / DESIGN_FILE)
    check_decodable(design)
    texts = {with_prefix(file, name): source_text(file, design, name) for file in _C_FILES}
    texts["CMakeLists.txt"] = render("CMakeLists.txt", design, name)
    texts[f"{name}.md"] = render("datasheet.md", design, name)
    write_design_folder(folder, design, texts)
    return [folder / file for file in file_names(name)]


def file_names(name: str) -> list[str]:
    """Return the names of the files of the library with the prefix `name`."""
    sources = [with_prefix(file, name) for file in _C_FILES]
    return [*sources, "CMakeLists.txt", f"{name}.md", DESIGN_FILE]
