"""The Fano decoder of Arikan (2019): bit by bit, in floating point, with the exact f."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.errors import InputError, expect, real_number, whole_number
from ...common.frames import Bits, Decoded, Reals
from ...common.integers import log2
from ...common.jit import kernel
from ...common.threads import stop_if_cancelled
from ..channels import Channel
from ..channels.density import split_channels
from ..codes.code import PacCode, in_data_order, rate_matcher_of
from ..codes.convolution import convolve_bit
from ..codes.crc import Crc, as_crc
from ..codes.parity import read_at, toggled_by
from ..decoder import FrameDecoder
from ..limits import MAX_CRC_TRIES
from ..metric import ascend
from .fano_rules import (
    MOVES_PER_CALL,
    NODE,
    PLACE,
    Node,
    backtrack,
    metric_ahead,
    start_next_frame,
    tighten,
    tried_bit,
)
from .llrs import exact_f, mother_code_llrs

DEFAULT_MAX_VISITS = 1_000_000

_PARITY = np.dtype(
    [
        ("running", np.int64),  # the running XORs of the parity bits, before the node
        ("toggles", np.int64),  # those that a 1 in the node's data bit changes
        ("reads", np.int64),  # the one that is added to the node's u
    ]
)


class FloatFanoDecoder(FrameDecoder):
    """Decodes as Arikan's paper does: by Fano's algorithm, bit by bit and in floating point.

    A *visit* is one move forward, by one bit. A result's `cycles` hold each frame's visits. A frame
    that never backtracks has one visit for each bit of the mother code that is not shortened.

    Args:
        code: is the code to decode.
        channel: sets the bias of each bit, which is the cutoff rate of its bit-channel.
        delta: is the threshold step, in bits.
        max_visits: is the number of visits after which a frame times out.
        crc: is a `Crc` or its width. The code's last data bits are then the CRC of the bits before
            them, and are not returned.
        crc_tries: is the number of complete paths that may be checked against the `crc`.
    """

    work_unit = "visits"

    def __init__(
        self,
        code: PacCode,
        channel: Channel,
        *,
        delta: float = 2.0,
        max_visits: int = DEFAULT_MAX_VISITS,
        crc: Crc | int | None = None,
        crc_tries: int = 1,
    ) -> None:
        self.code = expect("code", code, PacCode)
        self._channel = expect("channel", channel, Channel)
        self._delta = real_number("delta", delta, 1 / 64, 64)
        fewest_visits = code.transmitted.stop  # with a lower limit, every frame would time out
        self._max_visits = whole_number("max_visits", max_visits, fewest_visits, 10**12)
        self.crc = as_crc(crc)
        why = "" if self.crc else "there is no CRC"
        self._crc_tries = whole_number(
            "crc_tries", crc_tries, 1, MAX_CRC_TRIES if self.crc else 1, why
        )
        if self.crc and self.crc.width >= code.k:
            raise InputError(f"a CRC of {self.crc.width} bits leaves none of {code.k} for data")

    @property
    def label(self) -> str:
        """Return the decoder's name in tables and legends."""
        label = "floating-point Fano"
        if self.crc:
            label += f", CRC-{self.crc.width}"
        if self._crc_tries > 1:
            label += f", {self._crc_tries} tries"
        return label

    @cached_property
    def _bias(self) -> Reals:
        matcher = rate_matcher_of(self.code)
        # A shortened bit that lies among the others is certain, and must not raise the metric.
        return np.where(matcher.is_shortened, 1, split_channels(self._channel, matcher).cutoff_rate)

    @cached_property
    def _parity(self) -> np.ndarray:
        """Return a record of `_PARITY` for each node, in which no XOR has begun."""
        parity = np.zeros(len(self._initial_path), _PARITY)
        for index, record in enumerate(parity):
            record["toggles"] = toggled_by(self.code.parity_bits, index)
            record["reads"] = read_at(self.code.parity_bits, index)
        return parity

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
        syndromes = np.zeros(code.mother_length, np.int64)
        if self.crc:
            syndromes[list(code.carriers)] = self.crc.syndromes(code.k)
        search = _Search(
            path=self._initial_path.copy(),
            parity=self._parity.copy(),
            place=np.zeros(1, PLACE),
            llrs=np.zeros(tree_shape),
            partial_sums=np.zeros(tree_shape, np.uint8),
            bias=self._bias,
            taps=code.taps,
            delta=self._delta,
            max_visits=self._max_visits,
            syndromes=syndromes,
            valid_remainder=self.crc.remainder(code.k) if self.crc else 0,
            crc_tries=self._crc_tries,
        )
        result = Decoded.empty(len(frames), code.k)
        while search.place["frame"][0] < len(frames):
            _decode_some_frames(frames, search, result.bits, result.cycles)
            stop_if_cancelled()
        result = replace(result, bits=in_data_order(code.carriers, result.bits))
        result = result.give_up_above(self._max_visits)
        return self.crc.check(result) if self.crc else result


class _Search(NamedTuple):
    """Holds the working memory and the settings of the search.

    `llrs` and `partial_sums` are `[level, index]`, laid out as in golden/metric.py: level 0 has
    the single bits, and the last level has the channel.
    """

    path: np.ndarray
    parity: np.ndarray
    place: np.ndarray  # one record of `PLACE`, in an array so that a kernel can change it
    llrs: Reals
    partial_sums: Bits
    bias: Reals
    taps: int
    delta: float
    max_visits: int
    syndromes: np.ndarray  # for each index, what a 1 there adds to the CRC's remainder
    valid_remainder: int
    crc_tries: int


@kernel
def _decode_some_frames(
    frames: Reals, search: _Search, bits: Bits, visits: NDArray[np.int64]
) -> None:
    """Go on from `search.place` for `MOVES_PER_CALL` moves, or to the end of `frames`.

    Each frame that is finished gets its row of `bits` and its entry of `visits`.
    """
    place = search.place[0]
    moves_left = MOVES_PER_CALL
    while place.frame < len(frames):
        for i in range(frames.shape[1]):
            search.llrs[-1, i] = frames[place.frame, i]
        moves_left = _search_frame(search, moves_left)
        if moves_left == 0:  # if the frame has just ended too, the next call finds that out
            return
        visits[place.frame] = place.visits
        k = 0
        for node in search.path:
            if node.has_data:
                bits[place.frame, k] = tried_bit(node)
                k += 1
        start_next_frame(place)


@kernel
def _search_frame(search: _Search, moves_left: int) -> int:
    """Go on until the frame ends or times out, or no move is left. Return the moves left.

    After a timeout, the visits in `search.place` exceed `max_visits`.
    """
    path, place = search.path, search.place[0]
    depth, visits, threshold = place.depth, place.visits, place.threshold
    moved_forward = not place.was_blocked
    while depth < len(path) - 1 and visits <= search.max_visits and moves_left > 0:
        moves_left -= 1
        node = path[depth]
        if moved_forward:
            llr = _bit_llr(search.llrs, search.partial_sums, depth)
            _rank_branches(node, llr, search.bias[depth], search.taps)
        next_metric = metric_ahead(node)
        moved_forward = next_metric >= threshold
        if moved_forward:
            is_first_visit = min(node.metric, next_metric) < threshold + search.delta
            threshold = tighten(threshold, search.delta, node.metric, next_metric)
            u, next_state = convolve_bit(node.state, tried_bit(node), search.taps)
            ascend(search.partial_sums, start=depth, level=0, word=u)
            depth += 1
            visits += 1
            path[depth].metric = next_metric
            path[depth].state = next_state ^ _next_parity(search.parity, depth, tried_bit(node))
            if depth == len(path) - 1:
                place.tries += is_first_visit
                moved_forward = place.tries == search.crc_tries or _passes_crc(search)
        if not moved_forward:  # the move was blocked, or has completed a path that fails
            depth, threshold = backtrack(path, depth, threshold, search.delta)
    place.depth, place.visits, place.threshold = depth, visits, threshold
    place.was_blocked = not moved_forward
    return moves_left


@kernel
def _passes_crc(search: _Search) -> bool:
    """Return whether the complete path passes the CRC. Without a CRC, every path does."""
    remainder = 0
    for depth in range(len(search.path) - 1):
        remainder ^= search.syndromes[depth] * tried_bit(search.path[depth])
    return remainder == search.valid_remainder


@kernel
def _next_parity(parity: np.ndarray, depth: int, v: int) -> int:
    """Bring the running XORs to `depth`, past the bit `v`. Return what they add to u there."""
    before, here = parity[depth - 1], parity[depth]
    here.running = before.running ^ (before.toggles * v)
    return (here.running & here.reads) != 0


@kernel
def _bit_llr(llrs: Reals, partial_sums: Bits, i: int) -> float:
    """Return the LLR of bit `i`, after computing those of each subtree that begins there.

    The subtrees that begin before bit `i` need no work, even after backtracking: each has its own
    place in `llrs`, and depends only on the bits before it, which have not changed.
    """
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
