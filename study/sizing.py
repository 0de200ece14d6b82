"""Finds the fewest cores and the smallest buffer that keep up with a link."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain
from typing import Any

from ..common.errors import InputError, expect, option, real_number, whole_number
from ..common.pace import Pace, every
from ..golden import Design
from ..golden.decodability import check_decodable
from ..golden.limits import MAX_BUFFER, MAX_CORES
from ..golden.timing import min_spacing
from .batching import batches, decode_batch
from .experiment import Experiment
from .load import (
    MAX_FRAME_PERIOD,
    BufferModel,
    Searched,
    buffer_sizes_up_to,
    core_load,
    guaranteed_latency,
)
from .tally import Tally
from .workers import open_workers

_MIN_FRAMES = 100 * MAX_BUFFER  # even the largest buffer is refilled many times in a run
_PILOT_FRAMES = 4096  # these estimate the load, and so the numbers of cores to try
_PILOT_MARGIN = 0.9  # the estimate of the load may be too high
_MAX_LLRS_PER_BEAT = 64
_PROGRESS_SECONDS = 10


@dataclass(frozen=True)
class Size:
    """One way to serve the link.

    Args:
        design: the design, with its number of cores and its buffer.
        tally: the frames and the frame errors of the design under the link's load.
        latency: the most clock cycles from a frame's last beat to its result.
    """

    design: Design
    tally: Tally
    latency: int


def size(
    design: Design,
    ebn0_db: float,
    frame_period: int,
    fer: float,
    *,
    errors: int = 200,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda line: None,
    **options: Any,
) -> list[Size]:
    """Return the smallest buffer that meets `fer`, for each of the lowest workable core counts.

    Args:
        design: the design whose cores, buffer and input width are to be chosen.
        ebn0_db: the lowest Eb/N0 of the link, in dB.
        frame_period: the clock cycles from one frame to the next.
        fer: the highest acceptable frame error rate. A choice's whole 95% interval lies below it.
        errors: the run has enough frames for this many errors at the rate `fer`.
        workers: the number of threads; by default one for each processor core.
        scheduler: the address of a Dask cluster to run on.
        progress: called with a line of text now and then.
        options: arguments of `Experiment`, such as `channel`, `noise_share` and `seed`.
    """
    period = whole_number("the frame period", frame_period, 1, MAX_FRAME_PERIOD)
    fer = real_number(option("fer"), fer, 1e-12, 0.5)
    errors = whole_number("errors", errors, 10, 10**9)
    frames = max(math.ceil(errors / fer), _MIN_FRAMES)
    experiment = Experiment(design=expect("design", design, Design), **options)
    design = experiment.design
    if design.ring_depth:
        raise InputError(
            f"the reorder buffer is sized with the cores: leave out {option('ring_depth')}"
        )
    _with_wide_enough_input(design, 1, period)  # refuses too short a period before any work
    check_decodable(design)

    core_counts = _core_counts_to_try(experiment, ebn0_db, period)
    candidates = _Candidates(design, core_counts, period, max_errors=fer * frames)
    pace = Pace()
    is_progress_due = every(_PROGRESS_SECONDS)
    calls = ((experiment, ebn0_db, batch) for batch in batches(experiment, 0, frames))
    with open_workers(workers, scheduler) as pool:
        for chunk in chain.from_iterable(pool.in_order(decode_batch, calls)):
            candidates.count(chunk)
            if not candidates.tallies:
                break
            if is_progress_due():
                done = candidates.frames
                progress(f"{done:,} of {frames:,} frames, {pace.time_left(done, frames)}")

    sizes = candidates.smallest_within(fer)
    if not sizes:
        best_case = candidates.without_deadline
        raise InputError(
            f"no buffer with up to {max(core_counts)} cores is surely within FER {fer:g}. "
            f"With no deadline it is {best_case.fer:.1e} ({best_case.frame_errors} errors)"
        )
    return sizes


def _core_counts_to_try(experiment: Experiment, ebn0_db: float, period: int) -> list[int]:
    """Return a few numbers of cores in ascending order, from about the least that keeps up."""
    pilot = experiment.run(ebn0_db, 0, _PILOT_FRAMES)
    load = core_load(experiment.design.replace(cores=1), pilot)
    least = max(math.ceil(load / period * _PILOT_MARGIN), 1)
    counts = (least, least + 1, least + 2, 2 * least, 3 * least)
    return sorted({min(count, MAX_CORES) for count in counts})


def _with_wide_enough_input(base: Design, cores: int, period: int) -> Design:
    """Return `base` with `cores` cores, and an input that takes a frame every `period` clocks."""
    design = base.replace(cores=cores, buffer=1)
    widest = min(design.code.mother_length // 2, _MAX_LLRS_PER_BEAT)
    while min_spacing(design) > period and design.llrs_per_beat < widest:
        design = design.replace(llrs_per_beat=2 * design.llrs_per_beat)
    if min_spacing(design) > period:
        raise InputError(
            f"frames come every {period} clocks, and one input takes {min_spacing(design)}: "
            "share them among several decoders"
        )
    return design


class _Candidates:
    """Counts the errors of every number of cores with every size of buffer, on the same frames.

    A candidate is dropped once it has more than `max_errors` errors, as it can no longer pass.
    """

    def __init__(self, base: Design, core_counts: list[int], period: int, max_errors: float):
        self._period = period
        self._max_errors = max_errors
        self.frames = 0
        self.without_deadline = Tally()
        self.tallies: dict[BufferModel, Tally] = {}  # by ascending cores, then ascending buffer
        for cores in core_counts:
            design = _with_wide_enough_input(base, cores, period)
            for buffer in buffer_sizes_up_to(MAX_BUFFER):
                candidate = BufferModel(design.replace(buffer=buffer), period, full=True)
                self.tallies[candidate] = Tally()

    def count(self, chunk: Searched) -> None:
        """Add the next chunk of frames to the tally of each candidate that remains."""
        result = chunk.result
        has_data = ~chunk.empty
        wrong = result.frame_errors(chunk.sent) & has_data
        empty_frames = Tally(empty=int(chunk.empty.sum()))
        self.frames += len(has_data)
        self.without_deadline += Tally(frames=int(has_data.sum()), frame_errors=int(wrong.sum()))
        for candidate in list(self.tallies):
            aborted = (result.cycles > candidate.allowed(result)) & has_data
            self.tallies[candidate] += candidate.count_errors(wrong | aborted) + empty_frames
            if self.tallies[candidate].frame_errors > self._max_errors:
                del self.tallies[candidate]

    def smallest_within(self, fer: float) -> list[Size]:
        """Return, for each number of cores, the smallest buffer whose interval is within `fer`."""
        by_cores: dict[int, Size] = {}
        for candidate, tally in self.tallies.items():
            design = candidate.design
            _, highest_fer = tally.fer_interval
            if highest_fer <= fer and design.cores not in by_cores:
                latency = guaranteed_latency(design, design.buffer, self._period)
                by_cores[design.cores] = Size(design, tally, latency)
        return list(by_cores.values())
