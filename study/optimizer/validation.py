"""Validation: compares the winner with the start, on noise that the optimizer never saw."""

import math
from dataclasses import dataclass
from typing import Any

from ...golden import Design
from ..experiment import Experiment
from ..tally import Tally
from .cache import COUNT_ERRORS_JOB, ResultCache
from .trial import decoding_work

_ENOUGH_ERRORS = 200
_PARALLEL_BATCHES = 4  # a fixed number, so that the counts do not depend on the number of workers
_FIRST_BATCH_FRAMES = 32
# Each batch starts with an empty buffer, which loses fewer frames than one in its steady state. To
# make that start negligible, a batch has this many frames for each frame that the buffer holds.
_FRAMES_PER_BUFFER_SLOT = 256
# Work is in seconds of one processor core, by the cost model of trial.py.
_MAX_BATCH_WORK = 0.5
_MIN_BATCHES = 16  # a batch stays small enough for this many to fit in the work that is allowed
_REQUIRED_LEAD = 2  # standard deviations


@dataclass(frozen=True)
class Score:
    """The error rate and the area of a design, as measured after the optimization.

    Args:
        design: the design that was measured.
        tally: the counts of a plain simulation, as `simulate` makes it.
        estimate: the FER by importance sampling, which reaches where counting cannot.
        deviation: the standard deviation of that estimate.
        luts: the number of LUT4s, if there was a limit on them.
    """

    design: Design
    tally: Tally
    estimate: float
    deviation: float
    luts: int | None = None


def count_errors(
    cache: ResultCache, design: Design, link: dict[str, Any], point: float, max_work: float
) -> Tally:
    """Return the tally of a plain simulation, which ends at enough errors or at `max_work`.

    `link` has the arguments of the `Experiment` other than the design, and `point` is the Eb/N0 in
    dB, or the probability of a BSC or a BEC.
    """
    tally = Tally()
    work_before = cache.work
    batch_frames = max(_FIRST_BATCH_FRAMES, _FRAMES_PER_BUFFER_SLOT * design.buffer)
    while True:
        # Each batch goes on where the one before it ends, after the frames counted so far.
        starts = [tally.frames + i * batch_frames for i in range(_PARALLEL_BATCHES)]
        calls = [(design, link, point, start, start + batch_frames) for start in starts]
        for counts, histogram in cache.run(COUNT_ERRORS_JOB, _simulate_batch, calls):
            tally += Tally(**counts, work_histogram=dict(histogram))
        work = cache.work - work_before
        if tally.frame_errors >= _ENOUGH_ERRORS or work >= max_work:
            return tally
        # Larger batches waste less time on starting up, but overshoot the limits by more.
        work_per_frame = work / tally.frames
        if batch_frames * work_per_frame < min(_MAX_BATCH_WORK, max_work / _MIN_BATCHES):
            batch_frames *= 2


def is_clearly_better(winner: Score, start: Score) -> bool:
    """Return whether `winner` has a significantly lower FER than `start`.

    There are two independent measurements: the plain counts, and the importance-sampling estimates.
    Each gives the winner a *lead*, which is the start's FER minus the winner's, in standard
    deviations. The two leads together must be significant. The lead of the plain counts must also
    not be negative, so that a fault in the importance sampling cannot pick a worse design.
    """
    counted_lead = _in_deviations(
        start.tally.fer - winner.tally.fer, _deviation(start.tally), _deviation(winner.tally)
    )
    estimated_lead = _in_deviations(
        start.estimate - winner.estimate, start.deviation, winner.deviation
    )
    # The sum of the two leads has a standard deviation of sqrt(2).
    return counted_lead >= 0 and counted_lead + estimated_lead > _REQUIRED_LEAD * math.sqrt(2)


def _deviation(tally: Tally) -> float:
    """Return the standard deviation of the tally's FER: a quarter of its 95% interval."""
    low, high = tally.fer_interval
    return (high - low) / 4


def _in_deviations(difference: float, deviation: float, other_deviation: float) -> float:
    """Return the `difference` of two independent values, in its own standard deviations."""
    combined = math.hypot(deviation, other_deviation)
    if combined == 0:  # neither estimate saw an error, so the difference is 0 too
        return difference
    return difference / combined


def _simulate_batch(
    design: Design, link: dict[str, Any], point: float, start: int, stop: int
) -> tuple[Any, float]:
    """Return the counts and the histogram of the frames from `start` to `stop`, and their work."""
    tally = Experiment(design=design, **link).run(point, start, stop)
    # The cost model charges every cycle as one of a search. But most plain frames never backtrack,
    # and the golden model decodes such a frame in a third of that time. So two thirds of each
    # frame's `min_cycles` are not charged.
    saved_cycles = (tally.frames * design.min_cycles * 2) // 3
    work = decoding_work(design, tally.frames, tally.work_total - saved_cycles)
    # The result goes into a JSON journal, whose keys are text. So the histogram is kept as pairs,
    # and of the tally's other fields only the plain counts are kept.
    counts = {name: count for name, count in vars(tally).items() if isinstance(count, int)}
    histogram = list(tally.work_histogram.items())
    return (counts, histogram), work
