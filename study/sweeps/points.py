"""Simulates the points of a sweep, and keeps their counts in the journal."""

from collections.abc import Callable

import numpy as np

from ...common.pace import Pace, every
from ..batching import batches
from ..experiment import Experiment
from ..journal import Journal
from ..records import experiment_identity
from ..workers import Workers
from .loss import PARTS, Point

# A point's counts are one array of integers, as journals store them: the frame errors of each
# part, then the cycles of all frames, then the number of frames.
_ERRORS = slice(0, PARTS)
_CYCLES = PARTS
_FRAMES = PARTS + 1
_COUNTS = PARTS + 2

_SECONDS_BETWEEN_REPORTS = 10


class Meter:
    """Measures points on the workers of `pool`, and resumes each point from `journal`."""

    def __init__(self, pool: Workers, journal: Journal, progress: Callable[[str], None]) -> None:
        self._pool = pool
        self._journal = journal
        self._progress = progress
        self._is_report_due = every(_SECONDS_BETWEEN_REPORTS)

    def measure(self, experiment: Experiment, ebn0_db: float, frames: int) -> Point:
        """Return the point of the first `frames` frames of `experiment` at `ebn0_db`."""
        key = Journal.key(experiment_identity(experiment), ebn0_db, frames)
        counts = np.array(self._journal.get(key) or [0] * _COUNTS)
        frames_in_journal = int(counts[_FRAMES])
        pace = Pace(frames_in_journal)

        def report() -> None:
            if self._is_report_due():
                done = counts[_FRAMES]
                time_left = pace.time_left(done, frames)
                self._progress(
                    f"  {ebn0_db:g} dB: {done:,} of {frames:,} frames, {time_left} there"
                )

        calls = (
            (experiment, ebn0_db, start, stop)
            for start, stop in batches(experiment, frames_in_journal, frames)
        )
        for batch_counts in self._pool.in_order(_run_batch, calls, report):
            counts += batch_counts
            self._journal.put(key, counts.tolist())
            report()
        return Point(ebn0_db, frames, counts[_ERRORS], work_mean=counts[_CYCLES] / frames)


def _run_batch(experiment: Experiment, ebn0_db: float, start: int, stop: int) -> np.ndarray:
    """Return the counts of the frames from `start` up to `stop`."""
    decoder = experiment.decoder_at(ebn0_db)
    counts = np.zeros(_COUNTS, np.int64)
    first_frame = start
    for data, llrs in experiment.frames(ebn0_db, start, stop):
        decoded = decoder.decode(llrs)
        failed_frames = first_frame + np.flatnonzero(decoded.frame_errors(data))
        counts[_ERRORS] += np.bincount(failed_frames % PARTS, minlength=PARTS)
        counts[_CYCLES] += decoded.cycles.sum()
        counts[_FRAMES] += len(data)
        first_frame += len(data)
    return counts
