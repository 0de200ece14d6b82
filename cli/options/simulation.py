"""The flags of a Monte Carlo simulation: the channel, the seed, and where the work runs."""

from argparse import Namespace
from typing import Any

from ...common.errors import InputError
from . import OptionGroup, ranges

_CHANNEL_BY_FADING = {None: "awgn", "symbol": "rayleigh", "frame": "rayleigh-frame"}


def add_channel_options(group: OptionGroup) -> None:
    """Add the flags that say how the frames are drawn, apart from the noise level."""
    group.add_argument(
        "--source",
        choices=("channel", "direct"),
        default="channel",
        help="channel, or the quicker direct (default: channel)\n"
        "The first adds noise to codewords. The second samples the distribution of the "
        "quantized LLRs, and so gives other frames.",
    )
    group.add_argument(
        "--fading",
        choices=("symbol", "frame"),
        help="Rayleigh fading by symbol or frame (default: none)",
    )
    group.add_argument(
        "--gain",
        type=ranges.bounds,
        metavar="X",
        help="receiver gain that multiplies the LLRs, like 0.5, or LOW:HIGH for a random gain in "
        "each frame (default: 1)",
    )
    group.add_argument(
        "--noise-share",
        type=float,
        default=0,
        metavar="P",
        help="fraction of frames that hold only noise (default: 0)\n"
        "At 1, --errors counts the frames that are falsely accepted.",
    )


def add_run_options(group: OptionGroup) -> None:
    """Add the flags for the seed and for the threads or the cluster that do the work."""
    group.add_argument(
        "--seed",
        type=int,
        default=1,
        metavar="S",
        help="seed of the random data and noise (default: 1)",
    )
    group.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="threads (default: one for each processor core)",
    )
    group.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="a Dask cluster to run on (default: this computer)",
    )


def given_channel_options(arguments: Namespace) -> dict[str, Any]:
    """Return the channel's flags and the seed, as keyword arguments of `Experiment`."""
    return {
        "channel": _channel_name(arguments),
        "gain": arguments.gain,
        "noise_share": arguments.noise_share,
        "seed": arguments.seed,
        "source": arguments.source,
    }


def _channel_name(arguments: Namespace) -> str:
    for name in "bsc", "bec":
        if getattr(arguments, name, None):  # only `simulate` has these two flags
            if arguments.fading:
                raise InputError(f"--fading goes with --ebn0, not with --{name}")
            return name
    return _CHANNEL_BY_FADING[arguments.fading]
