"""`pacfano decode` turns a file of LLRs or samples into a file of data bits."""

from argparse import Namespace
from contextlib import ExitStack
from typing import TYPE_CHECKING

from ..messages import note, warn
from ..options.conventions import (
    add_bit_order_options,
    add_value_options,
    data_order_from,
    gives_noise_level,
)
from ..options.decoder import add_decoder_options, experiment_from
from ..options.frame_files import add_frame_file_options
from ..registry import VerbRegistry

if TYPE_CHECKING:
    import numpy as np

_MAX_LISTED_FRAMES = 10


class _FlaggedFrames:
    """Counts the frames that have some flag, and lists the numbers of the first few as text."""

    def __init__(self) -> None:
        self.count = 0
        self._listed: list[int] = []

    def add(self, first_frame: int, is_flagged: "np.ndarray") -> None:
        """Count the flags `[frames]` of a batch that starts at the frame number `first_frame`."""
        (offsets,) = is_flagged.nonzero()
        self.count += len(offsets)
        room = _MAX_LISTED_FRAMES - len(self._listed)
        self._listed.extend(first_frame + int(offset) for offset in offsets[:room])

    def __str__(self) -> str:
        text = ", ".join(map(str, self._listed))
        if self.count > len(self._listed):
            text += ", ... (--status lists all)"
        return text


def register(registry: VerbRegistry) -> None:
    """Declare the verb and its flags."""
    group = registry.add(
        "decode",
        run,
        summary="decode LLRs",
        about="Each frame of IN gives its data bits. A warning names the frames that failed, "
        "and any option that would make the input fit the code.",
        examples=(
            "llrs.npy -o data.npy --on rtl",
            "rx.cf32 --sync-word ccsds-64 --auto-gain -o data.csv",
        ),
    )
    add_frame_file_options(
        group,
        input_holds="LLRs ln P(0)/P(1): [frames, N], or with --sync-word a stream",
        output_holds="the data bits [frames, K]",
    )
    add_bit_order_options(group)
    group.add_argument(
        "--status",
        metavar="FILE",
        help="CSV file to write each frame's flags and cycle count to, and with "
        "--sync-word its start and polarity",
    )
    add_value_options(group)
    add_decoder_options(group)


def run(arguments: Namespace) -> None:
    """Decode the frames of IN, a batch at a time, and write the data bits and each status."""
    from ...common.storage import check_ending
    from ...files.writer import frame_writer, open_output
    from ..decoding import decode_input

    experiment = experiment_from(arguments, _settings_in_use(arguments))
    data_order = data_order_from(arguments, experiment.design.code, experiment.crc)
    if arguments.status:
        check_ending(arguments.status, "CSV")
    reports_crc = experiment.crc is not None

    frames = 0
    timed_out = _FlaggedFrames()
    failed_crc = _FlaggedFrames()
    with ExitStack() as stack:
        status_file = None
        if arguments.status:
            status_file = stack.enter_context(open_output(arguments.status))
        write = stack.enter_context(frame_writer(arguments.output, arguments.output_format))
        for result, columns in decode_input(experiment, arguments, stack):
            status = {"gave_up": result.gave_up, "cycles": result.cycles}
            if reports_crc:
                status["crc_failed"] = result.crc_failed
            status |= columns
            write(bits=data_order.to_user(result.bits), **status)
            if status_file:
                status_file.write(_status_csv(frames, status).encode())
            timed_out.add(frames, result.gave_up)
            failed_crc.add(frames, result.flagged & ~result.gave_up)
            frames += len(result.bits)
    _print_summary(frames, timed_out, failed_crc, reports_crc)


def _settings_in_use(arguments: Namespace) -> list[str]:
    """Return the design's settings that matter here even to a floating-point decoder."""
    settings = []
    if arguments.values in (None, "quantized"):
        settings.append("scale")  # converts quantized values to nats
    if not gives_noise_level(arguments):
        settings.append("auto_gain")  # brings all frames to one level
    if arguments.decoder == "fano" and arguments.ebn0 is None:
        settings.append("design_ebn0_db")  # the Eb/N0 that the decoder's bias is made for
    return settings


def _status_csv(first_frame: int, status: dict[str, "np.ndarray"]) -> str:
    """Return a batch's lines of the status file. The first batch begins with the header."""
    lines = []
    if first_frame == 0:
        lines.append(",".join(["frame", *status]))
    columns = [column.astype(int).tolist() for column in status.values()]
    for frame, cells in enumerate(zip(*columns, strict=True), start=first_frame):
        lines.append(",".join(map(str, (frame, *cells))))
    return "\n".join(lines) + "\n"


def _print_summary(
    frames: int, timed_out: _FlaggedFrames, failed_crc: _FlaggedFrames, reports_crc: bool
) -> None:
    summary = f"Decoded {frames:,} frames; {timed_out.count:,} timed out"
    if reports_crc:
        summary += f"; {failed_crc.count:,} more failed the CRC"
    note(summary)
    if failed_crc.count:
        warn(f"these frames failed the CRC, and are written as they were decoded: {failed_crc}")
    if timed_out.count:
        warn(f"these frames timed out, were given up, and are written as zeros: {timed_out}")
    if timed_out.count + failed_crc.count > frames / 2:
        warn("most frames failed: check the code, the noise level, --max-cycles and any --crc")
