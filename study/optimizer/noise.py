"""Importance sampling: frames from a worse channel, each weighted by how likely it really is.

The worse channel is Gallager's, the true one's LLRs reweighted by (1 + exp(-L / (1 + rho)))^rho.
It is what the noise of a failed frame looks like, so errors come far sooner than by chance.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...common.frames import CERTAIN, Reals
from ...common.jit import kernel
from ...golden import Channel

QUANTILES = 1 << 16
MAX_RHO = 64.0
Draws = NDArray[np.uint16]


def _doubt(llr: Reals, rho: float = 1) -> Reals:
    return np.logaddexp(0, -llr / (1 + rho))


def _tilted(channel: Channel, rho: float) -> tuple[Reals, Reals]:
    llr, probability = channel.llr_distribution()
    order = np.argsort(llr)
    llr = llr[order].clip(-CERTAIN, CERTAIN)
    with np.errstate(divide="ignore"):
        logs = np.log(probability[order]) + rho * _doubt(llr, rho)
    weights = np.exp(logs - logs.max())
    return llr, weights / weights.sum()


@kernel
def _add_up(table: Reals, draws: Draws, sums: Reals) -> None:
    for frame in range(len(draws)):
        total = 0.0
        for draw in draws[frame]:
            total += table[draw]
        sums[frame] = total


def _sums(table: Reals, draws: Draws) -> Reals:
    _add_up(table, draws, sums := np.empty(len(draws)))
    return sums


class Noise:
    """A symbol's noise is a draw from `range(QUANTILES)`, and `llrs` has its LLR if 0 is sent."""

    def __init__(self, channel: Channel, rho: float) -> None:
        llr, probability = _tilted(channel, rho)
        middles = (np.arange(QUANTILES) + 0.5) / QUANTILES
        self.llrs = llr[np.searchsorted(np.cumsum(probability), middles)]
        logs = -rho * _doubt(self.llrs, rho)
        self._log_weights = logs - np.logaddexp.reduce(logs) + math.log(QUANTILES)
        self._doubts = _doubt(self.llrs)
        self.magnitude = float(abs(self.llrs).mean()) or 1

    def weights(self, draws: Draws) -> Reals:
        """How much likelier each frame is on the true channel."""
        return np.exp(_sums(self._log_weights, draws))

    def doubts(self, draws: Draws) -> Reals:
        """How bad each frame is, by one measure for every `rho`."""
        return _sums(self._doubts, draws) / draws.shape[1]


noise_of = lru_cache(maxsize=4)(Noise)


def mean_doubt(channel: Channel, rho: float) -> float:
    llr, probability = _tilted(channel, rho)
    return float(probability @ _doubt(llr))


def rho_for(channel: Channel, doubt: float, reach: float) -> float:
    """The `rho` whose frames lie `reach` of the way from the true ones to those of this `doubt`."""
    wanted = (1 - reach) * mean_doubt(channel, 0) + reach * doubt
    low, high = 0.0, MAX_RHO
    while high - low > 0.002:
        middle = (low + high) / 2
        low, high = (middle, high) if mean_doubt(channel, middle) < wanted else (low, middle)
    return round(low, 3)
