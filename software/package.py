"""Writes the C library: the folder that a user of the encoder and the decoder receives."""

from pathlib import Path

from ..common.storage import StrPath, as_path, check_writable
from ..golden.code_set import AnyDesign, expect_design
from ..golden.decodability import check_decodable
from ..golden.design_file import DESIGN_FILE, write_design_folder
from ..golden.link.word_quality import check_sync_word
from .sources import (
    DEFAULT_PREFIX,
    SELF_TEST_FILE,
    check_prefix,
    library_files,
    render,
    source_text,
    with_prefix,
)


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
    check_sync_word(design.designs[0])  # a set of codes has no sync word
    texts = {with_prefix(file, name): source_text(file, design, name) for file in _c_files(design)}
    texts["CMakeLists.txt"] = render("CMakeLists.txt", design, name)
    texts[f"{name}.md"] = render("datasheet.md", design, name)
    write_design_folder(folder, design, texts)
    return [folder / file for file in file_names(name, design)]


def file_names(name: str, design: AnyDesign | None = None) -> list[str]:
    """Return the files of the library `name`. Without a `design`, return all that it may have."""
    sources = [with_prefix(file, name) for file in _c_files(design)]
    return [*sources, "CMakeLists.txt", f"{name}.md", DESIGN_FILE]


def _c_files(design: AnyDesign | None) -> tuple[str, ...]:
    return (*library_files(design), SELF_TEST_FILE)
