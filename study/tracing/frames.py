"""Finds the frame to trace, among those that a caller gives or that a seed draws."""

from collections.abc import Iterator
from typing import NamedTuple

from numpy.typing import ArrayLike

from ...common.errors import InputError, option, real_number, whole_number
from ...common.frames import Bits, Reals, as_bits, as_llrs
from ...golden import Design, ModelDecoder
from ...golden.limits import MAX_EBN0_DB
from ..experiment import Experiment

_FRAMES_TO_FIND_A_FAILURE = 1 << 22
_FRAMES_TO_FIND_A_BACKTRACK = 1 << 10
_FRAMES_AT_ONCE = 256


class Frames(NamedTuple):
    """Consecutive frames of a source."""

    first: int
    llrs: Reals
    sent: Bits | None


def given_frames(
    design: Design, llrs: ArrayLike, sent: ArrayLike | None, frame: int | str | None
) -> Iterator[Frames]:
    """Yield the caller's frames in batches, from a numbered `frame` on."""
    llrs = as_llrs(llrs, design.code.n)
    payloads = None if sent is None else as_bits(sent, design.payload_bits)
    if not len(llrs):
        raise InputError("there is no frame to trace")
    if payloads is not None and len(payloads) != len(llrs):
        raise InputError(f"{option('sent')} has {len(payloads)} frames, and the input {len(llrs)}")
    start = frame if isinstance(frame, int) else 0
    whole_number(option("frame"), start, 0, len(llrs) - 1, f"there are {len(llrs)} frames")
    for first in range(start, len(llrs), _FRAMES_AT_ONCE):
        rows = slice(first, first + _FRAMES_AT_ONCE)
        yield Frames(first, llrs[rows], None if payloads is None else payloads[rows])


def drawn_frames(
    design: Design, ebn0_db: float, seed: int, frame: int | str | None
) -> Iterator[Frames]:
    """Yield the frames of `simulate` in batches, as far as they may be needed to find `frame`."""
    point = real_number("Eb/N0", ebn0_db, -MAX_EBN0_DB, MAX_EBN0_DB)
    if isinstance(frame, int):
        first, stop = frame, frame + 1
    else:
        first, stop = 0, _FRAMES_TO_FIND_A_FAILURE if frame else _FRAMES_TO_FIND_A_BACKTRACK
    for data, llrs in Experiment(design=design, seed=seed).frames(point, first, stop):
        for start in range(0, len(llrs), _FRAMES_AT_ONCE):
            rows = slice(start, start + _FRAMES_AT_ONCE)
            yield Frames(first + start, llrs[rows], data[rows])
        first += len(llrs)


def choose_frame(design: Design, source: Iterator[Frames], frame: int | str | None) -> Frames:
    """Return a batch that begins with the wanted frame."""
    model = ModelDecoder(design)
    earliest = batch = next(source)
    if isinstance(frame, int):
        return earliest
    while True:
        result = model.decode(batch.llrs)
        if frame is None:
            is_wanted = (result.cycles > design.min_cycles) | result.gave_up
        else:
            is_wanted = result.flagged if batch.sent is None else result.frame_errors(batch.sent)
        if is_wanted.any():
            row = int(is_wanted.argmax())
            sent = None if batch.sent is None else batch.sent[row:]
            return Frames(batch.first + row, batch.llrs[row:], sent)
        later = next(source, None)
        if later is None:
            break
        batch = later
    if frame is None:
        return earliest
    hint = (
        f": only {option('sent')} shows a wrong frame without a flag" if batch.sent is None else ""
    )
    raise InputError(f"none of the first {batch.first + len(batch.llrs):,} frames fails{hint}")
