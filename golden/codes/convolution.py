"""The convolution u = v T of a PAC code, for the encoder and for every decoder.

Bit j of `taps` is the coefficient c_j. The state is the shift register in transposed form: its
bit j is what the earlier carrier bits contribute to the output that comes j places later. So the
low bits of a state are the next outputs, if the next carrier bits are 0.
"""

import numpy as np
from numpy.typing import NDArray

from ...common.frames import Bits
from ...common.jit import kernel


@kernel
def convolve_bit(state: int, v: int, taps: int) -> tuple[int, int]:
    """Shift the carrier bit `v` into the convolution. Return the output bit and the new state."""
    state ^= taps * v  # a product, as a branch on a random bit is slow
    return state & 1, state >> 1


@kernel
def convolve_node(state: int, size: int, v: int, taps: int) -> int:
    """Return the state after `size` carrier bits, of which the last is `v` and the others are 0."""
    _, state = convolve_bit(state >> (size - 1), v, taps)
    return state


@kernel
def _convolve_columns(bits: Bits, taps: int, states: NDArray[np.int32]) -> None:
    for row in bits:
        for frame in range(len(row)):
            row[frame], states[frame] = convolve_bit(states[frame], row[frame], taps)


def convolve_columns(bits: Bits, taps: int) -> None:
    """Convolve each column of `bits`, `[length, frames]`, in place."""
    _convolve_columns(bits, taps, np.zeros(bits.shape[1], np.int32))
