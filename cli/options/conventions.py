"""The flags that say what a file's values mean, and in which order a frame's bits lie."""

from argparse import Namespace
from typing import TYPE_CHECKING

from ...common.errors import InputError
from . import OptionGroup

if TYPE_CHECKING:
    from ...files.conventions import DataOrder
    from ...golden import Crc, PacCode


def add_bit_order_options(group: OptionGroup) -> None:
    """Add the flags for the order of a frame's code bits and data bits."""
    group.add_argument(
        "--bit-reversed",
        action="store_true",
        help="the positions of a codeword are in bit-reversed order (default: natural order)",
    )
    group.add_argument(
        "--bit-reversed-data",
        action="store_true",
        help="the data bits are in the bit-reversed order of their indices (default: ascending)",
    )
    group.add_argument(
        "--systematic",
        action="store_true",
        help="the data bits appear in the codeword, at the data indices (default: non-systematic)",
    )


def data_order_from(arguments: Namespace, code: "PacCode", crc: "Crc | None") -> "DataOrder":
    """Return the mapping between the data bits in the user's files and the data bits of `code`."""
    from ...files.conventions import DataOrder

    if crc and (arguments.systematic or arguments.bit_reversed_data):
        raise InputError("--crc goes with neither --systematic nor --bit-reversed-data")
    return DataOrder(code, arguments.systematic, arguments.bit_reversed_data)
