"""The LLR metric calculator: successive cancellation that can resume at any earlier node.

The arrays `llr` and `sums` (the partial sums) are both `[level, index]`. Level log2(N) is the
channel and level 0 the single bits. A subtree's values lie at the indices of the bits that it
covers. No value depends on later bits, so backtracking has nothing to undo.

A function with the argument `frames` works on that many frames, side by side at each index.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..common.frames import Bits
from ..common.jit import kernel
from .fixed import f, g
from .nodes import BLOCK, BLOCK_LEVEL

Tree = NDArray[np.int16]

_UNSATURATED = np.iinfo(np.int16).max


@kernel
def descend(
    llr: Tree, sums: Bits, start: int, top: int, bottom: int, limit: int, frames: int = 1
) -> None:
    """Compute the LLRs of the subtrees that hold the bit `start`, from level `top` to `bottom`.

    The g operations saturate at `limit`, except within a block.
    """
    for level in range(top, bottom - 1, -1):
        size = frames << level
        parent_start = (start >> (level + 1)) << (level + 1)
        left = frames * parent_start
        right = left + size
        a = llr[level + 1, left:]
        b = llr[level + 1, right:]
        is_right_child = (start >> level) & 1
        if is_right_child:
            out = llr[level, right:]
            left_sums = sums[level, left:]
            bound = limit if level >= BLOCK_LEVEL else _UNSATURATED
            for j in range(size):
                out[j] = g(a[j], b[j], left_sums[j], bound)
        else:
            out = llr[level, left:]
            for j in range(size):
                out[j] = f(a[j], b[j])


@kernel
def node_word(state: int, level: int) -> int:
    """Return a node's word x = u P, with its first bit in bit 0, if its carrier bits are all 0.

    `state` is the convolution's state before the node. A 1 in the node's last carrier bit
    complements the word.
    """
    size = 1 << level
    word = state & ((1 << size) - 1)
    word ^= (word >> 1) & 0b0101  # these are the two butterfly stages of a block
    return word ^ (word >> 2)


@kernel
def parity_in_node(node: Any, running_xors: int) -> int:
    """Return what the parity bits add to a node's u, with its first bit in bit 0."""
    u = 0
    for j in range(BLOCK):
        u |= ((node.reads[j] & running_xors) != 0) << j
    return u


@kernel
def penalties(llr: Tree, start: int, level: int, word: int) -> tuple[int, int]:
    """Return the penalty of a node's `word`, and the penalty of the word's complement.

    A word's penalty is the sum of |LLR| over the positions that contradict the word.
    """
    of_word = 0
    of_complement = 0
    for j, value in enumerate(llr[level, start : start + (1 << level)]):
        agreement = -value if (word >> j) & 1 else value
        of_word += max(-agreement, 0)
        of_complement += max(agreement, 0)
    return of_word, of_complement


@kernel
def ascend(sums: Bits, start: int, level: int, word: int) -> None:
    """Record a node's `word`, and the partial sums of each subtree that the node completes."""
    node_sums = sums[level, start:]
    for j in range(1 << level):
        node_sums[j] = (word >> j) & 1
    combine(sums, start, level, 1)


@kernel
def combine(sums: Bits, start: int, level: int, frames: int) -> None:
    """Compute the partial sums of each subtree that ends with the subtree at `start`, `level`."""
    while (start >> level) & 1:  # a right child completes its parent
        start -= 1 << level
        first = frames * start
        size = frames << level
        left, right = sums[level, first:], sums[level, first + size :]
        upper, lower = sums[level + 1, first:], sums[level + 1, first + size :]
        for j in range(size):
            upper[j] = left[j] ^ right[j]
            lower[j] = right[j]
        level += 1
