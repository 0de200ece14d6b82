"""`demo`: the whole flow, briefly."""

from argparse import Namespace
from pathlib import Path

from .board_verbs import describe
from .core_verbs import package_files
from .design_options import design_from
from .messages import note
from .verbs import Verbs

_FRAMES = 20_000


def register(verbs: Verbs) -> None:
    verb = verbs.add(
        "demo", demo, "run the whole flow, from the model to a bitstream", "", writes=package_files
    )
    verb.add_argument(
        "-o", "--output", metavar="DIR", default="build/demo", help="default: build/demo"
    )
    verb.add_argument(
        "--board", metavar="NAME", default="icebreaker", help="to build for (default: icebreaker)"
    )


def demo(arguments: Namespace) -> int:
    from ..boards import build, core_area
    from ..boards.catalog import find_board
    from ..boards.flow.toolchain import family
    from ..boards.protocol import check_linkable
    from ..hdl import generate
    from ..sim.verification import Suite
    from ..study.cosimulation import THROUGHPUT_EBN0_DB, cosimulate

    design, folder = design_from(arguments), Path(arguments.output)
    code, board = design.code, find_board(arguments.board)
    check_linkable(design)
    note(f"[1/4] Generating Verilog for {code}")
    files = generate(design, folder)

    note("[2/4] Checking it against the golden model under cocotb and Verilator")
    report = Suite(design, files[0].read_text()).run("noisy|deep")
    for outcome in report.outcomes:
        if outcome.failure:
            print(f"MISMATCH in {outcome.test}: {outcome.failure}")
            return 1
    print(f"cocotb     {report.frames} frames: the Verilog and the model agree")

    note(f"[3/4] Decoding {2 * _FRAMES:,} noisy frames with both")
    for ebn0_db in 2.5, THROUGHPUT_EBN0_DB:
        run = cosimulate(design, ebn0_db, _FRAMES)
        if run.differences:
            print(f"MISMATCH at {ebn0_db} dB: {run.differences} of {run.frames} frames differ")
            return 1
        print(
            f"{ebn0_db} dB     FER {run.errors / run.frames:.1e} ({run.errors} errors in "
            f"{run.frames:,} frames), {run.cycles_per_frame:.0f} cycles a frame; both agree"
        )

    note("[4/4] Building a bitstream: the core behind a UART")
    area = core_area(design, family(board.platform()))
    bitstream = build(design, board, folder / board.name, tester=False, progress=note)
    print(f"Core       {area.luts:,} LUT4, {area.flip_flops:,} flip-flops, {area.block_rams} RAMs")
    print(describe(bitstream))
    rate = design.payload_bits * bitstream.max_mhz / run.cycles_per_frame
    print(f"Throughput {rate:.1f} Mb/s at {ebn0_db} dB and the routed clock (not run on hardware)")
    print(f"Verilog    {files[0]}")
    return 0
