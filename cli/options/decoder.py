"""The flags that choose a decoder, and whether the model, the RTL or a board runs it."""

from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..messages import warn
from . import OptionGroup, ranges
from .design import add_code_number_option, core_from, select_design

if TYPE_CHECKING:
    from ...study import Experiment

# Each of these arguments has the name of the argument of `Experiment` that it sets.
_DECODER_ARGUMENTS = ("decoder", "list_size", "max_visits", "exact_f", "on")
_SEQUENTIAL_DECODERS = ("fixed", "fano")


def add_decoder_options(group: OptionGroup) -> None:
    """Add the flags of a verb that decodes frames of the design that its flags describe."""
    _add_algorithm_options(group, default_decoder="fixed")
    group.add_argument(
        "--on",
        choices=("model", "c", "rtl", "board"),
        default="model",
        help="model, c, rtl or board (default: model)\n"
        "The fixed-point decoder runs in the bit-exact model, the C library, the Verilog "
        "under Verilator, or on a board.",
    )
    add_code_number_option(group)
    group.add_argument(
        "--port",
        help="a board's serial port, or virtual (default: on USB)",
    )


def add_replay_decoder_options(group: OptionGroup) -> None:
    """Add the flags of `replay`, which takes its design from a file and cannot use a board."""
    _add_algorithm_options(group, default_decoder="the decoder that failed")
    group.add_argument(
        "--on",
        choices=("model", "c", "rtl"),
        default="model",
        help="where the fixed-point decoder runs: the bit-exact model, the C library, or the "
        "Verilog under Verilator (default: model)",
    )


def _add_algorithm_options(group: OptionGroup, default_decoder: str) -> None:
    group.add_argument(
        "--decoder",
        choices=("fixed", "fano", "sc", "list"),
        help=f"fixed, fano, sc or list (default: {default_decoder})\n"
        "The first is the core's fixed-point Fano decoder, and the others are "
        "floating-point references.",
    )
    group.add_argument(
        "--list-size",
        type=int,
        metavar="L",
        help="paths of --decoder list, up to 256 (default: 32)",
    )
    group.add_argument(
        "--max-visits",
        type=ranges.count,
        metavar="N",
        help="forward moves of --decoder fano (default: 1e6)\nA frame that needs more times out.",
    )
    group.add_argument(
        "--exact-f",
        action="store_true",
        default=None,
        help="exact f in place of min-sum, for sc and list",
    )


def given_decoder_options(arguments: Namespace) -> dict[str, Any]:
    """Return the decoder's flags that have a value, as keyword arguments of `Experiment`."""
    values = {name: getattr(arguments, name) for name in _DECODER_ARGUMENTS}
    return {name: value for name, value in values.items() if value is not None}


def experiment_from(
    arguments: Namespace, settings_in_use: Sequence[str] = (), **experiment_options: Any
) -> "Experiment":
    """Return the `Experiment` of the design and the decoder that the flags describe.

    Args:
        arguments: the parsed command line.
        settings_in_use: the settings that the verb uses even with a floating-point decoder. Such a
            decoder ignores the other settings, so giving one of those draws a warning.
        experiment_options: further arguments of `Experiment`.
    """
    from ...golden import NrCode
    from ...study import Experiment

    decoder = arguments.decoder or "fixed"
    core = core_from(
        arguments, warn_if_undecodable=decoder in _SEQUENTIAL_DECODERS, also_in_use=settings_in_use
    )
    design = select_design(arguments, core)
    if decoder == "fixed" and core is not design:
        experiment_options["codes"] = core
    if decoder == "fixed" and arguments.buffer and arguments.verb == "decode":
        warn("decode ignores --buffer: a file's frames wait, so no search is aborted")

    crc = design.crc
    if decoder == "list" and design.rnti is None and not isinstance(design.code, NrCode):
        # Result files of version 1 keep a list decoder's CRC in the experiment, not in the design.
        design = design.replace(crc=None)
    return Experiment(
        design=design, crc=crc, **given_decoder_options(arguments), **experiment_options
    )
