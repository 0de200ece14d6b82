"""Lists the boards that pacfano builds for, and finds a board by its name."""

import importlib
import runpy
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from amaranth.build import Attrs, Clock, Pins, Platform, Resource

from ..common.errors import InputError, expect, suggestion

Command = tuple[str, ...]
"""A command holds a program's name and then its arguments."""

# These are the fastest rates of the boards' USB-serial bridges.
_FT2232H_BAUD = 12_000_000
_FT231X_BAUD = 3_000_000

_ICE40_FLASH_COMMANDS = (
    ("iceprog",),
    ("openFPGALoader", "--board", "ice40_generic", "--write-flash"),
)
# openFPGALoader 0.10, which Debian 12 has, knows the last two boards by no name. So they are given
# by their cables, which later versions take too. The pins are TDI, TDO, TCK and TMS.
_ULX3S_CABLE = ("--board", "ulx3s")
_ECPIX5_CABLE = ("--board", "ecpix5")
_ECPIX5_REVISION_3_CABLE = ("--cable", "ft4232")
_ICEPI_ZERO_CABLE = ("--cable", "ft231X", "--pins", "7:3:5:6")

_ULX3S_FLASH_WARNING = (
    "this writes the flash from address 0, over the DFU bootloader if the board has one. To keep "
    "that, load the bitstream through it: openFPGALoader --board ulx3s_dfu FILE"
)


@dataclass(frozen=True, kw_only=True)
class Board:
    """Describes an iCE40 or ECP5 board with a `uart` resource. See docs/boards.md to add one.

    Args:
        name: the board's name in messages and folders.
        platform: a function that returns the board's Amaranth platform.
        max_baud: the fastest rate of the board's USB-serial bridge.
        sram_commands: the programmer commands that load the FPGA's SRAM, best first. The
            bitstream's path is appended. If a command finds no device, the next one is tried.
        flash_commands: the programmer commands that write the configuration flash, best first.
        flash_warning: a warning to show before the configuration flash is written.
    """

    name: str
    platform: Callable[[], Platform]
    max_baud: int = 115_200
    sram_commands: tuple[Command, ...] = ()
    flash_commands: tuple[Command, ...] = ()
    flash_warning: str = ""


def _lazy_platform(module: str, class_name: str) -> Callable[[], Platform]:
    """Return a function that makes a platform of `amaranth_boards`, and imports it only then."""

    def make_platform() -> Platform:
        platform_class = getattr(importlib.import_module(f"amaranth_boards.{module}"), class_name)
        return platform_class()

    return make_platform


def _early_icepi_zero_platform() -> Platform:
    """Return the platform of the Icepi Zero's revisions 1.0 to 1.2, with only the pins that we use.

    These revisions have the oscillator on M2, where later ones have it on M1. Their first LEDs
    moved from revision to revision, so the three pins are taken that have an LED on all of them
    (cheyao/icepi-zero, the constraint files in gateware/).
    """
    from amaranth_boards.icepi_zero import IcepiZero1_3Platform
    from amaranth_boards.resources import LEDResources

    uart = next(each for each in IcepiZero1_3Platform.resources if each.name == "uart")
    clock_attributes = Attrs(IO_TYPE="LVCMOS33", PULLMODE="NONE")

    class IcepiZero1_0Platform(IcepiZero1_3Platform):
        connectors = ()
        resources = (
            Resource("clk50", 0, Pins("M2", dir="i"), Clock(50e6), clock_attributes),
            *LEDResources(pins="D14 C13 D13", attrs=Attrs(IO_TYPE="LVCMOS33", DRIVE="4")),
            uart,
        )

    return IcepiZero1_0Platform()


def _openfpgaloader_commands(cables: Sequence[Command], action: str) -> tuple[Command, ...]:
    """Return a command for each of the `cables`, which are arguments of openFPGALoader."""
    return tuple(("openFPGALoader", *cable, action) for cable in cables)


def _ulx3s(kilo_luts: int) -> Board:
    return Board(
        name=f"ulx3s-{kilo_luts}f",
        platform=_lazy_platform("ulx3s", f"ULX3S_{kilo_luts}F_Platform"),
        max_baud=_FT231X_BAUD,
        sram_commands=_openfpgaloader_commands([_ULX3S_CABLE], "--write-sram"),
        flash_commands=_openfpgaloader_commands([_ULX3S_CABLE], "--write-flash"),
        flash_warning=_ULX3S_FLASH_WARNING,
    )


def _ecpix5(kilo_luts: int) -> Board:
    cables = [_ECPIX5_CABLE, _ECPIX5_REVISION_3_CABLE]
    return Board(
        name=f"ecpix5-{kilo_luts}f",
        platform=_lazy_platform("ecpix5", f"ECPIX5{kilo_luts}Platform"),
        max_baud=_FT2232H_BAUD,
        sram_commands=_openfpgaloader_commands(cables, "--write-sram"),
        flash_commands=_openfpgaloader_commands(cables, "--write-flash"),
    )


def _icepi_zero(name: str, platform: Callable[[], Platform]) -> Board:
    return Board(
        name=name,
        platform=platform,
        max_baud=_FT231X_BAUD,
        sram_commands=_openfpgaloader_commands([_ICEPI_ZERO_CABLE], "--write-sram"),
        flash_commands=_openfpgaloader_commands([_ICEPI_ZERO_CABLE], "--write-flash"),
    )


_BUILT_IN_BOARDS = (
    Board(
        name="icebreaker",
        platform=_lazy_platform("icebreaker", "ICEBreakerPlatform"),
        max_baud=_FT2232H_BAUD,
        flash_commands=_ICE40_FLASH_COMMANDS,
    ),
    Board(
        name="icesugar",
        platform=_lazy_platform("icesugar", "ICESugarPlatform"),
        flash_commands=(("icesprog",),),
    ),
    Board(
        name="ice40-hx8k",
        platform=_lazy_platform("ice40_hx8k_b_evn", "ICE40HX8KBEVNPlatform"),
        max_baud=_FT2232H_BAUD,
        sram_commands=(("iceprog", "-S"),),
        flash_commands=_ICE40_FLASH_COMMANDS,
    ),
    _ulx3s(12),
    _ulx3s(25),
    _ulx3s(45),
    _ulx3s(85),
    _ecpix5(45),
    _ecpix5(85),
    _icepi_zero("icepi-zero", _lazy_platform("icepi_zero", "IcepiZero1_3Platform")),
    _icepi_zero("icepi-zero-1.0", _early_icepi_zero_platform),
)

BOARDS = {board.name: board for board in _BUILT_IN_BOARDS}
"""Maps the name of each built-in board to its `Board`."""


def find_board(board: str | Board) -> Board:
    """Return the board of this name. The name `FILE.py:NAME` runs that file of the user's."""
    if isinstance(board, Board):
        return board
    expect("board, unless a Board,", board, str)
    file, _, variable = board.rpartition(":")
    if file.endswith(".py"):
        return _board_from_file(file, variable)
    if board.lower() not in BOARDS:
        hint = suggestion(board, BOARDS)
        raise InputError(f"there is no board {board!r}{hint}; the boards: {', '.join(BOARDS)}")
    return BOARDS[board.lower()]


def _board_from_file(file: str, variable: str) -> Board:
    """Run a Python file, and return the `Board` that the file assigns to `variable`."""
    if not Path(file).is_file():
        raise InputError(f"there is no board file {file}")
    try:
        board = runpy.run_path(file).get(variable)
    except Exception as error:
        raise InputError(f"{file} failed: {type(error).__name__}: {error}") from None
    if not isinstance(board, Board):
        raise InputError(f"{file} defines no Board named {variable}")
    return board
