"""Screens convolution polynomials by the exact count of their low-weight codewords.

Throughout, `spectrum[w]` is the expected number of codewords of weight w, and `pairwise[w]` is the
probability of mistaking a codeword for a given one at distance w.
"""

from collections.abc import Sequence

import numpy as np

from ...common.frames import Reals
from ...golden import PacCode
from ...golden.codes.analysis import count_words, distance_bound
from ...golden.codes.code import variant

_MAX_COUNTED_BITS = 1 << 21  # codewords times their length: a tenth of a second's counting
_MAX_STEPS = 1 << 23  # of one count
_ENOUGH_OF_UNION = 0.6  # heavier codewords are not counted once this fraction of the bound is in
_DROP_FRACTION = 0.6  # a polynomial is dropped when a partial bound passes this much of the best

# The cost model, in seconds of one processor core.
_COUNT_SETUP_WORK = 3e-4
_STEP_WORK = 2.5e-8


def random_polynomial(rng: np.random.Generator, max_taps: int) -> str:
    """Return a polynomial of `max_taps - 2` to `max_taps` taps, whose first and last are 1."""
    inner_count = rng.integers(max(max_taps - 4, 0), max_taps - 1)
    inner_taps = rng.integers(0, 2, inner_count)
    return "1" + "".join(map(str, inner_taps)) + "1"


def countable_weight(code: PacCode, spectrum: Reals, pairwise: Reals) -> int:
    """Return the weight up to which codewords matter and are few enough to count.

    Returns 0 if even the codewords of the lowest weight are too many.
    """
    partial_unions = np.cumsum(spectrum * pairwise)
    enough = np.searchsorted(partial_unions, _ENOUGH_OF_UNION * partial_unions[-1])
    affordable = np.searchsorted(np.cumsum(spectrum), _MAX_COUNTED_BITS / code.n) - 1
    weight = int(min(enough, affordable))
    return weight if weight >= distance_bound(code) else 0


def union_bounds(
    code: PacCode, polynomials: Sequence[str], max_weight: int, pairwise: Reals, max_work: float
) -> tuple[dict[str, float], float]:
    """Return the union bounds of `code` under the promising `polynomials`, and the work done.

    A bound covers the codewords up to `max_weight`. The polynomials are taken in order until
    `max_work` is spent. The lowest weights are much the quickest to count and rule most polynomials
    out, so each polynomial is counted in up to three stages of rising weight.
    """
    min_weight = distance_bound(code)
    stages = sorted({min_weight, (min_weight + max_weight) // 2, max_weight})
    bounds: dict[str, float] = {}
    best_bound = np.inf
    work = 0.0
    for polynomial in polynomials:
        candidate = variant(code, conv=polynomial)
        for stage_weight in stages:
            counts, steps = count_words(candidate, stage_weight, _MAX_STEPS)
            work += _COUNT_SETUP_WORK + steps * _STEP_WORK
            if counts is None:  # the count took too many steps, and so would the next ones
                return bounds, work
            bound = float(sum(count * pairwise[weight] for weight, count in counts.items()))
            if stage_weight == max_weight:
                bounds[polynomial] = bound
                best_bound = min(best_bound, bound)
            elif bound > _DROP_FRACTION * best_bound:
                break
        if work > max_work:
            break
    return bounds, work
