"""`pacfano flash` loads a bitstream into a board, and builds the bitstream first if need be."""

import shlex
import sys
import time
from argparse import Namespace
from typing import TYPE_CHECKING

from ...common.errors import InputError, ToolError
from ..messages import note, warn
from ..options.board import BuildTarget, add_build_options, add_load_options, build_target_from
from ..options.design import given_design_flags
from ..registry import VerbRegistry
from . import build

if TYPE_CHECKING:
    from ...boards.host.link import Greeting
    from ...golden.code_set import AnyDesign

_ONLY_THROUGH_FLASH = "can be loaded only through its flash memory"
_SECONDS_TO_CANCEL = 5


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "flash",
        run,
        summary="load a board, building first if need be",
        examples=("--board ulx3s-85f", "--board icebreaker --write-flash --dry-run"),
        output_files=build.build_files,
    )
    add_build_options(group)
    add_load_options(group)
    group.add_argument(
        "--dry-run",
        action="store_true",
        help="print the programmer's command, and neither build nor load",
    )


def run(arguments: Namespace) -> None:
    """Load the board, and check over the serial link that the board holds the design."""
    from ...boards.host.driver import greet
    from ...boards.protocol import check_has_protocol

    target = build_target_from(arguments)
    check_has_protocol(target.design)
    if arguments.port == "virtual":
        raise InputError("--port virtual needs no loading: try `pacfano selftest --board virtual`")
    if arguments.bitstream:
        _warn_of_design_flags(arguments)
    if arguments.dry_run:
        _print_programmer_command(arguments, target)
        return

    print(load_board(arguments, target))
    try:
        greeting = greet(arguments.port, target.design)
    except (ToolError, InputError) as error:  # a board may be loaded with its UART unconnected
        warn(f"the board was loaded, but could not be greeted: {error}")
        return
    print(f"It answers as {greeting}")
    if not arguments.bitstream:
        check_design_id(greeting, target.design)


def _warn_of_design_flags(arguments: Namespace) -> None:
    """Warn of the flags that describe a design, as `--bitstream` brings its own."""
    flags = given_design_flags(arguments)
    if flags:
        warn(f"flash ignores {', '.join(flags)}: --bitstream is loaded as it is")


def _print_programmer_command(arguments: Namespace, target: BuildTarget) -> None:
    """Print the command that would load the board, and note the commands to fall back on."""
    from ...boards.flow.bitstream import bitstream_path
    from ...boards.host.flashing import flash_commands

    board = target.board
    path = arguments.bitstream or bitstream_path(board, target.folder)
    write_flash = arguments.write_flash
    if not write_flash and not board.sram_commands:
        note(f"{board.name} {_ONLY_THROUGH_FLASH}, so this needs --write-flash")
        write_flash = True
    if write_flash and board.flash_warning:
        warn(board.flash_warning)
    command, *fallbacks = flash_commands(board, path, write_flash)
    print(shlex.join(command))
    for fallback in fallbacks:
        note(f"If that finds no device: {shlex.join(fallback)}")


def load_board(arguments: Namespace, target: BuildTarget) -> str:
    """Build the bitstream if need be, load it, and return a sentence that says what was loaded."""
    from ...boards import flash
    from ...boards.flow.bitstream import bitstream_path
    from ...boards.host.flashing import check_programmer

    board = target.board
    path = arguments.bitstream or bitstream_path(board, target.folder)
    write_flash = arguments.write_flash
    if not write_flash and not board.sram_commands:
        write_flash = _confirm(f"{board.name} {_ONLY_THROUGH_FLASH}. Overwrite it?")
    check_programmer(board, write_flash)
    if write_flash and board.flash_warning:
        warn(board.flash_warning)
        _pause_for_cancelling()

    build_if_needed(arguments, target)
    flash(board, path, write_flash=write_flash)
    memory = "flash" if write_flash else "SRAM"
    return f"Loaded {path} into the {memory} of {board.name}"


def build_if_needed(arguments: Namespace, target: BuildTarget) -> None:
    """Build, unless `--bitstream` is given or the folder holds the bitstream that is asked for."""
    from ...boards.flow.bitstream import is_built

    has_clock_or_seed = arguments.mhz is not None or arguments.seed is not None
    if arguments.bitstream:
        if has_clock_or_seed or arguments.no_tester or arguments.output:
            warn("--bitstream is loaded as it is: -o, --mhz, --seed and --no-tester do nothing")
        return
    design, board, folder = target
    if has_clock_or_seed or not is_built(design, board, folder, tester=not arguments.no_tester):
        build.build_and_describe(arguments, target)


def check_design_id(greeting: "Greeting", design: "AnyDesign") -> None:
    """Raise a `ToolError` if the board's greeting has the ID of another design."""
    if greeting.design_id != design.id:
        raise ToolError(
            f"design {design.id} was to be loaded, but design {greeting.design_id} answers. If "
            "several boards are plugged in, unplug the others; else check the jumpers"
        )


def _confirm(question: str) -> bool:
    """Ask a question on the terminal, and return whether the answer is yes. A script says no."""
    if not sys.stdin.isatty():
        return False
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def _pause_for_cancelling() -> None:
    """Give a user at a terminal the time to press Ctrl-C.

    This is a pause and not a question, because a question would stop a script that is run from a
    terminal.
    """
    if sys.stdin.isatty():
        note(f"Going on in {_SECONDS_TO_CANCEL} seconds; Ctrl-C leaves the board as it is")
        time.sleep(_SECONDS_TO_CANCEL)
