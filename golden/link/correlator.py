"""Finds the windows of a stream that pass a `SyncRule`.

The sums are floating-point numbers, so that real values of any scale can be tested too. For bytes
every sum is exact, and so equals the integer of the C library and the RTL.
"""

from typing import NamedTuple

import numpy as np

from ...common.frames import Reals
from ...common.jit import kernel
from .sync_word import ENERGY_SCALE, MAGNITUDE_SCALE, MAX_BITS, SyncRule

_WINDOWS_AT_ONCE = 512  # the sums of this many windows stay in the first-level cache
_DIGIT = 4  # a word has whole hex digits, so each pass over the windows adds this many terms


class Matches(NamedTuple):
    """The windows that hold the word, in ascending order."""

    start: np.ndarray
    """The index of each window's first value."""
    correlation: Reals
    """The normalized correlation, from -1 to 1. It is negative for an inverted word."""


class _Sums(NamedTuple):
    """The memory for `_WINDOWS_AT_ONCE` windows."""

    correlation: Reals
    magnitude: Reals
    digit_magnitude: Reals
    """For each index, the sum of the `_DIGIT` magnitudes that begin there."""


@kernel
def _add_up(values: Reals, signs: Reals, windows: int, sums: _Sums) -> None:
    """Compute C and S of the first `windows` windows of `values`."""
    correlation, magnitude, digit_magnitude = sums
    for i in range(windows + len(signs) - _DIGIT):
        digit_magnitude[i] = (
            abs(values[i]) + abs(values[i + 1]) + abs(values[i + 2]) + abs(values[i + 3])
        )
    correlation[:] = 0
    magnitude[:] = 0
    for first in range(0, len(signs), _DIGIT):
        a, b, c, d = signs[first], signs[first + 1], signs[first + 2], signs[first + 3]
        x, digits = values[first:], digit_magnitude[first:]
        for i in range(windows):
            correlation[i] += (a * x[i] + b * x[i + 1]) + (c * x[i + 2] + d * x[i + 3])
        for i in range(windows):
            magnitude[i] += digits[i]


@kernel
def _find(
    values: Reals,
    signs: Reals,
    energy_weight: int,
    magnitude_weight: int,
    sums: _Sums,
    matches: Matches,
) -> int:
    """Fill in the `matches`, and return their number."""
    count = 0
    all_windows = len(values) - len(signs) + 1
    for first in range(0, all_windows, _WINDOWS_AT_ONCE):
        windows = min(all_windows - first, _WINDOWS_AT_ONCE)
        _add_up(values[first:], signs, windows, sums)
        for i in range(windows):
            correlation, magnitude = sums.correlation[i], sums.magnitude[i]
            if MAGNITUDE_SCALE * abs(correlation) < magnitude_weight * magnitude or magnitude == 0:
                continue
            energy = 0.0  # few windows get this far, so this sum is made only for them
            for value in values[first + i : first + i + len(signs)]:
                energy += value * value
            if energy > 0 and ENERGY_SCALE * correlation**2 >= energy_weight * energy:
                matches.start[count] = first + i
                matches.correlation[count] = correlation / (len(signs) * energy) ** 0.5
                count += 1
    return count


def find_word(values: Reals, rule: SyncRule, signs: Reals) -> Matches:
    """Return the windows of the finite `values` that match `signs`, a variant of the word."""
    sums = _Sums(*np.empty((3, _WINDOWS_AT_ONCE + MAX_BITS)))
    matches = Matches(np.empty(len(values), np.int64), np.empty(len(values)))
    count = _find(values, signs, rule.energy_weight, rule.magnitude_weight, sums, matches)
    return Matches(matches.start[:count].copy(), matches.correlation[:count].copy())
