"""Decodes the frames of an unframed stream. This specifies the receivers in C and in RTL."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ...common.frames import Decoded, Reals
from .frame_finder import Found, FrameFinder
from .sync_word import SyncRule


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Received(Decoded):
    """The frames of a stream, in order, and where each was found.

    `bits`, `gave_up`, `cycles`, `crc_failed` and `cut` are as in `Decoded`.

    Args:
        start: the index of the sync word's first value, counted from 0 in the whole stream.
        inverted: whether the frame came with the opposite sign.
    """

    start: NDArray[np.int64]
    inverted: NDArray[np.bool_]

    @classmethod
    def of(cls, result: Decoded, start: np.ndarray, inverted: np.ndarray) -> "Received":
        """Return the `result` of some frames, with the `start` and `inverted` of each."""
        decoded = {field.name: getattr(result, field.name) for field in fields(Decoded)}
        return cls(**decoded, start=start, inverted=inverted)

    def select(self, rows: np.ndarray) -> "Received":
        """Return the frames that `rows` picks, as an index or as a mask."""
        return Received(**{field.name: getattr(self, field.name)[rows] for field in fields(self)})

    def differs_from(self, other: "Received") -> bool:
        """Return whether `other` has other frames, or any field of a frame differs."""
        names = [field.name for field in fields(self)]
        return not all(np.array_equal(getattr(self, name), getattr(other, name)) for name in names)


class Stream(Protocol):
    """A receiver that is in the middle of a stream."""

    def push(self, values: np.ndarray) -> Received:
        """Take the next soft values, and return the frames whose last value is among them."""


class FalseStartFilter:
    """Withholds each flagged result that begins inside the latest result with no flag.

    Frames do not overlap, so that result came from data that resembled the sync word. A result
    with no flag is never withheld, so nothing can hide a frame that decodes.
    """

    def __init__(self, frame_length: int) -> None:
        self._frame_length = frame_length
        self._end_of_good = 0

    def passes(self, start: np.ndarray, flagged: np.ndarray) -> NDArray[np.bool_]:
        """Take the next results, in the order of their starts. Return which are delivered."""
        ends = np.where(flagged, 0, start + self._frame_length)
        end_of_good = np.maximum.accumulate(np.append(self._end_of_good, ends))
        self._end_of_good = int(end_of_good[-1])
        return ~flagged | (start >= end_of_good[:-1])


class StreamReceiver:
    """Finds frames on the host, and has any decoder of single frames decode them.

    Args:
        rule: tells which windows hold the sync word.
        n: the number of values in a codeword.
        decode: decodes the codewords `[frames, N]`, in the stream's own units.
        k: the number of bits in a result.
        is_qpsk: whether the values are pairs (I, Q), in any rotation and order.

    Attributes:
        found: the frames that the latest `push` delivered, as they were cut out.
        is_delivered: for each frame that the latest `push` decoded, whether it was delivered.
    """

    def __init__(
        self,
        rule: SyncRule,
        n: int,
        decode: Callable[[Reals], Decoded],
        k: int,
        is_qpsk: bool = False,
    ) -> None:
        self._finder = FrameFinder(rule, n, is_qpsk)
        self._decode = decode
        self._k = k
        self._filter = FalseStartFilter(len(rule.word) + n)
        self.found = self._finder.push(np.zeros(0))
        self.is_delivered = np.zeros(0, bool)

    def push(self, values: np.ndarray) -> Received:
        """Take the next soft values, and return the frames whose last value is among them."""
        found = self._finder.push(values)
        result = self._decode(found.codewords) if len(found.start) else Decoded.empty(0, self._k)
        is_delivered = self._filter.passes(found.start, result.flagged)
        self.is_delivered = is_delivered
        self.found = found if is_delivered.all() else Found(*(each[is_delivered] for each in found))
        return Received.of(result, found.start, found.inverted).select(is_delivered)
