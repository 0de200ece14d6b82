"""`pacfano size` finds the number of cores and the buffer depth that a link needs."""

from argparse import Namespace
from typing import TYPE_CHECKING

from ...common.errors import InputError, real_number
from ..messages import note
from ..options import ranges
from ..options.design import design_from
from ..options.simulation import add_channel_options, add_run_options, given_channel_options
from ..registry import VerbRegistry

if TYPE_CHECKING:
    from ...study.sizing import Size


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "size",
        run,
        summary="find the cores and the buffer for a link",
        about="Frames arrive at a fixed rate, and a search that falls too far behind is lost.",
        examples=(
            "--frame-rate 2.5e5 --mhz 60 --ebn0 3.5 --fer 1e-4 -o link.toml",
            "--preset fastest --frame-rate 2e6 --mhz 60 --ebn0 3 --fer 1e-3",
        ),
    )
    for flag, metavar, help_text in (
        ("--frame-rate", "HZ", "frames per second that the link delivers"),
        ("--mhz", "F", "clock frequency of the core, in MHz"),
        ("--ebn0", "DB", "lowest Eb/N0 of the link, in dB"),
        ("--fer", "X", "highest frame error rate that the link may have"),
    ):
        group.add_argument(flag, type=float, metavar=metavar, required=True, help=help_text)
    group.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        help="design file (.toml) to write the choice with the fewest cores to",
    )
    group.add_argument(
        "--errors",
        type=ranges.count,
        default=200,
        metavar="E",
        help="simulate enough frames to expect E frame errors at --fer (default: 200)",
    )
    group.add_argument(
        "--journal",
        metavar="FILE",
        help="file (.json) that records the counts, so that a stopped run can resume "
        "(default: a file in the cache, which is deleted when the run ends)",
    )
    add_channel_options(group)
    add_run_options(group)


def run(arguments: Namespace) -> None:
    """Print a table of the choices that reach `--fer`, and save the one with the fewest cores."""
    from ...common.storage import check_ending, check_writable
    from ...golden import save_design
    from ...study.load import idle_latency
    from ...study.tables import markdown_table

    if arguments.cores is not None or arguments.buffer is not None:
        raise InputError("--cores and --buffer are what `size` finds: leave them out")
    if arguments.overload == "drop":
        arguments.buffer = 1  # such a design must have a buffer, and `size` tries each size anyway
    if arguments.output:
        check_writable(arguments.output)
        check_ending(arguments.output, "TOML")
    mhz = real_number("--mhz", arguments.mhz, 1e-3, 1e4)
    frame_rate = real_number("--frame-rate", arguments.frame_rate, 1e-3, 1e10)
    frame_period = 1e6 * mhz / frame_rate  # in clock cycles, and seldom a whole number

    choices = _size_or_resume(arguments, frame_period)
    first = choices[0]
    clocks = f"{frame_period:,.3f}".rstrip("0").rstrip(".")
    print(f"A frame every {clocks} clocks, and {first.tally.frames:,} frames simulated\n")
    print(markdown_table([_table_row(choice, mhz) for choice in choices]))
    if idle_latency(first.design) + 1 < frame_period:  # a frame may come up to one clock early
        print(
            "\nA search times out before the next frame comes, so the first choice has each "
            f"result within {idle_latency(first.design) / mhz:.1f} us"
        )
    if first.design.overload != "drop":
        print(
            "\nAdd --overload drop: at this rate it loses no more, and if frames ever come faster "
            "than\nthey are decoded, it loses the excess and not nearly all of them"
        )
    if arguments.output:
        save_design(first.design, arguments.output)
        print(f"\nWrote the first to {arguments.output}")


def _size_or_resume(arguments: Namespace, frame_period: float) -> list["Size"]:
    """Return the choices of `study.size`, which goes on where the same command was stopped."""
    from ... import study
    from ...study.journal import Journal, cached_journal

    design = design_from(arguments)
    link = (arguments.ebn0, frame_period, arguments.fer)
    options = {"errors": arguments.errors, **given_channel_options(arguments)}
    try:
        with cached_journal(Journal.key("size", design.id, link, options)) as default_journal:
            return study.size(
                design,
                *link,
                workers=arguments.workers,
                scheduler=arguments.scheduler,
                progress=note,
                journal=arguments.journal or default_journal,
                **options,
            )
    except KeyboardInterrupt:
        note("The same command resumes this run")
        raise


def _table_row(choice: "Size", mhz: float) -> dict[str, object]:
    _, fer_upper_limit = choice.tally.fer_interval
    return {
        "cores": choice.design.cores,
        "buffer": choice.design.buffer,
        "LLRs a beat": choice.design.llrs_per_beat,
        "latency, us": f"{choice.latency / mhz:.1f}",
        "FER": f"{choice.tally.fer:.1e}",
        "95% below": f"{fer_upper_limit:.1e}",
        "errors": choice.tally.frame_errors,
    }
