"""The options that choose a decoder, and where it runs."""

from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..common.errors import option
from . import ranges
from .design_options import add_code_option, chosen_code, core_from, given_settings
from .messages import warn
from .verbs import Options

if TYPE_CHECKING:
    from ..study import Experiment

_NAMES = ("decoder", "list_size", "max_visits", "exact_f", "on")


def register(verb: Options, replays: bool = False) -> None:
    """Saved frames are replayed with their own CRC, and not on a board."""
    usual = "the one that failed" if replays else "fixed"
    verb.add_argument(
        "--decoder",
        choices=("fixed", "fano", "sc", "list"),
        help=f"fixed is the core; the others are floating point (default: {usual})",
    )
    verb.add_argument("--list-size", type=int, metavar="L", help="up to 256 (default: 32)")
    verb.add_argument(
        "--max-visits", type=ranges.count, metavar="N", help="for fano (default: 1e6)"
    )
    text = "for sc and list, in place of min-sum"
    verb.add_argument("--exact-f", action="store_true", default=None, help=text)
    places = ("model", "rtl") if replays else ("model", "rtl", "board")
    verb.add_argument("--on", choices=places, default="model", help="default: model")
    if not replays:
        add_code_option(verb)
        verb.add_argument(
            "--port", help="the board's serial port, or virtual (default: search USB)"
        )


def chosen(arguments: Namespace) -> dict[str, Any]:
    return {name: value for name in _NAMES if (value := getattr(arguments, name)) is not None}


def experiment_from(arguments: Namespace, used: Sequence[str] = (), **others: Any) -> "Experiment":
    """`used` names the settings of a design that the verb needs whatever the decoder."""
    from ..study import Experiment

    decoder = arguments.decoder or "fixed"
    searches = decoder in ("fixed", "fano")
    core = core_from(arguments, searches=searches)
    design = chosen_code(arguments, core)
    others |= {"codes": core} if core is not design and decoder == "fixed" else {}
    ignored = [option(name) for name in given_settings(arguments) if name not in (*used, "crc")]
    ignored += ["--preset"] * (arguments.preset is not None)
    if decoder != "fixed" and ignored:
        warn(f"--decoder {decoder} ignores {', '.join(ignored)}: that is for --decoder fixed")
    crc = design.crc
    if decoder == "list":  # its CRC is the experiment's, as result files of version 1 have it
        design = design.replace(crc=None)
    return Experiment(design=design, crc=crc, **chosen(arguments), **others)
