"""Density evolution of the fixed-point arithmetic, which gives the bias and the saturation rates.

A `pmf` here is the distribution of an integer LLR on the correct path. Its entries run from
-limit to +limit, so the middle entry is the probability of 0.
"""

from functools import lru_cache

import numpy as np

from ..common.frames import Reals
from .channels import Channel, named_channel
from .codes.code import PacCode, rate_matcher_of
from .codes.rate_matching import pairs
from .limits import llr_limit
from .nodes import BLOCK_LEVEL, cut_nodes


def _values(pmf: Reals) -> np.ndarray:
    """Return the LLR that each entry of `pmf` stands for."""
    return np.arange(len(pmf)) - len(pmf) // 2


def _tails(pmf: Reals) -> tuple[Reals, Reals]:
    """Return P(LLR > m) and P(LLR < -m), for each m from 0 to limit - 1."""
    limit = len(pmf) // 2
    return np.cumsum(pmf[:limit:-1])[::-1], np.cumsum(pmf[:limit])[::-1]


def _after_f(a: Reals, b: Reals) -> Reals:
    """Return the distribution of f(a, b)."""
    limit = max(len(a), len(b)) // 2
    a = np.pad(a, limit - len(a) // 2)
    b = np.pad(b, limit - len(b) // 2)
    plus_a, minus_a = _tails(a)
    plus_b, minus_b = _tails(b)
    # The magnitude of f exceeds m if both magnitudes do, and f is positive if the signs agree.
    positive = -np.diff(plus_a * plus_b + minus_a * minus_b, append=0)
    negative = -np.diff(plus_a * minus_b + minus_a * plus_b, append=0)
    zero = a[limit] * (2 - b[limit]) + (b[limit] - a[limit])  # either input is 0
    return np.concatenate([negative[::-1], [zero], positive])


def _saturated(pmf: Reals, limit: int) -> Reals:
    """Return the distribution of an LLR after it is clipped to the `limit`."""
    excess = len(pmf) // 2 - limit
    if excess <= 0:
        return pmf
    saturated = pmf[excess:-excess]
    saturated[0] += pmf[:excess].sum()
    saturated[-1] += pmf[-excess:].sum()
    return saturated


def _log_mean_exp_penalty(pmf: Reals, r: float) -> float:
    """Return ln E[exp(r * penalty)], where an LLR's penalty is its magnitude if it is negative."""
    penalty = np.maximum(-_values(pmf), 0)
    occurs = pmf > 0
    return max(np.logaddexp.reduce(np.log(pmf[occurs]) + r * penalty[occurs]), 0)


class QuantizedTree:
    """Holds the distribution of every LLR in the tree, for one code, arithmetic and channel."""

    def __init__(
        self, code: PacCode, channel_bits: int, llr_bits: int, scale: float, channel: Channel
    ) -> None:
        self._code = code
        self._scale = scale
        self._channel = channel
        self._limit = llr_limit(llr_bits)
        self._channel_limit = llr_limit(channel_bits)
        matcher = rate_matcher_of(code)
        # Rate recovery ahead of the core can give it no more than a channel LLR.
        always_largest = np.zeros(
            2 * (self._limit if matcher.is_one_run else self._channel_limit) + 1
        )
        always_largest[-1] = 1
        self._levels = matcher.polarize(
            transmitted=channel.quantized_distribution(scale, self._channel_limit),
            punctured=np.ones(1),
            shortened=always_largest,
            children=lambda a, b, level: (_after_f(a, b), self._after_g(a, b, level)),
            add_copy=lambda a, b: _saturated(np.convolve(a, b), self._channel_limit),
        )

    def _after_g(self, a: Reals, b: Reals, level: int) -> Reals:
        """Return the distribution of g(a, b), which saturates except within a block."""
        total = np.convolve(a, b)
        return total if level < BLOCK_LEVEL else _saturated(total, self._limit)

    @property
    def internal_saturation(self) -> float:
        """The fraction of the g operations above the blocks that saturate."""
        parent_levels = self._levels[BLOCK_LEVEL + 1 :]
        saturated = 0.0
        for subtrees in parent_levels:
            for runs in subtrees:
                for count, a, b in pairs(runs):
                    total = np.convolve(a, b)
                    saturated += count * float(total[abs(_values(total)) > self._limit].sum())
        operations = max(len(parent_levels), 1) * self._code.mother_length // 2
        return saturated / operations

    @property
    def channel_saturation(self) -> float:
        """The fraction of the channel's LLRs that the quantizer clips."""
        wider = self._channel.quantized_distribution(self._scale, self._channel_limit + 1)
        return float(wider[0] + wider[-1])

    def bias(self, tilt: float) -> tuple[int, ...]:
        """Return each node's bias in quantizer steps: ln E[exp(r * penalty)] / r.

        `tilt` is r per nat. The running total is rounded, and not each term, so that rounding
        errors do not pile up along a path.
        """
        r = tilt / self._scale
        exact = []
        for node in cut_nodes(self._code.data_mask, self._code.transmitted.stop):
            runs = self._levels[node.level][node.start // node.size]
            # The LLRs of a node are independent, so their terms add.
            exact.append(sum(count * _log_mean_exp_penalty(pmf, r) for count, pmf in runs) / r)
        totals = np.floor(np.cumsum(exact) + 0.5).astype(int)
        return tuple(np.diff(totals, prepend=0).tolist())


@lru_cache(maxsize=256)
def bias_for_named_channel(
    code: PacCode,
    channel_bits: int,
    llr_bits: int,
    scale: float,
    channel_name: str,
    ebn0_db: float,
    tilt: float,
) -> tuple[int, ...]:
    """Return each node's bias. The result is cached, as many designs differ only in hardware."""
    channel = named_channel(channel_name, ebn0_db, code.rate)
    return QuantizedTree(code, channel_bits, llr_bits, scale, channel).bias(tilt)
