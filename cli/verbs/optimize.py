"""`pacfano optimize` looks for the code and the settings with the lowest frame error rate."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ...common.errors import Interrupted
from ..messages import note
from ..options import ranges
from ..options.design import design_from
from ..options.simulation import add_run_options
from ..paths import check_paths
from ..registry import VerbRegistry

if TYPE_CHECKING:
    from ...study import Optimum
    from ...study.optimizer.validation import Score


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "optimize",
        run,
        summary="optimize the code and the settings for the lowest FER",
        examples=(
            "-N 128 -K 64 --ebn0 3.5 --max-cycles 1024 -o best.toml",
            "--preset small --ebn0 3 --keep-code --budget 1 -o best.toml",
        ),
    )
    group.add_argument(
        "--ebn0",
        type=float,
        metavar="DB",
        help="Eb/N0 in dB at which the FER is minimized; required unless --design-channel is a "
        "BSC or a BEC",
    )
    group.add_argument(
        "-o",
        "--output",
        metavar="FILE",
        required=True,
        help="design file (.toml) to write the best design to",
    )
    group.add_argument(
        "--budget",
        type=float,
        default=5,
        metavar="MINUTES",
        help="amount of work to do, in minutes of two processor cores (default: 5)",
    )
    group.add_argument(
        "--keep-code",
        action="store_true",
        help="keep the rate profile and the polynomial (default: optimize them too)",
    )
    group.add_argument(
        "--frame-period",
        type=ranges.count,
        metavar="T",
        help="clock cycles from one frame's arrival to the next, for a design with --buffer "
        "(default: no deadline)",
    )
    group.add_argument(
        "--max-luts",
        type=ranges.count,
        metavar="N",
        help="also choose the LLR widths, for a core of at most N LUT4s (default: keep the widths)",
    )
    group.add_argument(
        "--family",
        choices=("ice40", "ecp5"),
        help="FPGA family on which --max-luts is counted (default: ice40)",
    )
    group.add_argument(
        "--journal",
        metavar="FILE",
        help="file that records the measurements, so that a stopped run can resume "
        "(default: best.journal.json for -o best.toml)",
    )
    add_run_options(group)


def run(arguments: Namespace) -> None:
    """Optimize the design, save the winner, and print it beside the starting design."""
    from ... import study
    from ...common.storage import check_ending, check_writable
    from ...golden.decodability import check_decodable
    from ...golden.design_file import keep_or_save_design

    check_writable(arguments.output)
    check_ending(arguments.output, "TOML")
    if arguments.journal is None:
        arguments.journal = str(Path(arguments.output).with_suffix(".journal.json"))
        check_paths(arguments)  # again, now that the journal has a name
    # The optimizer may repair a profile that is beyond sequential decoding, so the warning about
    # such a profile is given for the winner instead.
    start = design_from(arguments, warn_if_undecodable=False)
    try:
        optimum = study.optimize(
            start,
            arguments.ebn0,
            budget=arguments.budget,
            keep_code=arguments.keep_code,
            rate_matching=arguments.rate_matching,
            frame_period=arguments.frame_period,
            max_luts=arguments.max_luts,
            family=arguments.family,
            seed=arguments.seed,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            progress=note,
            journal=arguments.journal,
        )
    except Interrupted:
        note(f"The same command resumes this optimization, from {arguments.journal}")
        raise

    keep_or_save_design(optimum.design, arguments.output)
    _print_comparison(optimum)
    if optimum.winner is optimum.start:
        print(f"Nothing was clearly better, so {arguments.output} holds the start")
        return
    check_decodable(optimum.design)
    start_luts = optimum.start.luts or 0
    if arguments.max_luts and start_luts > arguments.max_luts:
        print("The start does not fit in --max-luts, so the winner may have more errors")
    message = f"Wrote the winner to {arguments.output}"
    if optimum.design.code != start.code:
        message += ". It is another code: encode with it too"
    print(message)


def _print_comparison(optimum: "Optimum") -> None:
    """Print a table with a column for the starting design and a column for the winner."""
    from ...study.tables import markdown_table

    start = _table_column(optimum.start)
    winner = _table_column(optimum.winner)
    rows = [{"": name, "start": start[name], "winner": winner[name]} for name in start]
    print(markdown_table(rows) + "\n")


def _table_column(score: "Score") -> dict[str, str]:
    """Return the cells that describe one design, by the names of their rows."""
    from ...golden.design import noise_passing

    design = score.design
    tally = score.tally
    fer_low, fer_high = tally.fer_interval
    column = {
        "FER on fresh noise": f"{tally.fer:.2e}",
        "95% interval": f"{fer_low:.1e} to {fer_high:.1e}",
        "errors": f"{tally.frame_errors:,} in {tally.frames:,}",
        "FER by importance sampling": f"{score.estimate:.2e} +- {2 * score.deviation:.0e}",
        "mean cycles": f"{tally.work_mean:.1f}",
        "design": design.id,
        "polynomial": design.code.conv,
        "LLR bits": f"{design.channel_bits}/{design.llr_bits}",
        "scale, delta": f"{design.scale:g}, {design.delta}",
        "bias: dB, tilt": f"{design.design_ebn0_db:g}, {design.tilt:g}",
    }
    if design.code.rate_matching:
        column["rate matching"] = design.code.rate_matching
    if design.crc and design.crc_tries > 1:
        column["CRC tries"] = f"{design.crc_tries}"
        column["noise that passes"] = f"{noise_passing(design):.1e}"
    if score.luts:
        column["LUT4"] = f"{score.luts:,}"
    return column
