"""The LLR metric calculator: successive cancellation that can resume at any earlier node.

Both arrays are `[level, index]`. Level log2(N) is the channel and level 0 the single bits, and a
subtree's values lie at the indices of the bits that it covers. Nothing there depends on later
bits, so moving back undoes nothing.
"""

import numpy as np
from numpy.typing import NDArray

from ..common.frames import Bits
from ..common.jit import kernel
from .codes.transform import convolve_bit
from .fixed import f, g
from .schedule import BLOCK_LEVEL

Tree = NDArray[np.int16]

_UNSATURATED = (1 << 15) - 1


@kernel
def descend(
    llr: Tree, sums: Bits, start: int, top: int, bottom: int, limit: int, frames: int = 1
) -> None:
    """Compute the LLRs of the subtrees that hold bit `start`, from level `top` to `bottom`.

    Several `frames` may lie side by side at each index.
    """
    for level in range(top, bottom - 1, -1):
        size = frames << level
        left = frames * (start & -2 << level)  # where the parent, and so its left child, begins
        a, b = llr[level + 1, left:], llr[level + 1, left + size :]
        if start >> level & 1:
            out, known = llr[level, left + size :], sums[level, left:]
            bound = limit if level >= BLOCK_LEVEL else _UNSATURATED
            for j in range(size):
                out[j] = g(a[j], b[j], known[j], bound)
        else:
            out = llr[level, left:]
            for j in range(size):
                out[j] = f(a[j], b[j])


@kernel
def node_word(pending: int, level: int) -> int:
    """A node's bits x = u P, the first in bit 0, if its carrier bits are all 0.

    A 1 in its last carrier bit complements the word.
    """
    word = pending & ((1 << (1 << level)) - 1)
    word ^= word >> 1 & 0b0101  # the two butterfly stages of a block
    return word ^ word >> 2


@kernel
def penalties(llr: Tree, start: int, level: int, word: int) -> tuple[int, int]:
    """The sum of |LLR| over the positions that contradict `word`, and its complement."""
    against_word = against_complement = 0
    for j, value in enumerate(llr[level, start : start + (1 << level)]):
        agreement = -value if word >> j & 1 else value
        against_word += max(-agreement, 0)
        against_complement += max(agreement, 0)
    return against_word, against_complement


@kernel
def ascend(sums: Bits, start: int, level: int, word: int) -> None:
    """Record a node's word, and the partial sums of each subtree that it completes."""
    own = sums[level, start:]
    for j in range(1 << level):
        own[j] = word >> j & 1
    combine(sums, start, level, 1)


@kernel
def combine(sums: Bits, start: int, level: int, frames: int) -> None:
    while start >> level & 1:
        start -= 1 << level
        first, size = frames * start, frames << level
        left, right = sums[level, first:], sums[level, first + size :]
        upper, lower = sums[level + 1, first:], sums[level + 1, first + size :]
        for j in range(size):
            upper[j] = left[j] ^ right[j]
            lower[j] = right[j]
        level += 1


@kernel
def convolve_node(pending: int, level: int, v: int, taps: int) -> int:
    """The state of the convolution after a node whose last carrier bit is `v`."""
    return convolve_bit(pending >> ((1 << level) - 1), v, taps)[1]
