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
    group.add_argument(
        "--output-format",
        choices=FORMATS,
        metavar="NAME",
        help="format of OUT (default: by its name; txt for -)\n"
        f"The formats are {', '.join(FORMATS)}.",
    )
    add_input_format_options(group)


def add_input_format_options(group: OptionGroup) -> None:
    """Add the flags for the format and the layout of IN."""
    group.add_argument(
        "--format",
        choices=INPUT_FORMATS,
        metavar="NAME",
        help="format of IN (default: by its name and content)\n"
        f"The formats are {', '.join(INPUT_FORMATS)}.",
    )
    group.add_argument(
        "--array",
        metavar="NAME",
        help="array or channel to read (default: the only one)\n"
        "It may name a SigMF recording too. Of a stereo WAV file, the default is both "
        "channels as I and Q.",
    )
    group.add_argument(
        "--frames-in",
        choices=("rows", "columns", "stream"),
        help="rows, columns or stream (default: by the shape)\n"
        "IN has a frame in each row, a frame in each column, or one stream of values. "
        "Without this flag, the shape must leave no doubt.",
    )
    group.add_argument(
        "--skip-rows",
        type=int,
        metavar="N",
        help="lines of headings in a text (default: detected)",
    )
    group.add_argument(
        "--skip-columns",
        type=int,
        default=0,
        metavar="N",
        help="columns of labels in a text (default: 0)",
    )
    group.add_argument(
        "--decimal",
        choices=("point", "comma"),
        help="point or comma, in a text (default: detected)",
    )
    group.add_argument(
        "--skip-samples",
        type=int,
        metavar="N",
        help="values before the first frame (default: 0)\n"
        "A complex sample counts as one. A SigMF recording starts at its first capture by "
        "default.",
    )
    group.add_argument(
        "--drop-partial",
        action="store_true",
        help="leave out an incomplete last frame\nWithout this flag, such a frame is an error.",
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
