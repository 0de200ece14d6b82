"""A code's strength and its cost to decode: low weights, bounds, and the cutoff-rate profile."""

import math
from typing import Any

import numpy as np

from ...common.errors import InputError, expect, whole_number
from ...common.frames import Bits, Reals
from ...common.jit import kernel
from ..channels.channel import Awgn, Channel, q_function
from ..channels.density import bit_channels
from ..metric import Tree, ascend, descend
from .code import PacCode
from .transform import convolve_bit

_STEP = np.dtype([(name, np.int64) for name in ("has_data", "top", "weight", "pending", "tried")])
_STEPS_A_CALL = 1 << 22  # between chances to interrupt


class TooManyWords(InputError):
    pass


@kernel
def _count_words(path: Any, i: int, llr: Tree, sums: Bits, taps: int, counts: Any) -> int:
    """Go on from bit i with a depth-first walk. Returns where it stands, or -1 at its end.

    With every channel LLR at 1, a path's min-sum penalty is the least weight of any word that
    continues it, so heavier paths are cut off and none that counts is missed.
    """
    for _ in range(_STEPS_A_CALL):
        here = path[i]
        if i == len(path) - 1:
            counts[here.weight] += 1
            i -= 1
        elif here.tried > here.has_data:
            i -= 1
            if i < 0:
                break
        else:
            if not here.tried:
                descend(llr, sums, i, here.top, 0, len(path))
            u, pending = convolve_bit(here.pending, here.tried, taps)
            weight = here.weight + max(llr[0, i] if u else -llr[0, i], 0)
            here.tried += 1
            if weight < len(counts):
                ascend(sums, i, 0, u)
                i += 1
                path[i].weight, path[i].pending, path[i].tried = weight, pending, 0
    return i


def distance_bound(code: PacCode) -> int:
    """No word is lighter than the lightest row of P at a data index."""
    return 1 << min(index.bit_count() for index in code.data_indices)


def low_weights(
    code: PacCode, max_weight: int | None = None, max_steps: int = 10**9
) -> dict[int, int]:
    """The exact number of words of each low weight.

    Args:
        code: whose words are counted.
        max_weight: the heaviest to count; by default only the least weight.
        max_steps: the work after which it stops with an `InputError`.
    """
    expect("code", code, PacCode)
    max_steps = whole_number("max_steps", max_steps, 1, 10**18)
    if max_weight is None:
        for weight in range(distance_bound(code), code.n + 1):
            if found := low_weights(code, weight, max_steps):
                return found
    counts = np.zeros(whole_number("the largest weight", max_weight, 1, code.n) + 1, np.int64)
    path = np.zeros(code.n + 1, _STEP)
    path["has_data"][:-1] = code.data_mask
    path["top"] = [(i & -i or code.n // 2).bit_length() - 1 for i in range(code.n + 1)]
    tree = (code.n.bit_length(), code.n)
    llr, sums, i = np.ones(tree, np.int16), np.zeros(tree, np.uint8), 0
    for _ in range(-(-max_steps // _STEPS_A_CALL)):
        if (i := _count_words(path, i, llr, sums, code.taps, counts)) < 0:
            return {weight: int(count) for weight, count in enumerate(counts) if weight and count}
    raise TooManyWords(
        f"counting the words up to weight {max_weight} takes over {max_steps:,} steps"
    )


def union_bound(code: PacCode, weights: dict[int, int], ebn0_db: float) -> float:
    """On the FER of ML decoding.

    Args:
        code: gives the rate.
        weights: from `low_weights`. The heavier words that it lacks matter at a low Eb/N0.
        ebn0_db: of the BI-AWGN channel.
    """
    sigma = Awgn.from_ebn0(ebn0_db, expect("code", code, PacCode).rate).sigma
    return sum(count * q_function(math.sqrt(weight) / sigma) for weight, count in weights.items())


def sc_bound(code: PacCode, channel: Channel) -> float:
    """On the FER of successive cancellation of `code` on `channel`: the data indices' sum of Z."""
    expect("code", code, PacCode)
    return float(bit_channels(channel, code.n).bhattacharyya @ code.data_mask)


def cutoff_profile(code: PacCode, ebn0_db: float) -> Reals:
    """The sum of the bit-channels' cutoff rates up to each index."""
    return np.cumsum(bit_channels(Awgn.from_ebn0(ebn0_db, code.rate), code.n).cutoff_rate)


def cutoff_ebn0_db(code: PacCode) -> float:
    """The lowest Eb/N0, to 0.01 dB, at which `code` stays under the cutoff-rate profile.

    Below it the work of sequential decoding grows quickly.
    """
    expect("code", code, PacCode)
    low, high, carried = -5.0, 50.0, np.cumsum(code.data_mask)
    while high - low > 0.004:
        middle = (low + high) / 2
        if (carried <= cutoff_profile(code, middle) + 1e-3).all():
            high = middle
        else:
            low = middle
    return round(high, 2)
