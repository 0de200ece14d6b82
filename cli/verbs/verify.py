"""`pacfano verify` checks the Verilog, with the cocotb regression, or the C library."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..messages import note
from ..options.design import core_from
from ..registry import VerbRegistry

if TYPE_CHECKING:
    from ...sim import Verification

_JUNIT_FILE = "results.xml"
_MAX_VERILOG_CHARACTERS = 1 << 28


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "verify",
        run,
        summary="check the Verilog or the C library against the model",
        about="Directed and noisy frames must give the same bits, flags and cycle counts.",
        examples=("-N 64 -K 32", "--design ip/design.toml --verilog ip/pac_decoder.v"),
        output_files=_output_files,
    )
    group.add_argument(
        "--on",
        choices=("rtl", "c"),
        default="rtl",
        help="what to check: the Verilog under cocotb and Verilator, or the C library "
        "(default: rtl)",
    )
    group.add_argument("--seed", type=int, default=1, help="seed of the test frames (default: 1)")
    group.add_argument(
        "--frames",
        type=int,
        default=100,
        help="number of noisy frames to run beside the directed tests (default: 100)",
    )
    group.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        default="build/verify",
        help="folder for the report, and for the waveform of a mismatch (default: build/verify)",
    )
    group.add_argument(
        "--junit",
        metavar="FILE",
        help=f"file to write the JUnit XML report to (default: DIR/{_JUNIT_FILE})",
    )
    group.add_argument(
        "--verilog",
        metavar="FILE",
        help="Verilog file to check, which must have been made from the same design "
        "(default: newly generated Verilog)",
    )
    group.add_argument(
        "--test",
        metavar="NAME",
        help="run only the tests whose names contain NAME (default: all tests)",
    )


def _output_files(arguments: Namespace) -> list[str]:
    """Return the names of the files in the output folder that must not be inputs.

    failure.toml and failure.v are not listed, because the replay of a mismatch reads those two
    files and leaves them unchanged.
    """
    files = ["failure.vcd"]
    if not arguments.junit:
        files.append(_JUNIT_FILE)
    return files


def run(arguments: Namespace) -> int:
    """Run the regression and print its report. Return 0 if every test passed, and else 1."""
    from ...common.storage import check_ending, check_writable, read_text
    from ...golden.code_set import title_of
    from ...sim import verify

    design = core_from(arguments)
    junit_file = arguments.junit or Path(arguments.output, _JUNIT_FILE)
    check_writable(junit_file)
    check_ending(junit_file, "XML")
    verilog = None
    if arguments.verilog is not None:
        verilog = read_text(arguments.verilog, _MAX_VERILOG_CHARACTERS)

    if arguments.on == "c":
        note(f"Checking the C library of {title_of(design)}, design {design.id}")
    else:
        note(f"Simulating {title_of(design)}, design {design.id}, under cocotb and Verilator")
    report = verify(
        design,
        seed=arguments.seed,
        frames=arguments.frames,
        folder=arguments.output,
        verilog=verilog,
        test=arguments.test,
        on=arguments.on,
    )
    report.save_junit(junit_file)
    _print_report(report, junit_file)
    return 0 if report.passed else 1


def _print_report(report: "Verification", junit_file: str | Path) -> None:
    for outcome in report.outcomes:
        if outcome.failure:
            print(f"FAIL {outcome.test}: {outcome.failure}")
        else:
            print(f"ok   {outcome.test}")

    print("\nFunctional coverage, in frames:")
    for name, frames in report.bins.items():
        print(f"{frames:7} {name}")
    for kind, (covered, total) in report.code_coverage.items():
        print(f"{kind.capitalize()} coverage: {covered:,} of {total:,} ({covered / total:.1%})")

    print(f"\n{report.frames} frames agree with the model. JUnit report: {junit_file}")
    if report.replay:
        print(f"Waveform: {report.waveform}")
        print(f"Replay:   {report.replay}")
    failed = [outcome for outcome in report.outcomes if outcome.failure is not None]
    print(f"{len(report.outcomes) - len(failed)} passed, {len(failed)} failed")
