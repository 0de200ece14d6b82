"""Automatic gain: each frame of bytes is scaled so that its mean magnitude is that of true LLRs."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ..common.frames import Reals
from .channels import Channel
from .fixed import Quantized, quantize
from .limits import llr_limit

BYTE_LIMIT = llr_limit(8)
NOMINAL = math.sqrt(4 * 32)
"""The mean magnitude to which a frame of real numbers is scaled: the geometric mean of 4 and 32.

Below a mean of 4 the bytes are coarse, and above 32 they clip.
"""
ABOVE_DESIGN_DB = 0.5
"""Frames are scaled like true LLRs this far above the design point, where a link usually works."""

_LOWEST_MEAN, _HIGHEST_MEAN = 1, 96  # frames beyond these mean magnitudes get the nearest gain
_GAIN_COUNT = 24  # twelve octaves, which is more than those means span


def _gain(number: int, exponent: int) -> float:
    """Return a gain from the falling series 3, 2, 1.5, 1, 0.75, ..., times 2^`exponent`."""
    mantissa = 2 if number % 2 else 3
    return mantissa * 2.0 ** (exponent - number // 2)


@dataclass(frozen=True)
class Gains:
    """The gains of a design, and the rule that picks one for a frame.

    Gain number i is the i-th of 3, 2, 1.5, 1, 0.75, ..., times 2^`exponent`. A frame gets the
    number `first`, plus one for each of the `thresholds` that the sum of its magnitudes reaches.
    """

    exponent: int
    first: int
    thresholds: tuple[int, ...]

    def value(self, number: int) -> float:
        """Return the gain with this `number`."""
        return _gain(number, self.exponent)

    def numbers(self, frames: Quantized) -> np.ndarray:
        """Return the number of the gain for each of the `frames`, `[frames, N]` bytes."""
        magnitudes = np.minimum(abs(frames.astype(np.int16)), BYTE_LIMIT)
        return self.first + np.searchsorted(self.thresholds, magnitudes.sum(axis=1), "right")

    def apply(self, frames: Quantized, channel_bits: int) -> Quantized:
        """Return the channel LLRs that the search gets. They are rounded half away from zero."""
        gains = np.array([self.value(number) for number in range(_GAIN_COUNT)])
        scaled = np.maximum(frames, -BYTE_LIMIT) * gains[self.numbers(frames), None]
        return quantize(scaled, 1, channel_bits)


def plan_gains(channel: Channel, scale: float, channel_bits: int, n: int) -> Gains:
    """Return the gains that make frames of `n` bytes as large as the scaled LLRs of `channel`."""
    llr, probability = channel.llr_distribution()
    # Clipping keeps certain LLRs, as on an erasure channel, from making the mean infinite.
    magnitude = np.minimum(abs(llr) * scale, 2 * llr_limit(channel_bits))
    wanted_mean = max(float(probability @ magnitude), 0.5)  # any less would round to zeros
    # The highest gain, 3 * 2^exponent, must lift the weakest frame to the wanted mean.
    exponent = math.ceil(math.log2(wanted_mean / _LOWEST_MEAN / 3))

    # The boundary between two gains is the mean at which both miss by the same factor.
    gains = [_gain(number, exponent) for number in range(_GAIN_COUNT)]
    boundaries = [wanted_mean / math.sqrt(higher * lower) for higher, lower in pairwise(gains)]
    unused = [mean for mean in boundaries if mean <= _LOWEST_MEAN]
    used = [mean for mean in boundaries if _LOWEST_MEAN < mean < _HIGHEST_MEAN]
    thresholds = tuple(round(_to_three_bits(mean) * n) for mean in used)
    return Gains(exponent, len(unused), thresholds)


def _to_three_bits(value: float) -> float:
    """Round `value` to three significant bits, which keeps its comparator small."""
    unit = 2.0 ** (math.floor(math.log2(value)) - 2)
    return round(value / unit) * unit


def as_bytes(values: Reals) -> Quantized:
    """Return soft `values`, `[frames, N]` at any scale, as the bytes that automatic gain takes.

    A frame of whole numbers that fit a byte stays as it is. Any other frame is scaled to the
    `NOMINAL` mean magnitude.
    """
    tiny = 1e-300  # keeps a frame of zeros from dividing by zero
    is_certain = np.isinf(values)
    magnitudes = np.where(is_certain, 0, abs(values))
    magnitudes /= np.maximum(magnitudes.max(axis=1, keepdims=True), tiny)  # so no sum overflows
    magnitudes *= NOMINAL / np.maximum(magnitudes.mean(axis=1, keepdims=True), tiny)
    scaled = np.copysign(np.where(is_certain, BYTE_LIMIT, magnitudes), values)
    is_bytes = (values == np.round(values).clip(-128, 127)).all(axis=1, keepdims=True)
    return quantize(np.where(is_bytes, values, scaled), 1, 8)
