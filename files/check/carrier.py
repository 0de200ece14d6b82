"""Measures the carrier phase of complex BPSK and QPSK symbols, and whether that phase changes.

A test reports only an angle that is both large enough to cost errors and far beyond chance.
"""

import math

import numpy as np

from ...golden import Awgn
from ..llr_input import LlrInput

_DRIFT = "the carrier phase changes, which only a demodulator can track"
_SIGNIFICANT_DEVIATIONS = 5
# By the bits in a symbol. Each of these angles costs about 0.3 dB.
_PHASE_TOLERANCE_DEGREES = {1: 15, 2: 8}
_MIN_PHASE_BLOCK = 32  # symbols
_WEAKEST_EBN0_DB = -1


def estimate_phase(symbols: np.ndarray, bits_per_symbol: int) -> float:
    """Return the carrier phase in degrees. A constellation looks the same after 180 or 90."""
    carrier = _without_modulation(symbols, bits_per_symbol).mean()
    return math.degrees(np.angle(carrier)) / (2 * bits_per_symbol)


def without_decoding(
    llr_input: LlrInput, symbols: np.ndarray, consecutive: np.ndarray
) -> str | None:
    """Return a clause on a carrier phase that is off, or `None`.

    Args:
        llr_input: says which modulation the symbols have.
        symbols: frames from all over a batch, `[frames, symbols]`.
        consecutive: frames without gaps between them, in which a frequency offset shows.
    """
    bits = llr_input.bits_per_symbol
    if llr_input.swap_iq:
        symbols = 1j * symbols.conj()
    if bits == 1:
        symbols = symbols - 1j * symbols.imag.mean()  # An offset on Q does no harm to BPSK.
    order = 2 * bits
    tolerance = order * math.radians(_PHASE_TOLERANCE_DEGREES[bits])
    carrier = _without_modulation(symbols, bits).ravel()
    effect = "much of the signal lies on Q" if bits == 1 else "the constellation is turned"

    mean_angle = np.angle(carrier.mean())
    if _rotates(consecutive, bits) or _drifts(carrier, tolerance):
        return f"{effect}, and {_DRIFT}"
    if _is_turned(carrier[None], tolerance):
        degrees = math.degrees(mean_angle) / order
        if llr_input.swap_iq:
            degrees = -degrees
        return f"{effect}, as with a carrier phase of {degrees:.0f} degrees"
    if bits == 1 and _has_power_on_q(symbols, llr_input.rate):
        return "Q is about as strong as I, as with QPSK, a turning carrier, or noise alone"
    return None


def despite_offset(llr_input: LlrInput, symbols: np.ndarray, consecutive: np.ndarray) -> str | None:
    """Return a clause on a changing phase, or `None`. The arguments are `without_decoding`'s.

    These symbols have a large mean, from a DC offset or from biased data. That mean would pass for
    a constant phase, so it is taken out. That distorts QPSK of biased data, so only BPSK is tested.
    """
    bits = llr_input.bits_per_symbol
    if bits == 2:
        return None
    if _rotates(consecutive - consecutive.mean(), bits):
        return _DRIFT
    carrier = _without_modulation(symbols - symbols.mean(), bits).ravel()
    tolerance = 2 * math.radians(_PHASE_TOLERANCE_DEGREES[1])
    return _DRIFT if _drifts(carrier, tolerance) else None


def _drifts(carrier: np.ndarray, tolerance: float) -> bool:
    """Return whether the vector `carrier` strays from its mean angle by `tolerance` radians."""
    return _is_turned_anywhere(carrier * np.exp(-1j * np.angle(carrier.mean())), tolerance)


def _without_modulation(symbols: np.ndarray, bits_per_symbol: int) -> np.ndarray:
    """Return values whose angle is 2 (BPSK) or 4 (QPSK) times the carrier's, whatever the data."""
    if bits_per_symbol == 1:
        return symbols**2
    # The division keeps the largest noise values from outweighing all others.
    return -(symbols**4) / np.maximum(abs(symbols) ** 2, 1e-300)


def _is_turned(blocks: np.ndarray, tolerance: float) -> bool:
    """Return whether the mean of any row of `blocks` has an angle above `tolerance` radians."""
    sums = blocks.sum(axis=1)
    angles = abs(np.angle(sums))
    # The part of each sum that lies outside half the tolerance must be beyond chance.
    outside = abs(sums) * np.sin(np.clip(angles - tolerance / 2, 0, math.pi / 2))
    errors = np.sqrt(blocks.var(axis=1) * blocks.shape[1] / 2)
    deviations = math.sqrt(_SIGNIFICANT_DEVIATIONS**2 + 2 * math.log(len(blocks)))
    return bool(np.any((angles > tolerance) & (outside > deviations * errors)))


def _is_turned_anywhere(carrier: np.ndarray, tolerance: float) -> bool:
    """Return whether any stretch of the vector `carrier` is off the real axis."""
    block = _MIN_PHASE_BLOCK
    while 2 * block <= len(carrier):
        blocks = carrier[: len(carrier) // block * block].reshape(-1, block)
        if _is_turned(blocks, tolerance) or _is_scattered(blocks, tolerance):
            return True
        block *= 2
    return False


def _is_scattered(blocks: np.ndarray, tolerance: float) -> bool:
    """Return whether the means of the rows of `blocks` have an RMS angle above `tolerance`.

    This finds a changing phase that no single row is long enough to prove.
    """
    sums = blocks.sum(axis=1)
    noise_powers = np.sum(blocks.imag**2, axis=1) + 1e-300
    chi_square = np.sum(sums.imag**2 / noise_powers)
    # A chi-square variable passes this bound with a probability below e^-surprise.
    surprise = 14
    by_chance = len(blocks) + 2 * math.sqrt(len(blocks) * surprise) + 2 * surprise
    off_axis = np.sum(sums.imag**2 - noise_powers)
    total = np.sum(abs(sums) ** 2 - 2 * noise_powers)
    return bool(chi_square > by_chance and off_axis > math.sin(tolerance) ** 2 * total)


def _rotates(symbols: np.ndarray, bits_per_symbol: int) -> bool:
    """Return whether the carrier has a frequency offset, which shows as a line in its spectrum."""
    carrier = _without_modulation(symbols, bits_per_symbol).ravel()
    powers = abs(np.fft.fft(carrier)) ** 2
    # The powers of noise are distributed exponentially, so one in e^16 spectra has a false line.
    by_chance = powers.mean() * (math.log(len(powers)) + 16)
    return bool(powers.max() > max(by_chance, 2 * powers[0]))


def _has_power_on_q(symbols: np.ndarray, rate: float) -> bool:
    """Return whether Q has more power, beside I, than the noise of any usable BPSK signal."""
    noise_power = Awgn.from_ebn0(_WEAKEST_EBN0_DB, rate).sigma ** 2
    highest_ratio = noise_power / (1 + noise_power)
    margin = math.exp(_SIGNIFICANT_DEVIATIONS * 2 / math.sqrt(symbols.size))
    return bool(np.mean(symbols.imag**2) > highest_ratio * margin * np.mean(symbols.real**2))


def against_decoded(symbols: np.ndarray, sent: np.ndarray) -> str | None:
    """Return a clause on QPSK `symbols` that are turned against the `sent` ones, or `None`.

    This shows angles that are too small for `without_decoding`.
    """
    is_qpsk = sent.real.any() and sent.imag.any()
    if not is_qpsk:
        return None
    carrier = (symbols * sent.conj()).ravel()
    tolerance = math.radians(_PHASE_TOLERANCE_DEGREES[2])
    if _is_turned(carrier[None], tolerance) or _is_turned_anywhere(carrier, tolerance):
        return "the constellation is turned by a carrier phase"
    return None
