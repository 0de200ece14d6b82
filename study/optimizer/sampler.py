"""The importance sampler, which tilts the noise towards the frames that the leader fails on."""

import math
from collections.abc import Sequence
from dataclasses import astuple

from ...golden import Channel, Design
from .cache import ESTIMATE_JOB, ResultCache
from .noise import MAX_RHO, rho_towards
from .trial import Estimate, Trial

# The noise goes this fraction of the way to the severity of the failed frames. Further on, the
# errors' weights vary too much, and the searches take too long.
_TILT_FRACTION = 0.6
_MIN_WEIGHT_FRACTION = 0.25  # of the weight of a typical error

# A pilot run looks for errors. While it finds too few, it is repeated with a larger rho.
_PILOT_TRIALS = 2
_PILOT_FRAMES = 20_000
_PILOT_WORK = 0.15
_PILOT_RHO_GROWTH = 1.4

_MAX_SLOWDOWN = 2  # a design's trial is stopped at this multiple of the leader's work
_ERRORS_TO_COMPARE = 4  # effective errors, which tell a good design from a bad one
_NEAR_ML_FRACTION = 0.7  # of the errors are wrong answers, not time-outs


class ImportanceSampler:
    """Estimates the FERs of designs on tilted noise. Call `adapt_to` before anything else.

    The designs of one measurement share their noise, and every measurement draws fresh noise.
    """

    def __init__(
        self, cache: ResultCache, channel: Channel, frame_period: int | None, seed: int
    ) -> None:
        self._cache = cache
        self._channel = channel
        self._frame_period = frame_period
        self._seed = seed
        self._trials_made = 0
        self._rho: float = 0
        self._min_weight: float = 0
        self._leader_estimate = Estimate()

    def adapt_to(self, leader: Design, estimate: Estimate | None = None) -> float:
        """Tilt the noise towards the frames that `leader` fails on, and return the leader's FER.

        `estimate` is a measurement of the leader. If it is missing or has too few errors, pilot
        runs measure the leader anew.
        """
        if estimate is None or not estimate.has_enough_errors:
            estimate = self._run_pilots(leader)
        self._leader_estimate = estimate
        if estimate.error_weight:
            severity = estimate.weighted_severity / estimate.error_weight
            self._rho = rho_towards(self._channel, severity, _TILT_FRACTION)
            self._min_weight = (
                _MIN_WEIGHT_FRACTION * estimate.error_weight / estimate.effective_errors
            )
        return estimate.fer

    def measure(self, designs: Sequence[Design], work: float, trials: int) -> list[Estimate]:
        """Return an estimate for each design, on as many frames as the leader decodes in `work`.

        The frames are split evenly among `trials` trials, which can run in parallel.
        """
        leader = self._leader_estimate
        frames = math.ceil(work * leader.frames / leader.work / trials)
        return self._run_trials(designs, trials, frames, _MAX_SLOWDOWN * work / trials)

    @property
    def work_to_compare(self) -> float:
        """The least work, for each design, that can tell a good design from a bad one."""
        leader = self._leader_estimate
        return _ERRORS_TO_COMPARE * leader.work / max(leader.effective_errors, 1)

    @property
    def is_near_ml(self) -> bool:
        """Whether the leader is near maximum likelihood: most of its errors are wrong answers."""
        leader = self._leader_estimate
        if not leader.has_enough_errors:
            return False
        return leader.wrong_answer_weight > _NEAR_ML_FRACTION * leader.error_weight

    def _run_pilots(self, design: Design) -> Estimate:
        """Raise rho until `design` makes enough errors or rho is at its limit."""
        self._min_weight = 0
        if not self._rho:
            self._rho = 2 / math.sqrt(design.code.n)  # a longer frame needs less tilt to fail
        while True:
            (estimate,) = self._run_trials([design], _PILOT_TRIALS, _PILOT_FRAMES, _PILOT_WORK)
            if estimate.has_enough_errors or self._rho > MAX_RHO:
                return estimate
            self._rho *= _PILOT_RHO_GROWTH

    def _run_trials(
        self, designs: Sequence[Design], count: int, max_frames: int, max_work: float
    ) -> list[Estimate]:
        """Run every design on `count` new trials, and return each design's sum over the trials."""
        trials = [self._new_trial(max_frames, max_work) for _ in range(count)]
        calls: list[tuple[Trial, Design]] = []
        for design in designs:
            calls += [(trial, design) for trial in trials]
        parts = [Estimate(*fields) for fields in self._cache.run(ESTIMATE_JOB, _run_trial, calls)]
        return [sum(parts[i : i + count], Estimate()) for i in range(0, len(parts), count)]

    def _new_trial(self, max_frames: int, max_work: float) -> Trial:
        self._trials_made += 1
        return Trial(
            channel=self._channel,
            frame_period=self._frame_period,
            rho=self._rho,
            seed=(self._seed, self._trials_made),
            max_frames=max_frames,
            max_work=max_work,
            min_weight=self._min_weight,
        )


def _run_trial(trial: Trial, design: Design) -> tuple[tuple[float, ...], float]:
    """Return the fields of the trial's `Estimate` for `design`, and the trial's work."""
    estimate = trial.run(design)
    return astuple(estimate), estimate.work
