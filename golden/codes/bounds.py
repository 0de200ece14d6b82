"""What bounds say of a profile, in microseconds: its near words, and the work of its search.

Both are means over all polynomials.
"""

import math
from functools import cache

import numpy as np

from ...common.frames import Reals
from ...common.jit import kernel
from ..channels.channel import Channel, q_function
from ..channels.density import split_channels
from .rate_matching import RateMatcher

_HEAVIEST = 160  # beyond it, the counts of a long code leave floating point


@cache
def _row_spectra(length: RateMatcher, heaviest: int) -> Reals:
    """`[i, w]`: how many words u P of weight w there are whose first 1 of u is at i."""

    # A position counts the ways, by their weight, in which its bit comes out as 0 and as 1.
    def times(a: Reals, b: Reals) -> Reals:
        return np.convolve(a, b)[: heaviest + 1]

    def children(a: Reals, b: Reals, level: int) -> tuple[Reals, Reals]:
        alike = np.array([times(a[0], b[0]), times(a[1], b[1])])
        return np.array([alike.sum(axis=0), times(a[0], b[1]) + times(a[1], b[0])]), alike

    free, once = np.eye(2, heaviest + 1)
    kinds = np.array([[free, once], [free, free], [free, 0 * free]])
    bits = length.polarize(kinds[0], kinds[1], kinds[2], children)[0]
    return np.array([ways[1] for ((_, ways),) in bits]) * length.is_transmitted[:, None]


@kernel
def _count_paths(facts: Reals, mask: np.ndarray, keep: float, flipped: Reals) -> float:
    """Wrong paths set out at each data bit, and half of them end at each frozen one.

    `facts` has, for each index, how many set out and how those from before multiply. With `keep`
    1 this sums their number over all depths, and with 0 it gives that at the end. `flipped` gets
    the change that each index would make by taking its other role.
    """
    paths = total = 0.0
    for i in range(len(mask)):
        sets_out, halved = facts[0, i], facts[1, i] * paths / 2
        flipped[i] = -(sets_out + halved) if mask[i] else sets_out + halved
        paths = min(2 * halved + sets_out if mask[i] else halved, 1e100)
        total = keep * total + paths
    later = 1.0
    for i in range(len(mask) - 1, -1, -1):
        flipped[i] *= later
        later = min(keep + later * facts[1, i] / (1 if mask[i] else 2), 1e100)
    return total


class Bounds:
    """For the codes of a `length` with `k` data bits, on `channel`."""

    def __init__(self, length: RateMatcher, k: int, channel: Channel) -> None:
        best_distance, self._end = int(np.sort(length.least_weights())[-k]), length.transmitted.stop
        spectra = _row_spectra(length, min(best_distance * 3 // 2, length.n, _HEAVIEST))
        self._spectra, weights = spectra[: self._end], range(spectra.shape[1])
        exponent = -2 * math.log(min(max(channel.bhattacharyya, 1e-300), 1))
        self.pairwise = np.array([q_function(math.sqrt(exponent * w)) for w in weights])
        """The chance to take a word for one at each distance: exact on the Gaussian channel."""
        self._near = np.array(
            [(spectra * self.pairwise).sum(axis=1), np.ones(length.mother_length)]
        )
        self._z = split_channels(channel, length).bhattacharyya

    def spectrum(self, mask: np.ndarray) -> Reals:
        """The expected number of words of each low weight."""
        mask = mask[: self._end]
        frozen_after = np.cumsum(mask[::-1] == 0)[::-1]
        return (self._spectra * (mask * 0.5**frozen_after)[:, None]).sum(axis=0)

    def union(self, mask: np.ndarray) -> tuple[float, Reals]:
        """The union bound of those words, and its change if each index took its other role."""
        flipped = np.zeros(len(mask))
        return _count_paths(self._near, mask[: self._end], 0.0, flipped), flipped

    def effort(self, mask: np.ndarray, gloom: float) -> tuple[float, Reals]:
        """Likewise, of the Bhattacharyya bound on the wrong paths that get ahead of the right one.

        A `gloom` under 1 takes it for a worse channel, as the frames that run out of time see.
        """
        z, flipped = self._z**gloom, np.zeros(len(mask))
        return _count_paths(np.array([z, 1 + z]), mask[: self._end], 1.0, flipped), flipped
