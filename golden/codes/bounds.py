"""Bounds that rate a profile in microseconds: on its error rate, and on the work of its search.

Both bounds are averages over all convolution polynomials. In that average, a path that has left
the correct one has random bits u, so it meets each later frozen bit's constraint half of the time.
"""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ...common.frames import Reals
from ...common.jit import kernel
from ..channels import Channel, q_function
from ..channels.density import split_channels
from .rate_matching import RateMatcher

_MAX_WEIGHT = 160  # above this weight, the codeword counts of a long code overflow a float
_MAX_PATHS = 1e100  # the sums over paths saturate here, so that they never overflow


class Bound(NamedTuple):
    """Holds a bound's value for one profile, and for the profiles that differ in one index."""

    value: float
    changes: Reals
    """For each index, the change in `value` if that index alone swapped data for frozen."""


class Bounds:
    """Computes the bounds for any profile of one code size on one channel.

    Each method takes a profile as a `mask`, `[mother code length]`, which is 1 at the data indices.

    Args:
        matcher: gives the code length and the rate matching.
        k: is the number of data bits.
        channel: is what the code is sent over.

    Attributes:
        pairwise: holds the pairwise error probability at each Hamming distance from 0 up. It is
            exact on the AWGN channel.
    """

    def __init__(self, matcher: RateMatcher, k: int, channel: Channel) -> None:
        self._end = matcher.transmitted.stop
        self._bit_channel_z = split_channels(channel, matcher).bhattacharyya

        # Only weights up to 1.5 times the best minimum distance of any profile are counted.
        best_distance = int(np.sort(matcher.least_weights())[-k])
        max_weight = min(best_distance * 3 // 2, matcher.n, _MAX_WEIGHT)
        spectra = _coset_spectra(matcher, max_weight)
        self._spectra = spectra[: self._end]

        # Any channel is treated as the AWGN channel that has its Bhattacharyya parameter.
        snr = -2 * math.log(min(max(channel.bhattacharyya, 1e-300), 1))
        weights = range(max_weight + 1)
        self.pairwise = np.array([q_function(math.sqrt(snr * weight)) for weight in weights])
        self._coset_errors = (spectra * self.pairwise).sum(axis=1)
        self._no_growth = np.ones(matcher.mother_length)

    def spectrum(self, mask: np.ndarray) -> Reals:
        """Return the expected number of codewords of each low weight, from weight 0 up."""
        mask = mask[: self._end]
        later_frozen_bits = np.cumsum(mask[::-1] == 0)[::-1]
        share_in_code = np.where(mask, 0.5**later_frozen_bits, 0)
        return (self._spectra * share_in_code[:, None]).sum(axis=0)

    def union(self, mask: np.ndarray) -> Bound:
        """Return the union bound on the frame error rate, over the low-weight codewords."""
        return self._bound(mask, self._coset_errors, self._no_growth, over_all_depths=False)

    def effort(self, mask: np.ndarray, z_exponent: float) -> Bound:
        """Return the Bhattacharyya bound on the wrong paths that get ahead of the correct path.

        Each bit-channel's Z is raised to `z_exponent`. An exponent under 1 stands for a worse
        channel than the nominal one, which is what the frames that time out have met.
        """
        z = self._bit_channel_z**z_exponent
        return self._bound(mask, z, 1 + z, over_all_depths=True)

    def _bound(
        self, mask: np.ndarray, new_paths: Reals, growth: Reals, over_all_depths: bool
    ) -> Bound:
        changes = np.zeros(len(mask))
        value = _sum_wrong_paths(mask[: self._end], new_paths, growth, over_all_depths, changes)
        return Bound(value, changes)


@kernel
def _sum_wrong_paths(
    mask: np.ndarray, new_paths: Reals, growth: Reals, over_all_depths: bool, changes: Reals
) -> float:
    """Return a weighted count of the wrong paths through the code tree.

    Args:
        mask: is 1 at the data indices.
        new_paths: is the weight of the paths that leave the correct one at each index, if the
            index carries data.
        growth: is the factor by which each index multiplies the weight of the older paths. A
            frozen index then halves that weight.
        over_all_depths: sums the count over all depths, in place of taking it at the last one.
        changes: receives the change in the result if each index swapped data for frozen.
    """
    paths = total = 0.0
    for i in range(len(mask)):
        paths_if_frozen = growth[i] * paths / 2
        added_by_data = new_paths[i] + paths_if_frozen
        if mask[i]:
            paths = min(2 * paths_if_frozen + new_paths[i], _MAX_PATHS)
            changes[i] = -added_by_data
        else:
            paths = min(paths_if_frozen, _MAX_PATHS)
            changes[i] = added_by_data
        total += paths

    # So far, `changes` holds the change in `paths` at each index. The later indices scale it.
    sensitivity = 1.0
    for i in range(len(mask) - 1, -1, -1):
        changes[i] *= sensitivity
        sensitivity *= growth[i] if mask[i] else growth[i] / 2
        if over_all_depths:
            sensitivity += 1
        sensitivity = min(sensitivity, _MAX_PATHS)
    return total if over_all_depths else paths


class _Enumerators(NamedTuple):
    """Counts, for each Hamming weight, the transmitted words in which a bit is 0, and is 1."""

    zero: Reals
    one: Reals


@cache
def _coset_spectra(matcher: RateMatcher, max_weight: int) -> Reals:
    """Return at `[i, w]` the number of words u P of weight w whose u has its first 1 at index i."""

    def times(a: Reals, b: Reals) -> Reals:
        return np.convolve(a, b)[: max_weight + 1]

    def children(
        a: _Enumerators, b: _Enumerators, _level: int
    ) -> tuple[_Enumerators, _Enumerators]:
        both_zero = times(a.zero, b.zero)
        both_one = times(a.one, b.one)
        differing = times(a.zero, b.one) + times(a.one, b.zero)
        # The left child is the XOR of the two bits. The right child sees that XOR fixed at 0.
        return _Enumerators(both_zero + both_one, differing), _Enumerators(both_zero, both_one)

    weight_0, weight_1 = np.eye(2, max_weight + 1)
    transmitted = _Enumerators(zero=weight_0, one=weight_1)
    punctured = _Enumerators(zero=weight_0, one=weight_0)
    shortened = _Enumerators(zero=weight_0, one=np.zeros(max_weight + 1))
    leaves, *_ = matcher.polarize(transmitted, punctured, shortened, children)
    spectra = np.array([enumerators.one for [(_count, enumerators)] in leaves])
    spectra[~matcher.is_transmitted] = 0
    return spectra
