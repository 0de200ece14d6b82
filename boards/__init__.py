"""Builds bitstreams, loads them into boards, and drives those boards from the host.

The names listed here are the public interface; the modules behind them may change.
"""

from .catalog import BOARDS, Board
from .flow.bitstream import Bitstream, build
from .flow.measure import Area, core_area, core_clock
from .host.driver import BoardDecoder
from .host.flashing import flash, flash_command

__all__ = [
    "BOARDS",
    "Area",
    "Bitstream",
    "Board",
    "BoardDecoder",
    "build",
    "core_area",
    "core_clock",
    "flash",
    "flash_command",
]
