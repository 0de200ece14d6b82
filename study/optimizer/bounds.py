"""What bounds say of a profile, in microseconds: its near words, and the work of its search.

Both are means over all polynomials. They sift candidates, and decide nothing.
"""

import math
from functools import cache

import numpy as np
from scipy.special import comb, ndtr

from ...common.frames import Reals
from ...common.jit import kernel
from ...golden import Channel, PacCode
from ...golden.channels.density import bit_channels
from ...golden.codes.analysis import distance_bound

_HEAVIEST = 160  # beyond it, the counts of a long code leave floating point


@cache
def _row_spectra(n: int, heaviest: int) -> Reals:
    """`[i, w]`: how many words u P of weight w there are whose first 1 of u is at i."""
    weights = np.arange(heaviest + 1)
    if n == 1:
        return (weights == 1)[None] * 1.0
    # A word is (a + b, b). In the upper rows a is a word of half the length, and b is free:
    # each 1 of a then adds a weight of 1 in two ways, and each 0 adds 0 or 2.
    half, a, added = _row_spectra(n // 2, heaviest), weights[:, None], weights - weights[:, None]
    upper = half @ (2.0**a * comb(n // 2 - a, added // 2) * (added % 2 == 0))
    return np.vstack([upper, half @ (weights == 2 * a)])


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
    """For the codes of the size of `code`, on `channel`."""

    def __init__(self, code: PacCode, channel: Channel) -> None:
        n, best_distance = code.n, distance_bound(PacCode(code.n, code.k))
        self._spectra = _row_spectra(n, min(best_distance * 3 // 2, n, _HEAVIEST))
        exponent = -2 * math.log(min(max(channel.bhattacharyya, 1e-300), 1))
        self.pairwise = ndtr(-np.sqrt(exponent * np.arange(self._spectra.shape[1])))
        """The chance to take a word for one at each distance: exact on the Gaussian channel."""
        self._near = np.array([(self._spectra * self.pairwise).sum(axis=1), np.ones(n)])
        self._z = bit_channels(channel, n).bhattacharyya

    def spectrum(self, mask: np.ndarray) -> Reals:
        """The expected number of words of each low weight."""
        frozen_after = np.cumsum(mask[::-1] == 0)[::-1]
        return (self._spectra * (mask * 0.5**frozen_after)[:, None]).sum(axis=0)

    def union(self, mask: np.ndarray) -> tuple[float, Reals]:
        """The union bound of those words, and its change if each index took its other role."""
        flipped = np.empty(len(mask))
        return _count_paths(self._near, mask, 0.0, flipped), flipped

    def effort(self, mask: np.ndarray, gloom: float) -> tuple[float, Reals]:
        """Likewise, of the Bhattacharyya bound on the wrong paths that get ahead of the right one.

        A `gloom` under 1 takes it for a worse channel, as the frames that run out of time see.
        """
        z, flipped = self._z**gloom, np.empty(len(mask))
        return _count_paths(np.array([z, 1 + z]), mask, 1.0, flipped), flipped
