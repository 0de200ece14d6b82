"""The bit-channels of the polar transform, by density evolution.

A channel is held as a distribution of |LLR| on a fixed grid. A value between two grid points is
split between them so that the Bhattacharyya parameter is kept, which makes it accurate in
relative terms even where it is tiny.
"""

from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np

from ...common.errors import expect, power_of_two
from ...common.frames import Reals
from ..codes.rate_matching import RateMatcher
from ..codes.transform import MAX_LENGTH
from .channel import Channel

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
    """The measures of each bit-channel, in natural order."""

    bhattacharyya: Reals
    equivocation: Reals
    """1 - capacity, in bits."""

    @property
    def capacity(self) -> Reals:
        return 1 - self.equivocation

    @property
    def cutoff_rate(self) -> Reals:
        return 1 - np.log2(1 + self.bhattacharyya)


def _bhattacharyya(magnitude: Reals) -> Reals:
    return 1 / np.cosh(magnitude / 2)


def _crossover(magnitude: Reals) -> Reals:
    """The probability that an LLR of this magnitude has the wrong sign."""
    return np.exp(-np.logaddexp(0, magnitude))


def _onto_grid(magnitude: Reals, weight: Reals | float = 1.0) -> Any:
    """A sparse matrix `[grid, values]` that spreads each value over its two neighbours."""
    from scipy.sparse import csr_array  # slow to import, and most commands never get here

    magnitude = np.clip(magnitude, 0, _GRID[-1])
    below = np.minimum(np.searchsorted(_GRID, magnitude, "right") - 1, len(_GRID) - 2)
    z = _bhattacharyya(_GRID)
    share = np.clip((_bhattacharyya(magnitude) - z[below + 1]) / (z[below] - z[below + 1]), 0, 1)
    values = np.concatenate([share * weight, (1 - share) * weight])
    places = np.concatenate([below, below + 1]), np.tile(np.arange(len(magnitude)), 2)
    return csr_array((values, places), shape=(len(_GRID), len(magnitude)))


@cache
def _polarization_maps() -> tuple[Any, Any]:
    """The linear maps from a pair of grid points to the worse and to the better channel."""
    a, b = (axis.ravel() for axis in np.meshgrid(_GRID, _GRID))
    boxplus = np.logaddexp(0, a + b) - np.logaddexp(a, b)
    differ = _crossover(a) * (1 - _crossover(b)) + _crossover(b) * (1 - _crossover(a))
    return _onto_grid(boxplus), _onto_grid(a + b, 1 - differ) + _onto_grid(abs(a - b), differ)


def bit_channels(channel: Channel, n: int) -> BitChannels:
    """The `n` channels that successive cancellation makes of `n` uses of `channel`."""
    return split_channels(channel, RateMatcher(power_of_two("N", n, 1, MAX_LENGTH)))


def split_channels(channel: Channel, length: RateMatcher) -> BitChannels:
    """Of any length. An index that may not carry data counts as useless."""

    def children(a: Reals, b: Reals, level: int) -> tuple[Reals, Reals]:
        pair, (worse, better) = np.outer(a, b).ravel(), _polarization_maps()
        return worse @ pair, better @ pair

    llr, probability = expect("channel", channel, Channel).llr_distribution()
    useless, *_, certain = np.eye(len(_GRID))
    bits = length.polarize(_onto_grid(np.abs(llr)) @ probability, useless, certain, children)[0]
    densities = np.where(
        length.is_transmitted[:, None], [density for ((_, density),) in bits], useless
    )
    densities /= densities.sum(axis=1, keepdims=True)
    entropy = (np.logaddexp(0, -_GRID) + _GRID * _crossover(_GRID)) / np.log(2)
    return BitChannels(densities @ _bhattacharyya(_GRID), densities @ entropy)
