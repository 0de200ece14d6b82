"""Density evolution of the fixed-point arithmetic: the bias of the metric, and saturation."""

import numpy as np

from ..common.errors import expect
from ..common.frames import Reals
from .channels.channel import Channel, named_channel
from .codes.code import PacCode
from .design import Design
from .schedule import BLOCK_LEVEL, cut_nodes
from .settings import llr_limit


def _after_f(pmf: Reals) -> Reals:
    """The distribution of f(a, b). Like every `pmf` here it runs from -limit to +limit."""
    limit = len(pmf) // 2
    # plus[m] and minus[m] are the probabilities of a magnitude above m, with either sign.
    plus, minus = np.cumsum(pmf[:limit:-1])[::-1], np.cumsum(pmf[:limit])[::-1]
    positive = -np.diff(plus**2 + minus**2, append=0)
    negative = -np.diff(2 * plus * minus, append=0)
    return np.concatenate([negative[::-1], [pmf[limit] * (2 - pmf[limit])], positive])


class QuantizedTree:
    """The distributions of the LLRs on the correct path, on one channel."""

    def __init__(
        self, code: PacCode, channel_bits: int, llr_bits: int, scale: float, channel: Channel
    ) -> None:
        self._code, self._scale, self._limit = code, scale, llr_limit(llr_bits)
        self._saturated = 0.0
        self._channel, self._channel_limit = channel, llr_limit(channel_bits)
        level = code.n.bit_length() - 1
        self._levels = {level: [channel.quantized_distribution(scale, llr_limit(channel_bits))]}
        saturating = max(level - BLOCK_LEVEL, 1) * code.n // 2
        while level:
            level -= 1
            self._levels[level] = [
                child
                for parent in self._levels[level + 1]
                for child in (_after_f(parent), self._after_g(parent, level))
            ]
        self.internal_saturation = self._saturated / saturating
        """The share of the lanes' g operations that saturate."""

    @property
    def channel_saturation(self) -> float:
        """The share of the channel's LLRs that the quantizer clips."""
        wider = self._channel.quantized_distribution(self._scale, self._channel_limit + 1)
        return float(wider[0] + wider[-1])

    def _after_g(self, pmf: Reals, level: int) -> Reals:
        total = np.convolve(pmf, pmf)
        excess = len(total) // 2 - self._limit
        if excess <= 0 or level < BLOCK_LEVEL:
            return total
        below, above = total[:excess].sum(), total[-excess:].sum()
        self._saturated += float(below + above) * (1 << level)
        total = total[excess:-excess]
        total[[0, -1]] += below, above
        return total

    def bias(self, tilt: float) -> tuple[int, ...]:
        """What each node earns: ln E[exp(r * penalty)] / r, with r = `tilt` per nat.

        The running total is rounded, not each term, so that rounding errors do not pile up.
        """
        r = tilt / self._scale
        earned = []
        for node in cut_nodes(self._code):
            pmf = self._levels[node.level][node.start >> node.level]
            penalty = np.maximum(len(pmf) // 2 - np.arange(len(pmf)), 0)
            log_moment = np.logaddexp.reduce(np.log(pmf[pmf > 0]) + r * penalty[pmf > 0])
            earned.append(node.size * max(log_moment, 0) / r)  # a node's LLRs are independent
        return tuple(np.diff(np.floor(np.cumsum(earned) + 0.5).astype(int), prepend=0).tolist())


def designed_bias(design: Design, channel: Channel | None = None) -> tuple[int, ...]:
    """The bias table of `design` for a `channel`, by default for its own."""
    code, widths = expect("design", design, Design).code, (design.channel_bits, design.llr_bits)
    if channel is None:
        channel = named_channel(design.design_channel, design.design_ebn0_db, code.rate)
    tree = QuantizedTree(code, *widths, design.scale, expect("channel", channel, Channel))
    return tree.bias(design.tilt)
