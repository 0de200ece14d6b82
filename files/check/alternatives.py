"""Lists the mistakes that a user may have made in describing an input, and undoes each of them.

A mistake lies either in the *reading*, which makes LLRs of the file's bytes, or in the code. To try
a new kind of mistake, yield it from `_other_readings` or from `_other_codes`.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.errors import InputError, option
from ...common.frames import Reals
from ...common.integers import ceil_div
from ...golden.codes.code import PacCode, variant
from ...golden.codes.polynomial import MAX_CONSTRAINT_LENGTH
from ...golden.codes.profiles import RULES
from ...golden.codes.rate_matching import RATE_MATCHINGS
from .. import formats
from ..arrays import as_samples
from ..llr_input import LlrInput
from .batch import Batch
from .screening import frames_per_window

_MAX_PLAUSIBLE_LLR = 1e30  # Bytes that are read as floats of the wrong width give larger values.
_WIDEST_VALUE_BYTES = 16  # the size of a cf64 sample
_ALIGNMENT_FRAMES = 8


class Alternative(NamedTuple):
    """Holds what a window of frames would be, if the user passed other options."""

    options: str
    """What the user would have to change, in the words of the warning."""
    code: PacCode
    llrs: Reals
    """The LLRs, `[frames, N]`, at an arbitrary gain."""


class Reading(NamedTuple):
    """Holds another way to make LLRs of a part of the input."""

    options: str
    """What the user would have to change, in the words of the warning."""
    llr_input: LlrInput
    values: np.ndarray
    """The values that the reader would give, in C order but in any shape."""


def alternatives(batch: Batch, window: slice) -> Iterator[Alternative]:
    """Yield the frames in `window` with each possible mistake undone, the simplest one first."""
    code = batch.code
    values = batch.values[window]
    for reading in _other_readings(batch, window):
        llrs = _plausible_llrs(reading)
        if llrs is not None:
            yield Alternative(reading.options, code, llrs)

    llrs_as_given = batch.llr_input.unscaled(values)
    for options, other_code in _other_codes(code):
        if other_code != code:
            yield Alternative(options, other_code, llrs_as_given)

    # Only one pair of mistakes is tried: the codeword and the polynomial are both reversed.
    if not code.rate_matching:
        reading = _toggle_bit_reversal(batch.llr_input, values)
        reversed_code = variant(code, conv=code.conv[::-1])
        options = f"{reading.options} {option('conv', reversed_code.conv)}"
        yield Alternative(options, reversed_code, reading.llr_input.unscaled(values))


def signed_readings(llr_input: LlrInput, values: np.ndarray) -> Iterator[Reading]:
    """Yield real `values` as offset binary and as two's complement, if none of them is negative."""
    largest = float(values.max())
    if not (values.min() >= 0 and 0 < largest < np.inf):
        return
    bits = int(largest).bit_length()
    offset = 1 << (bits - 1) if largest > 1 else 0.5
    yield Reading(option("input_offset", offset), replace(llr_input, input_offset=offset), values)
    are_integers = not np.any(values % 1)
    if are_integers and 2 < bits <= 32:
        yield Reading(option("word_bits", bits), replace(llr_input, word_bits=bits), values)


def _plausible_llrs(reading: Reading) -> Reals | None:
    """Return up to one window of LLRs from `reading`, or `None` if they cannot be real LLRs."""
    llr_input = reading.llr_input
    length = llr_input.length
    frames = min(reading.values.size // length, frames_per_window(llr_input.design.code.n))
    if frames == 0:
        return None
    try:
        llrs = llr_input.unscaled(reading.values.ravel()[: frames * length].reshape(-1, length))
    except InputError:
        return None
    has_both_signs = llrs.min() < 0 < llrs.max()
    return llrs if has_both_signs and abs(llrs).max() < _MAX_PLAUSIBLE_LLR else None


def _other_readings(batch: Batch, window: slice) -> Iterator[Reading]:
    llr_input = batch.llr_input
    if not batch.code.rate_matching:
        yield _toggle_bit_reversal(llr_input, batch.values[window])
    yield _toggle_sign(llr_input, batch.values[window])

    # Read as wider numbers, several frames become one. That frame begins at an aligned frame.
    aligned_start = window.start - window.start % _ALIGNMENT_FRAMES
    aligned_values = batch.values[aligned_start : window.stop]
    if np.iscomplexobj(aligned_values):
        yield _toggle_modulation(llr_input, aligned_values)
    else:
        yield from _other_raw_formats(llr_input, aligned_values)
        yield from signed_readings(llr_input, aligned_values)

    may_be_whole_input = batch.source.frames in (None, len(batch.values))
    if may_be_whole_input and len(batch.values) > 1:
        yield _transpose(batch)


def _toggle_bit_reversal(llr_input: LlrInput, values: np.ndarray) -> Reading:
    options = _toggled_flag("bit_reversed", llr_input.bit_reversed)
    return Reading(options, replace(llr_input, bit_reversed=not llr_input.bit_reversed), values)


def _toggle_sign(llr_input: LlrInput, values: np.ndarray) -> Reading:
    options = _toggled_flag("flip_sign", llr_input.flip_sign)
    return Reading(options, replace(llr_input, flip_sign=not llr_input.flip_sign), values)


def _toggled_flag(name: str, was_given: bool) -> str:
    """Return the words that tell the user to add the flag `name`, or to leave the flag out."""
    return f"no {option(name)}" if was_given else option(name)


def _toggle_modulation(llr_input: LlrInput, values: np.ndarray) -> Reading:
    other = "bpsk" if llr_input.modulation == "qpsk" else "qpsk"
    return Reading(option("modulation", other), replace(llr_input, modulation=other), values)


def _other_raw_formats(llr_input: LlrInput, values: np.ndarray) -> Iterator[Reading]:
    """Yield the bytes of a raw file's integers as other integers, or its floats as other floats."""
    if llr_input.format not in formats.RAW_REAL:
        return
    data = values.tobytes()
    data = data[: len(data) - len(data) % _WIDEST_VALUE_BYTES]
    are_floats = values.dtype.kind == "f"
    for format, dtype in formats.RAW.items():
        is_float_format = np.dtype(dtype).kind == "f"
        if format == llr_input.format or is_float_format != are_floats:
            continue
        numbers = np.frombuffer(data, dtype)
        with np.errstate(all="ignore"):  # The bytes may spell a signalling NaN.
            if format in formats.RAW_COMPLEX:
                other_values = as_samples(numbers, is_complex=True)
            else:
                other_values = numbers.astype(float)
        yield Reading(option("format", format), replace(llr_input, format=format), other_values)


def _transpose(batch: Batch) -> Reading:
    """Return the whole batch with its frames taken from the other axis of the file's matrix."""
    frames = len(batch.values)
    if batch.source.options.frames_in == "columns":
        options = option("frames_in", "rows")
        values = batch.values.T.reshape(frames, -1)
    else:
        options = option("frames_in", "columns")
        values = batch.values.reshape(-1, frames).T
    long_axes = [side for side in batch.source.shape if side > 1]
    if len(long_axes) != 2:  # No option can transpose a file that does not show its shape.
        options = "the file's matrix transposed"
    return Reading(options, batch.llr_input, values)


def _other_codes(code: PacCode) -> Iterator[tuple[str, PacCode]]:
    """Yield the codes that the user may have meant, each after the option that selects it."""
    for conv in _other_polynomials(code.conv):
        yield option("conv", conv), variant(code, conv=conv)

    # If the best index is frozen, the user may have swapped the data and the frozen indices.
    if code.k < code.n and code.n == code.mother_length and not code.data_mask[-1]:
        complement = PacCode(code.n, None, np.flatnonzero(code.data_mask == 0), code.conv)
        yield option("profile", complement.profile), complement

    for rule in RULES:
        with suppress(InputError):  # Not every rule has a profile for every N and K.
            yield option("profile", rule), variant(code, rule)

    if code.rate_matching:
        for mode in RATE_MATCHINGS:
            yield option("rate_matching", mode), variant(code, "rm", rate_matching=mode)


def _other_polynomials(conv: str) -> list[str]:
    """Return the polynomials that are often meant by `conv`, all as strings of binary digits."""
    reversed_conv = conv[::-1]
    # AFF3CT writes a polynomial in octal digits, and leaves out the leading 1.
    whole_octal_digits = conv.zfill(3 * ceil_div(len(conv), 3))
    with_leading_one = ("1" + whole_octal_digits)[-MAX_CONSTRAINT_LENGTH:].lstrip("0")
    default = PacCode(2).conv
    plain_polar = "1"
    return list(dict.fromkeys([reversed_conv, with_leading_one, default, plain_polar]))
