"""The polar transform x = u P, in natural order."""

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import power_of_two
from ...common.frames import Bits, as_bits
from ...common.jit import kernel

MAX_LENGTH = 4096


@kernel
def transform_columns(bits: Bits) -> None:
    """Transform each column of `bits`, `[length, frames]`, in place.

    The frames lie side by side so that the innermost loop vectorizes.
    """
    half = 1
    while half < len(bits):
        for i in range(len(bits)):
            if (i & half) == 0:
                upper, lower = bits[i], bits[i + half]
                for frame in range(len(upper)):
                    upper[frame] ^= lower[frame]
        half *= 2


def polar_transform(bits: ArrayLike) -> Bits:
    """Return x = u P along the last axis of `bits`, in natural order. P is its own inverse."""
    shape = np.shape(bits)
    length = power_of_two("the length", shape[-1] if shape else 0, 1, MAX_LENGTH)
    columns = as_bits(bits, length).T.copy()
    transform_columns(columns)
    return np.ascontiguousarray(columns.T).reshape(shape)
