"""Counts the low-weight codewords of a code exactly, by a depth-first walk of its tree.

If every transmitted bit has the LLR 1, the min-sum penalty of a path is the least weight of any
codeword that continues the path. So heavier paths can be pruned, and no codeword is missed.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...common.frames import Bits
from ...common.integers import log2
from ...common.jit import kernel
from ..channels import q_function
from ..metric import Tree, ascend, descend
from ..nodes import top_level
from .convolution import convolve_bit
from .rate_matching import RateMatcher

STEPS_PER_CALL = 1 << 22
"""The steps of the walk between two chances to interrupt it."""

_VISIT = np.dtype(
    [
        ("has_data", np.int64),
        ("top", np.int64),  # as in `Node`
        ("weight", np.int64),  # the least weight of a codeword that continues the path
        ("state", np.int64),  # the state of the convolution before the bit
        ("next_bit", np.int64),  # the carrier bit to try next
    ]
)


class CodeTree(NamedTuple):
    """The parts of a code that determine its codewords."""

    rate_matcher: RateMatcher
    data_mask: Bits
    taps: int


class WeightCount(NamedTuple):
    """The outcome of counting codewords."""

    counts: dict[int, int] | None
    """The number of codewords of each weight that occurs, or `None` if the steps ran out."""
    steps: int


@kernel
def _walk(path: Any, i: int, llr: Tree, sums: Bits, taps: int, counts: Any) -> tuple[int, int]:
    """Go on from bit `i` for a while. Return the bit reached, or -1 at the end, and the steps."""
    unsaturated = len(path)  # the limit of the LLRs, which is above every weight
    for step in range(STEPS_PER_CALL):
        here = path[i]
        if i == len(path) - 1:  # the path is a whole codeword
            counts[here.weight] += 1
            i -= 1
        elif here.next_bit > here.has_data:  # every branch has been tried
            i -= 1
            if i < 0:
                return i, step
        else:
            if here.next_bit == 0:
                descend(llr, sums, i, here.top, 0, unsaturated)
            u, state = convolve_bit(here.state, here.next_bit, taps)
            weight = here.weight + max(llr[0, i] if u else -llr[0, i], 0)
            here.next_bit += 1
            if weight < len(counts):
                ascend(sums, i, 0, u)
                i += 1
                path[i].weight = weight
                path[i].state = state
                path[i].next_bit = 0
    return i, STEPS_PER_CALL


def count_codewords(
    code: CodeTree, max_weight: int, max_steps: int, progress: Callable[[int], None] | None = None
) -> WeightCount:
    """Count the nonzero codewords up to `max_weight`. `progress` gets the steps taken so far."""
    matcher = code.rate_matcher
    end, levels = matcher.transmitted.stop, log2(matcher.mother_length)
    path = np.zeros(end + 1, _VISIT)
    path["has_data"][:end] = code.data_mask[:end]
    path["top"] = [levels - 1, *(top_level(i) for i in range(1, end + 1))]
    llr = np.ones((levels + 1, matcher.mother_length), np.int16)
    llr[-1] = matcher.recover(np.ones(matcher.n), certain=end + 1)  # heavier than any codeword
    sums = np.zeros(llr.shape, np.uint8)
    counts = np.zeros(max_weight + 1, np.int64)

    bit = 0
    steps = 0
    while steps < max_steps:
        bit, taken = _walk(path, bit, llr, sums, code.taps, counts)
        steps += taken
        if bit < 0:
            counts[0] = 0
            found = {int(weight): int(counts[weight]) for weight in np.flatnonzero(counts)}
            return WeightCount(found, steps)
        if progress:
            progress(steps)
    return WeightCount(None, steps)


def least_weight_bound(code: CodeTree) -> int:
    """Return a lower bound on the minimum distance, which holds for every polynomial."""
    return int(code.rate_matcher.least_weights()[code.data_mask == 1].min())


def union_sum(counts: dict[int, int], sigma: float) -> float:
    """Return the union bound for these counts of weights, under noise of deviation `sigma`."""
    return sum(count * q_function(math.sqrt(weight) / sigma) for weight, count in counts.items())
