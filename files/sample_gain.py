"""Estimates the gain that turns BPSK samples into LLRs, without knowing the bits that were sent."""

import math

import numpy as np

from ..common.frames import Reals
from ..common.integers import ceil_div
from ..golden import Awgn

_SAMPLES_USED = 1 << 15
_STEADY_SAMPLES = 1 << 12  # these give the gain to within about 4%
_LOWEST_EBN0_DB = -2
_HIGHEST_EBN0_DB = 20
_MAX_ITERATIONS = 100
_RELATIVE_TOLERANCE = 1e-4


class RecentFrames:
    """Keeps the latest frames, so that a batch of a few frames still gets a steady gain."""

    def __init__(self) -> None:
        self._frames: Reals | None = None

    def with_batch(self, batch: Reals) -> Reals:
        """Return the `batch`, `[frames, N]`, after as many earlier frames as an estimate uses."""
        wanted = ceil_div(_STEADY_SAMPLES, batch.shape[1])
        if self._frames is not None and len(batch) < wanted:
            batch = np.concatenate([self._frames, batch])[-wanted:]
        self._frames = batch[-wanted:].copy()
        return batch


def estimate_gain(samples: Reals, rate: float) -> float:
    """Return 2 A / sigma^2 for BPSK `samples`, `[frames, N]`, of a code with the given `rate`.

    The amplitude A and the noise level sigma are fitted by expectation-maximization. The fit is
    kept within a range of Eb/N0, so that pure noise and noiseless samples get a gain too.
    """
    frame_step = ceil_div(samples.size, _SAMPLES_USED)
    magnitudes = abs(samples[::frame_step]).ravel()
    magnitudes = magnitudes[np.isfinite(magnitudes)]
    if not magnitudes.any():
        return 1.0
    peak = magnitudes.max()
    magnitudes = magnitudes / peak  # Squares of very large or small samples would leave the range.
    power = np.mean(magnitudes**2)

    def amplitude_at(ebn0_db: float) -> float:
        return math.sqrt(power / (1 + Awgn.from_ebn0(ebn0_db, rate).sigma ** 2))

    lowest = amplitude_at(_LOWEST_EBN0_DB)
    highest = amplitude_at(_HIGHEST_EBN0_DB)

    def clamp(amplitude: float) -> float:
        return min(max(amplitude, lowest), highest)

    amplitude = clamp(np.mean(magnitudes))
    for _ in range(_MAX_ITERATIONS):
        noise_power = power - amplitude**2
        gain = 2 * amplitude / noise_power
        # The expected value of a symbol of +1 or -1 is tanh(LLR / 2).
        next_amplitude = clamp(np.mean(magnitudes * np.tanh(gain * magnitudes / 2)))
        if abs(next_amplitude - amplitude) < _RELATIVE_TOLERANCE * amplitude:
            break
        amplitude = next_amplitude
    return float(gain / peak)
