"""Measures the points of a sweep, each once, and says how far it is."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...common.pace import Pace, every
from ..error_rates import batches
from ..experiment import Experiment
from ..journal import Journal
from ..records import experiment_record
from ..workers import Workers
from .loss import PARTS, Point


def _run_batch(experiment: Experiment, ebn0_db: float, start: int, stop: int) -> np.ndarray:
    """For each part, the errors among these frames; then their work, and their number."""
    decoder, counts = experiment.decoder_at(ebn0_db), np.zeros(PARTS + 2, np.int64)
    for data, llrs in experiment.frames(ebn0_db, start, stop):
        result = decoder.decode(llrs)
        np.add.at(counts, (start + np.flatnonzero(result.frame_errors(data))) % PARTS, 1)
        counts[PARTS:] += result.cycles.sum(), len(data)
        start += len(data)
    return counts


@dataclass(frozen=True)
class Meter:
    pool: Workers
    journal: Journal
    progress: Callable[[str], None]
    _is_due: Callable[[], bool] = field(default_factory=lambda: every(10))

    def measure(self, experiment: Experiment, ebn0_db: float, frames: int) -> Point:
        key = Journal.key(experiment_record(experiment), ebn0_db, frames)
        counts = np.array(self.journal.get(key) or [0] * (PARTS + 2))
        pace = Pace(counts[-1])

        def report() -> None:
            if self._is_due():
                left = pace.time_left(counts[-1], frames)
                self.progress(
                    f"  {ebn0_db:g} dB: {counts[-1]:,} of {frames:,} frames, {left} there"
                )

        calls = ((experiment, ebn0_db, *x) for x in batches(experiment, int(counts[-1]), frames))
        for batch in self.pool.in_order(_run_batch, calls, report):
            counts += batch
            self.journal.put(key, counts.tolist())
            report()
        return Point(ebn0_db, frames, counts[:PARTS], counts[PARTS] / frames)
