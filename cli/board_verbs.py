"""`build` and `flash`: the core on a board."""

import shlex
import sys
from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from .design_options import core_from
from .messages import note, warn
from .verbs import Options, Verbs

if TYPE_CHECKING:
    from ..boards import Bitstream, Board
    from ..golden.code_set import AnyDesign

_BOARDS = (
    "icebreaker, icesugar, ice40-hx8k, ulx3s-12f, ulx3s-25f, ulx3s-45f, ulx3s-85f, ecpix5-45f, "
    "ecpix5-85f, icepi-zero, or FILE.py:NAME for a Board of your own"
)


def register(verbs: Verbs) -> None:
    _add_build_options(
        verbs.add("build", build, "build a bitstream", "--board icebreaker", writes=_built)
    )
    verb = verbs.add(
        "flash",
        flash,
        "load a board, building first if need be",
        "--board ulx3s-85f",
        writes=_built,
    )
    _add_build_options(verb)
    verb.add_argument("--write-flash", action="store_true", help="write the flash, not the SRAM")
    verb.add_argument("--dry-run", action="store_true", help="only print the programmer's command")
    verb.add_argument("--bitstream", metavar="FILE", help="load this file as it is")


def _add_build_options(verb: Options) -> None:
    verb.add_argument("--board", metavar="NAME", required=True, help=_BOARDS)
    verb.add_argument("-o", "--output", metavar="DIR", help="default: build/BOARD")
    verb.add_argument("--mhz", type=float, help="the clock (default: near the routed limit)")
    verb.add_argument("--seed", type=int, help="of place-and-route (default: 1)")
    verb.add_argument("--no-tester", action="store_true", help="leave the on-chip tester out")


def _built(arguments: Namespace) -> list[str]:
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
    from ..boards import flash, flash_command
    from ..boards.flow.bitstream import bitstream_path, is_built
    from ..boards.host.flashing import check_programmer

    design, board, folder = _target(arguments)
    path, write_flash = arguments.bitstream or bitstream_path(board, folder), arguments.write_flash
    if not write_flash and not board.sram_commands:
        question = f"{board.name} can be loaded only through its flash memory"
        if arguments.dry_run:
            note(f"{question}, so this needs --write-flash")
        write_flash = arguments.dry_run or _confirm(f"{question}. Overwrite it?")
    if arguments.dry_run:
        print(shlex.join(flash_command(board, path, write_flash=write_flash)))
        return
    check_programmer(board, write_flash)
    chosen = arguments.mhz is not None or arguments.seed is not None or arguments.no_tester
    if arguments.bitstream and chosen:
        warn("--bitstream is loaded as it is: --mhz, --seed and --no-tester do nothing")
    if not arguments.bitstream and (chosen or not is_built(design, board, folder)):
        build(arguments)
    flash(board, path, write_flash=write_flash)
    print(f"Loaded {path} into the {'flash' if write_flash else 'SRAM'} of {board.name}")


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
