"""Computes the bit-channels of the polar transform by density evolution.

A channel is held as a density: the probability of each |LLR| on a fixed grid. A value that falls
between two grid points is split between them so that its Bhattacharyya parameter is kept. That
parameter therefore has a small relative error even where it is tiny.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...common.errors import expect, power_of_two
from ...common.frames import Reals
from ..codes.rate_matching import RateMatcher
from ..codes.transform import MAX_LENGTH
from .base import Channel

SparseMatrix = Any

_GRID = np.concatenate(
    [
        [0.0],
        np.geomspace(1e-6, 0.3, 24, endpoint=False),
        np.arange(0.3, 6, 0.1),
        np.geomspace(6, 60, 48, endpoint=False),
        np.geomspace(60, 1400, 16),  # the last point stands for certainty: Z is 1e-304 there
    ]
)


@dataclass(frozen=True, eq=False)
class BitChannels:
    """Holds the measures of the bit-channels. Each array has an entry per index, in natural order.

    Args:
        bhattacharyya: is the Bhattacharyya parameter Z.
        equivocation: is 1 - capacity, in bits. It keeps its precision on a near-perfect channel.
    """

    bhattacharyya: Reals
    equivocation: Reals

    @property
    def capacity(self) -> Reals:
        """Return each bit-channel's capacity, in bits."""
        return 1 - self.equivocation

    @property
    def cutoff_rate(self) -> Reals:
        """Return each bit-channel's cutoff rate, in bits."""
        return 1 - np.log2(1 + self.bhattacharyya)


def bit_channels(channel: Channel, n: int) -> BitChannels:
    """Return the `n` bit-channels that successive cancellation makes of `n` uses of `channel`."""
    return split_channels(channel, RateMatcher(power_of_two("N", n, 1, MAX_LENGTH)))


def split_channels(channel: Channel, matcher: RateMatcher) -> BitChannels:
    """Return the bit-channels of a code of any length, one for each index of its mother code.

    An index that the rate matching bars from carrying data gets a useless bit-channel.
    """
    llrs, probabilities = expect("channel", channel, Channel).llr_distribution()
    transmitted = _onto_grid(np.abs(llrs)) @ probabilities
    useless, *_, certain = np.eye(len(_GRID))  # all the probability is on the first or last point
    leaves, *_ = matcher.polarize(transmitted, useless, certain, _polarize_pair)
    densities = np.array([density for [(_count, density)] in leaves])
    densities[~matcher.is_transmitted] = useless
    densities /= densities.sum(axis=1, keepdims=True)
    return BitChannels(densities @ _bhattacharyya(_GRID), densities @ _equivocation(_GRID))


def _polarize_pair(a: Reals, b: Reals, _level: int) -> tuple[Reals, Reals]:
    """Return the densities after f and after g, given the densities of their two inputs."""
    through_f, through_g = _polarization_maps()
    joint = np.outer(a, b).ravel()
    return through_f @ joint, through_g @ joint


@cache
def _polarization_maps() -> tuple[SparseMatrix, SparseMatrix]:
    """Return the matrices `[grid, pairs of grid points]` that apply the exact f and g."""
    a, b = (axis.ravel() for axis in np.meshgrid(_GRID, _GRID))
    through_f = _onto_grid(np.logaddexp(0, a + b) - np.logaddexp(a, b))
    # g adds the two magnitudes, unless exactly one of the LLRs has the wrong sign.
    one_is_wrong = _crossover(a) * (1 - _crossover(b)) + _crossover(b) * (1 - _crossover(a))
    through_g = _onto_grid(a + b, 1 - one_is_wrong) + _onto_grid(abs(a - b), one_is_wrong)
    return through_f, through_g


def _onto_grid(magnitudes: Reals, weights: Reals | float = 1.0) -> SparseMatrix:
    """Return a matrix `[grid, magnitudes]` that splits each weight between two grid points."""
    from scipy.sparse import csr_array  # slow to import, and most commands never get here

    magnitudes = np.clip(magnitudes, 0, _GRID[-1])
    below = np.minimum(np.searchsorted(_GRID, magnitudes, "right") - 1, len(_GRID) - 2)
    above = below + 1
    z = _bhattacharyya(_GRID)
    share_below = np.clip((_bhattacharyya(magnitudes) - z[above]) / (z[below] - z[above]), 0, 1)
    values = np.concatenate([share_below * weights, (1 - share_below) * weights])
    rows = np.concatenate([below, above])
    columns = np.tile(np.arange(len(magnitudes)), 2)
    return csr_array((values, (rows, columns)), shape=(len(_GRID), len(magnitudes)))


def _bhattacharyya(magnitudes: Reals) -> Reals:
    """Return the Bhattacharyya parameter of an LLR of each magnitude."""
    return 1 / np.cosh(magnitudes / 2)


def _crossover(magnitudes: Reals) -> Reals:
    """Return the probability that an LLR of each magnitude has the wrong sign."""
    return np.exp(-np.logaddexp(0, magnitudes))


def _equivocation(magnitudes: Reals) -> Reals:
    """Return the entropy, in bits, that an LLR of each magnitude leaves in its bit."""
    return (np.logaddexp(0, -magnitudes) + magnitudes * _crossover(magnitudes)) / np.log(2)
