"""Channels that have a finite set of outputs."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import InputError, real_number
from ...common.frames import Reals
from .base import Channel


@dataclass(frozen=True)
class Bsc(Channel):
    """The binary symmetric channel, which flips a bit with the probability `crossover`."""

    crossover: float

    def __post_init__(self) -> None:
        crossover = real_number("the crossover probability", self.crossover, 0, 0.5)
        object.__setattr__(self, "crossover", crossover)

    @property
    def _llr_magnitude(self) -> float:
        if self.crossover == 0:
            return math.inf
        return math.log((1 - self.crossover) / self.crossover)

    def llr_distribution(self) -> tuple[Reals, Reals]:
        """Return the LLRs of a kept and of a flipped 0, and their probabilities."""
        magnitude = self._llr_magnitude
        return _without_impossible([magnitude, -magnitude], [1 - self.crossover, self.crossover])

    def transmit(self, codewords: ArrayLike, rng: np.random.Generator) -> Reals:
        """Return the LLR received for each bit of `codewords`, with flips drawn from `rng`."""
        flipped = rng.random(np.shape(codewords)) < self.crossover
        received = np.asarray(codewords, bool) ^ flipped
        return np.where(received, -self._llr_magnitude, self._llr_magnitude)


@dataclass(frozen=True)
class Bec(Channel):
    """The binary erasure channel. An LLR is 0 with the probability `erasure`, or else infinite."""

    erasure: float

    def __post_init__(self) -> None:
        erasure = real_number("the erasure probability", self.erasure, 0, 1)
        object.__setattr__(self, "erasure", erasure)

    def llr_distribution(self) -> tuple[Reals, Reals]:
        """Return the LLRs of a kept and of an erased 0, and their probabilities."""
        return _without_impossible([math.inf, 0.0], [1 - self.erasure, self.erasure])

    def transmit(self, codewords: ArrayLike, rng: np.random.Generator) -> Reals:
        """Return the LLR received for each bit of `codewords`, with erasures drawn from `rng`."""
        erased = rng.random(np.shape(codewords)) < self.erasure
        certain_llrs = np.where(codewords, -np.inf, np.inf)
        return np.where(erased, 0, certain_llrs)

    def _third_order_bits(self, n: int) -> float:
        return 0  # this channel's normal approximation has no logarithmic term


class Discrete(Channel):
    """Any binary-input channel, given by its probabilities `transitions[input, output]`.

    The channel need not be symmetric. Its measures are those for equally likely inputs.
    """

    def __init__(self, transitions: ArrayLike) -> None:
        table = np.array(transitions, float)
        has_two_rows = table.ndim == 2 and len(table) == 2
        if not has_two_rows or (table < 0).any() or not np.allclose(table.sum(axis=1), 1):
            raise InputError(
                "the transitions must be two rows of probabilities, each adding up to 1"
            )
        self._transitions = table
        given_zero, given_one = table
        with np.errstate(divide="ignore", invalid="ignore"):
            self._output_llrs = np.log(given_zero) - np.log(given_one)

    def llr_distribution(self) -> tuple[Reals, Reals]:
        """Return the LLRs of the symmetrized channel when 0 is sent, and their probabilities."""
        # A sent 1 whose LLR is negated looks like a sent 0. Each input is sent half of the time.
        llrs = np.concatenate([self._output_llrs, -self._output_llrs])
        return _without_impossible(llrs, self._transitions.ravel() / 2)

    def transmit(self, codewords: ArrayLike, rng: np.random.Generator) -> Reals:
        """Return the LLR received for each bit of `codewords`, with outputs drawn from `rng`."""
        shape = np.shape(codewords)
        given_zero, given_one = self._transitions
        llrs_if_zero = rng.choice(self._output_llrs, shape, p=given_zero / given_zero.sum())
        llrs_if_one = rng.choice(self._output_llrs, shape, p=given_one / given_one.sum())
        return np.where(codewords, llrs_if_one, llrs_if_zero)


def _without_impossible(llrs: ArrayLike, probabilities: ArrayLike) -> tuple[Reals, Reals]:
    """Drop the LLRs of probability 0. They may be infinite, and 0 times infinity is NaN."""
    probabilities = np.asarray(probabilities, float)
    is_possible = probabilities > 0
    return np.asarray(llrs, float)[is_possible], probabilities[is_possible]
