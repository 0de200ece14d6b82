"""`simulate`, `plot`, `replay` and `sweep`."""

from argparse import Namespace
from pathlib import Path

from . import decoder_options, ranges
from .design_options import design_from, swept_values
from .messages import note
from .verbs import Options, Verbs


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
    decoder_options.register(verb)
    verb.add_argument("--errors", type=ranges.count, metavar="E", help="a point's goal: 100")
    verb.add_argument("--frames", type=ranges.count, metavar="F", help="a point's limit: 1e8")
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
    verb.add_argument("--save-failures", metavar="FILE", help="an .npz file for `pacfano replay`")
    _add_run_options(verb)

    verb = verbs.add("plot", plot, "draw result files", "a.csv b.csv -o fer.pdf", design=False)
    verb.add_argument("inputs", nargs="+", metavar="RESULTS", help="files from `simulate`")
    verb.add_argument("-o", "--output", metavar="FILE", required=True, help=".png, .svg or .pdf")
    shown = verb.add_mutually_exclusive_group()
    for flag, what, text in (
        ("--ber", "ber", "the bit error rate"),
        ("--cycles", "cycles", "the mean work"),
        ("--work", "tail", "the tail of the work"),
    ):
        text += ", not the FER"
        shown.add_argument(flag, action="store_const", dest="what", const=what, help=text)
    shown.set_defaults(what="fer")

    verb = verbs.add(
        "replay", replay, "decode saved failures again", "bad.npz --decoder list", False
    )
    verb.add_argument("input", metavar="FILE", help="from `simulate --save-failures`")
    decoder_options.register(verb, replays=True)

    example = "--channel-bits 3:6 --max-loss 0.1 --synthesize ice40"
    verb = verbs.add("sweep", sweep, "compare LLR widths and other settings", example, swept=True)
    verb.add_argument(
        "-o", "--output", metavar="DIR", default="build/sweep", help="default: build/sweep"
    )
    verb.add_argument("--target-fer", type=float, default=1e-3, metavar="X", help="default: 1e-3")
    verb.add_argument("--max-loss", type=float, default=0.1, metavar="DB", help="default: 0.1")
    verb.add_argument("--errors", type=ranges.count, default=400, help="at the target: 400")
    verb.add_argument("--synthesize", choices=("ice40", "ecp5"), help="add LUTs, RAM and clock")
    verb.add_argument("--plot", metavar="FILE", help="default: DIR/sweep.png")
    _add_run_options(verb)


def _add_run_options(verb: Options) -> None:
    verb.add_argument("--seed", type=int, default=1, metavar="S", help="default: 1")
    verb.add_argument("--workers", type=int, metavar="N", help="default: every core")
    verb.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def simulate(arguments: Namespace) -> None:
    from .. import study
    from ..common.storage import check_writable
    from ..golden import InputError
    from ..study.drawing import check_plot_path
    from .live_table import LiveTable

    channel = "bsc" if arguments.bsc else "bec" if arguments.bec else "awgn"
    experiment = decoder_options.experiment_from(arguments, channel=channel, seed=arguments.seed)
    for path in filter(None, (arguments.plot, arguments.work_plot)):
        check_plot_path(path)
    if arguments.save_failures:
        check_writable(arguments.save_failures)
    if arguments.work_plot and (not experiment.work_unit or experiment.on == "board"):
        raise InputError("--work-plot needs a sequential decoder, on the model or the RTL")
    limits = {
        n: getattr(arguments, n) for n in ("errors", "frames") if getattr(arguments, n) is not None
    }
    results = study.simulate(
        experiment,
        arguments.ebn0 or arguments.bsc or arguments.bec,
        outputs=arguments.output,
        overwrite=arguments.overwrite,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
        port=arguments.port,
        progress=LiveTable(experiment),
        **limits,
    )
    if arguments.plot:
        study.plot_error_rates([results], arguments.plot)
    if arguments.work_plot:
        study.plot_work([results], arguments.work_plot)
    if arguments.save_failures:
        failures = study.Failures.of(results)
        failures.save(arguments.save_failures)
        note(f"Saved {len(failures.data)} failing frames in {arguments.save_failures}")


def plot(arguments: Namespace) -> None:
    from .. import study
    from ..study.plots import PLOTS

    runs = [study.load_results(path) for path in arguments.inputs]
    PLOTS[arguments.what](runs, arguments.output, arguments.inputs, what=arguments.what)


def replay(arguments: Namespace) -> None:
    from ..study import Failures

    failures = Failures.load(arguments.input).for_decoder(**decoder_options.chosen(arguments))
    result = failures.replay()
    print(f"# {failures.experiment.label}\npoint,frame,outcome,bit_errors,work")
    for i, wrong in enumerate((result.bits != failures.data).sum(axis=1)):
        outcome = "gave up" if result.gave_up[i] else "wrong" if wrong else "correct"
        print(f"{failures.points[i]:g},{failures.numbers[i]},{outcome},{wrong},{result.cycles[i]}")
    note(f"{result.frame_errors(failures.data).sum()} of {len(failures.data)} frames fail again")


def sweep(arguments: Namespace) -> int:
    from .. import study
    from ..common.errors import real_number
    from ..golden import save_design
    from ..study.drawing import check_plot_path
    from ..study.sweeps.report import sweep_table

    folder, max_loss = Path(arguments.output), real_number("--max-loss", arguments.max_loss, -1, 4)
    picture = arguments.plot or folder / "sweep.png"
    base = design_from(arguments)
    check_plot_path(picture)
    check_plot_path(folder / "sweep.png")
    result = study.sweep(
        base,
        swept_values(arguments),
        target_fer=arguments.target_fer,
        errors=arguments.errors,
        seed=arguments.seed,
        synthesize=arguments.synthesize,
        workers=arguments.workers,
        scheduler=arguments.scheduler,
        progress=note,
    )
    print(
        f"Floating point reaches FER {result.target_fer:g} at {result.reference_ebn0_db:.2f} dB\n"
    )
    print(sweep_table(result))
    study.save_sweep(result, folder / "sweep.csv")
    study.plot_sweep(result, picture, max_loss)
    print(f"\nWrote {folder / 'sweep.csv'} and {picture}")
    best = result.cheapest(max_loss)
    if best is None:
        note(
            f"No candidate is surely within {max_loss:g} dB, so no design was written. "
            "Raise --max-loss, or --errors for narrower intervals"
        )
        return 1
    save_design(best.design, folder / "design.toml")
    print(
        f"Cheapest within {max_loss:g} dB: {best.design.channel_bits} channel bits and "
        f"{best.design.llr_bits} internal bits, in {folder / 'design.toml'}"
    )
    return 0
