"""Finds the Eb/N0 at which a decoder reaches a target FER, and the loss against another decoder.

Intervals come from a paired bootstrap. Frame i of a point belongs to part i modulo `PARTS`, and the
bootstrap resamples whole parts. Every decoder sees identical frames and identical resamples, so
most of the noise cancels in the difference of two decoders.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

STEP_DB = 0.25
"""The distance between neighbouring points of a curve."""
PARTS = 200

_MAX_STEPS = 16  # in one extension of a curve
_RESAMPLES = 1000
_CLEAR_MARGIN = 2.5  # standard deviations
_ROUNDING = 1e-9
_FAR_DB = 1e3  # stands in for an infinite reference, as infinity less infinity is NaN


@dataclass(frozen=True, eq=False)
class Point:
    """One decoder's errors at one Eb/N0.

    Args:
        ebn0_db: where the point was measured.
        frames: the number of frames decoded.
        errors: `[PARTS]`, the frame errors in each part of the frames.
        work_mean: the mean cycles of a frame.
    """

    ebn0_db: float
    frames: int
    errors: np.ndarray
    work_mean: float

    @property
    def total_errors(self) -> int:
        """The frame errors of all parts."""
        return int(self.errors.sum())

    @property
    def fer(self) -> float:
        """The frame error rate."""
        return self.total_errors / self.frames

    def resampled_errors(self) -> np.ndarray:
        """Return `[resamples]`: the total errors in each resample of the bootstrap."""
        # The seed depends on the Eb/N0 alone, so every decoder's point draws identical parts.
        rng = np.random.default_rng(round(self.ebn0_db / STEP_DB) % 2**32)
        drawn_parts = rng.integers(PARTS, size=(_RESAMPLES, PARTS))
        return self.errors[drawn_parts].sum(axis=1)


@dataclass(frozen=True)
class Crossing:
    """The place where a decoder's FER curve crosses a target.

    Args:
        target: the target FER.
        above: the point just before the crossing, whose FER is above the target.
        below: the point just after the crossing.
        curve: those two points and their neighbours, in ascending order of Eb/N0, out to where the
            FER is clearly above the target and clearly below it.
    """

    target: float
    above: Point
    below: Point
    curve: list[Point]

    @property
    def ebn0_db(self) -> float:
        """The Eb/N0 of the crossing."""
        errors = np.array([point.total_errors for point in self.curve])
        return float(self._interpolate(errors))

    @property
    def work_mean(self) -> float:
        """The mean cycles of a frame at the crossing."""
        ebn0s_db = [point.ebn0_db for point in self.curve]
        cycles = [point.work_mean for point in self.curve]
        return float(np.interp(self.ebn0_db, ebn0s_db, cycles))

    def resampled_ebn0_db(self) -> np.ndarray:
        """Return `[resamples]`: each resample's crossing, or infinity if it ends above target."""
        errors = np.array([point.resampled_errors() for point in self.curve])
        ends_above_target = errors[-1] > self._target_errors
        return np.where(ends_above_target, np.inf, self._interpolate(errors))

    @property
    def _target_errors(self) -> float:
        return self.target * self.above.frames

    def _interpolate(self, errors: np.ndarray) -> np.ndarray:
        """Return the Eb/N0 of the crossing for `errors`, `[points]` or `[points, resamples]`.

        The crossing is the first point's Eb/N0, plus the length over which the curve lies above the
        target. On a falling curve, that is linear interpolation of the logarithm of the FER.
        Nothing is extrapolated, so a flat stretch of the curve does no harm.
        """
        # No errors count as half an error, which has a logarithm.
        log_excess = np.log(np.maximum(errors, 0.5) / self._target_errors)
        higher_end = np.maximum(log_excess[:-1], log_excess[1:])
        lower_end = np.minimum(log_excess[:-1], log_excess[1:])
        drop = np.maximum(higher_end - lower_end, _ROUNDING)
        fraction_above = np.clip(higher_end / drop, 0, 1)  # of each step between two points
        return self.curve[0].ebn0_db + STEP_DB * fraction_above.sum(axis=0)


class Loss(NamedTuple):
    """The extra Eb/N0 that one decoder needs over another, and its 95% interval, all in dB."""

    db: float
    low: float
    high: float


def find_crossing(
    measure: Callable[[float], Point], target: float, start_db: float
) -> Crossing | None:
    """Return where the FER crosses `target`, or `None` if not within 4 dB of `start_db`.

    `measure` returns the point at an Eb/N0, and is called at multiples of `STEP_DB`.
    """
    first = measure(math.floor(start_db / STEP_DB) * STEP_DB)
    curve = [first]
    target_errors = target * first.frames

    def extend_left(margin: float) -> None:
        """Add points until the first is `margin` standard deviations above the target."""
        for _ in range(_MAX_STEPS):
            errors = curve[0].total_errors
            if errors - target_errors > margin * math.sqrt(errors) + _ROUNDING:
                return
            curve.insert(0, measure(curve[0].ebn0_db - STEP_DB))

    def extend_right(margin: float) -> None:
        """Add points until the last is `margin` standard deviations below the target."""
        for _ in range(_MAX_STEPS):
            errors = curve[-1].total_errors
            if target_errors - errors > margin * math.sqrt(errors) - _ROUNDING:
                return
            curve.append(measure(curve[-1].ebn0_db + STEP_DB))

    if first.fer > target:
        extend_right(margin=0)
    else:
        extend_left(margin=0)
    for above, below in list(pairwise(curve)):
        if above.fer > target >= below.fer:
            # The resampled curves must cross the target too.
            extend_left(_CLEAR_MARGIN)
            extend_right(_CLEAR_MARGIN)
            return Crossing(target, above, below, curve)
    return None


def loss_db(crossing: Crossing, reference: Crossing) -> Loss:
    """Return the loss of the decoder of `crossing` against the decoder of `reference`."""
    reference_ebn0s_db = np.minimum(reference.resampled_ebn0_db(), _FAR_DB)
    losses = np.sort(crossing.resampled_ebn0_db() - reference_ebn0s_db)
    tail = _RESAMPLES // 40  # 2.5% at each end
    return Loss(
        db=crossing.ebn0_db - reference.ebn0_db,
        low=float(losses[tail - 1]),
        high=float(losses[-tail]),
    )
