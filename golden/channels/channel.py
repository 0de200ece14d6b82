"""Binary-input memoryless channels and their information measures."""

import math
import re
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError, describe, real_number
from ...common.frames import Reals
from ..fixed import quantize
from ..limits import MAX_EBN0_DB


def q_function(x: float) -> float:
    return math.erfc(x / math.sqrt(2)) / 2


class Channel(ABC):
    """A channel with equally likely inputs, described by its LLRs: ln P(0) / P(1)."""

    @abstractmethod
    def llr_distribution(self) -> tuple[Reals, Reals]:
        """The values that the LLR takes when 0 is sent, and their probabilities."""

    @abstractmethod
    def transmit(self, codewords: ArrayLike, rng: np.random.Generator) -> Reals:
        """The LLRs received for the bits of `codewords`, with noise from `rng`."""

    def idle(self, shape: tuple[int, int], rng: np.random.Generator) -> Reals:
        """LLRs of this `shape` for slots without a frame, with noise from `rng`."""
        return self.transmit(rng.integers(0, 2, shape, np.uint8), rng)

    def quantized_distribution(self, scale: float, limit: int) -> Reals:
        """The share of each LLR from -`limit` to `limit` if 0 is sent, at `scale` steps a nat."""
        llr, probability = self.llr_distribution()
        levels = quantize(llr, scale, limit.bit_length() + 1).astype(int) + limit
        return np.bincount(levels, probability, 2 * limit + 1).astype(np.float64)

    def _information(self) -> tuple[float, float]:
        """Mean and variance of the information density, in bits."""
        llr, probability = self.llr_distribution()
        density = 1 - np.logaddexp(0, -llr) / math.log(2)
        mean = float(probability @ density)
        return mean, float(probability @ (density - mean) ** 2)

    @property
    def capacity(self) -> float:
        return self._information()[0]

    @property
    def bhattacharyya(self) -> float:
        llr, probability = self.llr_distribution()
        return float(probability @ np.exp(-llr / 2))

    @property
    def cutoff_rate(self) -> float:
        return 1 - math.log2(1 + self.bhattacharyya)

    def normal_approximation(self, n: int, k: int) -> float:
        """The FER of the best code of `n` bits with `k` of data, after Polyanskiy et al. (2010)."""
        capacity, dispersion = self._information()
        margin = n * capacity - k + self._third_order_bits(n)
        return q_function(margin / math.sqrt(max(n * dispersion, 1e-300)))

    def _third_order_bits(self, n: int) -> float:
        return math.log2(n) / 2


@dataclass(frozen=True)
class Awgn(Channel):
    """BPSK, with 0 sent as +1, in Gaussian noise of standard deviation `sigma`."""

    sigma: float

    def __post_init__(self) -> None:
        vars(self)["sigma"] = real_number("sigma", self.sigma, 1e-6, 1e6)

    @classmethod
    def from_ebn0(cls, ebn0_db: float, rate: float) -> "Awgn":
        """The channel at `ebn0_db` for a code of this `rate`."""
        rate = real_number("the rate", rate, 1e-9, 1e9)
        ebn0_db = real_number("Eb/N0 in dB", ebn0_db, -MAX_EBN0_DB, MAX_EBN0_DB)
        return cls((2 * rate * 10 ** (ebn0_db / 10)) ** -0.5)

    def llr_distribution(self) -> tuple[Reals, Reals]:
        # The trapezoid rule converges exponentially on a Gaussian. The wide range is for the
        # Bhattacharyya parameter, whose weight lies near y = 0 however small sigma is.
        noise = np.linspace(-36, 36, 7201)
        weight = np.exp(-(noise**2) / 2)
        return 2 * (1 + self.sigma * noise) / self.sigma**2, weight / weight.sum()

    def transmit(self, codewords: ArrayLike, rng: np.random.Generator) -> Reals:
        symbols = 1 - 2 * np.asarray(codewords, np.int8)
        llrs = rng.standard_normal(symbols.shape)
        llrs *= self.sigma
        llrs += symbols
        llrs *= 2 / self.sigma**2
        return llrs

    def idle(self, shape: tuple[int, int], rng: np.random.Generator) -> Reals:
        return rng.standard_normal(shape) * (2 / self.sigma)

    def quantized_distribution(self, scale: float, limit: int) -> Reals:
        mean, deviation = 2 * scale / self.sigma**2, 2 * scale / self.sigma
        edges = [(mean - level - 0.5) / deviation for level in range(-limit, limit)]
        return np.diff([0.0, *map(q_function, edges), 1.0])


@dataclass(frozen=True)
class Rayleigh(Channel):
    """BPSK with a Rayleigh gain of mean power 1, which the receiver knows.

    Args:
        sigma: of the noise, as for `Awgn`.
        by_frame: one gain for a whole frame, in place of one for each symbol. The channel's
            measures are then still those of single symbols.
    """

    sigma: float
    by_frame: bool = False

    def __post_init__(self) -> None:
        vars(self)["sigma"] = Awgn(self.sigma).sigma

    def llr_distribution(self) -> tuple[Reals, Reals]:
        # The LLR's density falls exponentially on both sides of 0. The cells widen as it does.
        root = math.sqrt(1 + 2 * self.sigma**2)
        rates = np.array([[(root + 1) / 2], [self.sigma**2 / (root + 1)]])
        edges = np.append(0, np.geomspace(1e-3 / rates[0, 0], 40 / rates[1, 0], 8000))
        weight = -np.diff(np.exp(-rates * edges)) / rates
        return np.outer([-1, 1], edges[1:] + edges[:-1]).ravel() / 2, weight.ravel() / weight.sum()

    def transmit(self, codewords: ArrayLike, rng: np.random.Generator) -> Reals:
        return self._receive(1 - 2.0 * np.asarray(codewords), rng)

    def idle(self, shape: tuple[int, int], rng: np.random.Generator) -> Reals:
        return self._receive(np.zeros(shape), rng)

    def _receive(self, symbols: Reals, rng: np.random.Generator) -> Reals:
        shape = symbols.shape
        gain = rng.rayleigh(math.sqrt(0.5), (*shape[:-1], 1) if self.by_frame else shape)
        return 2 * gain * (gain * symbols + rng.normal(0, self.sigma, shape)) / self.sigma**2


@dataclass(frozen=True)
class Bsc(Channel):
    """The binary symmetric channel, which flips a bit with the probability `crossover`."""

    crossover: float

    def __post_init__(self) -> None:
        crossover = real_number("the crossover probability", self.crossover, 0, 0.5)
        vars(self)["crossover"] = crossover

    @property
    def _llr(self) -> float:
        return math.log((1 - self.crossover) / self.crossover) if self.crossover else math.inf

    def llr_distribution(self) -> tuple[Reals, Reals]:
        return _possible([self._llr, -self._llr], [1 - self.crossover, self.crossover])

    def transmit(self, codewords: ArrayLike, rng: np.random.Generator) -> Reals:
        flipped = rng.random(np.shape(codewords)) < self.crossover
        return np.where(flipped != np.asarray(codewords, bool), -self._llr, self._llr)


@dataclass(frozen=True)
class Bec(Channel):
    """The binary erasure channel. An LLR is 0 with the probability `erasure`, or else infinite."""

    erasure: float

    def __post_init__(self) -> None:
        vars(self)["erasure"] = real_number("the erasure probability", self.erasure, 0, 1)

    def llr_distribution(self) -> tuple[Reals, Reals]:
        return _possible([math.inf, 0.0], [1 - self.erasure, self.erasure])

    def transmit(self, codewords: ArrayLike, rng: np.random.Generator) -> Reals:
        erased = rng.random(np.shape(codewords)) < self.erasure
        return np.where(erased, 0, np.where(codewords, -np.inf, np.inf))

    def _third_order_bits(self, n: int) -> float:
        return 0  # this channel's expansion has no logarithmic term


class Discrete(Channel):
    """Any binary-input channel, from the probabilities `transitions[input, output]`.

    It need not be symmetric: the measures are those for equally likely inputs.
    """

    def __init__(self, transitions: ArrayLike) -> None:
        self._transitions = table = np.array(transitions, float)
        if (
            table.ndim != 2
            or len(table) != 2
            or (table < 0).any()
            or not np.allclose(table.sum(1), 1)
        ):
            raise InputError(
                "the transitions must be two rows of probabilities, each adding up to 1"
            )
        with np.errstate(divide="ignore", invalid="ignore"):
            self._llrs = np.log(table[0]) - np.log(table[1])

    def llr_distribution(self) -> tuple[Reals, Reals]:
        # A 1 with the LLR's sign turned looks like a 0, which makes the channel symmetric.
        return _possible(np.concatenate([self._llrs, -self._llrs]), self._transitions.ravel() / 2)

    def transmit(self, codewords: ArrayLike, rng: np.random.Generator) -> Reals:
        zero, one = (
            rng.choice(self._llrs, np.shape(codewords), p=p / p.sum()) for p in self._transitions
        )
        return np.where(codewords, one, zero)


BY_EBN0: dict[str, Callable[[float], Channel]] = {"awgn": Awgn, "rayleigh": Rayleigh}


def named_channel(name: str, ebn0_db: float, rate: float) -> Channel:
    """`name` is like "awgn", "rayleigh", "bsc:0.04" or "bec:0.3"."""
    kind, _, probability = name.partition(":")
    if name in BY_EBN0:
        return BY_EBN0[name](Awgn.from_ebn0(ebn0_db, rate).sigma)
    return {"bsc": Bsc, "bec": Bec}[kind](float(probability))


def channel_name(what: str, channel: object) -> str:
    """As `named_channel` takes it, from such a name or from a `Bsc` or a `Bec`."""
    if isinstance(channel, str):
        if (name := channel.lower()) in BY_EBN0:
            return name
        if re.fullmatch(r"(bsc|bec):\d*\.?\d+(e-?\d+)?", name):
            channel = named_channel(name, 0, 1)
    if isinstance(channel, Bsc):
        return f"bsc:{channel.crossover!r}"
    if isinstance(channel, Bec):
        return f"bec:{channel.erasure!r}"
    other = "; for any other, set bias=designed_bias(design, channel)" * isinstance(
        channel, Channel
    )
    raise InputError(
        f"{what} must be like awgn, rayleigh, bsc:0.04 or bec:0.3, not {describe(channel)}{other}"
    )


def _possible(llrs: ArrayLike, probabilities: ArrayLike) -> tuple[Reals, Reals]:
    probabilities = np.asarray(probabilities, float)
    return np.asarray(llrs, float)[probabilities > 0], probabilities[probabilities > 0]


@cache
def natural_ebn0_db(n: int, k: int) -> float:
    """The Eb/N0 at which the normal approximation gives a FER of 1e-3, to 0.01 dB."""
    # The approximation fails for a handful of data bits. No code beats two opposite codewords,
    # which need 6.79 dB in all, so the search starts there.
    low, high = 6.79 - 10 * math.log10(k), 20.0
    while high - low > 1e-4:
        middle = (low + high) / 2
        if Awgn.from_ebn0(middle, k / n).normal_approximation(n, k) > 1e-3:
            low = middle
        else:
            high = middle
    return round(high, 2)
