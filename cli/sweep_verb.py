"""`sweep`."""

from argparse import Namespace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from ..common.errors import Interrupted, real_number
from . import ranges
from .design_options import design_from, swept_values
from .messages import note
from .study_verbs import add_run_options
from .verbs import Verbs

if TYPE_CHECKING:
    from ..study import Sweep


def register(verbs: Verbs) -> None:
    summary = "compare LLR widths and other settings"
    example = "--channel-bits 3:6 --max-loss 0.1 --synthesize ice40"
    verb = verbs.add("sweep", sweep, summary, example, swept=True, writes=_files)
    text = "a sweep that was stopped there is resumed (default: build/sweep)"
    verb.add_argument("-o", "--output", metavar="DIR", default="build/sweep", help=text)
    verb.add_argument("--target-fer", type=float, default=1e-3, metavar="X", help="default: 1e-3")
    verb.add_argument("--max-loss", type=float, default=0.1, metavar="DB", help="default: 0.1")
    verb.add_argument(
        "--errors",
        type=ranges.count,
        default=400,
        help="runs as many frames as give this many at --target-fer (default: 400)",
    )
    verb.add_argument(
        "--synthesize", choices=("ice40", "ecp5", "ecp5-5g"), help="add LUTs, RAM and clock"
    )
    verb.add_argument("--plot", metavar="FILE", help="default: DIR/sweep.png")
    add_run_options(verb)


def _files(arguments: Namespace) -> list[str]:
    return ["sweep.csv", "design.toml", "journal.json", *["sweep.png"] * (not arguments.plot)]


def sweep(arguments: Namespace) -> int:
    from .. import study
    from ..golden import save_design
    from ..study.drawing import check_plot_path

    folder, max_loss = Path(arguments.output), real_number("--max-loss", arguments.max_loss, -1, 4)
    picture = arguments.plot or folder / "sweep.png"
    base = design_from(arguments)
    check_plot_path(picture)
    try:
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
            journal=folder / "journal.json",
        )
    except Interrupted as interrupt:
        if interrupt.partial.candidates:
            _set_aside(folder / "design.toml")
            _report(interrupt.partial, folder, picture, max_loss)
        note("The same command resumes this sweep")
        raise
    best = result.cheapest(max_loss)
    if best is None:
        _set_aside(folder / "design.toml")
    else:
        save_design(best.design, folder / "design.toml")
    _report(result, folder, picture, max_loss)
    if best is None:
        note(
            f"No candidate is surely within {max_loss:g} dB, so no design was written. "
            "Raise --max-loss, or --errors for narrower intervals"
        )
        return 1
    print(
        f"Cheapest within {max_loss:g} dB: {best.design.channel_bits} channel bits and "
        f"{best.design.llr_bits} internal bits, in {folder / 'design.toml'}"
    )
    return 0


def _set_aside(path: Path) -> None:
    """An earlier sweep's design must not pass for the choice of this one."""
    if path.exists():
        names = (path.with_name(f"earlier-design-{number}.toml") for number in count(1))
        note(f"The earlier {path} is now {path.rename(next(x for x in names if not x.exists()))}")


def _report(result: "Sweep", folder: Path, picture: str | Path, max_loss: float) -> None:
    from ..study import plot_sweep, save_sweep
    from ..study.sweeps.report import sweep_table

    save_sweep(result, folder / "sweep.csv")
    print(
        f"Floating point reaches FER {result.target_fer:g} at {result.reference_ebn0_db:.2f} dB\n"
    )
    print(sweep_table(result))
    plot_sweep(result, picture, max_loss)
    print(f"\nWrote {folder / 'sweep.csv'} and {picture}")
