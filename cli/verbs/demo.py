"""`pacfano demo` runs the whole flow briefly: Verilog, verification, error rates and bitstream."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from ..messages import note
from ..options.design import design_from
from ..registry import VerbRegistry
from .build import build_files, describe_bitstream
from .generate import package_files

if TYPE_CHECKING:
    from ...boards import Board
    from ...golden import Design
    from ...study.cosimulation import Cosimulation

_FRAMES_PER_POINT = 20_000
_LOW_EBN0_DB = 2.5  # low enough for the default design to make some errors in that many frames


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "demo",
        run,
        summary="run the whole flow, from the model to a bitstream",
        examples=("", "-N 64 -K 32 --board ulx3s-85f"),
        output_files=_output_files,
    )
    group.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        default="build/demo",
        help="folder for the IP package and the bitstream (default: build/demo)",
    )
    group.add_argument(
        "--board",
        metavar="NAME",
        default="icebreaker",
        help="FPGA board to build the bitstream for (default: icebreaker)",
    )


def _output_files(arguments: Namespace) -> list[str]:
    """Return the files of the IP package, and those of the build in the board's subfolder."""
    from ...boards.catalog import find_board

    subfolder = find_board(arguments.board).name
    return package_files(arguments) + [f"{subfolder}/{name}" for name in build_files(arguments)]


def run(arguments: Namespace) -> int:
    """Run the four steps. Return 1 if the Verilog and the model disagree, and else 0."""
    from ...boards.catalog import find_board
    from ...boards.protocol import check_has_protocol
    from ...hdl import generate
    from ...study.cosimulation import THROUGHPUT_EBN0_DB, cosimulate

    design = design_from(arguments)
    check_has_protocol(design)
    folder = Path(arguments.output)
    board = find_board(arguments.board)

    note(f"[1/4] Generating Verilog for {design.code}")
    verilog_file, *_ = generate(design, folder)

    note("[2/4] Checking the Verilog against the golden model under cocotb and Verilator")
    if not _passes_regression(design, verilog_file):
        return 1

    points = (_LOW_EBN0_DB, THROUGHPUT_EBN0_DB)
    frames = len(points) * _FRAMES_PER_POINT
    note(f"[3/4] Decoding {frames:,} noisy frames with the Verilog and with the model")
    cycles_per_frame = {}
    for ebn0_db in points:
        result = cosimulate(design, ebn0_db, _FRAMES_PER_POINT)
        print(_describe_cosimulation(result, ebn0_db))
        if result.differences:
            return 1
        cycles_per_frame[ebn0_db] = result.cycles_per_frame

    note("[4/4] Building a bitstream: the core behind a UART")
    routed_mhz = _build_bitstream(design, board, folder / board.name)
    megabits_per_second = design.payload_bits * routed_mhz / cycles_per_frame[THROUGHPUT_EBN0_DB]
    print(
        f"Throughput {megabits_per_second:.1f} Mb/s at {THROUGHPUT_EBN0_DB} dB "
        "and the routed clock (not run on hardware)"
    )
    print(f"Verilog    {verilog_file}")
    return 0


def _passes_regression(design: "Design", verilog_file: Path) -> bool:
    """Run part of the cocotb regression, print the outcome, and return whether it passed."""
    from ...sim.verification import Suite

    report = Suite(design, verilog_file.read_text()).run("noisy|deep")
    for outcome in report.outcomes:
        if outcome.failure:
            print(f"MISMATCH in {outcome.test}: {outcome.failure}")
            return False
    print(f"cocotb     {report.frames} frames: the Verilog and the model agree")
    return True


def _describe_cosimulation(result: "Cosimulation", ebn0_db: float) -> str:
    if result.differences:
        return f"MISMATCH at {ebn0_db} dB: {result.differences} of {result.frames} frames differ"
    return (
        f"{ebn0_db} dB     FER {result.errors / result.frames:.1e} ({result.errors} errors in "
        f"{result.frames:,} frames), {result.cycles_per_frame:.0f} cycles a frame; both agree"
    )


def _build_bitstream(design: "Design", board: "Board", folder: Path) -> float:
    """Build a bitstream, print its area and clock, and return the routed clock limit in MHz."""
    from ...boards import build, core_area
    from ...boards.flow.toolchain import family

    area = core_area(design, family(board.platform()))
    bitstream = build(design, board, folder, tester=False, progress=note)
    print(f"Core       {area.luts:,} LUT4, {area.flip_flops:,} flip-flops, {area.block_rams} RAMs")
    print(describe_bitstream(bitstream))
    return bitstream.max_mhz
