"""Batches of frames: the checks on what goes into a coder, and what comes out of a decoder."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError

Bits = NDArray[np.uint8]
Reals = NDArray[np.float64]

CERTAIN = 1000.0
"""Where floating-point decoders clip an LLR, so that opposite certainties cannot make a NaN."""


@dataclass(frozen=True, eq=False)
class Decoded:
    """A decoder's answer for a batch of frames.

    Args:
        bits: data bits, `[frames, K]`. All zero in a frame that was given up on.
        gave_up: for each frame, whether the search ran into its limit.
        cycles: for each frame, the clock cycles spent searching, or a software decoder's own count.
        crc_failed: for each frame, whether a CRC was to be checked and did not pass.
        cut: for each frame, whether it was given up on because a buffer was full.
    """

    bits: Bits
    gave_up: NDArray[np.bool_]
    cycles: NDArray[np.int64]
    crc_failed: NDArray[np.bool_] = None  # type: ignore[assignment]
    cut: NDArray[np.bool_] = None  # type: ignore[assignment]

    def __post_init__(self) -> None:
        for name in "crc_failed", "cut":
            if vars(self)[name] is None:
                vars(self)[name] = np.zeros(np.shape(self.gave_up), np.bool_)

    @property
    def flagged(self) -> NDArray[np.bool_]:
        """The frames whose bits are not to be used."""
        return self.gave_up | self.crc_failed

    def __repr__(self) -> str:
        frames, k = np.shape(self.bits)
        return f"<Decoded {frames:,} frames of {k} bits, {np.sum(self.gave_up):,} given up on>"

    @classmethod
    def empty(cls, frames: int, k: int) -> "Decoded":
        """All zeros, for `frames` frames of `k` bits."""
        return cls(
            np.zeros((frames, k), np.uint8), np.zeros(frames, np.bool_), np.zeros(frames, np.int64)
        )

    def give_up_above(self, limit: int) -> "Decoded":
        """This result with the frames whose work exceeds `limit` given up on."""
        gave_up = self.cycles > limit
        bits = self.bits * ~gave_up[:, None] if gave_up.any() else self.bits
        return Decoded(bits, gave_up, np.minimum(self.cycles, limit))

    def frame_errors(self, sent: Bits) -> NDArray[np.bool_]:
        """Which frames differ from the bits `sent`. One that is flagged always does."""
        errors, differs = self.flagged, self.bits != sent
        errors[np.flatnonzero(differs) // differs.shape[1]] = (
            True  # quicker than a test of each row
        )
        return errors

    def differences(self, other: "Decoded") -> NDArray[np.intp]:
        """The frames whose bits, status or cycle count differ from the `other` result's."""
        return np.flatnonzero(
            (self.bits != other.bits).any(axis=1)
            | (self.gave_up != other.gave_up)
            | (self.cycles != other.cycles)
            | (self.crc_failed != other.crc_failed)
            | (self.cut != other.cut)
        )


def as_frames(values: ArrayLike, length: int, what: str) -> np.ndarray:
    """`values` as `[frames, length]` of real numbers. A lone frame becomes a batch of one."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise InputError(f"the frames of {what} differ in length") from None
    if array.dtype.kind not in "biuf":
        raise InputError(f"{what} must be real numbers, not {array.dtype}")
    if array.ndim not in (1, 2) or array.shape[-1] != length:
        raise InputError(f"{what} must have the shape [frames, {length}], not {list(array.shape)}")
    return array.reshape(-1, length)


def refuse_first(bad: np.ndarray, frames: np.ndarray, rule: str, first_frame: int = 0) -> None:
    """Raise an error that points at the first value marked in `bad`, if there is one."""
    if bad.any():
        frame, position = np.argwhere(bad)[0]
        raise InputError(
            f"frame {first_frame + frame}, position {position} (both from 0) "
            f"holds {frames[frame, position]}: {rule}"
        )


def as_bits(values: ArrayLike, length: int, first_frame: int = 0) -> Bits:
    frames = as_frames(values, length, "bits")
    refuse_first((frames != 0) & (frames != 1), frames, "a bit must be 0 or 1", first_frame)
    return np.ascontiguousarray(frames, np.uint8)


def as_llrs(values: ArrayLike, length: int, first_frame: int = 0) -> Reals:
    frames = np.ascontiguousarray(as_frames(values, length, "LLRs"), np.float64)
    refuse_first(np.isnan(frames), frames, "an LLR must be a number", first_frame)
    return frames
