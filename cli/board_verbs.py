"""`build` and `flash`: the core on a board."""

import shlex
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.errors import InputError, ToolError
from .design_options import core_from
from .messages import note, warn
from .verbs import Options, Verbs

if TYPE_CHECKING:
    from ..boards import Bitstream, Board
    from ..boards.host.link import Greeting
    from ..golden.code_set import AnyDesign

BOARDS = (
    "icebreaker, icesugar, ice40-hx8k, ulx3s-12f, ulx3s-25f, ulx3s-45f, ulx3s-85f, ecpix5-45f, "
    "ecpix5-85f, icepi-zero, or FILE.py:NAME for a Board of your own"
)
_ONLY_FLASH = "can be loaded only through its flash memory"


def register(verbs: Verbs) -> None:
    _add_build_options(
        verbs.add("build", build, "build a bitstream", "--board icebreaker", writes=built)
    )
    verb = verbs.add(
        "flash",
        flash,
        "load a board, building first if need be",
        "--board ulx3s-85f",
        writes=built,
    )
    add_load_options(verb)
    verb.add_argument("--dry-run", action="store_true", help="only print the programmer's command")


def add_load_options(verb: Options, boards: str = BOARDS) -> None:
    _add_build_options(verb, boards)
    verb.add_argument("--write-flash", action="store_true", help="write the flash, not the SRAM")
    verb.add_argument("--bitstream", metavar="FILE", help="load this file as it is")
    verb.add_argument("--port", help="the board's serial port (default: search USB)")


def _add_build_options(verb: Options, boards: str = BOARDS) -> None:
    verb.add_argument("--board", metavar="NAME", required=True, help=boards)
    verb.add_argument("-o", "--output", metavar="DIR", help="default: build/BOARD")
    verb.add_argument("--mhz", type=float, help="the clock (default: near the routed limit)")
    verb.add_argument("--seed", type=int, help="of place-and-route (default: 1)")
    verb.add_argument("--no-tester", action="store_true", help="leave the on-chip tester out")


def built(arguments: Namespace) -> list[str]:
    if getattr(arguments, "bitstream", None):
        return []
    return [
        "design.toml",
        "report.json",
        "synthesis.log",
        "routing.log",
        "pacfano.bin",
        "pacfano.bit",
    ]


def _target(arguments: Namespace) -> tuple["AnyDesign", "Board", Path]:
    from ..boards.catalog import find_board

    board = find_board(arguments.board)
    return core_from(arguments), board, Path(arguments.output or Path("build", board.name))


def build(arguments: Namespace) -> None:
    from ..boards import build

    seed = 1 if arguments.seed is None else arguments.seed
    options = {"mhz": arguments.mhz, "seed": seed, "tester": not arguments.no_tester}
    print(describe(build(*_target(arguments), progress=note, **options)))


def flash(arguments: Namespace) -> None:
    from ..boards.flow.bitstream import bitstream_path
    from ..boards.host.driver import greet
    from ..boards.host.flashing import flash_commands

    design, board, folder = _target(arguments)
    if arguments.port == "virtual":
        raise InputError("--port virtual needs no loading: try `pacfano selftest --board virtual`")
    if arguments.dry_run:
        path, write_flash = (
            arguments.bitstream or bitstream_path(board, folder),
            arguments.write_flash,
        )
        if not write_flash and not board.sram_commands:
            note(f"{board.name} {_ONLY_FLASH}, so this needs --write-flash")
            write_flash = True
        if write_flash and board.flash_warning:
            warn(board.flash_warning)
        first, *others = flash_commands(board, path, write_flash)
        print(shlex.join(first))
        for command in others:
            note(f"If that finds no device: {shlex.join(command)}")
        return
    print(load(arguments))
    try:
        greeting = greet(arguments.port, design)
    except (ToolError, InputError) as error:  # a board may be loaded with its UART unconnected
        warn(f"the board was loaded, but could not be greeted: {error}")
        return
    print(f"It answers as {greeting}")
    if not arguments.bitstream:
        check_holds(greeting, design)


def load(arguments: Namespace) -> str:
    """Build if need be, and load. Returns what was done."""
    from ..boards import flash
    from ..boards.flow.bitstream import bitstream_path, is_built
    from ..boards.host.flashing import check_programmer

    design, board, folder = _target(arguments)
    path, write_flash = arguments.bitstream or bitstream_path(board, folder), arguments.write_flash
    if not write_flash and not board.sram_commands:
        write_flash = _confirm(f"{board.name} {_ONLY_FLASH}. Overwrite it?")
    check_programmer(board, write_flash)
    if write_flash and board.flash_warning:
        warn(board.flash_warning)
        if sys.stdin.isatty():  # a question would stop a script that ran without one
            note("Going on in 5 seconds; Ctrl-C leaves the board as it is")
            time.sleep(5)
    chosen = arguments.mhz is not None or arguments.seed is not None
    if arguments.bitstream:
        if chosen or arguments.no_tester:
            warn("--bitstream is loaded as it is: --mhz, --seed and --no-tester do nothing")
    elif chosen or not is_built(design, board, folder, tester=not arguments.no_tester):
        build(arguments)
    flash(board, path, write_flash=write_flash)
    return f"Loaded {path} into the {'flash' if write_flash else 'SRAM'} of {board.name}"


def check_holds(greeting: "Greeting", design: "AnyDesign") -> None:
    if greeting.design_id != design.id:
        raise ToolError(
            f"design {design.id} was to be loaded, but design {greeting.design_id} answers. If "
            "several boards are plugged in, unplug the others; else check the jumpers"
        )


def _confirm(question: str) -> bool:
    if not sys.stdin.isatty():
        return False
    print(f"{question} [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().lower() in ("y", "yes")


def describe(bitstream: "Bitstream") -> str:
    from ..boards.flow.toolchain import describe

    return (
        f"Bitstream  {bitstream.path} (design {bitstream.design_id})\n"
        f"Uses       {describe(bitstream.usage)}\n"
        f"Clock      {bitstream.clock_mhz:.2f} MHz; routed at {bitstream.max_mhz:.2f} MHz "
        f"with seed {bitstream.seed}\n"
        f"Serial     {bitstream.baud:,} baud"
    )
