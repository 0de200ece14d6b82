"""Batches of frames: the result of a decoder, and the checks on the input of a coder."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Bits = NDArray[np.uint8]
Reals = NDArray[np.float64]

CERTAIN = 1000.0
"""Floating-point decoders clip LLRs to this magnitude, as opposite infinities add up to NaN."""


@dataclass(frozen=True, eq=False)
class Decoded:
    """A decoder returns this for a batch of frames. Each field has one entry for each frame.

    Args:
        bits: the data bits, `[frames, K]`. They are all zero in a frame that timed out.
        gave_up: whether the search timed out, which means that it reached its limit of work.
        cycles: the clock cycles of the search. A software decoder counts its own unit of work.
        crc_failed: whether the frame has a CRC that did not pass. The default is all false.
        cut: whether the search was aborted at the deadline, because the input buffer was full.
            Such a frame also has `gave_up` set. The default is all false.
    """

    bits: Bits
    gave_up: NDArray[np.bool_]
    cycles: NDArray[np.int64]
    crc_failed: NDArray[np.bool_] = None  # type: ignore[assignment]
    cut: NDArray[np.bool_] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        for name in ("crc_failed", "cut"):
            if getattr(self, name) is None:
                object.__setattr__(self, name, np.zeros(np.shape(self.gave_up), np.bool_))

    @property
    def flagged(self) -> NDArray[np.bool_]:
        """Return for each frame whether its bits are unusable: it timed out or failed its CRC."""
        return self.gave_up | self.crc_failed

    def __repr__(self) -> str:
        frames, k = np.shape(self.bits)
        return f"<Decoded {frames:,} frames of {k} bits, {np.sum(self.gave_up):,} timed out>"

    @classmethod
    def empty(cls, frames: int, k: int) -> "Decoded":
        """Return a result of all zeros, for `frames` frames of `k` bits."""
        return cls(
            bits=np.zeros((frames, k), np.uint8),
            gave_up=np.zeros(frames, np.bool_),
            cycles=np.zeros(frames, np.int64),
        )

    def give_up_above(self, limit: int) -> "Decoded":
        """Return this result with a timeout in each frame whose `cycles` exceed `limit`."""
        timed_out = self.cycles > limit
        bits = self.bits
        if timed_out.any():
            bits = bits.copy()
            bits[timed_out] = 0
        return Decoded(bits, timed_out, np.minimum(self.cycles, limit))

    def frame_errors(self, sent: Bits) -> NDArray[np.bool_]:
        """Return for each frame whether it is flagged, or differs from `sent`, `[frames, K]`."""
        is_wrong_bit = self.bits != sent
        # Wrong bits are rare, so finding them is quicker than testing each row with `any`.
        frames_of_wrong_bits = np.flatnonzero(is_wrong_bit) // is_wrong_bit.shape[1]
        errors = self.flagged
        errors[frames_of_wrong_bits] = True
        return errors

    def differences(self, other: "Decoded") -> NDArray[np.intp]:
        """Return the numbers of the frames whose bits, status or cycles differ in `other`."""
        return np.flatnonzero(
            (self.bits != other.bits).any(axis=1)
            | (self.gave_up != other.gave_up)
            | (self.cycles != other.cycles)
            | (self.crc_failed != other.crc_failed)
            | (self.cut != other.cut)
        )


def as_frames(values: ArrayLike, length: int, what: str) -> np.ndarray:
    """Return `values` as real numbers, `[frames, length]`. A lone frame becomes a batch of one.

    `what` is the name of the values in an error message, such as "LLRs".
    """
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"the frames of {what} differ in length") from None
    if array.dtype.kind not in "biuf":  # bool, int, unsigned or float
        raise InputError(f"{what} must be real numbers, not {array.dtype}")
    if array.ndim not in (1, 2) or array.shape[-1] != length:
        raise InputError(f"{what} must have the shape [frames, {length}], not {list(array.shape)}")
    return array.reshape(-1, length)


def as_stream(values: ArrayLike) -> np.ndarray:
    """Return `values` as one vector of real numbers. The rows of a matrix follow one another."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError("the rows of a stream differ in length: join them first") from None
    if array.size == 0:
        return np.zeros(0, np.int8)
    if array.dtype.kind not in "iuf":
        raise InputError(f"a stream must hold real numbers, not {array.dtype}")
    return array.ravel()


def refuse_first(
    bad: np.ndarray, frames: np.ndarray, rule: str, first_frame: int = 0, row: str = "frame"
) -> None:
    """Raise an error that points at the first bad value in `frames`, if there is one.

    Args:
        bad: is true where a value breaks the rule, `[frames, length]`.
        frames: holds the values, `[frames, length]`.
        rule: says what a value must be.
        first_frame: is the number that the message gives to row 0, for a batch from a longer file.
        row: is what the message calls a row.
    """
    if bad.any():
        frame, position = np.argwhere(bad)[0]
        raise InputError(
            f"{row} {first_frame + frame}, position {position} (both from 0) "
            f"holds {frames[frame, position]}: {rule}"
        )


def as_bits(values: ArrayLike, length: int, first_frame: int = 0) -> Bits:
    """Return `values` as bits, `[frames, length]`. Any value but 0 and 1 is refused."""
    frames = as_frames(values, length, "bits")
    refuse_first((frames != 0) & (frames != 1), frames, "a bit must be 0 or 1", first_frame)
    return np.ascontiguousarray(frames, np.uint8)


def as_llrs(values: ArrayLike, length: int, first_frame: int = 0) -> Reals:
    """Return `values` as LLRs, `[frames, length]`. NaN is refused, and infinities pass."""
    frames = np.ascontiguousarray(as_frames(values, length, "LLRs"), np.float64)
    refuse_first(np.isnan(frames), frames, "an LLR must be a number", first_frame)
    return frames
