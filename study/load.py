"""Frames that come at a fixed rate: what a buffer makes of their searches, one after the other."""

from dataclasses import dataclass, replace

import numpy as np

from ..common.frames import Bits, Decoded
from ..golden import Design
from ..golden.deadline import NEVER, Queue, busy_clocks, cut_off
from .tally import Tally


@dataclass(frozen=True, eq=False)
class Searched:
    """A piece of frames, decoded without a deadline."""

    result: Decoded
    sent: Bits
    empty: np.ndarray


class Line:
    """One design under a frame every `period` clocks, with the count of its errors' bursts.

    A buffer that starts empty hides a slight overload for long. One that starts `full` cannot.
    """

    def __init__(self, design: Design, period: int, first: int = 0, full: bool = False) -> None:
        self._endless = design.cores * full  # the first searches, which then fill it
        self.design, self._period, self._next = design, period, first
        self._queue, self._in_group = Queue(design), 0
        self.group = max(8 * design.buffer, 64)

    def allowed(self, result: Decoded) -> np.ndarray:
        arrivals = self._period * np.arange(self._next, self._next + len(result.cycles))
        self._next += len(arrivals)
        deadlines = arrivals + self._period * self.design.buffer
        cycles = result.cycles.copy()
        cycles[: self._endless], self._endless = NEVER, 0
        return self._queue.allowed(arrivals, deadlines, cycles, result.gave_up)

    def count(self, failed: np.ndarray) -> Tally:
        """Only the frames and their errors, for the piece that `allowed` has just taken."""
        first = self._next - len(failed)
        last = (self._next - 1) // self.group - first // self.group
        groups = (first + np.flatnonzero(failed)) // self.group - first // self.group
        counts, before = np.bincount(groups, minlength=last + 1), self._in_group
        counts[0] += before
        self._in_group = int(counts[-1]) if self._next % self.group else 0
        squared = int(counts @ counts) - before**2
        return Tally(len(failed), len(groups), burst_frames=self.group, errors_squared=squared)


def buffers_up_to(most: int) -> list[int]:
    return [*(1 << i for i in range((most - 1).bit_length())), most]


class Load:
    """Tallies a design's frames in their order, and the errors of each smaller buffer too."""

    def __init__(self, design: Design, period: int, first: int = 0) -> None:
        sizes = buffers_up_to(design.buffer)
        self._lines = [Line(design.replace(buffer=size), period, first) for size in sizes]

    def tally(self, piece: Searched) -> Tally:
        result, errors = piece.result, {}
        wrong = result.frame_errors(piece.sent)
        for line in self._lines:
            allowed = line.allowed(result)
            counts = line.count((wrong | (result.cycles > allowed)) & ~piece.empty)
            errors[line.design.buffer] = counts.frame_errors
        return replace(
            Tally.of(cut_off(line.design, result, allowed), piece.sent, piece.empty),
            burst_frames=counts.burst_frames,
            errors_squared=counts.errors_squared,
            errors_by_buffer=errors,
        )


def core_load(design: Design, tally: Tally) -> float:
    """The clocks for which the mean frame takes up a core."""
    answered = 0
    if design.front_end and tally.work_histogram:
        quickest = min(tally.work_histogram)
        answered = tally.work_histogram[quickest] * (quickest < 1.02 * design.min_cycles)
    searched = tally.frames - answered
    cycles = tally.work_total - answered * design.min_cycles
    return (cycles + searched * busy_clocks(design)) / max(tally.frames, 1)
