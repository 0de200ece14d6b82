"""`pacfano selftest` loads a board or simulates one, checks it against the model, and reports."""

from argparse import Namespace
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...common.errors import InputError, ToolError, option
from ..messages import note
from ..options.board import (
    BOARD_NAMES,
    BuildTarget,
    add_build_options,
    add_load_options,
    build_target_from,
)
from ..options.design import core_from
from ..registry import VerbRegistry
from .build import build_files
from .flash import build_if_needed, check_design_id, load_board

if TYPE_CHECKING:
    from ...boards import BoardDecoder
    from ...boards.simulation.port import SimulatedPort
    from ...study.selftest import Report

_BUILD_ARGUMENTS = ("output", "mhz", "seed", "no_tester", "bitstream", "simulate")
_LOAD_ARGUMENTS = ("write_flash", "port")
# The frames for the on-chip tester. A quarter as many go over the serial link.
_TESTER_FRAMES_ON_REAL_BOARD = 2000
_TESTER_FRAMES_IN_SIMULATION = 100


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "selftest",
        run,
        summary="load a board, check it against the model, and report",
        examples=("--board ulx3s-85f", "--board icebreaker --simulate"),
        output_files=build_files,
    )
    add_build_options(group, board_names=f"virtual (a simulated board), {BOARD_NAMES}")
    add_load_options(group)
    group.add_argument(
        "--simulate",
        action="store_true",
        help="need no board, and simulate what would be loaded: for an iCE40 the bitstream itself, "
        "and for an ECP5 the routed netlist",
    )


def run(arguments: Namespace) -> int:
    """Run the steps of the test. Return 0 if every step passed, and else 1."""
    from ...boards import BoardDecoder
    from ...boards.host.driver import greet
    from ...boards.protocol import check_has_protocol
    from ...study.selftest import Report

    design = core_from(arguments)
    check_has_protocol(design)
    is_virtual = "virtual" in (arguments.board, arguments.port)
    _check_flags(arguments, is_virtual)

    # `report.step` catches the error of a step, and records the step in `report.failed`.
    report = Report("virtual" if is_virtual else arguments.board, design, print)
    port: Any = "virtual" if is_virtual else arguments.port
    with ExitStack() as open_ports:
        if arguments.simulate:
            with report.step("Simulation"):
                port = _simulate(arguments, build_target_from(arguments))
                open_ports.enter_context(closing(port))
                report.say(f"of {port.origin}; no board was used")
        elif not is_virtual:
            with report.step("Load"):
                report.say(load_board(arguments, build_target_from(arguments)))
        if report.failed:
            return report.close()

        with report.step("Greeting"):
            greeting = port.greet() if arguments.simulate else greet(port, design)
            report.say(str(greeting))
            check_design_id(greeting, design)
            board = open_ports.enter_context(BoardDecoder(design, port))
        if report.failed:
            return report.close()

        is_simulated = is_virtual or arguments.simulate
        _compare_with_model(board, report, greeting.has_tester, is_simulated)
    return report.close()


def _simulate(arguments: Namespace, target: BuildTarget) -> "SimulatedPort":
    """Build the bitstream if need be, and return the port of a simulated board that holds it."""
    from ...boards.flow.bitstream import bitstream_path
    from ...boards.simulation.port import SimulatedPort

    build_if_needed(arguments, target)
    note("Compiling the simulator. This can take a minute.")
    bitstream = Path(arguments.bitstream or bitstream_path(target.board, target.folder))
    return SimulatedPort(target.board, bitstream)


def _compare_with_model(
    board: "BoardDecoder", report: "Report", has_tester: bool, is_simulated: bool
) -> None:
    """Run the steps that follow a good greeting."""
    from ...study.selftest import check_known_frames, check_tester

    tester_frames = _TESTER_FRAMES_IN_SIMULATION if is_simulated else _TESTER_FRAMES_ON_REAL_BOARD
    with report.step("Frames"):
        report.say(check_known_frames(board, tester_frames // 4))
    with report.step("Tester"):
        if has_tester:
            report.say(check_tester(board, tester_frames))
        else:
            report.say("not built in")
    with report.step("Link"):
        if is_simulated and board.retries:
            raise ToolError(f"{board.retries} retries, although a simulated cable has no faults")
        report.say(f"{board.retries} retries")


def _check_flags(arguments: Namespace, is_virtual: bool) -> None:
    """Refuse an unknown board, and flags that would do nothing, before the report begins."""
    from ...boards.catalog import find_board
    from ...boards.simulation.port import check_simulatable

    if arguments.board != "virtual":
        find_board(arguments.board)
    if is_virtual:
        names = _BUILD_ARGUMENTS + _LOAD_ARGUMENTS
        _refuse_given(arguments, names, reason="the virtual board is not built or loaded")
    elif arguments.simulate:
        _refuse_given(arguments, _LOAD_ARGUMENTS, reason="--simulate uses no board")
        check_simulatable(find_board(arguments.board), is_own_build=not arguments.bitstream)


def _refuse_given(arguments: Namespace, names: tuple[str, ...], reason: str) -> None:
    """Refuse those of the arguments `names` that were given. `--port virtual` does not count."""
    flags = []
    for name in names:
        value = getattr(arguments, name)
        is_given = value is not None and value is not False
        if is_given and (name, value) != ("port", "virtual"):
            flags.append(option(name))
    if flags:
        raise InputError(f"{reason}: leave {', '.join(flags)} out")
