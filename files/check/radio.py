"""Measures what a receiver does to samples: a DC offset, a phase, oversampling, a changing level.

The fit of the LLRs cannot show all of these. A phase of 60 degrees, for example, leaves on I the
true samples of a channel that is 6 dB worse. Each test here reports only an effect that is both
large enough to cost errors and far beyond chance.
"""

import math

import numpy as np

from ...common.errors import InputError
from ...common.integers import ceil_div
from ..conventions import bit_reversed
from ..llr_input import LlrInput
from . import carrier
from .batch import Batch
from .fit import clip_infinities

_SYMBOLS_USED = 1 << 14
_SIGNIFICANT_DEVIATIONS = 5
_MIN_VALUES_OF_ONE_SIGN = 64  # Fewer values may all have one sign by chance.
_SMALL_LLRS_WITH_A_WRONG_SIGN = 20  # Each LLR below 1 nat is wrong more than once in four times.
_OFFSET_TOLERANCE = 0.2  # as a share of the amplitude
_LEVEL_TOLERANCE = 2  # the largest RMS level over the smallest
_LEVEL_BLOCK = 256  # So many values show their level to within 5%.
_MIN_OVERSAMPLED_CORRELATION = 0.04
_MAX_SAMPLES_PER_SYMBOL = 16
_NEARLY_CONSTANT = 0.8  # the mean of signs, of which 9 in 10 are alike


def symptoms(batch: Batch) -> list[str]:
    """Return a clause for each effect of a receiver that the batch's samples show."""
    llr_input = batch.llr_input
    unsigned = None if llr_input.is_cut else _unsigned(batch)
    if unsigned is not None:
        return [unsigned]
    found = [_changing_level(batch)]
    step = ceil_div(batch.values.size, _SYMBOLS_USED * llr_input.samples_per_symbol)
    symbols = scaled_symbols(llr_input, batch.values[::step])
    if symbols is not None:
        is_decoded = ~batch.flagged[::step]
        sent = _modulate(llr_input, batch.codewords[::step][is_decoded])
        offset = None
        if llr_input.kind(batch.values) == "samples":
            offset = _dc_offset(symbols[is_decoded], sent)
        found.append(offset)
        # An offset would pass for a phase.
        if np.iscomplexobj(symbols) and offset is None:
            found.append(
                _phase(batch, symbols) or carrier.against_decoded(symbols[is_decoded], sent)
            )
    return [clause for clause in found if clause is not None]


def scaled_symbols(llr_input: LlrInput, values: np.ndarray) -> np.ndarray | None:
    """Return the symbols of `values` with a peak of 1, or `None` if they cannot be measured."""
    try:
        symbols = llr_input.symbols(values)
    except InputError:  # BPSK may have anything on Q.
        return None
    peak = abs(symbols).max()
    return symbols / peak if 0 < peak < np.inf else None


def are_nearly_constant(llr_input: LlrInput, llrs: np.ndarray) -> bool:
    """Return whether nearly all `llrs` from the file's even places have one sign, and odd too.

    Either the data are all zeros, or an offset on I and Q swamps the signal.
    """
    finite = clip_infinities(llrs)
    if llr_input.bit_reversed:
        finite = bit_reversed(finite)
    halves = finite[:, 0::2], finite[:, 1::2]
    return all(abs(half.sum()) >= _NEARLY_CONSTANT * abs(half).sum() for half in halves)


def are_bits(values: np.ndarray) -> bool:
    """Return whether `values` are zeros and ones, and have both."""
    if np.iscomplexobj(values) or values.min() != 0 or values.max() != 1:
        return False
    return not np.any(values % 1)


def has_mean(symbols: np.ndarray) -> bool:
    """Return whether the mean of `symbols` is more than random data would leave."""
    deviation = symbols.std()
    by_chance = 3 * deviation / math.sqrt(symbols.size)
    return bool(abs(symbols.mean()) > max(by_chance, 0.05 * deviation))


def is_biased(symbols: np.ndarray) -> bool:
    """Return whether the mean of `symbols` is a large share of their spread."""
    return has_mean(symbols) and bool(abs(symbols.mean()) > 0.3 * symbols.std())


def likely_oversampling(
    samples: np.ndarray, deviations: float = _SIGNIFICANT_DEVIATIONS
) -> list[int]:
    """Return the numbers of samples in a symbol that the correlation of `samples` allows.

    Samples half a symbol apart are correlated, and samples a whole symbol apart hardly are. The
    list is empty unless neighbours are correlated by so many standard `deviations`.
    """
    centred = samples.ravel()[: 4 * _SYMBOLS_USED]
    centred = centred - centred.mean()
    power = np.vdot(centred, centred).real
    if power == 0:
        return []

    def correlation(lag: int) -> float:
        return float(np.vdot(centred[:-lag], centred[lag:]).real / power)

    by_chance = 1 / math.sqrt(len(centred))
    neighbours = correlation(1)
    if neighbours < max(deviations * by_chance, _MIN_OVERSAMPLED_CORRELATION):
        return []
    return [
        count
        for count in range(2, _MAX_SAMPLES_PER_SYMBOL + 1)
        if correlation(count // 2) > 0.4 * neighbours - 2 * by_chance
        and correlation(count) < 0.15 * neighbours + 4 * by_chance
    ]


def _unsigned(batch: Batch) -> str | None:
    """Report hard bits with the wrong sign, and LLRs of one sign that cannot be all-zero data."""
    llr_input = batch.llr_input
    frames = ceil_div(_SYMBOLS_USED, batch.code.n)
    values, llrs = batch.values[:frames], batch.llrs[:frames]
    if not llrs.any() or (llrs.size < _MIN_VALUES_OF_ONE_SIGN and not are_bits(values)):
        return None
    if not are_nearly_constant(llr_input, llrs):
        if are_bits(values) and not llr_input.positive_means_one:
            return "the values are bits, and each 1 is read as the bit 0"
        return None
    if _end_at_zero(llrs):
        return "they come near zero and never cross it, as magnitudes or likelihood ratios do"
    in_file_order = bit_reversed(llrs) if llr_input.bit_reversed else llrs
    if not are_bits(values) and not _has_two_levels(in_file_order[:, :: llr_input.bits_per_symbol]):
        return None
    if not np.iscomplexobj(values) and values.min() >= 0:
        return "no value is negative, so they are bits or unsigned numbers, and not LLRs"
    return "nearly all their values have one sign, as with a large DC offset"


def _end_at_zero(llrs: np.ndarray) -> bool:
    """Return whether `llrs` have one sign, though so many are small that some must be wrong."""
    if llrs.min() < 0 < llrs.max():
        return False
    magnitudes = abs(llrs[llrs != 0])
    # The median keeps samples of all-zero data, which are small only by their gain, from counting.
    is_small = magnitudes < min(1, 0.15 * np.median(magnitudes))
    return bool(is_small.sum() >= _SMALL_LLRS_WITH_A_WRONG_SIGN)


def _has_two_levels(values: np.ndarray) -> bool:
    """Return whether `values` cluster on both sides of their mean, which noise does not."""
    if not np.isfinite(values).all() or values.min() == values.max():
        return False
    centred = (values - values.mean()) / np.ptp(values)
    centred /= centred.std()
    is_symmetric = abs(np.mean(centred**3)) < 0.3
    by_chance = _SIGNIFICANT_DEVIATIONS * math.sqrt(24 / values.size)
    return bool(is_symmetric and np.mean(centred**4) < 3 - max(by_chance, 0.4))


def _changing_level(batch: Batch) -> str | None:
    """Report samples whose level changes, as one gain then cannot suit all of their frames."""
    if batch.design.auto_gain or batch.llr_input.kind(batch.values) != "samples":
        return None
    frames_in_block = ceil_div(_LEVEL_BLOCK, batch.code.n)
    blocks = len(batch.llrs) // frames_in_block
    if blocks < 2:
        return None
    llrs = batch.llrs[: blocks * frames_in_block].reshape(blocks, -1)
    levels = np.sqrt(np.einsum("ij,ij->i", llrs, llrs))
    levels = levels[(levels > 0) & np.isfinite(levels)]
    if len(levels) < 2 or levels.max() < _LEVEL_TOLERANCE * levels.min():
        return None
    # BPSK is read from I alone, whose level also changes if the carrier's phase does.
    is_on_i = np.iscomplexobj(batch.values) and batch.llr_input.bits_per_symbol == 1
    level = "level on I" if is_on_i else "level"
    return f"their {level} changes by {20 * math.log10(levels.max() / levels.min()):.0f} dB"


def _modulate(llr_input: LlrInput, codewords: np.ndarray) -> np.ndarray:
    """Return the noiseless symbols that `llr_input` would read as `codewords`, `[frames, N]`."""
    if llr_input.design.randomizer:
        codewords = codewords ^ llr_input.design.randomizer.bits(codewords.shape[1])
    signs = 2.0 * codewords - 1 if llr_input.positive_means_one else 1 - 2.0 * codewords
    if llr_input.bit_reversed:
        signs = bit_reversed(signs)
    symbols = np.ascontiguousarray(signs).view(complex) if llr_input.bits_per_symbol == 2 else signs
    if llr_input.invert_spectrum:
        symbols = symbols.conj()
    return 1j * symbols.conj() if llr_input.swap_iq else symbols


def _dc_offset(symbols: np.ndarray, sent: np.ndarray) -> str | None:
    """Report an offset of `symbols` from the `sent` ones. Biased data do not count as an offset."""
    if sent.size < _LEVEL_BLOCK:
        return None
    for part in np.real, np.imag:
        received, signs = part(symbols).ravel(), part(sent).ravel()
        if signs.var() < 1 - _NEARLY_CONSTANT**2:  # This part is constant, or carries no bits.
            continue
        # Fit a line: received = amplitude * signs + offset.
        amplitude = np.mean(received * (signs - signs.mean())) / signs.var()
        offset = received.mean() - amplitude * signs.mean()
        error = np.std(received - amplitude * signs) / math.sqrt(signs.size * signs.var())
        if abs(offset) > max(_OFFSET_TOLERANCE * abs(amplitude), _SIGNIFICANT_DEVIATIONS * error):
            return "they have a DC offset"
    return None


def _phase(batch: Batch, symbols: np.ndarray) -> str | None:
    """Report a carrier phase that is off, judging by complex `symbols` from all over the batch."""
    llr_input = batch.llr_input
    frames = ceil_div(_SYMBOLS_USED, batch.code.n)
    consecutive = scaled_symbols(llr_input, batch.values[:frames])
    if consecutive is None:
        return None
    if is_biased(symbols):
        return carrier.despite_offset(llr_input, symbols, consecutive)
    return carrier.without_decoding(llr_input, symbols, consecutive)
