"""The Eb/N0 at which a decoder reaches a frame error rate, and how far two decoders lie apart."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ..experiment import Experiment
from ..workers import Workers

STEP_DB = 0.25
_MAX_STEPS = 16
_PARTS = 200  # of a point's frames, for the bootstrap
_RESAMPLES = 1000


@dataclass(frozen=True, eq=False)
class Point:
    ebn0_db: float
    frames: int
    errors: np.ndarray
    """In each part of the frames. The parts are the same for every decoder."""
    work_mean: float

    @property
    def fer(self) -> float:
        return float(self.errors.sum() / self.frames)


def _run_blocks(experiment: Experiment, ebn0_db: float, start: int, stop: int) -> np.ndarray:
    """For each part, the errors among these frames; and last, their work."""
    decoder, counts = experiment.decoder_at(ebn0_db), np.zeros(_PARTS + 1, np.int64)
    for data, llrs in experiment.frames(ebn0_db, start, stop):
        result = decoder.decode(llrs)
        np.add.at(counts, (start + np.flatnonzero(result.frame_errors(data))) % _PARTS, 1)
        counts[-1] += result.cycles.sum()
        start += len(data)
    return counts


def measure(experiment: Experiment, ebn0_db: float, frames: int, pool: Workers) -> Point:
    size = 4 * experiment.block_frames
    calls = ((experiment, ebn0_db, i, min(i + size, frames)) for i in range(0, frames, size))
    counts = sum(pool.in_order(_run_blocks, calls), np.zeros(_PARTS + 1, np.int64))
    return Point(ebn0_db, frames, counts[:-1], counts[-1] / frames)


@dataclass(frozen=True)
class Crossing:
    """The two neighbouring points between which the FER passes a target."""

    target: float
    above: Point
    below: Point

    @property
    def ebn0_db(self) -> float:
        return float(self._interpolate(self.above.errors.sum(), self.below.errors.sum()))

    @property
    def work_mean(self) -> float:
        share = (self.ebn0_db - self.above.ebn0_db) / STEP_DB
        return (1 - share) * self.above.work_mean + share * self.below.work_mean

    def resampled(self) -> np.ndarray:
        """`ebn0_db` under the bootstrap. A point's draws are the same for every decoder."""

        def errors(point: Point) -> np.ndarray:
            rng = np.random.default_rng(round(point.ebn0_db / STEP_DB) % 2**32)
            return point.errors[rng.integers(_PARTS, size=(_RESAMPLES, _PARTS))].sum(axis=1)

        return self._interpolate(errors(self.above), errors(self.below))

    def _interpolate(self, above: np.ndarray, below: np.ndarray) -> np.ndarray:
        high, low = np.log(np.maximum(above, 0.5)), np.log(np.maximum(below, 0.5))
        share = (high - math.log(self.target * self.above.frames)) / np.maximum(high - low, 1e-3)
        return self.above.ebn0_db + STEP_DB * share


def find_crossing(
    experiment: Experiment, target: float, start_db: float, frames: int, pool: Workers
) -> Crossing | None:
    """Walks from `start_db` in steps. `None` if the target is not reached within 4 dB."""
    point = measure(experiment, math.floor(start_db / STEP_DB) * STEP_DB, frames, pool)
    upwards = point.fer > target
    for _ in range(_MAX_STEPS):
        ebn0_db = point.ebn0_db + (STEP_DB if upwards else -STEP_DB)
        before, point = point, measure(experiment, ebn0_db, frames, pool)
        if (point.fer > target) != upwards:
            return Crossing(target, before, point) if upwards else Crossing(target, point, before)
    return None


def loss_db(crossing: Crossing, reference: Crossing) -> tuple[float, float, float]:
    """The loss and its 95% interval, which the shared noise keeps narrow."""
    low, high = np.percentile(crossing.resampled() - reference.resampled(), [2.5, 97.5])
    return crossing.ebn0_db - reference.ebn0_db, float(low), float(high)


def other_noise(experiment: Experiment) -> Experiment:
    return replace(experiment, seed=experiment.seed ^ 1 << 62)
