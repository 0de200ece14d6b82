"""Saves and loads design files."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

from ..common.errors import InputError
from ..common.storage import StrPath, check_ending, replacing_files, write_text
from .code_set import AnyDesign, CodeSet, expect_design, load_any_design
from .design import Design
from .design_format import code_set_text, design_text

DESIGN_FILE = "design.toml"
"""The name of the design file in a folder that pacfano generates."""


def save_design(design: AnyDesign, path: StrPath) -> None:
    """Write all of `design`, which may be a `CodeSet`, to the TOML file at `path`."""
    expect_design(design)
    text = code_set_text(design.designs) if isinstance(design, CodeSet) else design_text(design)
    check_ending(path, "TOML")
    write_text(path, text)


def keep_or_save_design(design: AnyDesign, path: StrPath) -> None:
    """Save `design`, unless the file holds it already: that file may have the user's comments."""
    with suppress(InputError):
        if load_any_design(path) == design:
            return
    save_design(design, path)


def write_design_folder(folder: Path, design: AnyDesign, texts: Mapping[str, str]) -> None:
    """Write the `texts`, by their file names, and the design's file into `folder`: all or none."""
    with replacing_files(folder, editing=[DESIGN_FILE]) as scratch:
        keep_or_save_design(design, scratch / DESIGN_FILE)
        for name, text in texts.items():
            write_text(scratch / name, text)


def load_design(path: StrPath) -> Design:
    """Return the design in the TOML file at `path`."""
    design = load_any_design(path)
    if isinstance(design, CodeSet):
        raise InputError(f"{path} holds several codes: open it as CodeSet(path)")
    return design
