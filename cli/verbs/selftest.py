"""`pacfano selftest` loads a board, checks it against the model, and prints a report."""

from argparse import Namespace

from ...common.errors import InputError, option
from ..options.board import (
    BOARD_NAMES,
    BuildTarget,
    add_build_options,
    add_load_options,
    build_folder,
)
from ..options.design import core_from
from ..registry import VerbRegistry
from .build import build_files
from .flash import check_design_id, load_board

_REAL_BOARD_ARGUMENTS = ("output", "mhz", "seed", "no_tester", "write_flash", "bitstream", "port")
# The frames for the on-chip tester. The virtual board is a simulation, and so is much slower.
_TESTER_FRAMES_ON_REAL_BOARD = 2000
_TESTER_FRAMES_ON_VIRTUAL_BOARD = 100


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "selftest",
        run,
        summary="load a board, check it against the model, and report",
        example="--board ulx3s-85f",
        output_files=build_files,
    )
    add_build_options(group, board_names=f"virtual (a simulated board), {BOARD_NAMES}")
    add_load_options(group)


def run(arguments: Namespace) -> int:
    """Run the steps of the test. Return 0 if every step passed, and else 1."""
    from ...boards import BoardDecoder
    from ...boards.catalog import find_board
    from ...boards.host.driver import greet
    from ...study.selftest import Report, check_known_frames, check_tester

    design = core_from(arguments)
    port = _serial_port(arguments)
    is_real = port != "virtual"

    # `report.step` catches the error of a step, and records the step in `report.failed`.
    report = Report(arguments.board if is_real else "virtual", design, print)
    if is_real:
        with report.step("Load"):
            target = BuildTarget(design, find_board(arguments.board), build_folder(arguments))
            report.say(load_board(arguments, target))
    if report.failed:
        return report.close()

    with report.step("Greeting"):
        greeting = greet(port, design)
        report.say(str(greeting))
        check_design_id(greeting, design)
        board = BoardDecoder(design, port)
    if report.failed:
        return report.close()

    tester_frames = _TESTER_FRAMES_ON_REAL_BOARD if is_real else _TESTER_FRAMES_ON_VIRTUAL_BOARD
    frames_over_link = tester_frames // 4
    with board:
        with report.step("Frames"):
            report.say(check_known_frames(board, frames_over_link))
        with report.step("Tester"):
            if greeting.has_tester:
                report.say(check_tester(board, tester_frames))
            else:
                report.say("not built in")
        with report.step("Link"):
            report.say(f"{board.retries} retries")
    return report.close()


def _serial_port(arguments: Namespace) -> str | None:
    """Return the board's port: a device, "virtual", or `None` if it is to be found on USB."""
    from ...boards.catalog import find_board

    if arguments.board != "virtual":
        find_board(arguments.board)  # refuses an unknown name before the report begins
    if "virtual" not in (arguments.board, arguments.port):
        return arguments.port

    useless_flags = []
    for name in _REAL_BOARD_ARGUMENTS:
        value = getattr(arguments, name)
        is_given = value is not None and value is not False
        if is_given and value != "virtual":
            useless_flags.append(option(name))
    if useless_flags:
        flags = ", ".join(useless_flags)
        raise InputError(f"the virtual board is not built or loaded: leave {flags} out")
    return "virtual"
