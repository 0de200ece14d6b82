"""Automatic gain: each frame of bytes is scaled so that its mean magnitude is that of true LLRs."""

import math
from dataclasses import dataclass
from functools import lru_cache
from itertools import pairwise

import numpy as np

from ..common.frames import Reals
from .channels.channel import named_channel
from .design import Design
from .fixed import Quantized, quantize
from .limits import MAX_EBN0_DB

NOMINAL = math.sqrt(4 * 32)
"""The mean magnitude that a frame of real numbers is given: amid the range that serves best."""
_ABOVE_DESIGN_DB = 0.5  # the true LLRs that frames are made like: amid those that a link has
_MEANS = 1, 96  # that have a gain of their own


@dataclass(frozen=True)
class Gains:
    """Gain number i is 3 / 2^(i/2) if i is even and 2 / 2^((i-1)/2) if it is odd, times 2^`lift`.

    A frame gets the number `first`, plus one for each threshold that the sum of its magnitudes
    reaches.
    """

    lift: int
    first: int
    thresholds: tuple[int, ...]


def _gain(number: int, lift: int) -> float:
    return (2 if number & 1 else 3) * 2.0 ** (lift - number // 2)


@lru_cache(maxsize=32)
def gains(design: Design) -> Gains:
    ebn0_db = min(design.design_ebn0_db + _ABOVE_DESIGN_DB, MAX_EBN0_DB)
    channel = named_channel(design.design_channel, ebn0_db, design.code.rate)
    llr, probability = channel.llr_distribution()
    wanted = float(probability @ np.minimum(abs(llr) * design.scale, 2 * design.channel_limit))
    wanted = max(wanted, 0.5)
    lift = math.ceil(math.log2(wanted / _MEANS[0] / 3))
    # Between two gains lies the mean at which both are equally far off.
    means = [wanted / math.sqrt(a * b) for a, b in pairwise(_gain(i, lift) for i in range(24))]
    thresholds = []
    for mean in (mean for mean in means if _MEANS[0] < mean < _MEANS[1]):
        unit = 2.0 ** (math.floor(math.log2(mean)) - 2)  # three bits make a small comparator
        thresholds.append(round(round(mean / unit) * unit * design.code.n))
    return Gains(lift, sum(mean <= _MEANS[0] for mean in means), tuple(thresholds))


def magnitudes(frames: Quantized) -> np.ndarray:
    return np.minimum(abs(frames.astype(np.int16)), 127)


def gain_numbers(design: Design, frames: Quantized) -> np.ndarray:
    table = gains(design)
    return table.first + np.searchsorted(table.thresholds, magnitudes(frames).sum(axis=1), "right")


def with_gain(design: Design, frames: Quantized) -> Quantized:
    """The channel LLRs that the search gets. They are rounded half away from zero."""
    factors = np.array([_gain(number, gains(design).lift) for number in range(25)])
    scaled = np.maximum(frames, -127) * factors[gain_numbers(design, frames), None]
    return quantize(scaled, 1, design.channel_bits)


def as_bytes(values: Reals) -> Quantized:
    """A frame of whole numbers within a byte stays as it is, and any other is scaled to fit."""
    is_sure = np.isinf(values)
    sizes = np.where(is_sure, 0, abs(values))
    sizes /= np.maximum(sizes.max(axis=1, keepdims=True), 1e-300)
    scaled = sizes * (NOMINAL / np.maximum(sizes.mean(axis=1, keepdims=True), 1e-300))
    fits = (values == np.round(values).clip(-128, 127)).all(axis=1, keepdims=True)
    found = np.where(fits, values, np.copysign(np.where(is_sure, 127, scaled), values))
    return quantize(found, 1, 8)
