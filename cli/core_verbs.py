"""`generate` and `verify`: the core as Verilog."""

from argparse import Namespace
from pathlib import Path

from .design_options import core_from
from .messages import note
from .verbs import Verbs


def register(verbs: Verbs) -> None:
    summary = "write the core as a Verilog IP package"
    verb = verbs.add("generate", generate, summary, "-o ip --lanes 4", writes=package_files)
    verb.add_argument("-o", "--output", metavar="DIR", required=True, help="the folder to write")
    verb.add_argument(
        "--name", default="pac_decoder", help="of the top module (default: pac_decoder)"
    )

    summary = "check the Verilog against the model"
    verb = verbs.add("verify", verify, summary, "-N 64 -K 32", writes=_reports)
    verb.add_argument("--seed", type=int, default=1, help="of the frames (default: 1)")
    verb.add_argument("--frames", type=int, default=100, help="noisy frames (default: 100)")
    verb.add_argument(
        "-o", "--output", metavar="DIR", default="build/verify", help="default: build/verify"
    )
    verb.add_argument("--junit", metavar="FILE", help="default: DIR/results.xml")
    verb.add_argument("--verilog", metavar="FILE", help="check this file, made from the design")
    verb.add_argument("--test", metavar="NAME", help="only the tests with this in their name")


def package_files(arguments: Namespace) -> list[str]:
    from ..hdl.export.package import file_names

    return list(file_names(getattr(arguments, "name", "pac_decoder")).values())


def _reports(arguments: Namespace) -> list[str]:
    """A mismatch is replayed from failure.toml and failure.v, which then stay as they are."""
    return ["failure.vcd", *["results.xml"] * (not arguments.junit)]


def generate(arguments: Namespace) -> None:
    from ..hdl import generate

    for path in generate(core_from(arguments), arguments.output, arguments.name):
        print(path)


def verify(arguments: Namespace) -> int:
    from ..common.storage import check_ending, check_writable, read_text
    from ..golden.code_set import title_of
    from ..sim import verify

    design = core_from(arguments)
    junit = arguments.junit or Path(arguments.output, "results.xml")
    check_writable(junit)
    check_ending(junit, "XML")
    verilog = None if arguments.verilog is None else read_text(arguments.verilog, 1 << 28)
    note(f"Simulating {title_of(design)}, design {design.id}, under cocotb and Verilator")
    report = verify(
        design,
        seed=arguments.seed,
        frames=arguments.frames,
        folder=arguments.output,
        verilog=verilog,
        test=arguments.test,
    )
    report.save_junit(junit)
    for outcome in report.outcomes:
        print(
            f"FAIL {outcome.test}: {outcome.failure}" if outcome.failure else f"ok   {outcome.test}"
        )
    failed = sum(outcome.failure is not None for outcome in report.outcomes)
    print("\nFunctional coverage, in frames:")
    for name, hits in report.bins.items():
        print(f"{hits:7} {name}")
    for name, (hit, points) in report.code_coverage.items():
        print(f"{name.capitalize()} coverage: {hit:,} of {points:,} ({hit / points:.1%})")
    print(f"\n{report.frames} frames agree with the model. JUnit report: {junit}")
    if report.replay:
        print(f"Waveform: {report.waveform}\nReplay:   {report.replay}")
    print(f"{len(report.outcomes) - failed} passed, {failed} failed")
    return 0 if report.passed else 1
