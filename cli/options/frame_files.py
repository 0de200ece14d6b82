"""The flags with which `encode` and `decode` read and write files of frames."""

from argparse import Namespace
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from ...common.pace import Pace
from ...files import live_run
from ...files.formats import FORMATS, INPUT_FORMATS
from ..messages import StatusLine
from . import OptionGroup

if TYPE_CHECKING:
    import numpy as np

    from ...files.reader import FrameReader


def add_frame_file_options(group: OptionGroup, input_holds: str, output_holds: str) -> None:
    """Add IN, OUT and the flags for their layout. The two phrases go into the help."""
    group.add_argument("input", metavar="IN", help=f"file of {input_holds}; - is standard input")
    group.add_argument(
        "-o",
        "--output",
        metavar="OUT",
        required=True,
        help=f"file to write {output_holds} to; - is standard output",
    )
    _add_format_options(group)


def _add_format_options(group: OptionGroup) -> None:
    group.add_argument(
        "--format",
        choices=INPUT_FORMATS,
        metavar="NAME",
        help=f"format of IN: {', '.join(INPUT_FORMATS)} (default: from its name and content)",
    )
    group.add_argument(
        "--output-format",
        choices=FORMATS,
        metavar="NAME",
        help=f"format of OUT: {', '.join(FORMATS)} (default: from its name; txt for -)",
    )
    group.add_argument(
        "--array",
        metavar="NAME",
        help="array, SigMF recording or channel to read, if IN holds several (default: its only "
        "one; of a stereo WAV file, both channels as I and Q)",
    )
    group.add_argument(
        "--frames-in",
        choices=("rows", "columns", "stream"),
        help="layout of IN: a frame in each row, a frame in each column, or one stream of values "
        "(default: rows or a stream, if the shape leaves no doubt)",
    )
    group.add_argument(
        "--skip-rows",
        type=int,
        metavar="N",
        help="lines of headings to skip at the top of a text file (default: detected)",
    )
    group.add_argument(
        "--skip-columns",
        type=int,
        default=0,
        metavar="N",
        help="columns of labels to skip at the left of a text file (default: 0)",
    )
    group.add_argument(
        "--decimal",
        choices=("point", "comma"),
        help="decimal mark of a text file (default: detected)",
    )
    group.add_argument(
        "--skip-samples",
        type=int,
        metavar="N",
        help="values of IN before its first frame; a complex sample counts as one "
        "(default: 0, or the start of a SigMF recording's first capture)",
    )
    group.add_argument(
        "--drop-partial",
        action="store_true",
        help="leave out an incomplete last frame of IN (default: it is an error)",
    )


def reader_from(arguments: Namespace, frame_length: int, **reader_options: Any) -> "FrameReader":
    """Return a reader of IN, in frames of `frame_length` values."""
    from ...files.reader import FrameReader

    return FrameReader(
        arguments.input,
        frame_length,
        format=arguments.format,
        array=arguments.array,
        frames_in=arguments.frames_in,
        skip_rows=arguments.skip_rows,
        skip_columns=arguments.skip_columns,
        decimal=arguments.decimal,
        skip_samples=arguments.skip_samples,
        drop_partial=arguments.drop_partial,
        **reader_options,
    )


def read_with_progress(reader: "FrameReader") -> Iterator[tuple[int, "np.ndarray"]]:
    """Yield the number of each batch's first frame, and the batch, `[frames, frame length]`.

    An unframed input has symbols in the place of frames.
    """
    unit = "symbols" if reader.source.options.unframed else "frames"
    frames_read = 0
    pace = Pace()
    status = StatusLine()
    try:
        for batch in reader:
            if frames_read == 0 and reader.source.pipe:
                live_run.begin(end_input=reader.source.pipe.stop)
            yield frames_read, batch
            frames_read += len(batch)
            if reader.frames:
                time_left = pace.time_left(frames_read, reader.frames)
                status.write_if_due(f"{frames_read:,} of {reader.frames:,} {unit}, {time_left}")
            else:  # a pipe or a text file does not tell its length in advance
                status.write_if_due(f"{frames_read:,} {unit}")
    finally:
        status.clear()
