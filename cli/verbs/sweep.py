"""`pacfano sweep` compares LLR widths and other settings, and picks the cheapest good design."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ...common.errors import Interrupted, real_number
from ..messages import note
from ..options import ranges
from ..options.design import design_from, swept_settings
from ..options.simulation import add_run_options
from ..registry import VerbRegistry

if TYPE_CHECKING:
    from ...golden import Design
    from ...study import Sweep

_TABLE_FILE = "sweep.csv"
_DESIGN_FILE = "design.toml"
_JOURNAL_FILE = "journal.json"
_PLOT_FILE = "sweep.png"


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "sweep",
        run,
        summary="compare LLR widths and other settings",
        about="The design's flags --channel-bits, --llr-bits, --scale, --delta, "
        "--design-ebn0-db, --max-cycles and --lanes take lists like 4,6 and ranges like "
        "3:6 here.",
        examples=(
            "--channel-bits 3:6 --max-loss 0.1 --synthesize ice40",
            "--channel-bits 4 --llr-bits 5 --delta 1,2,4",
        ),
        sweeps_design=True,
        output_files=_output_files,
    )
    group.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        default="build/sweep",
        help="folder for the table and the chosen design; a sweep that was stopped there is "
        "resumed (default: build/sweep)",
    )
    group.add_argument(
        "--target-fer",
        type=float,
        default=1e-3,
        metavar="X",
        help="frame error rate at which each candidate's loss is measured (default: 1e-3)",
    )
    group.add_argument(
        "--max-loss",
        type=float,
        default=0.1,
        metavar="DB",
        help="largest loss against floating point, in dB, that the chosen design may have "
        "(default: 0.1)",
    )
    group.add_argument(
        "--errors",
        type=ranges.count,
        default=400,
        metavar="E",
        help="simulate enough frames per point to expect E frame errors at --target-fer "
        "(default: 400)",
    )
    group.add_argument(
        "--synthesize",
        choices=("ice40", "ecp5", "ecp5-5g"),
        help="also measure each candidate's LUTs, RAM and clock on this FPGA family "
        "(default: no synthesis)",
    )
    group.add_argument(
        "--plot", metavar="FILE", help=f"file to draw the sweep in (default: DIR/{_PLOT_FILE})"
    )
    add_run_options(group)


def _output_files(arguments: Namespace) -> list[str]:
    files = [_TABLE_FILE, _DESIGN_FILE, _JOURNAL_FILE]
    if not arguments.plot:
        files.append(_PLOT_FILE)
    return files


def run(arguments: Namespace) -> int:
    """Run the sweep and report it. Return 0 if a design is within `--max-loss`, and else 1."""
    from ... import study
    from ...study.drawing import check_plot_path

    folder = Path(arguments.output)
    design_file = folder / _DESIGN_FILE
    plot_file = Path(arguments.plot) if arguments.plot else folder / _PLOT_FILE
    max_loss_db = real_number("--max-loss", arguments.max_loss, -1, 4)
    base = design_from(arguments)
    check_plot_path(plot_file)
    try:
        result = study.sweep(
            base,
            swept_settings(arguments),
            target_fer=arguments.target_fer,
            errors=arguments.errors,
            seed=arguments.seed,
            synthesize=arguments.synthesize,
            workers=arguments.workers,
            scheduler=arguments.scheduler,
            progress=note,
            journal=folder / _JOURNAL_FILE,
        )
    except Interrupted as interrupt:
        if interrupt.partial.candidates:
            _report(interrupt.partial, None, folder, plot_file, max_loss_db)
        note("The same command resumes this sweep")
        raise

    cheapest = result.cheapest(max_loss_db)
    if cheapest is None:
        _report(result, None, folder, plot_file, max_loss_db)
        note(
            f"No candidate is surely within {max_loss_db:g} dB, so no design was written. "
            "Raise --max-loss, or --errors for narrower intervals"
        )
        return 1
    _report(result, cheapest.design, folder, plot_file, max_loss_db)
    print(
        f"Cheapest within {max_loss_db:g} dB: {cheapest.design.channel_bits} channel bits and "
        f"{cheapest.design.llr_bits} internal bits, in {design_file}"
    )
    return 0


def _rename_earlier_design(design_file: Path) -> None:
    """Move an earlier sweep's design aside, so that it cannot pass for this sweep's choice."""
    if not design_file.exists():
        return
    number = 1
    while (new_file := design_file.with_name(f"earlier-design-{number}.toml")).exists():
        number += 1
    design_file.rename(new_file)
    note(f"The earlier {design_file} is now {new_file}")


def _report(
    result: "Sweep", chosen: "Design | None", folder: Path, plot_file: Path, max_loss_db: float
) -> None:
    """Print the table of the candidates, and save it with the plot and the `chosen` design."""
    from ...common.storage import replacing_files
    from ...golden import save_design
    from ...study import plot_sweep, save_sweep
    from ...study.sweeps.report import sweep_table

    print(f"Floating point reaches FER {result.target_fer:g} at {result.reference_ebn0_db:.2f} dB")
    print()
    print(sweep_table(result))
    with replacing_files(folder) as scratch:
        save_sweep(result, scratch / _TABLE_FILE)
        is_plot_in_folder = plot_file.parent == folder
        plot_sweep(
            result, scratch / plot_file.name if is_plot_in_folder else plot_file, max_loss_db
        )
        if chosen is None:
            _rename_earlier_design(folder / _DESIGN_FILE)
        else:
            save_design(chosen, scratch / _DESIGN_FILE)
    print(f"\nWrote {folder / _TABLE_FILE} and {plot_file}")
