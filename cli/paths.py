"""No output may take the place of an input, or of another output."""

import os
import stat
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path

from ..common.errors import InputError, option
from ..files.formats import by_name

_PROFILES = ("profile", "data_indices", "frozen_indices", "data_mask", "frozen_mask", "reliability")
_READ = ("input", "inputs", "design", "codes", *_PROFILES, "board", "verilog", "bitstream")
_WRITTEN = (
    "output",
    "status",
    "plot",
    "work_plot",
    "latency_plot",
    "save_failures",
    "junit",
    "journal",
)
_LABELS = {"input": "the input", "inputs": "an input", "output": "-o"}
Use = tuple[str, str]
"""An option, and a file that it stands for."""


def _identity(path: str, descriptor: int) -> object:
    """The same under every name of a file; `None` for what writing cannot harm."""
    try:
        facts = os.fstat(descriptor) if path == "-" else os.stat(path)
    except (OSError, ValueError):
        return os.path.realpath(path) if "\0" not in path else None
    if stat.S_ISREG(facts.st_mode):
        return facts.st_dev, facts.st_ino
    return "standard output" if (path, descriptor) == ("-", 1) else None


def _uses(arguments: Namespace, names: tuple[str, ...]) -> Iterator[Use]:
    for name in names:
        given, label = getattr(arguments, name, None) or [], _LABELS.get(name) or option(name)
        if name == "output" and not given and getattr(arguments, "board", None):
            given = f"build/{arguments.board}"
        for path in [given] if isinstance(given, str) else given:
            format = {"input": "format", "output": "output_format"}.get(name, "")
            if (getattr(arguments, format, None) or by_name(path)) == "sigmf":
                from ..files.recordings import files_of

                yield from ((label, file) for file in files_of(path, name in _READ))
            elif name == "output" and arguments.writes:
                folder = Path(path)
                yield from ((label, str(folder / file)) for file in arguments.writes(arguments))
            else:
                yield label, path
                if name in (*_PROFILES, "board") and ":" in path:  # FILE:NAME
                    yield label, path.rpartition(":")[0]


def _keeps_design(arguments: Namespace, path: str) -> bool:
    """A folder that is made again from its own design file leaves that file as it is."""
    from ..golden.design_file import load_any_design
    from .design_options import core_from

    remakes = arguments.writes and arguments.remakes_design and Path(path).name == "design.toml"
    return bool(remakes) and core_from(arguments) == load_any_design(path)


def check_paths(arguments: Namespace) -> None:
    read = {
        _identity(x, 0): label
        for label, x in _uses(arguments, _READ)
        if x == "-" or os.path.exists(x)
    }
    written: dict[object, str] = {}
    for label, path in _uses(arguments, _WRITTEN):
        if (file := _identity(path, 1)) is None:
            continue
        is_design = read.get(file) in ("--design", "--codes")
        if file in read and not (is_design and _keeps_design(arguments, path)):
            raise InputError(
                f"{label} would overwrite {path}, which is {read[file]}: "
                "they must be different files"
            )
        if written.setdefault(file, label) != label:
            raise InputError(
                f"{written[file]} and {label} both write {path}: they must be different files"
            )
