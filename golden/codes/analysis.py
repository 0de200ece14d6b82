"""Measures a code's strength and its cost to decode: weights, bounds and cutoff rates."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...common.errors import InputError, expect, whole_number
from ...common.frames import Reals
from ..channels import Awgn, Channel
from ..channels.density import split_channels
from .code import PacCode, rate_matcher_of
from .weights import (
    STEPS_PER_CALL,
    CodeTree,
    WeightCount,
    count_codewords,
    least_weight_bound,
    union_sum,
)


class TooManyCodewords(InputError):
    """Counting the codewords up to some weight would take more steps than are allowed."""


def _tree_of(code: PacCode) -> CodeTree:
    if not code.matcher.is_one_run:
        raise InputError(f"the words of {code} cannot be counted: it interleaves or repeats bits")
    return CodeTree(rate_matcher_of(code), code.data_mask, code.taps)


def distance_bound(code: PacCode) -> int:
    """Return a lower bound on the minimum distance of `code`, whatever its polynomial."""
    return least_weight_bound(_tree_of(code))


def count_words(code: PacCode, max_weight: int, max_steps: int) -> WeightCount:
    """Count the codewords up to `max_weight`, or stop without counts after about `max_steps`."""
    return count_codewords(_tree_of(code), max_weight, max_steps)


def _count_or_raise(
    code: PacCode, max_weight: int, max_steps: int, progress: Callable[[int], None] | None = None
) -> tuple[dict[int, int], int]:
    counts, steps = count_codewords(_tree_of(code), max_weight, max_steps, progress)
    if counts is None:
        raise TooManyCodewords(
            f"counting the words up to weight {max_weight} takes over {max_steps:,} steps"
        )
    return counts, steps


def low_weights(
    code: PacCode, max_weight: int | None = None, max_steps: int = 10**9
) -> dict[int, int]:
    """Return the exact number of codewords of each low weight.

    Args:
        code: the code whose words are counted.
        max_weight: the highest weight to count; by default only the minimum distance.
        max_steps: the work after which the count stops with an `InputError`.
    """
    expect("code", code, PacCode)
    max_steps = whole_number("max_steps", max_steps, 1, 10**18)
    if max_weight is None:  # this loop always returns, as no codeword is heavier than N
        for weight in range(distance_bound(code), code.n + 1):
            if counts := low_weights(code, weight, max_steps):
                return counts
    max_weight = whole_number("the largest weight", max_weight, 1, code.n)
    counts, _ = _count_or_raise(code, max_weight, max_steps)
    return counts


def rising_weights(
    code: PacCode, max_weight: int, max_steps: int, progress: Callable[[int, float, int], None]
) -> Iterator[tuple[int, int]]:
    """Yield each weight up to `max_weight` with its number of codewords, as soon as it is known.

    `progress` gets the weight that is being counted, the steps expected or 0, and the steps so far.
    """
    reported_weight = 0
    previous_steps = 0
    expected_steps = 0.0
    # Each count takes in all lower weights. Most codes have only even ones, so go up by 2.
    for weight in *range(distance_bound(code), max_weight, 2), max_weight:
        if expected_steps > 4 * max_steps:  # the estimate runs high, but by less than 4 times
            raise TooManyCodewords(f"counting the words up to weight {weight} would take too long")
        report = partial(progress, weight, expected_steps)
        counts, steps = _count_or_raise(code, weight, max_steps, report)
        # The work grows by about the same factor each time, once it is large enough to tell.
        expected_steps = steps * steps / previous_steps if previous_steps > STEPS_PER_CALL else 0.0
        previous_steps = steps
        for found_weight, count in counts.items():
            if found_weight > reported_weight:
                yield found_weight, count
        reported_weight = weight


def union_bound(code: PacCode, weights: dict[int, int], ebn0_db: float) -> float:
    """Return the union bound on the FER of maximum-likelihood decoding.

    Args:
        code: the code, which gives the rate.
        weights: the counts from `low_weights`. The heavier codewords matter at a low Eb/N0.
        ebn0_db: the Eb/N0 of the BI-AWGN channel.
    """
    rate = expect("code", code, PacCode).rate
    return union_sum(weights, Awgn.from_ebn0(ebn0_db, rate).sigma)


def sc_bound(code: PacCode, channel: Channel) -> float:
    """Return a bound on the FER of successive cancellation of `code` on `channel`.

    The bound is the sum of the Bhattacharyya parameters of the data indices.
    """
    expect("code", code, PacCode)
    return float(split_channels(channel, rate_matcher_of(code)).bhattacharyya @ code.data_mask)


def cutoff_profile(code: PacCode, ebn0_db: float) -> Reals:
    """Return the sum of the bit-channels' cutoff rates up to each index, in bits."""
    channel = Awgn.from_ebn0(ebn0_db, code.rate)
    return np.cumsum(split_channels(channel, rate_matcher_of(code)).cutoff_rate)


def cutoff_ebn0_db(code: PacCode) -> float:
    """Return the lowest Eb/N0, to 0.01 dB, at which `code` stays under the cutoff-rate profile.

    Below that Eb/N0 the work of sequential decoding grows quickly.
    """
    data_bits = np.cumsum(expect("code", code, PacCode).data_mask)
    low, high = -5.0, 50.0
    while high - low > 0.004:
        middle = (low + high) / 2
        # Even a very good bit-channel has a cutoff rate just under 1, so allow a little.
        if (data_bits <= cutoff_profile(code, middle) + 1e-3).all():
            high = middle
        else:
            low = middle
    return round(high, 2)
