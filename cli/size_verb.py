"""`size`."""

from argparse import Namespace

from ..common.errors import InputError, real_number
from . import ranges
from .design_options import design_from
from .messages import note
from .study_verbs import add_channel_options, add_run_options, channel_options
from .verbs import Verbs


def register(verbs: Verbs) -> None:
    example = "--frame-rate 2.5e5 --mhz 60 --ebn0 3.5 --fer 1e-4 -o link.toml"
    verb = verbs.add("size", size, "find the cores and the buffer for a link", example)
    for flag, metavar, text in (
        ("--frame-rate", "HZ", "frames a second"),
        ("--mhz", "F", "the core's clock"),
        ("--ebn0", "DB", "the worst that the link has"),
        ("--fer", "X", "the share of the frames that may be lost"),
    ):
        verb.add_argument(flag, type=float, metavar=metavar, required=True, help=text)
    verb.add_argument("-o", "--output", metavar="FILE", help="a .toml for the first choice")
    verb.add_argument(
        "--errors",
        type=ranges.count,
        default=200,
        metavar="E",
        help="runs as many frames as give E errors at --fer (default: 200)",
    )
    add_channel_options(verb)
    add_run_options(verb)


def size(arguments: Namespace) -> None:
    from .. import study
    from ..common.storage import check_ending, check_writable
    from ..golden import save_design
    from ..study.tables import markdown_table

    if arguments.cores is not None or arguments.buffer is not None:
        raise InputError("--cores and --buffer are what `size` finds: leave them out")
    if arguments.output:
        check_writable(arguments.output)
        check_ending(arguments.output, "TOML")
    mhz = real_number("--mhz", arguments.mhz, 1e-3, 1e4)
    period = min(
        int(1e6 * mhz / real_number("--frame-rate", arguments.frame_rate, 1e-3, 1e10)), 1 << 24
    )
    sizes = study.size(
        design_from(arguments),
        arguments.ebn0,
        max(period, 1),
        arguments.fer,
        errors=arguments.errors,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
        progress=note,
        **channel_options(arguments),
    )
    print(f"A frame every {period:,} clocks, and {sizes[0].tally.frames:,} frames simulated\n")
    rows = [
        {
            "cores": each.design.cores,
            "buffer": each.design.buffer,
            "LLRs a beat": each.design.llrs_per_beat,
            "latency, us": f"{each.latency / mhz:.1f}",
            "FER": f"{each.tally.fer:.1e}",
            "95% below": f"{each.tally.fer_interval[1]:.1e}",
            "errors": each.tally.frame_errors,
        }
        for each in sizes
    ]
    print(markdown_table(rows))
    if arguments.output:
        save_design(sizes[0].design, arguments.output)
        print(f"\nWrote the first to {arguments.output}")
