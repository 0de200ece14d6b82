"""The boards that pacfano builds for."""

import importlib
import runpy
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from amaranth.build import Platform

from ..common.errors import InputError, expect, suggestion


@dataclass(frozen=True, kw_only=True)
class Board:
    """An iCE40 or ECP5 board with a `uart` resource. docs/boards.md shows how to add one.

    Args:
        name: for messages and folders.
        platform: makes the board's Amaranth platform.
        max_baud: the fastest rate of the board's USB-serial bridge.
        sram_commands: programmer commands that load the FPGA itself, best first. The bitstream's
            path is appended. The next is tried if one finds no device.
        flash_commands: the same for writing the configuration flash.
        flash_warning: what to say before that is done.
    """

    name: str
    platform: Callable[[], Platform]
    max_baud: int = 115_200
    sram_commands: tuple[tuple[str, ...], ...] = ()
    flash_commands: tuple[tuple[str, ...], ...] = ()
    flash_warning: str = ""


def _platform(module: str, name: str) -> Callable[[], Platform]:
    return lambda: getattr(importlib.import_module(f"amaranth_boards.{module}"), name)()


def _ecp5(
    name: str, platform: Callable[[], Platform], known_as: str, max_baud: int, warning: str = ""
) -> Board:
    """`known_as` has openFPGALoader's name for each revision of the board."""
    loaders = [("openFPGALoader", "--board", revision) for revision in known_as.split()]
    return Board(
        name=name,
        platform=platform,
        max_baud=max_baud,
        sram_commands=tuple((*loader, "--write-sram") for loader in loaders),
        flash_commands=tuple((*loader, "--write-flash") for loader in loaders),
        flash_warning=warning,
    )


_BOOTLOADER = (
    "this writes the flash from address 0, over the DFU bootloader if the board has one. To keep "
    "that, load the bitstream through it: openFPGALoader --board ulx3s_dfu FILE"
)
_FT2232H, _FT231X = 12_000_000, 3_000_000
_ICE40_FLASH = (("iceprog",), ("openFPGALoader", "--board", "ice40_generic", "--write-flash"))

BOARDS = {
    board.name: board
    for board in (
        Board(
            name="icebreaker",
            platform=_platform("icebreaker", "ICEBreakerPlatform"),
            max_baud=_FT2232H,
            flash_commands=_ICE40_FLASH,
        ),
        Board(
            name="icesugar",
            platform=_platform("icesugar", "ICESugarPlatform"),
            flash_commands=(("icesprog",),),
        ),
        Board(
            name="ice40-hx8k",
            platform=_platform("ice40_hx8k_b_evn", "ICE40HX8KBEVNPlatform"),
            max_baud=_FT2232H,
            sram_commands=(("iceprog", "-S"),),
            flash_commands=_ICE40_FLASH,
        ),
        *(
            _ecp5(
                f"ulx3s-{size}f",
                _platform("ulx3s", f"ULX3S_{size}F_Platform"),
                "ulx3s",
                _FT231X,
                _BOOTLOADER,
            )
            for size in (12, 25, 45, 85)
        ),
        *(
            _ecp5(
                f"ecpix5-{size}f",
                _platform("ecpix5", f"ECPIX5{size}Platform"),
                "ecpix5 ecpix5_r03",
                _FT2232H,
            )
            for size in (45, 85)
        ),
        _ecp5("icepi-zero", _platform("icepi_zero", "IcepiZero1_3Platform"), "icepi-zero", _FT231X),
    )
}


def find_board(board: str | Board) -> Board:
    """A board by its name, or by `FILE.py:NAME`, which runs that file of the user's."""
    if isinstance(board, Board):
        return board
    file, _, name = expect("board, unless a Board,", board, str).rpartition(":")
    if file.endswith(".py"):
        if not Path(file).is_file():
            raise InputError(f"there is no board file {file}")
        try:
            found = runpy.run_path(file).get(name)
        except Exception as error:
            raise InputError(f"{file} failed: {type(error).__name__}: {error}") from None
        if not isinstance(found, Board):
            raise InputError(f"{file} defines no Board named {name}")
        return found
    if board.lower() not in BOARDS:
        hint = suggestion(board, BOARDS)
        raise InputError(f"there is no board {board!r}{hint}; the boards: {', '.join(BOARDS)}")
    return BOARDS[board.lower()]
