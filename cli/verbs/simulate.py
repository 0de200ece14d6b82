"""`pacfano simulate` measures error rates by Monte Carlo simulation."""

from argparse import Namespace
from typing import TYPE_CHECKING

from ...common.errors import InputError, Interrupted
from ..messages import note, warn
from ..options import OptionGroup, ranges
from ..options.code import crc_overhead_db
from ..options.decoder import add_decoder_options, experiment_from
from ..options.simulation import add_channel_options, add_run_options, given_channel_options
from ..registry import VerbRegistry

if TYPE_CHECKING:
    from ...study import Experiment, Results


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "simulate",
        run,
        summary="measure error rates",
        about="Random frames go through a channel and a decoder, until each point has enough "
        "errors.",
        examples=(
            "--ebn0 1:3.5:0.5 -o fer.csv --plot fer.png",
            "--nr pbch --ebn0 2:4:0.5 --decoder list --list-size 8",
        ),
    )
    _add_point_options(group)
    add_channel_options(group)
    group.add_argument(
        "--frame-period",
        type=ranges.count,
        metavar="T",
        help="clocks from frame to frame (default: no deadline)\n"
        "With --buffer, this sets the deadline at which a search is aborted.",
    )
    add_decoder_options(group)
    _add_stopping_options(group)
    _add_output_options(group)
    add_run_options(group)


def _add_point_options(group: OptionGroup) -> None:
    points = group.add_mutually_exclusive_group(required=True)
    points.add_argument(
        "--ebn0",
        type=ranges.real_values,
        metavar="DB",
        help="Eb/N0 points of the BI-AWGN channel in dB, like 2,2.5 or START:STOP:STEP",
    )
    points.add_argument(
        "--bsc",
        type=ranges.real_values,
        metavar="P",
        help="crossover probabilities of a binary symmetric channel",
    )
    points.add_argument(
        "--bec",
        type=ranges.real_values,
        metavar="P",
        help="erasure probabilities of a binary erasure channel",
    )


def _add_stopping_options(group: OptionGroup) -> None:
    group.add_argument(
        "--errors",
        type=ranges.count,
        default=100,
        metavar="E",
        help="frame errors that end a point (default: 100)",
    )
    group.add_argument(
        "--frames",
        type=ranges.count,
        default=10**8,
        metavar="F",
        help="frames that end a point in any case (default: 1e8)",
    )
    group.add_argument(
        "--time-limit",
        type=ranges.seconds,
        metavar="T",
        help="time that all the points may take together, in seconds or like 10m or 2h "
        "(default: no limit)",
    )


def _add_output_options(group: OptionGroup) -> None:
    group.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="OUT",
        help="result file, .csv or .json; repeat the flag to write both. A run that the file "
        "already holds is resumed",
    )
    group.add_argument(
        "--overwrite",
        action="store_true",
        help="discard the run in OUT (default: resume it)",
    )
    group.add_argument(
        "--plot", metavar="FILE", help="draw the error rates in this .png, .svg or .pdf"
    )
    group.add_argument(
        "--work-plot",
        metavar="FILE",
        help="draw the tail distribution of the decoding work",
    )
    group.add_argument(
        "--latency-plot",
        metavar="FILE",
        help="draw the FER against the latency, for each buffer",
    )
    group.add_argument(
        "--save-failures",
        metavar="FILE",
        help="save failed frames in this .npz, for replay or trace",
    )


def run(arguments: Namespace) -> None:
    """Simulate every point, print the table, and write the files. Ctrl-C keeps what is done."""
    from ... import study
    from ..live_table import LiveTable

    points = arguments.ebn0 or arguments.bsc or arguments.bec
    experiment = experiment_from(
        arguments, frame_period=arguments.frame_period, **given_channel_options(arguments)
    )
    _check_plots_and_failures_file(arguments, experiment)
    _suggest_design_channel(experiment, points[0])
    if arguments.randomizer and not experiment.design.sync_word:
        warn("--randomizer is added and removed, which changes no error rate on these channels")
    if arguments.overwrite and not arguments.output:
        warn("--overwrite does nothing without -o")

    limits = {
        "errors": arguments.errors,
        "frames": arguments.frames,
        "time_limit": arguments.time_limit,
    }
    try:
        results = study.simulate(
            experiment,
            points,
            outputs=arguments.output,
            overwrite=arguments.overwrite,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            port=arguments.port,
            progress=LiveTable(experiment, len(points), **limits),
            **limits,
        )
    except Interrupted as interrupt:
        if interrupt.partial.points:
            _save_plots_and_failures(interrupt.partial, arguments)
        raise
    if experiment.frame_period:
        _print_spacings(experiment, list(results.points))
    if experiment.design.sync_word:
        _print_false_frames(results)
    _save_plots_and_failures(results, arguments)


def _print_spacings(experiment: "Experiment", points: list[float]) -> None:
    """Print the spacing of frames that the ports accept, and the one that is decoded."""
    from ...golden.timing import min_spacing
    from ...study.run_warnings import decoding_period

    periods = [f"{decoding_period(experiment, point):.0f} clocks at {point:g}" for point in points]
    accepted = min_spacing(experiment.codes or experiment.design)
    note(f"The ports accept a frame every {accepted} clocks")
    note(f"The cores decode a frame every {', '.join(periods)}, on average")


def _print_false_frames(results: "Results") -> None:
    """Print how many results began where no frame did, and how long the streams were."""
    tallies = results.points.values()
    false_frames = sum(tally.false_frames for tally in tallies)
    accepted = sum(tally.false_accepted for tally in tallies)
    symbols = sum(tally.symbols for tally in tallies)
    note(f"{false_frames:,} false frames in {symbols:,} symbols; {accepted:,} of them had no flag")


def _check_plots_and_failures_file(arguments: Namespace, experiment: "Experiment") -> None:
    """Refuse, before the run, any file that could not be written after the run."""
    from ...common.storage import check_ending, check_writable
    from ...study.drawing import check_plot_path

    for path in arguments.plot, arguments.work_plot, arguments.latency_plot:
        if path:
            check_plot_path(path)
    if arguments.save_failures:
        check_writable(arguments.save_failures)
        check_ending(arguments.save_failures, "NumPy's archive")
    if arguments.work_plot and (not experiment.work_unit or experiment.on == "board"):
        raise InputError("--work-plot needs a sequential decoder, on the model or the RTL")
    if arguments.latency_plot and not experiment.frame_period:
        raise InputError("--latency-plot needs --frame-period")


def _suggest_design_channel(experiment: "Experiment", point: float) -> None:
    """Name the flags that suit the run, if a bias for BI-AWGN is used on another channel."""
    if experiment.decoder != "fixed" or experiment.design.design_channel != "awgn":
        return
    if experiment.channel in ("bsc", "bec"):
        flags = f"--design-channel {experiment.channel}:{point:g}"
    elif experiment.channel == "rayleigh":
        design_ebn0_db = round(point - crc_overhead_db(experiment.design), 2)
        flags = f"--design-channel rayleigh --design-ebn0-db {design_ebn0_db:g}"
    else:
        return
    note(f"The bias is made for BI-AWGN; {flags} suits this run")


def _save_plots_and_failures(results: "Results", arguments: Namespace) -> None:
    from ... import study

    if arguments.plot:
        study.plot_error_rates([results], arguments.plot)
    if arguments.work_plot:
        study.plot_work([results], arguments.work_plot)
    if arguments.latency_plot:
        results.plot(arguments.latency_plot, what="latency")
    if arguments.save_failures:
        failures = study.Failures.of(results)
        failures.save(arguments.save_failures)
        note(f"Saved {len(failures.data)} failing frames in {arguments.save_failures}")
