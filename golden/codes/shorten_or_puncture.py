"""Decides whether a rule's code is better shortened or punctured, by bounds and without noise."""

import math
from functools import lru_cache

import numpy as np

from ...common.errors import InputError
from ..channels import Awgn, natural_ebn0_db
from .bounds import Bounds
from .polynomial import taps_of
from .profiles import resolve_profile
from .rate_matching import RATE_MATCHINGS, RateMatcher
from .weights import CodeTree, count_codewords, least_weight_bound, union_sum

# These were fitted to the simulated FER of both modes, at 60 sizes from N = 24 to 400 and rates
# from 1/6 to 4/5. People encode with the result, so none of them may change.
_ABOVE_NATURAL_DB = 0.7
_Z_EXPONENT = 0.7
_FER_PER_EFFORT = 4e-6
_MAX_STEPS = 1 << 22


def _estimate_fer(code: CodeTree, k: int) -> float:
    """Return a rough FER: a union bound for wrong answers, plus a term for timeouts."""
    n = code.rate_matcher.n
    channel = Awgn.from_ebn0(natural_ebn0_db(n, k) + _ABOVE_NATURAL_DB, k / n)
    bounds = Bounds(code.rate_matcher, k, channel)
    union = bounds.union(code.data_mask).value
    # A short polynomial may leave far more low-weight codewords than the mean polynomial does.
    least = least_weight_bound(code)
    for max_weight in least, least + least // 4:
        counts = count_codewords(code, max_weight, _MAX_STEPS).counts
        if counts:
            union = max(union, union_sum(counts, channel.sigma))
    return union + _FER_PER_EFFORT * bounds.effort(code.data_mask, _Z_EXPONENT).value


@lru_cache(maxsize=64)
def better_matching(n: int, k: int, rule: str, conv: str, ebn0_db: float | None) -> str:
    """Return "shorten" or "puncture": the mode with the lower estimated FER. A tie is shortened."""
    estimates = dict.fromkeys(RATE_MATCHINGS, math.inf)
    for mode in RATE_MATCHINGS:
        try:
            indices, matcher = resolve_profile(rule, RateMatcher(n, mode), k, ebn0_db)
        except InputError:  # the cutoff rates may leave room for K bits in only one mode
            continue
        data_mask = np.zeros(matcher.mother_length, np.uint8)
        data_mask[list(indices)] = 1
        estimate = _estimate_fer(CodeTree(matcher, data_mask, taps_of(conv)), k)
        estimates[mode] = float(f"{estimate:.6g}")  # so that a tie is a tie on every machine
    return min(estimates, key=estimates.__getitem__)
