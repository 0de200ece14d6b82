"""The `pacfano` command: parses the arguments, runs a verb, and turns errors into exit statuses."""

import argparse
import os
import re
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from .. import __version__
from ..common.errors import InputError, InputWarning, ToolError, options_as_flags
from ..files import live_run
from .messages import note, warn
from .paths import check_paths
from .registry import VerbRegistry
from .verbs import (
    build,
    code,
    completion,
    decode,
    demo,
    encode,
    figures,
    flash,
    generate,
    help,
    optimize,
    plot,
    replay,
    selftest,
    simulate,
    size,
    sweep,
    trace,
    verify,
)

# In the order in which `--help` lists them.
_VERBS = (
    demo,
    generate,
    verify,
    encode,
    decode,
    simulate,
    plot,
    replay,
    trace,
    sweep,
    size,
    optimize,
    build,
    flash,
    selftest,
    code,
    figures,
    help,
    completion,
)

_EXIT_TOOL_FAILED = 1
_EXIT_BAD_INPUT = 2
_EXIT_INTERRUPTED = 130  # 128 + SIGINT, as a shell reports it


def script() -> None:
    """Run the installed command, and exit with its status."""
    status = main()
    try:
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has closed the pipe, as `head` does. Python flushes standard output once more
        # at exit, which would print an error unless the output is redirected.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    if status == _EXIT_INTERRUPTED:
        os._exit(status)  # sys.exit would wait for a thread that is still compiling a kernel
    sys.exit(status)


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line `argv`, by default that of the process, and return the exit status.

    The signal handlers, the warning filters and the open files of the process stay as they were.
    """
    words = _join_negative_values(sys.argv[1:] if argv is None else argv)
    try:
        with _sigterm_as_interrupt(), options_as_flags(), _warnings_as_messages():
            with live_run.command() as run:
                status = _run_verb(_parser().parse_args(words))
            if status == 0 and run.stopped_at is not None:
                note("pacfano: interrupted; all whole frames that had arrived are written")
                return _EXIT_INTERRUPTED
            return status
    except KeyboardInterrupt:
        print("\npacfano: interrupted", file=sys.stderr)
        return _EXIT_INTERRUPTED


@contextmanager
def _sigterm_as_interrupt() -> Iterator[None]:
    """Let SIGTERM unwind as Ctrl-C does, so that it leaves no partial file or child process."""
    is_main_thread = threading.current_thread() is threading.main_thread()
    earlier_handler = signal.getsignal(signal.SIGTERM)
    # Only the main thread may set a handler, and one that was set from C could not be put back.
    if not is_main_thread or earlier_handler is None:
        yield
        return
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier_handler)


@contextmanager
def _warnings_as_messages() -> Iterator[None]:
    """Print each warning as one line without its place in the source, and each text only once."""
    printed = set()

    def show(message: Warning | str, *place_in_source: object) -> None:
        if str(message) not in printed:
            printed.add(str(message))
            warn(str(message))

    with warnings.catch_warnings():
        warnings.simplefilter("always", InputWarning)
        warnings.showwarning = show  # type: ignore[assignment]
        yield


def _parser() -> argparse.ArgumentParser:
    return command_line().parser


def command_line() -> VerbRegistry:
    """Return the parser of the whole command line, with every verb registered."""
    parser = argparse.ArgumentParser(
        prog="pacfano",
        description="Fano decoders for PAC codes: golden model, Verilog, cosimulation, bitstreams.",
        epilog="Start with `pacfano demo`. `pacfano VERB --help` has each verb's options, and "
        "`pacfano help design` the flags that choose the code and the core.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=f"pacfano {__version__}")
    registry = VerbRegistry(parser)
    for verb in _VERBS:
        verb.register(registry)
    return registry


def _join_negative_values(words: Sequence[str]) -> list[str]:
    """Turn `--ebn0 -1:2` into `--ebn0=-1:2`, because argparse would take `-1:2` for a flag."""
    joined: list[str] = []
    for word in words:
        starts_with_negative_number = re.match(r"-\.?\d", word)
        follows_long_flag = joined and re.fullmatch(r"--[\w-]+", joined[-1])
        if starts_with_negative_number and follows_long_flag:
            joined[-1] += f"={word}"
        else:
            joined.append(word)
    return joined


def _run_verb(arguments: argparse.Namespace) -> int:
    """Run the chosen verb and return its exit status. An expected error is printed as one line."""
    try:
        check_paths(arguments)
        status = arguments.run(arguments)
    except InputError as error:
        _print_error(str(error))
        return _EXIT_BAD_INPUT
    except ToolError as error:
        _print_error(str(error))
        return _EXIT_TOOL_FAILED
    except BrokenPipeError:  # the reader wants no more, as with `head`
        return 0
    except OSError as error:
        cause = error.strerror or str(error)
        _print_error(f"{error.filename}: {cause}" if error.filename else cause)
        return _EXIT_BAD_INPUT
    return 0 if status is None else status


def _print_error(message: str) -> None:
    print(f"pacfano: error: {message}", file=sys.stderr)
