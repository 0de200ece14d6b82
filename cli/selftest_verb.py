"""`selftest`: a first evening with a board."""

from argparse import Namespace

from ..common.errors import InputError, option
from .board_verbs import BOARDS, add_load_options, built, check_holds, load
from .design_options import core_from
from .verbs import Verbs

_OF_A_REAL_BOARD = "output", "mhz", "seed", "no_tester", "write_flash", "bitstream", "port"


def register(verbs: Verbs) -> None:
    summary = "load a board, check it against the model, and report"
    verb = verbs.add("selftest", selftest, summary, "--board ulx3s-85f", writes=built)
    add_load_options(verb, f"virtual, {BOARDS}")


def _port(arguments: Namespace) -> str | None:
    from ..boards.catalog import find_board

    if arguments.board != "virtual":
        find_board(arguments.board)
        if arguments.port != "virtual":
            return arguments.port
    given = {name: getattr(arguments, name) for name in _OF_A_REAL_BOARD}
    unused = [option(x) for x, v in given.items() if v is not False and v not in (None, "virtual")]
    if unused:
        raise InputError(f"the virtual board is not built or loaded: leave {', '.join(unused)} out")
    return "virtual"


def selftest(arguments: Namespace) -> int:
    from ..boards import BoardDecoder
    from ..boards.host.driver import greet
    from ..boards.protocol import check_linkable
    from ..study.selftest import Report, check_known_frames, check_tester

    design, port = core_from(arguments), _port(arguments)
    check_linkable(design)
    is_real = port != "virtual"
    report = Report(arguments.board if is_real else "virtual", design, print)
    if is_real:
        with report.step("Load"):
            report.say(load(arguments))
    if not report.failed:
        with report.step("Greeting"):
            report.say(str(greeting := greet(port, design)))
            check_holds(greeting, design)
            board = BoardDecoder(design, port)
    if not report.failed:
        frames = 2000 if is_real else 100
        with board:
            with report.step("Frames"):
                report.say(check_known_frames(board, frames // 4))
            with report.step("Tester"):
                report.say(check_tester(board, frames) if greeting.has_tester else "not built in")
            with report.step("Link"):
                report.say(f"{board.retries} retries")
    return report.close()
