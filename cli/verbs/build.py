"""`pacfano build` builds a bitstream that has the core behind a board's serial link."""

from argparse import Namespace
from typing import TYPE_CHECKING

from ..messages import note
from ..options.board import BuildTarget, add_build_options, build_target_from
from ..registry import VerbRegistry

if TYPE_CHECKING:
    from ...boards import Bitstream


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "build",
        run,
        summary="build a bitstream",
        about="The decoder gets a serial port and an error-rate tester, and is placed and "
        "routed for the board.",
        examples=("--board icebreaker", "--board ulx3s-85f --preset fastest --cores 4"),
        output_files=build_files,
    )
    add_build_options(group)


def build_files(arguments: Namespace) -> list[str]:
    """Return the names of the files that a build may write. `--bitstream` replaces the build."""
    if getattr(arguments, "bitstream", None):
        return []
    return [
        "design.toml",
        "pac_decoder.v",
        "report.json",
        "synthesis.log",
        "routing.log",
        "routed.json",
        "pacfano.bin",
        "pacfano.bit",
    ]


def run(arguments: Namespace) -> None:
    """Build the bitstream, and print its area and its clock."""
    build_and_describe(arguments, build_target_from(arguments))


def build_and_describe(arguments: Namespace, target: BuildTarget) -> None:
    """Build `target` with the clock and the seed that the flags give, and print the outcome."""
    from ...boards import build

    design, board, folder = target
    bitstream = build(
        design,
        board,
        folder,
        mhz=arguments.mhz,
        seed=1 if arguments.seed is None else arguments.seed,
        tester=not arguments.no_tester,
        progress=note,
    )
    print(describe_bitstream(bitstream))


def describe_bitstream(bitstream: "Bitstream") -> str:
    """Return four lines that give the file, the resources used, the clock and the baud rate."""
    from ...boards.flow.toolchain import describe_usage

    return (
        f"Bitstream  {bitstream.path} (design {bitstream.design_id})\n"
        f"Uses       {describe_usage(bitstream.usage)}\n"
        f"Clock      {bitstream.clock_mhz:.2f} MHz; routed at {bitstream.max_mhz:.2f} MHz "
        f"with seed {bitstream.seed}\n"
        f"Serial     {bitstream.baud:,} baud"
    )
