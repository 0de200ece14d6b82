"""The noise of importance sampling: frames from a worse channel, weighted by their true likelihood.

The worse channel is Gallager's tilted channel. The true channel's probability of each LLR L is
multiplied by (1 + exp(-L / (1 + rho)))^rho, so rho = 0 is the true channel. The noise of a failed
frame looks like tilted noise, so errors come far sooner than by chance.

The *severity* of a frame is the mean of ln(1 + exp(-L / 2)) over its LLRs, where 0 was sent.
Severity says how bad the noise of a frame is, on one scale for every rho.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...common.frames import CERTAIN, Reals
from ...common.jit import kernel
from ...golden import Channel

QUANTILES = 1 << 16
"""The number of equally likely values that the noise of one symbol can take."""
MAX_RHO = 64.0
Draws = NDArray[np.uint16]
"""The noise of some frames, `[frames, n]`, as a number below `QUANTILES` for each symbol."""

_RHO_TOLERANCE = 0.002


class TiltedNoise:
    """The LLRs of `channel`, tilted by `rho`, as a table that uniform draws index.

    Attributes:
        llrs: `[QUANTILES]`, the LLR of each draw when 0 is sent.
        mean_magnitude: the mean of the LLRs' magnitudes, or 1 if all LLRs are 0.
    """

    def __init__(self, channel: Channel, rho: float) -> None:
        llrs, probabilities = _tilted_distribution(channel, rho)
        quantile_centres = (np.arange(QUANTILES) + 0.5) / QUANTILES
        self.llrs = llrs[np.searchsorted(np.cumsum(probabilities), quantile_centres)]
        self.mean_magnitude = float(abs(self.llrs).mean()) or 1
        # The weights undo the tilt, and are normalized to a mean of 1.
        log_weights = -rho * _log_tilt(self.llrs, rho)
        self._log_weights = log_weights - np.logaddexp.reduce(log_weights) + math.log(QUANTILES)
        self._severities = _severity(self.llrs)

    def weights(self, draws: Draws) -> Reals:
        """Return `[frames]`: each frame's probability on the true channel over that on this one."""
        return np.exp(_frame_sums(self._log_weights, draws))

    def severities(self, draws: Draws) -> Reals:
        """Return `[frames]`: the severity of each frame."""
        _, n = draws.shape
        return _frame_sums(self._severities, draws) / n


@lru_cache(maxsize=4)
def tilted_noise(channel: Channel, rho: float) -> TiltedNoise:
    """Return the `TiltedNoise` of `channel` and `rho`. Consecutive trials share its tables."""
    return TiltedNoise(channel, rho)


def rho_towards(channel: Channel, severity: float, fraction: float) -> float:
    """Return the rho that takes the mean severity `fraction` of the way to `severity`.

    The way starts at the mean severity of the true channel. The rho is found by bisection.
    """
    wanted = (1 - fraction) * _mean_severity(channel, 0) + fraction * severity
    low, high = 0.0, MAX_RHO
    while high - low > _RHO_TOLERANCE:
        middle = (low + high) / 2
        if _mean_severity(channel, middle) < wanted:
            low = middle
        else:
            high = middle
    return round(low, 3)


def _log_tilt(llrs: Reals, rho: float) -> Reals:
    """Return ln(1 + exp(-L / (1 + rho))) for each LLR L."""
    return np.logaddexp(0, -llrs / (1 + rho))


def _severity(llrs: Reals) -> Reals:
    return _log_tilt(llrs, rho=1)


def _mean_severity(channel: Channel, rho: float) -> float:
    llrs, probabilities = _tilted_distribution(channel, rho)
    return float(probabilities @ _severity(llrs))


def _tilted_distribution(channel: Channel, rho: float) -> tuple[Reals, Reals]:
    """Return the LLRs of `channel` in ascending order, and their probabilities under the tilt."""
    llrs, probabilities = channel.llr_distribution()
    ascending = np.argsort(llrs)
    llrs = llrs[ascending].clip(-CERTAIN, CERTAIN)
    with np.errstate(divide="ignore"):
        log_tilted = np.log(probabilities[ascending]) + rho * _log_tilt(llrs, rho)
    tilted = np.exp(log_tilted - log_tilted.max())
    return llrs, tilted / tilted.sum()


def _frame_sums(table: Reals, draws: Draws) -> Reals:
    """Return `table[draws].sum(axis=1)`, without the large array in between."""
    sums = np.empty(len(draws))
    _sum_frames(table, draws, sums)
    return sums


@kernel
def _sum_frames(table: Reals, draws: Draws, sums: Reals) -> None:
    for frame in range(len(draws)):
        total = 0.0
        for draw in draws[frame]:
            total += table[draw]
        sums[frame] = total
