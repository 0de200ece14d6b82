"""A code's strength and its cost to decode: low weights, bounds, and the cutoff-rate profile."""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...common.errors import InputError, expect, option, warn, whole_number
from ...common.frames import Bits, Reals
from ...common.jit import kernel
from .. import catalogue
from ..channels.channel import BY_EBN0, Awgn, Channel, named_channel, q_function
from ..channels.density import split_channels
from ..metric import Tree, ascend, descend
from .code import PacCode, rate_matcher_of
from .transform import convolve_bit

if TYPE_CHECKING:
    from ..code_set import AnyDesign
    from ..design import Design

_MOST_EXCESS = 3  # bits
_STEP = np.dtype([(name, np.int64) for name in ("has_data", "top", "weight", "pending", "tried")])
_STEPS_A_CALL = 1 << 22  # between chances to interrupt


class TooManyWords(InputError):
    pass


@kernel
def _count_words(
    path: Any, i: int, llr: Tree, sums: Bits, taps: int, counts: Any
) -> tuple[int, int]:
    """Go on from bit i, depth first. Returns where it stands, or -1 at its end, and its steps.

    With every sent bit's LLR at 1, a path's min-sum penalty is the least weight of any word that
    continues it, so heavier paths are cut off and none that counts is missed.
    """
    for step in range(_STEPS_A_CALL):
        here = path[i]
        if i == len(path) - 1:
            counts[here.weight] += 1
            i -= 1
        elif here.tried > here.has_data:
            i -= 1
            if i < 0:
                return i, step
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
    return i, _STEPS_A_CALL


def distance_bound(code: PacCode) -> int:
    """No word is lighter, whatever the polynomial."""
    return int(rate_matcher_of(code).least_weights()[code.data_mask == 1].min())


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
    return _count(code, whole_number("the largest weight", max_weight, 1, code.n), max_steps)[0]


def count_words(
    code: PacCode, max_weight: int, max_steps: int, tick: Callable[[int], None] = lambda steps: None
) -> tuple[dict[int, int] | None, int]:
    """The counts, or `None` if they take too many steps; and the steps taken."""
    end, span = code.transmitted.stop, code.mother_length
    counts, path = np.zeros(max_weight + 1, np.int64), np.zeros(end + 1, _STEP)
    path["has_data"][:-1] = code.data_mask[:end]
    path["top"] = [(i & -i or span // 2).bit_length() - 1 for i in range(end + 1)]
    tree = (span.bit_length(), span)
    llr, sums, i = np.ones(tree, np.int16), np.zeros(tree, np.uint8), 0
    llr[-1] = rate_matcher_of(code).recover(np.ones(code.n), end + 1)  # heavier than any word
    steps = 0
    while steps < max_steps:
        i, taken = _count_words(path, i, llr, sums, code.taps, counts)
        steps += taken
        if i < 0:
            return {w: int(count) for w, count in enumerate(counts) if w and count}, steps
        tick(steps)
    return None, steps


def _count(
    code: PacCode, max_weight: int, max_steps: int, tick: Callable[[int], None] = lambda steps: None
) -> tuple[dict[int, int], int]:
    counts, steps = count_words(code, max_weight, max_steps, tick)
    if counts is None:
        raise TooManyWords(
            f"counting the words up to weight {max_weight} takes over {max_steps:,} steps"
        )
    return counts, steps


def rising_weights(
    code: PacCode, max_weight: int, max_steps: int, progress: Callable[[int, float, int], None]
) -> Iterator[tuple[int, int]]:
    """Each weight with its count, as soon as that is known.

    `progress` gets the weight that is being counted, the steps expected or 0, and those so far.
    """
    weights, done, taken, expected = range(distance_bound(code), max_weight, 2), 0, 1, 0.0
    for weight in *weights, max_weight:
        if expected > 4 * max_steps:  # the growth slows, but not by that much
            raise TooManyWords(f"counting the words up to weight {weight} would take too long")
        before = taken
        counts, taken = _count(code, weight, max_steps, partial(progress, weight, expected))
        expected = taken * taken / max(before, _STEPS_A_CALL) * (before > _STEPS_A_CALL)
        yield from ((w, count) for w, count in counts.items() if w > done)
        done = weight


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
    return float(split_channels(channel, rate_matcher_of(code)).bhattacharyya @ code.data_mask)


def cutoff_profile(code: PacCode, ebn0_db: float) -> Reals:
    """The sum of the bit-channels' cutoff rates up to each index."""
    channel = Awgn.from_ebn0(ebn0_db, code.rate)
    return np.cumsum(split_channels(channel, rate_matcher_of(code)).cutoff_rate)


@lru_cache(maxsize=64)
def _excess(code: PacCode, channel: Channel) -> float:
    room = np.cumsum(split_channels(channel, rate_matcher_of(code)).cutoff_rate)
    return float((np.cumsum(code.data_mask) - room).max())


def check_decodable(design: "AnyDesign") -> None:
    for each in design.designs:
        _check_decodable(each)


def _check_decodable(design: "Design") -> None:
    """Each data bit beyond the cutoff-rate profile about doubles the work of a search."""
    code, name = design.code, design.design_channel
    if code.k <= _MOST_EXCESS + 5:  # the whole tree is small
        return
    excess = _excess(code, named_channel(name, design.design_ebn0_db, code.rate))
    if excess > _MOST_EXCESS:
        where = f"{name} at {design.design_ebn0_db:g} dB" if name in BY_EBN0 else name
        better = (
            f"a channel of {cutoff_ebn0_db(code):.1f} dB" if name == "awgn" else "a better channel"
        )
        setting = option("design_ebn0_db" if name in BY_EBN0 else "design_channel")
        warn(
            f"the profile of {code} is beyond sequential decoding at its design point, {where}: "
            f"it runs {excess:.0f} bits above the cutoff rates, so many searches will give up. "
            f"Take {_ready_made(code)}, {option('profile', 'rm-cutoff')}, or {better} with "
            f"{setting} set to it"
        )


def _ready_made(code: PacCode) -> str:
    name = f"pac-{code.n}-{code.k}"
    if name in catalogue.FILES:
        return f"{option('preset', name)} from the catalogue"
    return "a design from the catalogue (docs/optimize.md) or from `optimize`"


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
