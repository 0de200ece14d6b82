"""BPSK in Gaussian noise, with and without fading."""

import math
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import real_number
from ...common.frames import Reals
from ..limits import MAX_EBN0_DB
from .base import Channel, q_function

_NATURAL_FER = 1e-3
_ANTIPODAL_ENERGY_DB = 6.79  # two opposite codewords reach that FER at this total energy over N0


def _checked_sigma(sigma: object) -> float:
    return real_number("sigma", sigma, 1e-6, 1e6)


@dataclass(frozen=True)
class Awgn(Channel):
    """The AWGN channel with BPSK: 0 is sent as +1, in noise of the standard deviation `sigma`."""

    sigma: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", _checked_sigma(self.sigma))

    @classmethod
    def from_ebn0(cls, ebn0_db: float, rate: float) -> "Awgn":
        """Return the channel on which a code of this `rate` has an Eb/N0 of `ebn0_db`."""
        rate = real_number("the rate", rate, 1e-9, 1e9)
        ebn0_db = real_number("Eb/N0 in dB", ebn0_db, -MAX_EBN0_DB, MAX_EBN0_DB)
        return cls((2 * rate * 10 ** (ebn0_db / 10)) ** -0.5)

    def llr_distribution(self) -> tuple[Reals, Reals]:
        """Return a fine grid of the LLRs when 0 is sent, and their probabilities."""
        # The trapezoid rule converges exponentially on a Gaussian. The grid spans 36 standard
        # deviations for the Bhattacharyya parameter, whose weight lies near y = 0 at any sigma.
        noise = np.linspace(-36, 36, 7201)
        weights = np.exp(-(noise**2) / 2)
        return 2 * (1 + self.sigma * noise) / self.sigma**2, weights / weights.sum()

    def transmit(self, codewords: ArrayLike, rng: np.random.Generator) -> Reals:
        """Return the LLR 2 y / sigma^2 for each bit of `codewords`, with noise drawn from `rng`."""
        symbols = 1 - 2 * np.asarray(codewords, np.int8)
        # Working in place saves three large temporary arrays.
        llrs = rng.standard_normal(symbols.shape)
        llrs *= self.sigma
        llrs += symbols
        llrs *= 2 / self.sigma**2
        return llrs

    def idle(self, shape: tuple[int, int], rng: np.random.Generator) -> Reals:
        """Return LLRs of this `shape` that hold only noise, which is drawn from `rng`."""
        return rng.standard_normal(shape) * (2 / self.sigma)

    def quantized_distribution(self, scale: float, limit: int) -> Reals:
        """Return the exact probability of each quantized LLR when 0 is sent.

        The levels go from -`limit` to `limit`, and an LLR of 1 is `scale` levels.
        """
        mean = 2 * scale / self.sigma**2
        deviation = 2 * scale / self.sigma
        cumulative = [
            q_function((mean - level - 0.5) / deviation) for level in range(-limit, limit)
        ]
        return np.diff([0.0, *cumulative, 1.0])


@dataclass(frozen=True)
class Rayleigh(Channel):
    """The Rayleigh fading channel with BPSK. The receiver knows the gain, whose mean power is 1.

    Args:
        sigma: is the standard deviation of the noise.
        by_frame: draws one gain for a whole frame, in place of one for each symbol. The capacity
            and the other measures are then still those of single symbols.
    """

    sigma: float
    by_frame: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "sigma", _checked_sigma(self.sigma))

    def llr_distribution(self) -> tuple[Reals, Reals]:
        """Return a fine grid of the LLRs when 0 is sent, and their probabilities."""
        # The LLR's density decays exponentially on each side of 0, so the grid is geometric.
        root = math.sqrt(1 + 2 * self.sigma**2)
        negative_decay = (root + 1) / 2
        positive_decay = self.sigma**2 / (root + 1)
        edges = np.append(0, np.geomspace(1e-3 / negative_decay, 40 / positive_decay, 8000))
        centres = (edges[1:] + edges[:-1]) / 2
        weights = np.concatenate(
            [-np.diff(np.exp(-decay * edges)) / decay for decay in (negative_decay, positive_decay)]
        )
        return np.concatenate([-centres, centres]), weights / weights.sum()

    def transmit(self, codewords: ArrayLike, rng: np.random.Generator) -> Reals:
        """Return the LLR for each bit of `codewords`, with gains and noise drawn from `rng`."""
        return self._receive(1 - 2.0 * np.asarray(codewords), rng)

    def idle(self, shape: tuple[int, int], rng: np.random.Generator) -> Reals:
        """Return LLRs of this `shape` that hold only noise, which is drawn from `rng`."""
        return self._receive(np.zeros(shape), rng)

    def _receive(self, symbols: Reals, rng: np.random.Generator) -> Reals:
        gain_shape = (*symbols.shape[:-1], 1) if self.by_frame else symbols.shape
        gain = rng.rayleigh(math.sqrt(0.5), gain_shape)
        received = gain * symbols + rng.normal(0, self.sigma, symbols.shape)
        return 2 * gain * received / self.sigma**2


@cache
def natural_ebn0_db(n: int, k: int) -> float:
    """Return the natural Eb/N0 of an (n, k) code, which is the default operating point.

    It is the Eb/N0, rounded to 0.01 dB, at which the normal approximation gives a frame error rate
    of 1e-3 on the AWGN channel.
    """
    # The approximation is too hopeful for a handful of data bits. No code beats two opposite
    # codewords, so the bisection starts at what those need.
    low = _ANTIPODAL_ENERGY_DB - 10 * math.log10(k)
    high = 20.0
    while high - low > 1e-4:
        middle = (low + high) / 2
        if Awgn.from_ebn0(middle, k / n).normal_approximation(n, k) > _NATURAL_FER:
            low = middle
        else:
            high = middle
    return round(high, 2)
