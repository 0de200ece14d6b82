"""Estimates how many cycles a frame buffer leaves to a search, when frames come at a fixed rate.

The deadline of a search depends on the frames ahead of it, not on the frame itself. So a queue of
typical search lengths is simulated, and gives the distribution of the deadlines.
"""

import numpy as np

from ...common.frames import Decoded, Reals
from ...golden import Design
from ...golden.deadline import Clocks
from ..load import BufferModel

QUEUED_FRAMES = 1 << 17
"""The number of frames in the simulated queue."""

_THIN_TAIL = 30  # the longest plain searches, which are too few to show how often each occurs
_MIN_COMMON_SHARE = 0.01  # of all frames, even if the rare searches' shares add up to 1 or more


def typical_search_lengths(plain: Clocks, tilted: Clocks, tilted_shares: Reals) -> Clocks:
    """Return `[QUEUED_FRAMES]` search lengths in cycles, distributed as on the true channel.

    Args:
        plain: the lengths of searches under true noise, which supply the common lengths.
        tilted: the lengths of searches under tilted noise, which supply the rare, long ones.
        tilted_shares: the fraction of all true frames that each search of `tilted` stands for.
    """
    tail = min(_THIN_TAIL, len(plain) // 2)
    common = np.sort(plain)[: len(plain) - tail]
    rare_indices = np.flatnonzero(tilted > common[-1])
    rare_indices = rare_indices[np.argsort(tilted[rare_indices], kind="stable")]
    rare_shares = tilted_shares[rare_indices]
    common_share = max(1 - rare_shares.sum(), _MIN_COMMON_SHARE)
    common_shares = np.full(len(common), common_share / len(common))

    lengths = np.append(common, tilted[rare_indices])
    cumulative = np.cumsum(np.append(common_shares, rare_shares))
    quantiles = (np.arange(QUEUED_FRAMES) + 0.5) / QUEUED_FRAMES * cumulative[-1]
    return lengths[np.searchsorted(cumulative, quantiles)]


def allowed_cycles(
    design: Design, frame_period: int, search_lengths: Clocks, rng: np.random.Generator
) -> Clocks:
    """Return the cycles that searches have until their deadlines, in ascending order.

    The frames take `search_lengths` cycles, in an order that `rng` draws. One frame arrives every
    `frame_period` clocks.
    """
    queued = Decoded.empty(len(search_lengths), 0)
    queued.cycles[:] = search_lengths
    rng.shuffle(queued.cycles)
    # A buffer that starts full shows even a slight overload. It has half of the frames to drain.
    allowed = BufferModel(design, frame_period, full=True).allowed(queued)
    return np.sort(allowed[len(allowed) // 2 :])
