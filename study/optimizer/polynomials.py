"""Sifting polynomials, by the exact count of their lightest words."""

from collections.abc import Sequence

import numpy as np

from ...common.frames import Reals
from ...golden import PacCode
from ...golden.codes.analysis import count_words, distance_bound
from ...golden.codes.code import variant

_MOST_WORDS = 1 << 21  # times their length: what can be counted in a tenth of a second
_MOST_STEPS = 1 << 23
_STEP_WORK = 2.5e-8


def random_polynomial(rng: np.random.Generator, most_taps: int) -> str:
    inner = rng.integers(0, 2, rng.integers(max(most_taps - 4, 0), most_taps - 1))
    return f"1{''.join(map(str, inner))}1"


def countable_weight(code: PacCode, spectrum: Reals, pairwise: Reals) -> int:
    """Up to which words are worth counting, and few enough; 0 if not even the lightest are."""
    shares = np.cumsum(spectrum * pairwise)
    enough = np.searchsorted(shares, 0.6 * shares[-1])
    affordable = np.searchsorted(np.cumsum(spectrum), _MOST_WORDS / code.n) - 1
    weight = int(min(enough, affordable))
    return weight if weight >= distance_bound(code) else 0


def union_bounds(
    code: PacCode, polynomials: Sequence[str], weight: int, pairwise: Reals, work: float
) -> tuple[dict[str, float], float]:
    """Of the words up to `weight`, for the polynomials that `work` allows; and the work done.

    The lightest words are much the quickest to count, and rule most polynomials out.
    """
    found: dict[str, float] = {}
    done, to_beat = 0.0, np.inf
    for conv in polynomials:
        other = variant(code, conv=conv)
        for most in sorted({distance_bound(code), (distance_bound(code) + weight) // 2, weight}):
            counts, steps = count_words(other, most, _MOST_STEPS)
            done += 3e-4 + steps * _STEP_WORK
            if counts is None:
                return found, done
            bound = float(sum(count * pairwise[w] for w, count in counts.items()))
            if most < weight and bound > 0.6 * to_beat:
                break
        else:
            found[conv], to_beat = bound, min(to_beat, bound)
        if done > work:
            break
    return found, done
