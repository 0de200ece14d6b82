"""`simulate`, `plot` and `replay`."""

from argparse import Namespace
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError, Interrupted
from . import decoder_options, ranges
from .messages import note
from .verbs import Options, Verbs

if TYPE_CHECKING:
    from ..study import Results


def register(verbs: Verbs) -> None:
    example = "--ebn0 1:3.5:0.5 -o fer.csv --plot fer.png"
    verb = verbs.add("simulate", simulate, "measure error rates", example)
    points = verb.add_mutually_exclusive_group(required=True)
    points.add_argument(
        "--ebn0", type=ranges.real_values, metavar="DB", help="like 2,2.5 or START:STOP:STEP"
    )
    for name, meaning in ("bsc", "crossover"), ("bec", "erasure"):
        text = f"{meaning} probabilities, in place of BI-AWGN"
        points.add_argument(f"--{name}", type=ranges.real_values, metavar="P", help=text)
    add_channel_options(verb)
    text = "the clocks from frame to frame, under which --buffer cuts searches off"
    verb.add_argument("--frame-period", type=ranges.count, metavar="T", help=text)
    decoder_options.register(verb)
    verb.add_argument(
        "--errors",
        type=ranges.count,
        metavar="E",
        help="a point stops at this many frame errors (default: 100)",
    )
    verb.add_argument(
        "--frames", type=ranges.count, metavar="F", help="or at this many frames (default: 1e8)"
    )
    text = "for the whole run, like 90, 10m or 2h; the points share it"
    verb.add_argument("--time-limit", type=ranges.seconds, metavar="T", help=text)
    verb.add_argument(
        "-o",
        "--output",
        action="append",
        default=[],
        metavar="OUT",
        help="a .csv or .json file, or one of each; a run that is found there is resumed",
    )
    verb.add_argument("--overwrite", action="store_true", help="start afresh, whatever OUT holds")
    verb.add_argument("--plot", metavar="FILE", help="draw the error rates: .png, .svg or .pdf")
    verb.add_argument("--work-plot", metavar="FILE", help="draw the tail of the work")
    verb.add_argument("--latency-plot", metavar="FILE", help="draw the FER of each smaller buffer")
    verb.add_argument("--save-failures", metavar="FILE", help="an .npz file for `pacfano replay`")
    add_run_options(verb)

    verb = verbs.add("plot", plot, "draw result files", "a.csv b.csv -o fer.pdf", design=False)
    verb.add_argument(
        "inputs", nargs="+", metavar="RESULTS", help="from `simulate`, or from AFF3CT"
    )
    verb.add_argument("-o", "--output", metavar="FILE", required=True, help=".png, .svg or .pdf")
    shown = verb.add_mutually_exclusive_group()
    for flag, what, text in (
        ("--ber", "ber", "the bit error rate"),
        ("--cycles", "cycles", "the mean work"),
        ("--work", "tail", "the tail of the work"),
        ("--latency", "latency", "the FER under load, against the latency"),
    ):
        shown.add_argument(flag, action="store_const", dest="what", const=what, help=text)
    shown.set_defaults(what="fer")

    verb = verbs.add(
        "replay", replay, "decode saved failures again", "bad.npz --decoder list", False
    )
    verb.add_argument("input", metavar="FILE", help="from `simulate --save-failures`")
    decoder_options.register(verb, replays=True)


def add_channel_options(verb: Options) -> None:
    text = "direct draws quantized LLRs from their distribution: quicker, but other frames"
    verb.add_argument("--source", choices=("channel", "direct"), default="channel", help=text)
    verb.add_argument(
        "--fading",
        choices=("symbol", "frame"),
        help="Rayleigh, with a new gain for each symbol or frame",
    )
    text = "multiplies the LLRs: like 0.5, or LOW:HIGH for each frame to draw its own"
    verb.add_argument("--gain", type=ranges.bounds, metavar="X", help=text)
    text = "of the frames, which hold only noise; at 1, --errors counts those accepted"
    verb.add_argument("--noise-share", type=float, default=0, metavar="P", help=text)


def channel_options(arguments: Namespace) -> dict[str, Any]:
    channel = {None: "awgn", "symbol": "rayleigh", "frame": "rayleigh-frame"}[arguments.fading]
    for name in "bsc", "bec":
        if getattr(arguments, name, None):
            if arguments.fading:
                raise InputError(f"--fading goes with --ebn0, not with --{name}")
            channel = name
    return {"channel": channel} | {
        x: getattr(arguments, x) for x in ("gain", "noise_share", "seed", "source")
    }


def add_run_options(verb: Options) -> None:
    verb.add_argument("--seed", type=int, default=1, metavar="S", help="of the noise (default: 1)")
    verb.add_argument("--workers", type=int, metavar="N", help="default: every core")
    verb.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def simulate(arguments: Namespace) -> None:
    from .. import study
    from ..common.storage import check_ending, check_writable
    from ..study.drawing import check_plot_path
    from .live_table import LiveTable

    options = channel_options(arguments) | {"frame_period": arguments.frame_period}
    points = arguments.ebn0 or arguments.bsc or arguments.bec
    experiment = decoder_options.experiment_from(arguments, **options)
    for path in filter(None, (arguments.plot, arguments.work_plot, arguments.latency_plot)):
        check_plot_path(path)
    if arguments.save_failures:
        check_writable(arguments.save_failures)
        check_ending(arguments.save_failures, "NumPy's archive")
    if arguments.work_plot and (not experiment.work_unit or experiment.on == "board"):
        raise InputError("--work-plot needs a sequential decoder, on the model or the RTL")
    if arguments.latency_plot and not experiment.frame_period:
        raise InputError("--latency-plot needs --frame-period")
    suited = {
        "bsc": f"bsc:{points[0]:g}",
        "bec": f"bec:{points[0]:g}",
        "rayleigh": f"rayleigh --design-ebn0-db {points[0]:g}",
    }.get(options["channel"])
    if suited and experiment.decoder == "fixed" and experiment.design.design_channel == "awgn":
        note(f"The bias is made for BI-AWGN; --design-channel {suited} suits this run")
    limits = {
        "errors": 100 if arguments.errors is None else arguments.errors,
        "frames": 10**8 if arguments.frames is None else arguments.frames,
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
            _keep_run(interrupt.partial, arguments)
        raise
    _keep_run(results, arguments)


def _keep_run(results: "Results", arguments: Namespace) -> None:
    from .. import study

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


def plot(arguments: Namespace) -> None:
    from ..study import load_results, load_trace
    from ..study.plots import PLOTS
    from ..study.traces import is_trace

    runs = [load_trace(path) if is_trace(path) else load_results(path) for path in arguments.inputs]
    PLOTS[arguments.what](runs, arguments.output, arguments.inputs, what=arguments.what)


def replay(arguments: Namespace) -> None:
    from ..study import Failures

    failures = Failures.load(arguments.input).for_decoder(**decoder_options.chosen(arguments))
    result = failures.replay()
    print(f"# {failures.experiment.label}\npoint,frame,outcome,bit_errors,work")
    for i, wrong in enumerate((result.bits != failures.data).sum(axis=1)):
        outcome = "rejected" if result.crc_failed[i] else "wrong" if wrong else "correct"
        outcome = "gave up" if result.gave_up[i] else outcome
        print(f"{failures.points[i]:g},{failures.numbers[i]},{outcome},{wrong},{result.cycles[i]}")
    note(f"{result.frame_errors(failures.data).sum()} of {len(failures.data)} frames fail again")
