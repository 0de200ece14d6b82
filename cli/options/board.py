"""The flags that choose a board, and say how its bitstream is built and loaded."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from . import OptionGroup
from .design import core_from

if TYPE_CHECKING:
    from ...boards import Board
    from ...golden.code_set import AnyDesign

BOARD_NAMES = (
    "icebreaker, icesugar, ice40-hx8k, ulx3s-12f, ulx3s-25f, ulx3s-45f, ulx3s-85f, ecpix5-45f, "
    "ecpix5-85f, icepi-zero (from revision 1.3), icepi-zero-1.0 (up to revision 1.2), "
    "or FILE.py:NAME for a Board of your own"
)
"""The boards, for the help. They are repeated here because boards/catalog.py is slow to import."""


class BuildTarget(NamedTuple):
    """A design, the board that it is built for, and the folder of the build."""

    design: "AnyDesign"
    board: "Board"
    folder: Path


def add_build_options(group: OptionGroup, board_names: str = BOARD_NAMES) -> None:
    """Add the flags of a verb that builds a bitstream."""
    group.add_argument("--board", metavar="NAME", required=True, help=f"FPGA board: {board_names}")
    group.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        help="folder for the bitstream, its report and the logs (default: build/BOARD)",
    )
    group.add_argument(
        "--mhz",
        type=float,
        help="clock frequency in MHz, rounded down to one that the PLL makes "
        "(default: near the routed limit)",
    )
    group.add_argument("--seed", type=int, help="seed of place-and-route (default: 1)")
    group.add_argument(
        "--no-tester",
        action="store_true",
        help="leave out the on-chip error-rate tester (default: built in)",
    )


def add_load_options(group: OptionGroup) -> None:
    """Add the flags of a verb that loads a bitstream into a board."""
    group.add_argument(
        "--write-flash",
        action="store_true",
        help="write the bitstream to the board's flash memory (default: to the FPGA's SRAM)",
    )
    group.add_argument(
        "--bitstream",
        metavar="FILE",
        help="bitstream file to load as it is (default: the design's own, built if need be)",
    )
    group.add_argument("--port", help="serial port of the board (default: found on USB)")


def build_target_from(arguments: Namespace) -> BuildTarget:
    """Return the design, the board and the folder that the flags name."""
    from ...boards.catalog import find_board

    board = find_board(arguments.board)
    return BuildTarget(core_from(arguments), board, build_folder(arguments))


def build_folder(arguments: Namespace) -> Path:
    """Return the folder of a build. The default has the board's own name, however it was given."""
    from ...boards.catalog import find_board

    if arguments.output:
        return Path(arguments.output)
    return Path("build", find_board(arguments.board).name)
