"""The base class of binary-input memoryless channels, with their information measures."""

import math
from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ...common.frames import Reals
from ..fixed import quantize


def q_function(x: float) -> float:
    """Return Q(x), the probability that a standard normal variable exceeds `x`."""
    return math.erfc(x / math.sqrt(2)) / 2


class Channel(ABC):
    """A channel with equally likely inputs, which is described by its LLRs: ln P(0) / P(1).

    A subclass defines `llr_distribution` and `transmit`. The measures follow from the first.
    """

    @abstractmethod
    def llr_distribution(self) -> tuple[Reals, Reals]:
        """Return the values that the LLR takes when 0 is sent, and their probabilities."""

    @abstractmethod
    def transmit(self, codewords: ArrayLike, rng: np.random.Generator) -> Reals:
        """Return the LLR received for each bit of `codewords`, with noise drawn from `rng`."""

    def idle(self, shape: tuple[int, int], rng: np.random.Generator) -> Reals:
        """Return the LLRs of time slots in which no frame is sent, with noise drawn from `rng`.

        `shape` is `(frames, N)`. A channel that has no silent input receives random bits.
        """
        return self.transmit(rng.integers(0, 2, shape, np.uint8), rng)

    def quantized_distribution(self, scale: float, limit: int) -> Reals:
        """Return the probability of each quantized LLR, from -`limit` to `limit`, when 0 is sent.

        `scale` is the number of quantizer steps in an LLR of 1.
        """
        llrs, probabilities = self.llr_distribution()
        levels = quantize(llrs, scale, bits=limit.bit_length() + 1).astype(int)
        by_level = np.bincount(levels + limit, probabilities, minlength=2 * limit + 1)
        return by_level.astype(np.float64)

    @property
    def capacity(self) -> float:
        """Return the capacity for equally likely inputs, in bits per channel use."""
        capacity, _ = self._capacity_and_dispersion()
        return capacity

    @property
    def bhattacharyya(self) -> float:
        """Return the Bhattacharyya parameter Z: 0 for a perfect channel, 1 for a useless one."""
        llrs, probabilities = self.llr_distribution()
        return float(probabilities @ np.exp(-llrs / 2))

    @property
    def cutoff_rate(self) -> float:
        """Return the cutoff rate R0, in bits per channel use."""
        return 1 - math.log2(1 + self.bhattacharyya)

    def normal_approximation(self, n: int, k: int) -> float:
        """Return the approximate frame error rate of the best code of length `n` with `k` bits.

        This is the normal approximation of Polyanskiy, Poor and Verdu (2010).
        """
        capacity, dispersion = self._capacity_and_dispersion()
        margin = n * capacity - k + self._third_order_bits(n)
        variance = max(n * dispersion, 1e-300)  # a noiseless channel has no dispersion
        return q_function(margin / math.sqrt(variance))

    def _capacity_and_dispersion(self) -> tuple[float, float]:
        """Return the mean and the variance of the information density, which is in bits."""
        llrs, probabilities = self.llr_distribution()
        density = 1 - np.logaddexp(0, -llrs) / math.log(2)
        mean = float(probabilities @ density)
        return mean, float(probabilities @ (density - mean) ** 2)

    def _third_order_bits(self, n: int) -> float:
        """Return the logarithmic term of the normal approximation."""
        return math.log2(n) / 2
