"""Density evolution of the fixed-point arithmetic: the bias of the metric, and saturation."""

import numpy as np

from ..common.errors import expect
from ..common.frames import Reals
from .channels.channel import Channel, named_channel
from .codes.code import PacCode, rate_matcher_of
from .codes.rate_matching import pairs
from .design import Design
from .limits import llr_limit
from .schedule import BLOCK_LEVEL, cut_nodes


def _after_f(a: Reals, b: Reals) -> Reals:
    """The distribution of f(a, b). Like every `pmf` here it runs from -limit to +limit."""
    limit = max(len(a), len(b)) // 2
    a, b = (np.pad(pmf, limit - len(pmf) // 2) for pmf in (a, b))
    # plus[m] and minus[m] are the probabilities of a magnitude above m, with either sign.
    plus_a, plus_b = (np.cumsum(pmf[:limit:-1])[::-1] for pmf in (a, b))
    minus_a, minus_b = (np.cumsum(pmf[:limit])[::-1] for pmf in (a, b))
    positive = -np.diff(plus_a * plus_b + minus_a * minus_b, append=0)
    negative = -np.diff(plus_a * minus_b + minus_a * plus_b, append=0)
    zero = a[limit] * (2 - b[limit]) + (b[limit] - a[limit])
    return np.concatenate([negative[::-1], [zero], positive])


class QuantizedTree:
    """The distributions of the LLRs on the correct path, on one channel."""

    def __init__(
        self, code: PacCode, channel_bits: int, llr_bits: int, scale: float, channel: Channel
    ) -> None:
        self._code, self._scale, self._limit = code, scale, llr_limit(llr_bits)
        self._channel, self._channel_limit = channel, llr_limit(channel_bits)
        self._levels = rate_matcher_of(code).polarize(
            channel.quantized_distribution(scale, self._channel_limit),
            np.ones(1),
            np.eye(1, 2 * self._limit + 1, 2 * self._limit)[0],
            lambda a, b, level: (_after_f(a, b), self._after_g(a, b, level)),
        )

    @property
    def internal_saturation(self) -> float:
        """The share of the lanes' g operations that saturate."""
        parents = [runs for level in self._levels[BLOCK_LEVEL + 1 :] for runs in level]
        saturated = 0.0
        for count, a, b in (pair for runs in parents for pair in pairs(runs)):
            total = np.convolve(a, b)
            beyond = abs(np.arange(len(total)) - len(total) // 2) > self._limit
            saturated += count * float(total[beyond].sum())
        return saturated / (
            max(len(self._levels) - 1 - BLOCK_LEVEL, 1) * self._code.mother_length // 2
        )

    @property
    def channel_saturation(self) -> float:
        """The share of the channel's LLRs that the quantizer clips."""
        wider = self._channel.quantized_distribution(self._scale, self._channel_limit + 1)
        return float(wider[0] + wider[-1])

    def _after_g(self, a: Reals, b: Reals, level: int) -> Reals:
        total = np.convolve(a, b)
        excess = len(total) // 2 - self._limit
        if excess <= 0 or level < BLOCK_LEVEL:
            return total
        below, above = total[:excess].sum(), total[-excess:].sum()
        total = total[excess:-excess]
        total[[0, -1]] += below, above
        return total

    def bias(self, tilt: float) -> tuple[int, ...]:
        """What each node earns: ln E[exp(r * penalty)] / r, with r = `tilt` per nat.

        The running total is rounded, not each term, so that rounding errors do not pile up.
        """
        r = tilt / self._scale

        def earns(pmf: Reals) -> float:
            penalty = np.maximum(len(pmf) // 2 - np.arange(len(pmf)), 0)
            return max(np.logaddexp.reduce(np.log(pmf[pmf > 0]) + r * penalty[pmf > 0]), 0)

        earned = [  # a node's LLRs are independent
            sum(n * earns(pmf) for n, pmf in self._levels[x.level][x.start >> x.level]) / r
            for x in cut_nodes(self._code)
        ]
        return tuple(np.diff(np.floor(np.cumsum(earned) + 0.5).astype(int), prepend=0).tolist())


def designed_bias(design: Design, channel: Channel | None = None) -> tuple[int, ...]:
    """The bias table of `design` for a `channel`, by default for its own."""
    code, widths = expect("design", design, Design).code, (design.channel_bits, design.llr_bits)
    if channel is None:
        channel = named_channel(design.design_channel, design.design_ebn0_db, code.rate)
    tree = QuantizedTree(code, *widths, design.scale, expect("channel", channel, Channel))
    return tree.bias(design.tilt)
