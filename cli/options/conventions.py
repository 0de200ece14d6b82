"""The flags that say what a file's values mean, and in which order a frame's bits lie."""

from argparse import ArgumentTypeError, Namespace
from typing import TYPE_CHECKING, Any

from ...common.errors import InputError
from . import OptionGroup

if TYPE_CHECKING:
    from ...files.conventions import DataOrder
    from ...golden import Crc, PacCode


def add_value_options(group: OptionGroup, ebn0_is: str = "of the samples") -> None:
    """Add the flags that say how the values of IN become LLRs. `ebn0_is` goes into the help."""
    group.add_argument(
        "--values",
        choices=("llrs", "quantized", "samples"),
        help="llrs, quantized or samples (default: by the format)\n"
        "IN holds LLRs in nats, the core's quantized LLRs, or received samples. The "
        "default is quantized for i8, i16, hex and bin; samples for u8 and complex "
        "numbers; and otherwise llrs.",
    )
    noise = group.add_mutually_exclusive_group()
    noise.add_argument(
        "--sigma",
        type=float,
        metavar="X",
        help="noise deviation of samples (default: estimated)\n"
        "The samples are then taken to be of +1 and -1.",
    )
    noise.add_argument(
        "--ebn0",
        type=float,
        metavar="DB",
        help=f"Eb/N0 in dB {ebn0_is}, in place of --sigma (default: estimated)",
    )
    group.add_argument(
        "--modulation",
        choices=("bpsk", "qpsk"),
        help="bpsk or qpsk, for complex samples (default: bpsk)\nBPSK is on the real part.",
    )
    group.add_argument(
        "--word-bits",
        type=int,
        metavar="B",
        help="values are two's complement words of B bits\n"
        "By default the width is detected for hex and bin, and other formats are read as "
        "they are.",
    )
    group.add_argument(
        "--input-offset",
        type=_number_or_pair,
        metavar="X",
        help="subtract X, or I,Q, from each number (default: 0)\n"
        "The default is 128 for --format u8, and 127.5 for cu8.",
    )
    group.add_argument(
        "--input-scale",
        type=float,
        metavar="X",
        help="then multiply each value by X (default: 1)",
    )
    group.add_argument(
        "--flip-sign",
        action="store_true",
        help="a positive value means the bit 1, as in Sionna",
    )
    _add_radio_options(group)


def _add_radio_options(group: OptionGroup) -> None:
    group.add_argument(
        "--samples-per-symbol",
        type=int,
        default=1,
        metavar="S",
        help="samples to average into one symbol (default: 1)",
    )
    group.add_argument(
        "--phase",
        type=float,
        metavar="DEG",
        help="carrier phase to turn back, in degrees (default: 0)",
    )
    group.add_argument(
        "--swap-iq",
        action="store_true",
        help="exchange I and Q, after --phase",
    )
    group.add_argument(
        "--invert-spectrum",
        action="store_true",
        help="negate Q of QPSK samples, after --swap-iq",
    )


def _number_or_pair(text: str) -> tuple[float, ...]:
    """Parse `X` or `I,Q`."""
    try:
        return tuple(float(part) for part in text.split(","))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is neither a number nor a pair like 0.3,-0.1") from None


def value_options_from(arguments: Namespace) -> dict[str, Any]:
    """Return the flags that turn values into LLRs, as keyword arguments of `LlrInput`."""
    from ...files.llr_input import VALUE_OPTIONS

    return {name: getattr(arguments, name) for name in VALUE_OPTIONS}


def gives_noise_level(arguments: Namespace) -> bool:
    """Return whether the user has said how noisy the samples are."""
    return arguments.sigma is not None or arguments.ebn0 is not None


def add_codeword_order_option(group: OptionGroup) -> None:
    """Add the flag for the order of a frame's code bits."""
    group.add_argument(
        "--bit-reversed", action="store_true", help="a codeword is in bit-reversed order"
    )


def add_bit_order_options(group: OptionGroup) -> None:
    """Add the flags for the order of a frame's code bits and data bits."""
    add_codeword_order_option(group)
    group.add_argument(
        "--bit-reversed-data",
        action="store_true",
        help="data bits are in their indices' bit-reversed order",
    )
    group.add_argument(
        "--systematic",
        action="store_true",
        help="data bits appear in the codeword, at their indices",
    )


def data_order_from(arguments: Namespace, code: "PacCode", crc: "Crc | None") -> "DataOrder":
    """Return the mapping between the data bits in the user's files and the data bits of `code`."""
    from ...files.conventions import DataOrder

    if crc and (arguments.systematic or arguments.bit_reversed_data):
        raise InputError("--crc goes with neither --systematic nor --bit-reversed-data")
    return DataOrder(code, arguments.systematic, arguments.bit_reversed_data)
