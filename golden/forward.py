"""Decodes the frames that need no search, by successive cancellation of many frames at once.

Until a search first backtracks, it is successive cancellation, and its threshold is its path
metric rounded down to a multiple of delta. It backtracks exactly when the metric ahead falls below
the *floor*: the best metric among the rejected branches, rounded down likewise. That much is the
same work for every frame, so `WIDTH` frames lie side by side at each index, in vector registers.
"""

from typing import Any, NamedTuple

import numpy as np

from ..common.frames import Bits
from ..common.jit import kernel
from .codes.convolution import convolve_node
from .fano import round_down
from .fixed import Quantized
from .metric import Tree, combine, descend, node_word, parity_in_node
from .workspace import NO_METRIC, Constants

WIDTH = 64
"""The number of frames that are decoded side by side."""

_LONGEST_SHORT_FRAME = 256

_int32: Any = np.int32  # numba widens every sum to 64 bits, of which few fit a vector register
_int16: Any = np.int16
_int64: Any = np.int64


class _Batch(NamedTuple):
    """The memory for `WIDTH` frames. Each array but the first three has one entry for each."""

    llr: Tree
    sums: Bits
    bits: Bits
    """The data bits so far, as `[K + 1, WIDTH]`. A Rate-0 node writes zeros after the last."""
    state: np.ndarray
    """The state of the convolution."""
    parity: np.ndarray
    """The running XORs of the parity bits."""
    word: np.ndarray
    """The current node's word if its carrier bit is 0."""
    penalty_of_zero: np.ndarray
    penalty_of_one: np.ndarray
    metric: np.ndarray
    floor: np.ndarray
    backtracks: np.ndarray


@kernel
def _find_penalties(node: Any, batch: _Batch) -> None:
    """Compute each frame's word of `node` and the penalties of both branches, as `penalties` does.

    The words are left in the partial sums.
    """
    for i in range(WIDTH):
        batch.word[i] = node_word(_int64(batch.state[i]), node.level)
        batch.penalty_of_zero[i] = 0
        batch.penalty_of_one[i] = 0
    if node.has_parity:
        for i in range(WIDTH):
            batch.word[i] ^= node_word(parity_in_node(node, _int64(batch.parity[i])), node.level)
    for j in range(1 << node.level):
        llrs = batch.llr[node.level, (node.start + j) * WIDTH :]
        sums = batch.sums[node.level, (node.start + j) * WIDTH :]
        mask = np.uint32(1 << j)
        for i in range(WIDTH):
            bit = (batch.word[i] & mask) != 0
            sums[i] = bit
            agreement = _int32(-llrs[i] if bit else llrs[i])
            batch.penalty_of_zero[i] += max(_int32(-agreement), _int32(0))
            batch.penalty_of_one[i] += max(agreement, _int32(0))


@kernel
def _take_better_branch(code: Constants, node: Any, batch: _Batch, bits: Bits) -> None:
    """Take each frame along the better branch of `node`, and note its carrier bit in `bits`."""
    size = 1 << node.level
    has_data = node.has_data != 0
    bias, delta = _int32(node.bias), _int32(code.delta)
    for i in range(WIDTH):
        of_zero, of_one = batch.penalty_of_zero[i], batch.penalty_of_one[i]
        metric, floor = batch.metric[i], batch.floor[i]
        v = has_data & (of_one < of_zero)
        ahead = _int32(metric + bias - (of_one if v else of_zero))
        # To take the rejected branch, the threshold must admit both that branch and the node.
        rejected = min(_int32(metric + bias - max(of_zero, of_one)), metric)
        batch.backtracks[i] |= ahead < floor
        batch.floor[i] = max(floor, _int32(round_down(rejected, delta))) if has_data else floor
        batch.metric[i] = ahead
        batch.state[i] = convolve_node(_int64(batch.state[i]), size, v, code.taps)
        bits[i] = v
    if node.toggles:
        for i in range(WIDTH):
            batch.parity[i] ^= node.toggles * bits[i]
    for j in range(size):  # a carrier bit of 1 complements the word
        sums = batch.sums[node.level, (node.start + j) * WIDTH :]
        for i in range(WIDTH):
            sums[i] ^= bits[i]


@kernel
def _load(code: Constants, batch: _Batch, frames: Quantized) -> None:
    """Put up to `WIDTH` frames into the tree, and go back to the root."""
    channel = batch.llr[-1]
    limit = _int16(code.channel_limit)
    # Long frames would evict each other from the cache, so only a few are transposed at a time.
    group_size = WIDTH // 4 if frames.shape[1] > _LONGEST_SHORT_FRAME else WIDTH
    for first in range(0, len(frames), group_size):
        group = frames[first : first + group_size]
        for index, position in enumerate(code.positions):
            llrs = channel[position * np.uintp(WIDTH) + np.uintp(first) :]
            for i in range(len(group)):
                llrs[i] = group[i, index]
    for position in code.positions:
        llrs = channel[position * np.uintp(WIDTH) :]
        for i in range(WIDTH):
            llrs[i] = min(max(llrs[i], _int16(-limit)), limit)
    batch.state[:] = 0
    batch.parity[:] = 0
    batch.metric[:] = 0
    batch.floor[:] = NO_METRIC
    batch.backtracks[:] = 0


@kernel
def _decode(code: Constants, batch: _Batch, frames: Quantized, bits: Bits, backtracks: Any) -> None:
    for first in range(0, len(frames), WIDTH):
        count = min(len(frames) - first, WIDTH)
        _load(code, batch, frames[first : first + count])
        k = 0
        for node in code.nodes:
            descend(batch.llr, batch.sums, node.start, node.top, node.level, code.llr_limit, WIDTH)
            _find_penalties(node, batch)
            _take_better_branch(code, node, batch, batch.bits[k])
            combine(batch.sums, node.start, node.level, WIDTH)
            k += node.has_data
        for i in range(count):
            backtracks[first + i] = batch.backtracks[i]
            frame_bits = bits[first + i]
            for j in range(k):
                frame_bits[j] = batch.bits[j, i]


def forward_pass(code: Constants, tree: Tree, frames: Quantized, bits: Bits) -> np.ndarray:
    """Return, for each frame, whether its search would backtrack.

    Args:
        code: the code of the frames.
        tree: the LLRs of the bits that are not sent, from `empty_tree`.
        frames: the channel LLRs, `[frames, N]`.
        bits: gets the data bits, `[frames, K]`. They are final in a frame that does not backtrack.
    """
    llr = tree.repeat(WIDTH, axis=1)
    batch = _Batch(
        llr=llr,
        sums=np.zeros(llr.shape, np.uint8),
        bits=np.empty((bits.shape[1] + 1, WIDTH), np.uint8),
        state=np.empty(WIDTH, np.uint32),
        parity=np.empty(WIDTH, np.uint32),
        word=np.empty(WIDTH, np.uint32),
        penalty_of_zero=np.empty(WIDTH, np.int32),
        penalty_of_one=np.empty(WIDTH, np.int32),
        metric=np.empty(WIDTH, np.int32),
        floor=np.empty(WIDTH, np.int32),
        backtracks=np.empty(WIDTH, np.int32),
    )
    backtracks = np.empty(len(frames), np.bool_)
    _decode(code, batch, frames, bits, backtracks)
    return backtracks
