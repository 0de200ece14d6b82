"""The Fano decoder of Arikan (2019): bit by bit, in floating point, with the exact f."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import expect, real_number, whole_number
from ...common.frames import CERTAIN, Bits, Decoded, Reals, as_llrs
from ...common.jit import kernel
from ..channels.channel import Channel
from ..channels.density import split_channels
from ..codes.code import PacCode, rate_matcher_of
from ..codes.transform import convolve_bit
from ..decoder import FrameDecoder
from ..fixed import f
from ..metric import ascend

DEFAULT_MAX_VISITS = 1_000_000
_BIT = np.dtype(
    [(name, np.float64) for name in ("bias", "metric", "best_metric", "second_metric")]
    + [(name, np.int64) for name in ("has_data", "pending", "best", "on_second")]
)


def all_llrs(code: PacCode, llrs: ArrayLike) -> Reals:
    """Those of the whole transform. A shortened bit outweighs all that are sent."""
    return rate_matcher_of(code).recover(
        as_llrs(llrs, code.n).clip(-CERTAIN, CERTAIN), code.mother_length * CERTAIN
    )


@kernel
def exact_f(a: float, b: float) -> float:
    """2 atanh(tanh(a / 2) tanh(b / 2)), as min-sum and a correction that cannot overflow."""
    return f(a, b) + math.log((1 + math.exp(-abs(a + b))) / (1 + math.exp(-abs(a - b))))


@kernel
def bit_llr(llr: Reals, sums: Bits, i: int) -> float:
    """The LLR of bit i, in a tree like that of metric.py that is up to date for bit i - 1."""
    for level in range(len(llr) - 2, -1, -1):
        size = 1 << level
        if i % size:
            continue
        for j in range(i, i + size):
            if i & size:
                a, b = llr[level + 1, j - size], llr[level + 1, j]
                llr[level, j] = b - a if sums[level, j - size] else b + a
            else:
                llr[level, j] = exact_f(llr[level + 1, j], llr[level + 1, j + size])
    return llr[0, i]


@kernel
def _evaluate(here: Any, llr: float) -> None:
    """The metric of a branch is 1 + log2 P(its bit) - bias."""
    agreement = -llr if here.pending & 1 else llr  # with the carrier bit 0
    likelier = here.metric + 1 - math.log2(1 + math.exp(-abs(llr))) - here.bias
    other = likelier - abs(llr) / math.log(2)
    here.best, here.on_second = here.has_data and agreement < 0, False
    here.best_metric = likelier if here.has_data or agreement >= 0 else other
    here.second_metric = other if here.has_data else -np.inf


@kernel
def move_back(path: Any, i: int, threshold: float, delta: float) -> tuple[int, float]:
    """Go back to a second branch that is untried; where the way is barred, lower the threshold."""
    while i > 0 and path[i - 1].metric >= threshold:
        i -= 1
        if not path[i].on_second:
            path[i].on_second = True
            return i, threshold
    path[i].on_second = False
    return i, threshold - delta


@kernel
def _search(path: Any, llr: Reals, sums: Bits, taps: int, delta: float, max_visits: int) -> int:
    """Returns the moves forward, which exceed the limit if it gave up."""
    i, threshold, visits, arrived = 0, 0.0, 0, True
    while i < len(path) - 1 and visits <= max_visits:
        here = path[i]
        if arrived:
            _evaluate(here, bit_llr(llr, sums, i))
        ahead = here.second_metric if here.on_second else here.best_metric
        arrived = ahead >= threshold
        if arrived:
            if here.metric < threshold + delta:  # a first visit: tighten
                threshold += delta * ((ahead - threshold) // delta)
            u, pending = convolve_bit(here.pending, here.best ^ here.on_second, taps)
            ascend(sums, i, 0, u)
            i, visits = i + 1, visits + 1
            path[i].metric, path[i].pending = ahead, pending
            continue
        i, threshold = move_back(path, i, threshold, delta)
    return visits


@kernel
def _decode(frames: Reals, search: Any, bits: Bits, visits: Any) -> None:
    path, llr, sums, taps, delta, max_visits = search
    for frame in range(len(frames)):
        for i in range(frames.shape[1]):
            llr[-1, i] = frames[frame, i]
        visits[frame] = _search(path, llr, sums, taps, delta, max_visits)
        k = 0
        for bit in path:
            if bit.has_data:
                bits[frame, k] = bit.best ^ bit.on_second
                k += 1


class FloatFanoDecoder(FrameDecoder):
    """The paper's decoder. Its `cycles` count the moves forward, N for a frame without a doubt.

    Args:
        code: what to decode.
        channel: each bit's bias is its bit-channel's cutoff rate on this.
        delta: the threshold step, in bits.
        max_visits: the moves forward after which a frame is given up on.
    """

    label, work_unit = "floating-point Fano", "visits"

    def __init__(
        self,
        code: PacCode,
        channel: Channel,
        *,
        delta: float = 2.0,
        max_visits: int = DEFAULT_MAX_VISITS,
    ) -> None:
        self.code, self._channel = (
            expect("code", code, PacCode),
            expect("channel", channel, Channel),
        )
        self._delta = real_number("delta", delta, 1 / 64, 64)
        self._max_visits = whole_number("max_visits", max_visits, code.transmitted.stop, 10**12)

    @cached_property
    def _path(self) -> np.ndarray:
        end = self.code.transmitted.stop
        path = np.zeros(end + 1, _BIT)
        path["bias"][:-1] = split_channels(self._channel, rate_matcher_of(self.code)).cutoff_rate[
            :end
        ]
        path["has_data"][:-1] = self.code.data_mask[:end]
        return path

    def decode(self, llrs: ArrayLike) -> Decoded:
        code, frames = self.code, all_llrs(self.code, llrs)
        tree = (code.mother_length.bit_length(), code.mother_length)
        arrays = self._path.copy(), np.zeros(tree), np.zeros(tree, np.uint8)
        result = Decoded.empty(len(frames), code.k)
        search = *arrays, code.taps, self._delta, self._max_visits
        _decode(frames, search, result.bits, result.cycles)
        return result.give_up_above(self._max_visits)
