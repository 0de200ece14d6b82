"""`pacfano trace` shows the search of one frame, and says why the frame failed."""

import zipfile
from argparse import ArgumentTypeError, Namespace
from typing import TYPE_CHECKING, Any

from ...common.errors import InputError, option
from ..messages import note
from ..options.conventions import add_codeword_order_option, add_value_options
from ..options.design import add_code_number_option, design_from, given_design_flags
from ..options.frame_files import add_input_format_options
from ..registry import VerbRegistry

if TYPE_CHECKING:
    from ...study import SearchTrace


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "trace",
        run,
        summary="show the search of one frame, and why it failed",
        about="The frame comes from IN, or else it is drawn at --ebn0, as simulate draws it.",
        examples=("--ebn0 2 -o search.png", "bad.npz --frame 3 -o search.png"),
    )
    group.add_argument(
        "input",
        nargs="?",
        metavar="IN",
        help="file of LLRs, or from `simulate --save-failures`",
    )
    group.add_argument(
        "-o", "--output", metavar="FILE", help="draw the search in this .png, .svg or .pdf"
    )
    group.add_argument(
        "--frame",
        type=_number_or_failed,
        metavar="I",
        help="the frame's number from 0, or failed for the first that fails "
        "(default: the first that backtracks)",
    )
    group.add_argument(
        "--sent", metavar="FILE", help="file of the data bits that were sent in the frames of IN"
    )
    group.add_argument("--seed", type=int, metavar="S", help="seed of drawn frames (default: 1)")
    add_code_number_option(group)
    add_value_options(group, ebn0_is="of the frames to draw; or of the samples in IN")
    add_input_format_options(group)
    add_codeword_order_option(group)


def _number_or_failed(text: str) -> int | str:
    if text != "failed" and not text.isdecimal():
        raise ArgumentTypeError(f"{text!r} is neither a frame's number nor the word failed")
    return text if text == "failed" else int(text)


def run(arguments: Namespace) -> None:
    """Trace the frame, print what happened, and draw it."""
    from ...study.drawing import check_plot_path

    if arguments.output:
        check_plot_path(arguments.output)
    if arguments.input is None:
        search = _trace_drawn_frame(arguments)
    elif _holds_failures(arguments.input):
        search = _trace_saved_failure(arguments)
    else:
        search = _trace_frame_of_file(arguments)
    print(search)
    if arguments.output:
        search.plot(arguments.output)
        note(f"Wrote {arguments.output}")


def _holds_failures(path: str) -> bool:
    try:
        with zipfile.ZipFile(path) as archive:
            return "experiment.npy" in archive.namelist()
    except (OSError, ValueError, zipfile.BadZipFile, NotImplementedError):
        return False  # the reader of frames says what is wrong with the file


def _file_options(arguments: Namespace) -> dict[str, Any]:
    """Return the flags that say how to read a file of LLRs, unless they are at their defaults."""
    from ...files.llr_file import READER_OPTIONS
    from ...files.llr_input import VALUE_OPTIONS

    defaults = {"skip_columns": 0, "samples_per_symbol": 1}
    given = {}
    for name in *READER_OPTIONS, *VALUE_OPTIONS:
        value = getattr(arguments, name)
        if value is not None and value is not False and value != defaults.get(name):
            given[name] = value
    return given


def _given(arguments: Namespace, *names: str) -> list[str]:
    return [option(name) for name in names if getattr(arguments, name) is not None]


def _trace_drawn_frame(arguments: Namespace) -> "SearchTrace":
    from ... import study
    from ...study.experiment import refuse_sync_word

    if arguments.ebn0 is None:
        raise InputError("trace needs a frame: give a file, or --ebn0 to draw one")
    unused = _given(arguments, "sent")
    unused += [option(name) for name in _file_options(arguments) if name != "ebn0"]
    if unused:
        raise InputError(f"{unused[0]} goes with a file of LLRs, and not with a drawn frame")
    design = design_from(arguments)
    if arguments.sync_word:
        refuse_sync_word(design, "trace")
    return study.trace(design, ebn0_db=arguments.ebn0, seed=arguments.seed, frame=arguments.frame)


def _trace_saved_failure(arguments: Namespace) -> "SearchTrace":
    from ... import study

    unused = given_design_flags(arguments) + _given(arguments, "sent", "seed", "code")
    unused += map(option, _file_options(arguments))
    if unused:
        raise InputError(f"{arguments.input} brings its design and its frames: drop {unused[0]}")
    failures = study.Failures.load(arguments.input)
    if failures.experiment.decoder != "fixed":
        note("These frames failed in another decoder. The trace is of the fixed-point search.")
    return study.trace(failures, frame=arguments.frame)


def _trace_frame_of_file(arguments: Namespace) -> "SearchTrace":
    from ... import study
    from ...files import read_frames, read_llrs
    from ...study.experiment import refuse_sync_word

    if arguments.seed is not None:
        raise InputError("--seed draws frames, and so does not go with a file")
    design = design_from(arguments)
    refuse_sync_word(design, "trace")
    llrs = read_llrs(arguments.input, design, **_file_options(arguments))
    sent = None
    if arguments.sent:
        sent = read_frames(arguments.sent, design.payload_bits, holds_bits=True)
    return study.trace(design, llrs, sent, frame=arguments.frame)
