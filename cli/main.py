"""The `pacfano` command.

Each verb's module declares its arguments cheaply and imports its work only when it runs, so that
`--help` answers at once.
"""

import argparse
import os
import re
import signal
import sys
import warnings
from collections.abc import Sequence
from functools import cache

from .. import __version__
from ..common.errors import InputError, InputWarning, ToolError, speaking_in_flags
from . import (
    board_verbs,
    coding_verbs,
    core_verbs,
    demo,
    optimize_verb,
    paper_verbs,
    selftest_verb,
    size_verb,
    study_verbs,
    sweep_verb,
)
from .messages import warn
from .paths import check_paths
from .verbs import Verbs


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="pacfano",
        description="Fano decoders for PAC codes: golden model, Verilog, cosimulation, bitstreams.",
        epilog="Start with `pacfano demo`. `pacfano VERB --help` has each verb's options.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pacfano {__version__}")
    verbs = Verbs(parser.add_subparsers(title="verbs", metavar="VERB", required=True))
    for module in (
        demo,
        core_verbs,
        coding_verbs,
        study_verbs,
        sweep_verb,
        size_verb,
        optimize_verb,
        board_verbs,
        selftest_verb,
        paper_verbs,
    ):
        module.register(verbs)
    return parser


def _join_negative_values(words: Sequence[str]) -> list[str]:
    """argparse would take the range in `--ebn0 -1:2` for an option."""
    joined: list[str] = []
    for word in words:
        if re.match(r"-\.?\d", word) and joined and re.fullmatch(r"--[\w-]+", joined[-1]):
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def script() -> None:
    """The installed command. After an interrupt it does not wait for batches that still run."""
    status = main()
    if status == 130:
        sys.stdout.flush()
        os._exit(status)
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    words = _join_negative_values(sys.argv[1:] if argv is None else argv)
    # A polite kill unwinds like Ctrl-C, so that no half-written file or child process stays.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with speaking_in_flags(), warnings.catch_warnings():
            warnings.simplefilter("always", InputWarning)
            warn_once = cache(warn)
            warnings.showwarning = lambda message, *where: warn_once(str(message))
            return _run(_parser().parse_args(words))
    except KeyboardInterrupt:
        print("\npacfano: interrupted", file=sys.stderr)
        return 130


def _run(arguments: argparse.Namespace) -> int:
    try:
        check_paths(arguments)
        return int(arguments.run(arguments) or 0)
    except InputError as error:
        return _fail(error, 2)
    except ToolError as error:
        return _fail(error, 1)
    except BrokenPipeError:  # the reader has had enough, as `head` does
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        return _fail(f"{where}{error.strerror or error}", 2)


def _fail(message: object, status: int) -> int:
    print(f"pacfano: error: {message}", file=sys.stderr)
    return status
