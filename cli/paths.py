"""Checks, before a verb runs, that no output would overwrite an input or another output."""

import os
import stat
from argparse import Namespace
from collections.abc import Hashable, Iterator
from pathlib import Path
from typing import NamedTuple

from ..common.errors import InputError, option
from ..files.formats import by_name
from .options.board import build_folder
from .options.code import PROFILE_ARGUMENTS
from .options.design import core_without_notes

# The arguments that name files, by their names in the parsed arguments. A verb has only some.
_INPUTS = (
    "input",
    "inputs",
    "sent",
    "design",
    "codes",
    *PROFILE_ARGUMENTS,
    "board",
    "verilog",
    "bitstream",
)
_OUTPUTS = (
    "output",
    "status",
    "plot",
    "work_plot",
    "latency_plot",
    "save_failures",
    "junit",
    "journal",
)
# These arguments may be written as FILE:NAME, for one array or one `Board` of a file.
_MAY_NAME_A_PART = (*PROFILE_ARGUMENTS, "board")
# The argument that states the format of another argument's file.
_FORMAT_ARGUMENTS = {"input": "format", "output": "output_format"}
# What a message calls an argument that has no long flag.
_LABELS = {"input": "the input", "inputs": "an input", "output": "-o"}

_STANDARD_INPUT = 0
_STANDARD_OUTPUT = 1


class _NamedFile(NamedTuple):
    """A file that the command line names."""

    label: str
    """The argument that names the file, as a message calls it."""
    path: str


def check_paths(arguments: Namespace) -> None:
    """Raise an `InputError` if an output is the same file as an input or as another output."""
    input_labels: dict[Hashable, str] = {}
    for label, path in _named_files(arguments, _INPUTS):
        if path == "-" or os.path.exists(path):
            input_labels[_file_identity(path, _STANDARD_INPUT)] = label

    output_labels: dict[Hashable, str] = {}
    for label, path in _named_files(arguments, _OUTPUTS):
        file = _file_identity(path, _STANDARD_OUTPUT)
        if file is None:
            continue
        if file in input_labels and not _leaves_unchanged(arguments, path, input_labels[file]):
            raise InputError(
                f"{label} would overwrite {path}, which is {input_labels[file]}: "
                "they must be different files"
            )
        first_label = output_labels.setdefault(file, label)
        if first_label != label:
            raise InputError(
                f"{first_label} and {label} both write {path}: they must be different files"
            )


def _named_files(arguments: Namespace, names: tuple[str, ...]) -> Iterator[_NamedFile]:
    """Yield every file that the arguments called `names` stand for."""
    for name in names:
        label = _LABELS.get(name) or option(name)
        for given in _given_paths(arguments, name):
            for path in _files_behind(arguments, name, given):
                yield _NamedFile(label, path)


def _given_paths(arguments: Namespace, name: str) -> list[str]:
    """Return the paths in the argument `name`: none, one or several."""
    given = getattr(arguments, name, None)
    if given:
        return [given] if isinstance(given, str) else given
    builds_for_a_board = getattr(arguments, "board", "virtual") != "virtual"
    if name == "output" and builds_for_a_board:
        return [str(build_folder(arguments))]
    return []


def _files_behind(arguments: Namespace, name: str, path: str) -> list[str]:
    """Return the files that `path` stands for in the argument `name`.

    A SigMF recording and an output folder are each several files.
    """
    stated_format = None
    if name in _FORMAT_ARGUMENTS:
        stated_format = getattr(arguments, _FORMAT_ARGUMENTS[name], None)
    if (stated_format or by_name(path)) == "sigmf":
        from ..files.recordings import files_of

        return list(files_of(path, name in _INPUTS))
    if name == "output" and arguments.output_files:
        return [str(Path(path, file)) for file in arguments.output_files(arguments)]
    if name in _MAY_NAME_A_PART and ":" in path:
        file, _, _ = path.rpartition(":")
        return [path, file]
    return [path]


def _file_identity(path: str, descriptor: int) -> Hashable:
    """Return a key that is equal for all names of one file, links included.

    The path `-` stands for the open file `descriptor`. The key is `None` for what writing cannot
    damage, such as a device.
    """
    try:
        status = os.fstat(descriptor) if path == "-" else os.stat(path)
    except (OSError, ValueError):
        if "\0" in path:  # no file can have this name
            return None
        return os.path.realpath(path)  # the file does not exist yet
    if stat.S_ISREG(status.st_mode):
        return status.st_dev, status.st_ino
    if path == "-" and descriptor == _STANDARD_OUTPUT:
        return "standard output"
    return None


def _leaves_unchanged(arguments: Namespace, path: str, input_label: str) -> bool:
    """Return whether the verb will leave `path` as it is, though it is an input and an output.

    That is so when a folder is made again from its own design.toml, with no setting changed.
    """
    is_design_file = input_label in ("--design", "--codes") and Path(path).name == "design.toml"
    writes_folder = arguments.output_files is not None
    if not is_design_file or not writes_folder or arguments.sweeps_design:
        return False

    from ..golden.code_set import load_any_design

    return core_without_notes(arguments) == load_any_design(path)
