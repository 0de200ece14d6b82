"""The Eb/N0 at which a decoder reaches a frame error rate, and how far two decoders lie apart."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

STEP_DB = 0.25
PARTS = 200  # of a point's frames, for the bootstrap
_MAX_STEPS = 16
_RESAMPLES = 1000
_CLEAR = 2.5  # standard deviations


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

    def resampled(self) -> np.ndarray:
        """Its errors under the bootstrap. A point's draws are the same for every decoder."""
        rng = np.random.default_rng(round(self.ebn0_db / STEP_DB) % 2**32)
        return self.errors[rng.integers(PARTS, size=(_RESAMPLES, PARTS))].sum(axis=1)


@dataclass(frozen=True)
class Crossing:
    """Where the FER passes a target."""

    target: float
    above: Point
    below: Point
    curve: list[Point]
    """Those two, and neighbours out to where the FER is clearly above and below the target."""

    @property
    def ebn0_db(self) -> float:
        return float(self._crossing(np.array([point.errors.sum() for point in self.curve])))

    @property
    def work_mean(self) -> float:
        points, work = zip(*((x.ebn0_db, x.work_mean) for x in self.curve), strict=True)
        return float(np.interp(self.ebn0_db, points, work))

    def resampled(self) -> np.ndarray:
        """`ebn0_db` under the bootstrap; infinite where the curve ends above the target."""
        errors = np.array([point.resampled() for point in self.curve])
        return np.where(
            errors[-1] > self.target * self.above.frames, np.inf, self._crossing(errors)
        )

    def _crossing(self, errors: np.ndarray) -> np.ndarray:
        """The first point, plus the length over which the curve lies above the target.

        On a falling curve that is interpolation. It never extrapolates, so no slope can vanish.
        """
        excess = np.log(np.maximum(errors, 0.5) / (self.target * self.above.frames))
        high, low = np.maximum(excess[:-1], excess[1:]), np.minimum(excess[:-1], excess[1:])
        share = np.clip(high / np.maximum(high - low, 1e-9), 0, 1)
        return self.curve[0].ebn0_db + STEP_DB * share.sum(axis=0)


def find_crossing(
    measure: Callable[[float], Point], target: float, start_db: float
) -> Crossing | None:
    """Walks from `start_db` in steps. `None` if the target is not reached within 4 dB."""
    curve = [measure(math.floor(start_db / STEP_DB) * STEP_DB)]
    expected = target * curve[0].frames

    def extend(end: int, margin: float) -> None:
        """Until that end of the curve lies beyond the target by so many standard deviations."""
        way = 1 if end else -1
        for _ in range(_MAX_STEPS):
            errors = curve[end].errors.sum()
            if way * (expected - errors) > margin * math.sqrt(errors) - 1e-9 * way:
                break
            curve.insert(len(curve) if end else 0, measure(curve[end].ebn0_db + way * STEP_DB))

    extend(-1 if curve[0].fer > target else 0, 0)
    for above, below in pairwise(curve[:]):
        if above.fer > target >= below.fer:
            extend(0, _CLEAR)
            extend(-1, _CLEAR)
            return Crossing(target, above, below, curve)
    return None


def loss_db(crossing: Crossing, reference: Crossing) -> tuple[float, float, float]:
    """The loss and its 95% interval, which the shared noise keeps narrow."""
    losses = np.sort(crossing.resampled() - np.minimum(reference.resampled(), 1e3))
    tail = _RESAMPLES // 40
    return crossing.ebn0_db - reference.ebn0_db, float(losses[tail - 1]), float(losses[-tail])
