"""Counts errors under load: frames arrive at a fixed period, and a full buffer aborts searches.

Each frame is decoded once, with no deadline. A model of the buffer then takes the frames' cycle
counts in order, and finds the searches that would have been aborted at their deadline.
"""

import math
from dataclasses import dataclass, field, replace
from fractions import Fraction

import numpy as np

from ..common.frames import Bits, Decoded
from ..golden import CodeSet, Design
from ..golden.code_set import AnyDesign
from ..golden.deadline import NEVER, Queue, abort_overdue
from ..golden.sources.chip import group_frames
from ..golden.timing import busy_clocks, late_clocks, port_clocks, recovers_rate
from .tally import Tally

Period = int | Fraction
"""The mean clock cycles from one frame to the next. With 12 1/2, they are 12 and 13 by turns."""

# A resumed run replays this many frames, after which a buffer has forgotten how it began.
_WARM_UP_FRAMES = 4096
_WARM_UP_FRAMES_PER_SLOT = 256  # more, for each frame that the buffer holds

_HISTOGRAM_ROUNDING = 1.02  # a bin of a tally's work histogram lies up to 1.6% above its frames


@dataclass(frozen=True, eq=False)
class Searched:
    """A chunk of frames that were decoded with no deadline."""

    result: Decoded
    sent: Bits
    """The data bits that were sent, `[frames, k]`."""
    empty: np.ndarray
    """For each frame, whether it held only noise."""
    stream_counts: dict[str, int] = field(default_factory=dict)
    """If the frames were found in a stream, the `STREAM_COUNTS` of their tally."""


class BufferModel:
    """Models the buffer and the cores of one design, which get a frame every `period` clocks.

    Args:
        design: gives the size of the buffer and the number of cores.
        period: the clock cycles from one frame to the next.
        first: the number of the first frame.
        full: whether the buffer starts full. An empty one hides a slight overload for long.
        on_chip: whether errors are grouped as a board's tester groups them.
        code: the number of the frames' code, if the design has several.
    """

    def __init__(
        self,
        design: AnyDesign,
        period: Period,
        first: int = 0,
        full: bool = False,
        on_chip: bool = False,
        code: int = 0,
    ) -> None:
        self.design = design
        self._code = code
        # At twice the longest latency no frame waits, even behind the endless searches below. A
        # still longer period would change no count, and could overflow the 64-bit clock.
        self._period = min(period, 2 * (idle_latency(design) + late_clocks(design)))
        self._next_frame = first
        self._queue = Queue(design)
        # To fill the buffer, the first search of each core runs until it is aborted.
        self._endless_searches = design.cores if full else 0
        self._group_frames = group_frames(design.buffer, on_chip)
        self._errors_in_open_group = 0

    def allowed(self, result: Decoded) -> np.ndarray:
        """Take the next frames, and return the cycles that each may use before its deadline."""
        frames = len(result.cycles)
        numbers = np.arange(self._next_frame, self._next_frame + frames)
        arrivals = self._arrival_clocks(numbers)
        deadlines = self._arrival_clocks(numbers + self.design.buffer)
        self._next_frame += frames

        cycles = result.cycles.copy()
        cycles[: self._endless_searches] = NEVER
        self._endless_searches = 0
        return self._queue.allowed(arrivals, deadlines, cycles, result.gave_up, self._code)

    def _arrival_clocks(self, numbers: np.ndarray) -> np.ndarray:
        """Return the period times each frame's number, rounded down to a whole clock."""
        whole, remainder = divmod(self._period.numerator, self._period.denominator)
        if remainder == 0:
            return numbers * whole
        return numbers * whole + numbers * remainder // self._period.denominator

    def count_errors(self, failed: np.ndarray) -> Tally:
        """Return a tally of only the frames, the frame errors and the bursts of errors.

        Args:
            failed: for each frame of the last call of `allowed`, whether it is a frame error.
        """
        first_frame = self._next_frame - len(failed)
        first_group = first_frame // self._group_frames
        last_group = (self._next_frame - 1) // self._group_frames
        failed_frames = first_frame + np.flatnonzero(failed)
        errors_by_group = np.bincount(
            failed_frames // self._group_frames - first_group,
            minlength=last_group - first_group + 1,
        )

        # The first group may have begun in the chunk before, which counted the square of its part.
        earlier_errors = self._errors_in_open_group
        errors_by_group[0] += earlier_errors
        errors_squared = int(errors_by_group @ errors_by_group) - earlier_errors**2
        is_last_group_open = self._next_frame % self._group_frames != 0
        self._errors_in_open_group = int(errors_by_group[-1]) if is_last_group_open else 0
        return Tally(
            frames=len(failed),
            frame_errors=len(failed_frames),
            burst_frames=self._group_frames,
            errors_squared=errors_squared,
        )


def buffer_sizes_up_to(largest: int) -> list[int]:
    """Return the powers of two below `largest`, followed by `largest` itself."""
    sizes = []
    size = 1
    while size < largest:
        sizes.append(size)
        size *= 2
    return [*sizes, largest]


class LoadCounter:
    """Tallies a design's frames under load, and counts the errors of each smaller buffer too.

    Args:
        design: a design with a buffer.
        period: the clock cycles from one frame to the next.
        first: the number of the first frame.
        on_chip: count as a board's tester does, which knows only the design's own buffer.
        codes: the `CodeSet` that holds the design, if there is one.
    """

    def __init__(
        self,
        design: Design,
        period: int,
        first: int = 0,
        on_chip: bool = False,
        codes: CodeSet | None = None,
    ) -> None:
        self._design = design
        # Rate recovery changes how long a frame takes to load, also for a code that needs none.
        core: AnyDesign = codes if codes and recovers_rate(codes) else design
        code = core.designs.index(design)
        sizes = [design.buffer] if on_chip else buffer_sizes_up_to(design.buffer)
        self._buffers = [
            BufferModel(core.replace(buffer=size), period, first, on_chip=on_chip, code=code)
            for size in sizes
        ]

    def tally(self, chunk: Searched) -> Tally:
        """Return the tally of the next chunk of frames."""
        result = chunk.result
        wrong = result.frame_errors(chunk.sent)
        errors_by_buffer = {}
        for buffer in self._buffers:
            allowed = buffer.allowed(result)
            aborted = result.cycles > allowed
            counts = buffer.count_errors((wrong | aborted) & ~chunk.empty)
            errors_by_buffer[buffer.design.buffer] = counts.frame_errors

        # The last buffer is the design's own, so `allowed` and `counts` are now the design's.
        with_deadlines = abort_overdue(self._design, result, allowed)
        return replace(
            Tally.of(with_deadlines, chunk.sent, chunk.empty),
            burst_frames=counts.burst_frames,
            errors_squared=counts.errors_squared,
            errors_by_buffer=errors_by_buffer,
        )


def warm_up_start(start: int, buffer: int) -> int:
    """Return the first frame to replay, so that a run with this `buffer` can resume at `start`."""
    return max(start - _WARM_UP_FRAMES - _WARM_UP_FRAMES_PER_SLOT * buffer, 0)


def guaranteed_latency(design: Design, buffer: int, period: Period) -> int:
    """Return the clock cycles from a frame's last beat to the result of a search that is aborted.

    No result comes later with this `buffer`.
    """
    return math.ceil(buffer * period) + late_clocks(design)


def idle_latency(design: AnyDesign) -> int:
    """Return the most clock cycles from a frame's last beat to its result, in an idle decoder."""
    clearing_clocks = 1  # the core clears the bits of a frame that timed out
    return port_clocks(design) + design.max_cycles + clearing_clocks


def core_load(design: Design, tally: Tally) -> float:
    """Return the clock cycles for which a frame occupies a core, as the mean over all frames."""
    pre_decoded = _pre_decoded_frames(design, tally)
    searched = tally.frames - pre_decoded
    search_cycles = tally.work_total - pre_decoded * design.min_cycles
    return (search_cycles + searched * busy_clocks(design)) / max(tally.frames, 1)


def _pre_decoded_frames(design: Design, tally: Tally) -> int:
    """Return how many frames the SC pre-decoder answered: the frames that took `min_cycles`."""
    if not design.front_end or not tally.work_histogram:
        return 0
    lowest_bin = min(tally.work_histogram)
    if lowest_bin < _HISTOGRAM_ROUNDING * design.min_cycles:
        return tally.work_histogram[lowest_bin]
    return 0
