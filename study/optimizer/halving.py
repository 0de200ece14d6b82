"""Successive halving: each round drops the worst designs, and gives the others more frames."""

import math
from typing import NamedTuple

from ...common.integers import ceil_div
from ...golden import Design
from .sampler import ImportanceSampler
from .trial import Estimate

ROUNDS = 3
_MIN_CHALLENGERS = 3  # the designs that go on to the next round, besides the leader
_MIN_JOBS = 8  # in a round, so that a few designs still keep several workers busy
_PREDICTION_ERRORS = 200  # a prediction counts as much as a measurement with this many errors
_LEADER_ADVANTAGE = 0.5  # in standard deviations, so that luck alone seldom replaces the leader
_CYCLES_EXPONENT = 0.05  # twice the cycles must then buy 3% of the errors


class Finalist(NamedTuple):
    """A design that reached the last round, with its measurement."""

    design: Design
    estimate: Estimate


def successive_halving(
    sampler: ImportanceSampler,
    designs: list[Design],
    work: float,
    predictions: dict[Design, float] | None = None,
) -> list[Finalist]:
    """Return the designs of the last round, the best first.

    Args:
        sampler: measures the designs of a round on common noise.
        designs: the leader, which stays in every round, and then its challengers.
        work: the work of all rounds together.
        predictions: each design's predicted FER over the leader's. The fewer errors a round sees,
            the more the predictions count.
    """
    leader = designs[0]
    totals: dict[Design, Estimate] = {}
    for round_number in range(ROUNDS):
        trials = ceil_div(_MIN_JOBS, len(designs))
        estimates = sampler.measure(designs, work / ROUNDS / len(designs), trials)
        for design, estimate in zip(designs, estimates, strict=True):
            # The first round favours the lucky designs, so the totals start anew in the second.
            if round_number <= 1:
                totals[design] = estimate
            else:
                totals[design] += estimate
        ranked = _rank(designs, totals, predictions)

        staying = _MIN_CHALLENGERS
        if round_number == 0:
            staying = max(len(designs) // 3, _MIN_CHALLENGERS)
        challengers = [design for design in ranked if design is not leader]
        designs = [leader, *challengers[:staying]]
    return [Finalist(design, totals[design]) for design in ranked]


def _rank(
    designs: list[Design], totals: dict[Design, Estimate], predictions: dict[Design, float] | None
) -> list[Design]:
    """Return `designs`, of which the first is the leader, sorted from the best to the worst."""
    leader = designs[0]
    costs = {design: _cost(totals[design], totals[leader]) for design in designs}
    errors = max(totals[leader].effective_errors, 1)
    if predictions:
        trust = errors / (errors + _PREDICTION_ERRORS)
        for design in designs:
            costs[design] = costs[design] ** trust * predictions[design] ** (1 - trust)
    else:
        costs[leader] /= 1 + _LEADER_ADVANTAGE / math.sqrt(errors)
    return sorted(designs, key=lambda design: costs[design])


def _cost(estimate: Estimate, leader: Estimate) -> float:
    """Return the FER with a slight penalty for cycles, so that speed is not given away for free."""
    # One error is added, or a design that was stopped after a few frames could look flawless.
    typical_error_weight = leader.error_weight / max(leader.effective_errors, 1)
    fer = (estimate.error_weight + typical_error_weight) / estimate.frames
    mean_cycles = estimate.cycles / estimate.frames
    return fer * mean_cycles**_CYCLES_EXPONENT
