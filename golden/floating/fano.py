"""The Fano decoder of Arikan (2019): bit by bit, in floating point, with the exact f."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.errors import expect, real_number, whole_number
from ...common.frames import Bits, Decoded, Reals
from ...common.integers import log2
from ...common.jit import kernel
from ..channels import Channel
from ..channels.density import split_channels
from ..codes.code import PacCode, rate_matcher_of
from ..codes.convolution import convolve_bit
from ..decoder import FrameDecoder
from ..metric import ascend
from .fano_rules import NODE, Node, backtrack, metric_ahead, tighten, tried_bit
from .llrs import exact_f, mother_code_llrs

DEFAULT_MAX_VISITS = 1_000_000


class FloatFanoDecoder(FrameDecoder):
    """Decodes as Arikan's paper does: by Fano's algorithm, bit by bit and in floating point.

    A result's `cycles` count the moves forward, or visits. A frame that never backtracks takes N.

    Args:
        code: is the code to decode.
        channel: sets the bias of each bit, which is the cutoff rate of its bit-channel.
        delta: is the threshold step, in bits.
        max_visits: is the number of moves forward after which a frame times out.
    """

    label = "floating-point Fano"
    work_unit = "visits"

    def __init__(
        self,
        code: PacCode,
        channel: Channel,
        *,
        delta: float = 2.0,
        max_visits: int = DEFAULT_MAX_VISITS,
    ) -> None:
        self.code = expect("code", code, PacCode)
        self._channel = expect("channel", channel, Channel)
        self._delta = real_number("delta", delta, 1 / 64, 64)
        self._max_visits = whole_number("max_visits", max_visits, code.transmitted.stop, 10**12)

    @cached_property
    def _bias(self) -> Reals:
        return split_channels(self._channel, rate_matcher_of(self.code)).cutoff_rate

    @cached_property
    def _initial_path(self) -> np.ndarray:
        """Return a node for each bit up to the last transmitted one, and a final node."""
        end = self.code.transmitted.stop
        path = np.zeros(end + 1, NODE)
        path["has_data"][:end] = self.code.data_mask[:end]
        return path

    def decode(self, llrs: ArrayLike) -> Decoded:
        """Decode `llrs`: `[frames, N]` real values of ln P(0) / P(1), or one frame."""
        code = self.code
        frames = mother_code_llrs(code, llrs)
        tree_shape = log2(code.mother_length) + 1, code.mother_length
        search = _Search(
            path=self._initial_path.copy(),
            llrs=np.zeros(tree_shape),
            partial_sums=np.zeros(tree_shape, np.uint8),
            bias=self._bias,
            taps=code.taps,
            delta=self._delta,
            max_visits=self._max_visits,
        )
        result = Decoded.empty(len(frames), code.k)
        _decode_frames(frames, search, result.bits, result.cycles)
        return result.give_up_above(self._max_visits)


class _Search(NamedTuple):
    """Holds the working memory and the settings of the search.

    `llrs` and `partial_sums` are `[level, index]`, laid out as in golden/metric.py: level 0 has
    the single bits, and the last level has the channel.
    """

    path: np.ndarray
    llrs: Reals
    partial_sums: Bits
    bias: Reals
    taps: int
    delta: float
    max_visits: int


@kernel
def _decode_frames(frames: Reals, search: _Search, bits: Bits, visits: NDArray[np.int64]) -> None:
    """Decode each of `frames` into its row of `bits` and its entry of `visits`."""
    for frame in range(len(frames)):
        for i in range(frames.shape[1]):
            search.llrs[-1, i] = frames[frame, i]
        visits[frame] = _search_frame(search)
        k = 0
        for node in search.path:
            if node.has_data:
                bits[frame, k] = tried_bit(node)
                k += 1


@kernel
def _search_frame(search: _Search) -> int:
    """Search one frame. Return the moves forward, which exceed `max_visits` after a timeout."""
    path = search.path
    depth = visits = 0
    threshold = 0.0
    moved_forward = True
    while depth < len(path) - 1 and visits <= search.max_visits:
        node = path[depth]
        if moved_forward:
            llr = _bit_llr(search.llrs, search.partial_sums, depth)
            _rank_branches(node, llr, search.bias[depth], search.taps)
        next_metric = metric_ahead(node)
        moved_forward = next_metric >= threshold
        if moved_forward:
            threshold = tighten(threshold, search.delta, node.metric, next_metric)
            u, next_state = convolve_bit(node.state, tried_bit(node), search.taps)
            ascend(search.partial_sums, depth, 0, u)
            depth += 1
            visits += 1
            path[depth].metric = next_metric
            path[depth].state = next_state
        else:
            depth, threshold = backtrack(path, depth, threshold, search.delta)
    return visits


@kernel
def _bit_llr(llrs: Reals, partial_sums: Bits, i: int) -> float:
    """Return the LLR of bit `i`, by updating a tree that is up to date for bit `i` - 1."""
    for level in range(len(llrs) - 2, -1, -1):
        size = 1 << level
        if i % size != 0:  # no subtree of this size begins at bit i
            continue
        is_right_child = i & size
        for j in range(i, i + size):
            if is_right_child:
                a, b = llrs[level + 1, j - size], llrs[level + 1, j]
                llrs[level, j] = b - a if partial_sums[level, j - size] else b + a
            else:
                llrs[level, j] = exact_f(llrs[level + 1, j], llrs[level + 1, j + size])
    return llrs[0, i]


@kernel
def _rank_branches(node: Node, llr: float, bias: float, taps: int) -> None:
    """Fill in the branches of `node`. The branch metric is 1 + log2 P(the branch's u) - bias."""
    likelier_metric = node.metric + 1 - math.log2(1 + math.exp(-abs(llr))) - bias
    other_metric = likelier_metric - abs(llr) / math.log(2)
    u_if_v_is_zero, _ = convolve_bit(node.state, 0, taps)
    v_llr = -llr if u_if_v_is_zero else llr
    node.on_second = False
    if node.has_data:
        node.best_bit = v_llr < 0
        node.best_metric = likelier_metric
        node.second_metric = other_metric
    else:
        node.best_bit = 0
        node.best_metric = likelier_metric if v_llr >= 0 else other_metric
        node.second_metric = -np.inf
