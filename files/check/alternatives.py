"""Lists the mistakes that a user may have made in describing an input, and undoes each of them.

Each *stage* takes a reading, and yields the readings that undo one mistake of one kind. To try a
new kind of mistake, yield it from a stage, and name it in `TRIED`.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...common.integers import ceil_div
from ...golden.codes.code import PacCode, variant
from ...golden.codes.crc import Crc
from ...golden.codes.polynomial import MAX_CONSTRAINT_LENGTH
from ...golden.codes.profiles import RULES
from ...golden.codes.rate_matching import RATE_MATCHINGS
from ...golden.link.randomizer import NAMED_RANDOMIZERS, as_randomizer
from ...golden.nr.code import NrCode
from .. import formats
from ..arrays import as_samples
from . import carrier, radio
from .crc_conventions import crcs_of_other_width
from .reading import TRANSPOSED, Reading, round_to_digits

TRIED = (
    "the gain, the sign, bit reversal, the type and offset of the numbers, the modulation, the "
    "carrier phase, the order and signs of I and Q, oversampling, the start of the first frame, "
    "frames in columns, and the usual randomizers, profiles and polynomials"
)
TRIED_ON_CUT_FRAMES = "the gain, and the usual randomizers, profiles and polynomials"

_MAX_MISTAKES = 2
_WIDEST_VALUE_BYTES = 16  # the size of a cf64 sample
_VALUES_MEASURED = 1 << 15
_NEGLIGIBLE_PHASE_DEGREES = 4

Stage = Callable[[Reading], Iterator[Reading]]


def alternatives(given: Reading) -> list[Reading]:
    """Return `given`, and the readings with up to two mistakes undone, the simplest ones first.

    What can be measured (an offset, a phase) is no guess, and so does not count as a mistake.
    `orientations` and the start of the first frame are left to the caller.
    """
    guesses_before: list[Stage] = [_other_layouts, _other_numbers, _other_symbols]
    measurements: list[Stage] = [_without_dc_offset, _without_phase]
    guesses_after: list[Stage] = [_other_bit_order, _other_randomizers, _other_codes]
    if given.llr_input.is_cut:  # The sync word has shown that the numbers are read rightly.
        guesses_before, measurements = [], []
        guesses_after.remove(_other_bit_order)
    readings = [given]
    for stage in *guesses_before, *measurements, *guesses_after:
        for reading in list(readings):
            if stage in measurements or reading.mistakes < _MAX_MISTAKES:
                # The bytes of a wrong format may spell any float, and options may not go together.
                with suppress(InputError), np.errstate(all="ignore"):
                    readings.extend(new for new in stage(reading) if len(new.values()) > 0)
    return sorted(readings, key=lambda reading: reading.mistakes)


def orientations(reading: Reading) -> list[Reading]:
    """Return `reading`, and its other choices of sign, and for QPSK of the order of I and Q."""
    llr_input = reading.llr_input
    if llr_input.is_cut:  # The sync word has settled them.
        return [reading]
    names = ["flip_sign"]
    if llr_input.modulation == "qpsk":
        names = ["swap_iq", "invert_spectrum", "flip_sign"]
    readings = []
    for toggles in sorted(product((False, True), repeat=len(names)), key=sum):
        toggled = [name for name, toggle in zip(names, toggles, strict=True) if toggle]
        changes = {name: not getattr(llr_input, name) for name in toggled}
        readings.append(reading.with_options(**changes))
    return readings


def _other_layouts(reading: Reading) -> Iterator[Reading]:
    """Yield the file's bytes as other numbers, and its matrix with the frames on the other axis."""
    source = reading.source
    if source.options.skip_samples:  # That count would mean something else in another layout.
        return
    yield from _other_raw_formats(reading)
    values = reading.values()
    is_whole_input = source.frames in (None, len(values))
    is_square = len(values) == values.shape[1]
    if not is_whole_input or len(values) == 1 or (reading.has_rows and not is_square):
        return  # The reader itself refuses the wrong axis of a matrix that is not square.
    if source.options.frames_in == "columns":
        frames_in, transposed = "rows", values.T
    else:
        frames_in, transposed = "columns", values.reshape(-1, len(values)).T
    if reading.has_rows or source.shape == values.T.shape:
        other = reading.undoing_mistake(frames_in=frames_in)
    else:
        other = reading.undoing_mistake(**{TRANSPOSED: True})
    yield replace(other, stream=transposed.ravel())


def _other_raw_formats(reading: Reading) -> Iterator[Reading]:
    """Yield the bytes of a raw file's integers as other integers, or its floats as other floats."""
    given_format = reading.llr_input.format
    if given_format not in formats.RAW:
        return
    dtype = np.dtype(formats.RAW[given_format])
    numbers = reading.stream
    if given_format in formats.RAW_COMPLEX:
        numbers = np.ascontiguousarray(numbers, complex).view(float)
        if dtype.kind == "u":
            numbers = numbers + np.iinfo(dtype).max / 2
    data = numbers.astype(dtype).tobytes()
    data = data[: len(data) - len(data) % _WIDEST_VALUE_BYTES]
    for format, other_dtype in formats.RAW.items():
        if format == given_format or (np.dtype(other_dtype).kind == "f") != (dtype.kind == "f"):
            continue
        numbers = np.frombuffer(data, other_dtype)
        if format in formats.RAW_COMPLEX:
            stream = as_samples(numbers, is_complex=True)
        else:
            stream = numbers.astype(float)
        yield replace(reading.undoing_mistake(format=format), stream=stream)


def _other_numbers(reading: Reading) -> Iterator[Reading]:
    """Yield unsigned values as bits, offset binary or two's complement, and drop given ones."""
    llr_input = reading.llr_input
    if llr_input.input_offset is not None:
        yield reading.undoing_mistake(input_offset=None)
    values = reading.stream
    if np.iscomplexobj(values) or not (values.min() >= 0 and 0 < values.max() < np.inf):
        return
    if radio.are_bits(values):
        # The format u8 already takes a high value for the bit 1.
        yield reading.undoing_mistake(input_offset=0.5, flip_sign=llr_input.format != "u8")
        return
    bits = int(values.max()).bit_length()
    yield reading.undoing_mistake(input_offset=1 << (bits - 1) if values.max() > 1 else 0.5)
    are_integers = not np.any(values % 1)
    if are_integers and 2 < bits <= 32:
        yield reading.undoing_mistake(word_bits=bits)


def _other_symbols(reading: Reading) -> Iterator[Reading]:
    """Yield the other modulation, other numbers of samples in a symbol, and both together."""
    if reading.has_rows:
        return
    llr_input = reading.llr_input
    modulations = [reading]
    if llr_input.modulation == "qpsk":
        modulations.append(reading.undoing_mistake(modulation="bpsk", invert_spectrum=False))
    elif np.iscomplexobj(reading.stream) and reading.code.n % 2 == 0:
        modulations.append(reading.undoing_mistake(modulation="qpsk"))
    yield from modulations[1:]

    counts = radio.likely_oversampling(reading.stream.astype(complex), deviations=2.5)
    for other, count in product(modulations, [1, *counts]):
        if count != llr_input.samples_per_symbol:
            yield other.undoing_mistake(samples_per_symbol=count)


def _measured_symbols(reading: Reading) -> np.ndarray:
    return reading.llr_input.symbols(reading.values(_VALUES_MEASURED // reading.code.n))


def _without_dc_offset(reading: Reading) -> Iterator[Reading]:
    """Yield the reading with the mean of its values as their offset, if that mean matters."""
    symbols = _measured_symbols(reading)
    has_other_offset = {"input_offset", "word_bits"} & set(reading.changes)
    if has_other_offset or radio.are_bits(reading.stream):  # The offset of bits is known.
        return
    if not np.isfinite(symbols).all() or not radio.has_mean(symbols):
        return
    llr_input = reading.llr_input
    mean = symbols.mean() * np.exp(1j * math.radians(llr_input.phase or 0))
    offset = llr_input.offset + mean
    # For unsigned numbers, the option gives the number that stands for zero. But a number far
    # below the middle would count from that middle, so such an offset stays relative.
    if offset.real > -llr_input.middle / 4:
        offset += complex(llr_input.middle, llr_input.middle)
    tolerance = 0.03 * float(symbols.std())
    i, q = _round_within(offset.real, tolerance), _round_within(offset.imag, tolerance)
    yield reading.with_options(input_offset=(i, q) if np.iscomplexobj(symbols) else i)


def _round_within(value: float, tolerance: float) -> float:
    """Return the number with the fewest digits that lies within `tolerance` of `value`."""
    if abs(value) <= tolerance:
        return 0
    for digits in range(1, 17):
        rounded = round_to_digits(value, digits)
        if abs(rounded - value) <= tolerance:
            break
    return int(rounded) if rounded.is_integer() else rounded


def _without_phase(reading: Reading) -> Iterator[Reading]:
    """Yield the reading with the carrier phase that its complex samples show."""
    if not np.iscomplexobj(reading.stream):
        return
    symbols = radio.scaled_symbols(
        reading.llr_input, reading.values(_VALUES_MEASURED // reading.code.n)
    )
    if symbols is None:
        return
    llr_input = reading.llr_input
    turn = carrier.estimate_phase(symbols, llr_input.bits_per_symbol)
    if llr_input.bits_per_symbol == 1 and llr_input.swap_iq:  # Such a signal belongs on Q.
        turn -= math.copysign(90, turn)
    if abs(turn) <= _NEGLIGIBLE_PHASE_DEGREES:
        return
    # The constellation looks the same after each period, so the smallest such phase is advised.
    period = 180 / llr_input.bits_per_symbol
    phase = math.remainder((llr_input.phase or 0) + turn, period)
    if phase < -90 + 2 * _NEGLIGIBLE_PHASE_DEGREES and not llr_input.swap_iq:
        phase += 180  # BPSK on Q is more often a swap of I and Q, at +90, than its negative.
    yield reading.with_options(phase=round(phase))


def _other_bit_order(reading: Reading) -> Iterator[Reading]:
    if not reading.code.rate_matching:
        yield reading.undoing_mistake(bit_reversed=not reading.llr_input.bit_reversed)


def _other_randomizers(reading: Reading) -> Iterator[Reading]:
    """Yield the named randomizers, and none. To save time, no other guess may come before."""
    if reading.mistakes:
        return
    for name in None, *NAMED_RANDOMIZERS:
        if as_randomizer(name) != reading.llr_input.design.randomizer:
            yield reading.with_randomizer(name)


def _other_codes(reading: Reading) -> Iterator[Reading]:
    """Yield another polynomial, another profile, both together, and a CRC of another width."""
    code, crc = reading.code, reading.crc
    if isinstance(code, NrCode):  # The standard fixes all of these.
        return
    profiles = [reading.with_code(other, crc, **changes) for other, changes in _profiles(code)]
    yield from profiles
    for base in reading, *profiles:
        if base.mistakes < _MAX_MISTAKES:
            for conv in _other_polynomials(code.conv):
                yield base.with_code(variant(base.code, conv=conv), crc, conv=conv)
    if crc and reading.llr_input.design.rnti is None:
        for other, other_crc, changes in _codes_for_other_crcs(code, crc):
            yield reading.with_code(other, other_crc, **changes)


@lru_cache(maxsize=16)  # Many readings share one code, and a rule takes long to apply.
def _profiles(code: PacCode) -> list[tuple[PacCode, dict[str, Any]]]:
    """Return the codes with other profiles, each with the options that select it."""
    options_by_code: dict[PacCode, dict[str, Any]] = {code: {}}
    # If the best index is frozen, the user may have swapped the data and the frozen indices.
    if 2 * code.k == code.n == code.mother_length and not code.data_mask[-1]:
        complement = PacCode(code.n, None, np.flatnonzero(code.data_mask == 0), code.conv)
        options_by_code[complement] = {"profile": complement.profile}
    modes = RATE_MATCHINGS if code.rate_matching in RATE_MATCHINGS else [code.rate_matching]
    for mode, rule in product(modes, RULES):
        with suppress(InputError):  # Not every rule has a profile for every N and K.
            options_by_code.setdefault(variant(code, rule, rate_matching=mode), {"profile": rule})
    del options_by_code[code]
    return list(options_by_code.items())


@lru_cache(maxsize=16)
def _codes_for_other_crcs(code: PacCode, crc: Crc) -> list[tuple[PacCode, Crc, dict[str, Any]]]:
    """Return the codes that the frames have if the CRC's bits were miscounted, with the options."""
    payload_bits = code.k - crc.width
    choices = [(payload_bits, wider) for wider in crcs_of_other_width(crc)]
    choices.append((payload_bits - crc.width, crc))  # The user's K included the CRC.
    codes = []
    for rule in RULES:
        with suppress(InputError):
            if variant(code, rule) != code:
                continue
            for bits, other_crc in choices:
                if bits > 0 and bits + other_crc.width <= code.n:
                    other = variant(code, rule, k=bits + other_crc.width)
                    changes = {"k": bits} if other_crc == crc else {"crc": str(other_crc)}
                    codes.append((other, other_crc, changes))
            break
    return codes


def _other_polynomials(conv: str) -> list[str]:
    """Return the polynomials that are often meant by `conv`, all as strings of binary digits."""
    reversed_conv = conv[::-1]
    # AFF3CT writes a polynomial in octal digits, and leaves out the leading 1.
    whole_octal_digits = conv.zfill(3 * ceil_div(len(conv), 3))
    with_leading_one = ("1" + whole_octal_digits)[-MAX_CONSTRAINT_LENGTH:].lstrip("0")
    default = PacCode(2).conv
    plain_polar = "1"
    polynomials = dict.fromkeys([reversed_conv, with_leading_one, default, plain_polar])
    return [other for other in polynomials if other != conv]
