"""The clocks of the parts in hdl/link/, for the model and the datasheet.

The synchronizer passes each frame that it finds on to the decoder, one value a clock. The frame
*arrives* there on the clock of its last value, and from then on golden/timing.py applies.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.integers import ceil_div, next_power_of_two

SYNCHRONIZER_CLOCKS = 11
"""The clocks from a frame's last value in the stream to its arrival, if it does not wait."""

PAUSE_CLOCKS = 8
"""The synchronizer leaves this many clocks between two frames, as a decoder's buffer needs."""

RESULT_FIFO_CLOCKS = 2
"""The clocks by which the FIFO between a buffered decoder and its byte port delays a result."""

_READY_CLOCKS = 2  # from an arrival until the synchronizer counts the room that the frame has left


def history_depth(n: int) -> int:
    """Return how many values the synchronizer stores, for codewords of `n` values.

    That is enough for one frame to wait for the whole of another, while values keep coming.
    """
    return next_power_of_two(2 * n + PAUSE_CLOCKS + SYNCHRONIZER_CLOCKS + _READY_CLOCKS)


def longest_wait(n: int) -> int:
    """Return the most clocks for which a frame can wait, without stalling a value on any clock."""
    return history_depth(n) - n - SYNCHRONIZER_CLOCKS - _READY_CLOCKS


def arrivals(n: int, last_values: ArrayLike) -> NDArray[np.int64]:
    """Return the clock of each frame's arrival, at a decoder that takes every value at once.

    Args:
        n: the number of values in a codeword.
        last_values: the clock on which the stream gives each frame's last value, in order.
    """
    unhindered = np.asarray(last_values, np.int64) + SYNCHRONIZER_CLOCKS
    turns = (n + PAUSE_CLOCKS) * np.arange(len(unhindered))
    return np.maximum.accumulate(unhindered - turns) + turns


def payload_bytes(payload_bits: int) -> int:
    """Return the beats of a payload at a byte port."""
    return ceil_div(payload_bits, 8)
