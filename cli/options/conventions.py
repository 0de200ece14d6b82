"""The flags that say what a file's values mean, and in which order a frame's bits lie."""

from argparse import ArgumentTypeError, Namespace
from typing import TYPE_CHECKING, Any

from ...common.errors import InputError
from . import OptionGroup

if TYPE_CHECKING:
    from ...files.conventions import DataOrder
    from ...golden import Crc, PacCode


def add_value_options(group: OptionGroup) -> None:
    """Add the flags that say how the values of IN become LLRs."""
    group.add_argument(
        "--values",
        choices=("llrs", "quantized", "samples"),
        help="what IN holds: LLRs in nats, the core's quantized LLRs, or received samples "
        "(default: quantized for i8, i16, hex and bin; samples for u8 and complex; else llrs)",
    )
    noise = group.add_mutually_exclusive_group()
    noise.add_argument(
        "--sigma",
        type=float,
        metavar="X",
        help="standard deviation of the noise on samples of +1 and -1 "
        "(default: estimated, with the samples' gain)",
    )
    noise.add_argument(
        "--ebn0",
        type=float,
        metavar="DB",
        help="Eb/N0 of the samples in dB, in place of --sigma (default: estimated)",
    )
    group.add_argument(
        "--modulation",
        choices=("bpsk", "qpsk"),
        help="modulation of complex samples (default: bpsk, on the real part)",
    )
    group.add_argument(
        "--word-bits",
        type=int,
        metavar="B",
        help="read each value of IN as a two's complement word of B bits "
        "(default: detected for hex and bin; other formats are read as they are)",
    )
    group.add_argument(
        "--input-offset",
        type=_number_or_pair,
        metavar="X",
        help="offset to subtract from each number of IN; I,Q gives complex samples one for each "
        "part (default: 128 for --format u8, 127.5 for cu8, else 0)",
    )
    group.add_argument(
        "--input-scale",
        type=float,
        metavar="X",
        help="factor that multiplies each value of IN, after the offset (default: 1)",
    )
    group.add_argument(
        "--flip-sign",
        action="store_true",
        help="a positive value means the bit 1, as in Sionna (default: positive means 0)",
    )
    _add_radio_options(group)


def _add_radio_options(group: OptionGroup) -> None:
    group.add_argument(
        "--samples-per-symbol",
        type=int,
        default=1,
        metavar="S",
        help="consecutive samples to average into one symbol (default: 1)",
    )
    group.add_argument(
        "--phase",
        type=float,
        metavar="DEG",
        help="carrier phase of complex samples in degrees, by which they are turned back "
        "(default: 0)",
    )
    group.add_argument(
        "--swap-iq",
        action="store_true",
        help="exchange I and Q of complex samples, after --phase (default: I comes first)",
    )
    group.add_argument(
        "--invert-spectrum",
        action="store_true",
        help="negate Q of QPSK samples, after --swap-iq (default: Q is as it is)",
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
