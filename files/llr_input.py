"""Turns the values in a user's file into LLRs."""

import cmath
import math
from dataclasses import dataclass, fields, replace
from typing import NamedTuple

import numpy as np

from ..common.errors import (
    InputError,
    one_of,
    option,
    real_number,
    several,
    true_or_false,
    whole_number,
)
from ..common.frames import Decoded, Reals, refuse_first
from ..golden import Awgn, Decoder, Design, FrameDecoder
from ..golden.fixed import Quantized, quantize
from ..golden.gain import as_bytes
from .conventions import bit_reversed, check_reversible
from .sample_gain import RecentFrames, estimate_gain
from .source import Source

_QUANTIZED_FORMATS = ("i8", "i16", "hex", "bin")
_SOFT_SYMBOL_ERASURE = 128  # Soft symbols in the format u8 run from a sure 0 at 0 to a 1 at 255.
_CU8_MIDDLE = 127.5  # The reader has subtracted this from each byte of the format cu8.
_FLAGS = ("flip_sign", "bit_reversed", "swap_iq", "invert_spectrum")
_MAX_SAMPLES_PER_SYMBOL = 64


class Converted(NamedTuple):
    """Holds a batch of LLRs in two forms, each of the shape `[frames, N]`."""

    llrs: Reals
    """The LLRs in nats, without any randomizer."""
    quantized: Quantized
    """The integers that the core takes. The core removes the randomizer itself."""


@dataclass(frozen=True)
class LlrInput:
    """Says what the values of a file mean. The fields from `format` on are options of `decode`.

    The options act in this order: `word_bits`, `input_offset`, `samples_per_symbol`, `phase`,
    `swap_iq`, `invert_spectrum`, `modulation`, `bit_reversed`, `flip_sign`, and last the gain.
    For a design with a sync word, a "frame" of the file is one symbol.
    """

    design: Design
    rate: float
    """The payload bits per transmitted bit, which is the rate that Eb/N0 refers to."""
    sigmf_middle: float = 0
    """What the reader has subtracted from the unsigned numbers of a SigMF recording."""
    format: str | None = None
    values: str | None = None
    """What the file holds: "llrs", "quantized" or "samples". `kind` supplies the default."""
    sigma: float | None = None
    """The standard deviation of the noise on the samples."""
    ebn0: float | None = None
    """The Eb/N0 of the samples, in dB."""
    modulation: str | None = None
    """The modulation of complex samples: "qpsk", or by default "bpsk" on the real part."""
    input_scale: float | None = None
    """Multiplies each value, after the offset has been subtracted."""
    input_offset: float | tuple[float, float] | None = None
    """Is subtracted from each number. A pair has one offset for I, and one for Q."""
    word_bits: int | None = None
    """If it is given, each value is a two's complement word of this many bits."""
    flip_sign: bool = False
    """Whether a positive value means the bit 1."""
    bit_reversed: bool = False
    """Whether each frame's values are in bit-reversed order."""
    samples_per_symbol: int = 1
    """This many consecutive samples are averaged into one symbol."""
    phase: float | None = None
    """The carrier's phase in degrees. Complex samples are turned back by this angle."""
    swap_iq: bool = False
    """Whether I and Q of complex samples change places."""
    invert_spectrum: bool = False
    """Whether Q of QPSK samples is negated."""

    def __post_init__(self) -> None:
        self._check_each_option()
        self._check_combinations()

    def _check_each_option(self) -> None:
        if self.values is not None:
            one_of(option("values"), self.values, ("llrs", "quantized", "samples"))
        if self.modulation is not None:
            one_of(option("modulation"), self.modulation, ("bpsk", "qpsk"))
        for name in _FLAGS:
            true_or_false(option(name), getattr(self, name))
        if self.input_scale is not None:
            real_number(option("input_scale"), self.input_scale, 1e-30, 1e30)
        if self.input_offset is not None:
            offsets = several(self.input_offset, str)
            if len(offsets) not in (1, 2):
                raise InputError(f"{option('input_offset')} is one number, or a pair for I and Q")
            for offset in offsets:
                real_number(option("input_offset"), offset, -1e30, 1e30)
            pair_or_number = tuple(offsets) if len(offsets) == 2 else offsets[0]
            object.__setattr__(self, "input_offset", pair_or_number)
        if self.word_bits is not None:
            whole_number(option("word_bits"), self.word_bits, 2, 32)
        if self.phase is not None:
            real_number(option("phase"), self.phase, -360, 360)
        name = "samples_per_symbol"
        count = whole_number(option(name), self.samples_per_symbol, 1, _MAX_SAMPLES_PER_SYMBOL)
        object.__setattr__(self, name, count)

    def _check_combinations(self) -> None:
        if self.sigma is not None and self.ebn0 is not None:
            raise InputError(f"give {option('sigma')} or {option('ebn0')}, and not both")
        has_noise_level = self._given_sigma is not None
        if has_noise_level and self.values not in (None, "samples"):
            level = option("ebn0" if self.sigma is None else "sigma")
            raise InputError(f"{level} goes with {option('values', 'samples')}")
        if has_noise_level and self.design.auto_gain:
            raise InputError(
                f"{option('auto_gain')} needs neither {option('sigma')} nor {option('ebn0')}"
            )
        if self.input_scale is not None and self.values == "samples" and not has_noise_level:
            raise InputError(
                f"without a noise level the samples' gain is estimated: leave out "
                f"{option('input_scale')}, or add {option('sigma')} or {option('ebn0')}"
            )
        if self.bit_reversed:
            check_reversible(self.design.code)
            for name in "sync_word", "randomizer":
                if getattr(self.design, name):
                    raise InputError(f"{option('bit_reversed')} does not go with {option(name)}")
        n = self.design.code.frame_length
        if self.modulation == "qpsk" and n % 2 == 1:
            raise InputError(f"{option('modulation', 'qpsk')} needs an even N, not {n}")
        if self.invert_spectrum and self.modulation != "qpsk":
            raise InputError(
                f"{option('invert_spectrum')} goes with {option('modulation', 'qpsk')}: "
                "it negates Q, and BPSK has nothing on Q"
            )

    def for_source(self, source: Source) -> "LlrInput":
        """Return these options with what the reader has found out, once it has begun to read."""
        return replace(self, format=source.format, sigmf_middle=source.middle)

    @property
    def middle(self) -> float:
        """Return what the reader has subtracted from each unsigned number, to centre it."""
        return _CU8_MIDDLE if self.format == "cu8" else self.sigmf_middle

    @property
    def bits_per_symbol(self) -> int:
        """Return 2 for QPSK, and 1 for BPSK and for real values."""
        return 2 if self.modulation == "qpsk" else 1

    @property
    def is_cut(self) -> bool:
        """Return whether the frames were cut out of a stream by their sync word."""
        return False

    @property
    def length(self) -> int:
        """Return the number of values that one frame takes in the file."""
        if self.design.sync_word:
            return self.samples_per_symbol
        return self.design.code.frame_length // self.bits_per_symbol * self.samples_per_symbol

    @property
    def offset(self) -> complex:
        """Return what is subtracted from the reader's values. The imaginary part is for Q."""
        if self.input_offset is None:
            return complex(_SOFT_SYMBOL_ERASURE if self.format == "u8" else 0)
        if isinstance(self.input_offset, tuple):
            offset = complex(*self.input_offset)
        else:
            offset = complex(self.input_offset, self.input_offset)
        # For unsigned numbers, an offset near the middle of the range is the number that stands
        # for zero. A small offset counts from that middle, as it has in every release.
        if offset.real > self.middle / 2:
            offset -= complex(self.middle, self.middle)
        return offset

    @property
    def positive_means_one(self) -> bool:
        """Return whether a value above the offset stands for the bit 1."""
        are_soft_symbols = self.format == "u8"
        return self.flip_sign != are_soft_symbols

    def kind(self, values: np.ndarray) -> str:
        """Return what `values` are taken for: "llrs", "quantized" or "samples"."""
        if self.values:
            return self.values
        if self._given_sigma is not None or self._has_unknown_amplitude(values):
            return "samples"
        return "quantized" if self.format in _QUANTIZED_FORMATS else "llrs"

    def unscaled(self, values: np.ndarray, first_frame: int = 0) -> Reals:
        """Return `values`, `[frames, length]`, as LLRs in the file's own units, `[frames, N]`.

        The result is in natural order, without the randomizer, and positive for the bit 0.
        `first_frame` is the number that an error message gives to the first of these frames.
        """
        return self._flip(self.received(values, first_frame))

    def _flip(self, llrs: Reals) -> Reals:
        """Add the design's randomizer to `llrs`, or remove it."""
        return self.design.randomizer.flip(llrs) if self.design.randomizer else llrs

    def received(self, values: np.ndarray, first_frame: int = 0) -> Reals:
        """Return what `unscaled` does, but with the randomizer still in it."""
        self._check_options_apply(values)
        uses_q = self.modulation == "qpsk" or self.swap_iq or bool(self.phase)
        llrs = self._symbols(values if uses_q else values.real, self.kind(values), first_frame)
        if self.swap_iq:
            llrs = _swap_parts(llrs)
        if self.invert_spectrum:
            llrs = llrs.conj()
        if self.modulation == "qpsk":
            llrs = _interleave(llrs)
        llrs = np.ascontiguousarray(llrs.real)
        if self.bit_reversed:
            llrs = bit_reversed(llrs)
        return -llrs if self.positive_means_one else llrs

    def symbols(self, values: np.ndarray) -> np.ndarray:
        """Return `values`, `[frames, length]`, as symbols, with their offset and phase removed.

        The symbols are real or complex, as the values are. I and Q are still as in the file.
        """
        return self._symbols(values, self.kind(values), first_frame=0)

    def _symbols(self, values: np.ndarray, kind: str, first_frame: int) -> np.ndarray:
        is_complex = np.iscomplexobj(values)
        numbers = _interleave(values) if is_complex else values
        numbers = np.ascontiguousarray(numbers, np.float64)
        row = "symbol" if self.design.sync_word else "frame"

        def refuse(is_bad: np.ndarray, rule: str) -> None:
            refuse_first(is_bad, numbers, rule, first_frame, row)

        refuse(np.isnan(numbers), "an LLR must be a number")
        if kind == "quantized" or self.word_bits:
            refuse(numbers != np.round(numbers), "a quantized LLR is whole")
        if self.word_bits:
            modulus = 1 << self.word_bits
            half = modulus // 2
            is_too_wide = (numbers < -half) | (numbers >= modulus)  # it may be signed or unsigned
            refuse(is_too_wide, f"that takes more than {self.word_bits} bits")
            numbers = (numbers + half) % modulus - half

        symbols = numbers.view(complex) if is_complex else numbers
        if self.offset:
            symbols = symbols - (self.offset if is_complex else self.offset.real)
        if self.samples_per_symbol == 1 and not self.phase:
            return symbols
        refuse(np.isinf(numbers), "a sample must be finite")
        symbols = symbols.reshape(len(symbols), -1, self.samples_per_symbol).mean(axis=2)
        if self.phase:
            symbols = symbols * cmath.rect(1, -math.radians(self.phase))
        return symbols

    def convert(
        self, values: np.ndarray, first_frame: int = 0, recent: RecentFrames | None = None
    ) -> Converted:
        """Return `values`, `[frames, length]`, as LLRs in nats and as the core's integers.

        If the gain is estimated, the `recent` frames join those of a small batch.
        """
        design = self.design
        received = self.received(values, first_frame)
        if design.auto_gain:
            return self._convert_for_auto_gain(received, recent)
        steps_per_unit = self.fixed_steps_per_unit(values)  # A step is 1 in the core's integers.
        if steps_per_unit is None:
            samples = recent.with_batch(received) if recent else received
            steps_per_unit = self._measured_gain(samples) * design.scale
        return Converted(
            llrs=self._flip(received * (steps_per_unit / design.scale)),
            quantized=quantize(received, steps_per_unit, design.channel_bits),
        )

    def decode(self, decoder: FrameDecoder, converted: Converted) -> Decoded:
        """Return what a `decoder` of this design makes of the `converted` frames."""
        if isinstance(decoder, Decoder):  # the fixed-point decoder, wherever it runs
            return decoder.decode_quantized(converted.quantized)
        return decoder.decode(self._flip(converted.llrs))

    @property
    def _given_sigma(self) -> float | None:
        """Return the noise's standard deviation, if the user has given it or Eb/N0."""
        if self.ebn0 is not None:
            return Awgn.from_ebn0(self.ebn0, self.rate).sigma
        if self.sigma is not None:
            return Awgn(self.sigma).sigma  # The channel checks the range.
        return None

    def _has_unknown_amplitude(self, values: np.ndarray) -> bool:
        """Return whether `values` are a radio's samples, and the user has not given their scale."""
        is_oversampled = self.samples_per_symbol > 1
        is_from_radio = self._are_complex(values) or self.format in ("u8", "wav") or is_oversampled
        return is_from_radio and self.input_scale is None

    def _are_complex(self, values: np.ndarray) -> bool:
        return np.iscomplexobj(values)

    def _check_options_apply(self, values: np.ndarray) -> None:
        """Refuse an option for complex samples if `values` are real."""
        if np.iscomplexobj(values):
            return
        is_given = {
            option("modulation"): self.modulation is not None,
            option("phase"): self.phase is not None,
            option("swap_iq"): self.swap_iq,
            f"a pair for {option('input_offset')}": isinstance(self.input_offset, tuple),
        }
        for name in is_given:
            if is_given[name]:
                raise InputError(f"{name} is for complex samples, and these are real")

    def fixed_steps_per_unit(self, values: np.ndarray) -> float | None:
        """Return the factor that makes the core's integers, or None if it must be measured."""
        input_scale = self.input_scale or 1
        sigma = self._given_sigma
        if sigma is None:
            kind = self.kind(values)
            if kind == "samples":
                return None
            return input_scale if kind == "quantized" else input_scale * self.design.scale
        amplitude = math.sqrt(0.5) if self.modulation == "qpsk" else 1
        if self.ebn0 is None:
            sigma /= math.sqrt(self.samples_per_symbol)  # Averaging lowers white noise.
        elif self._has_unknown_amplitude(values):
            return None  # Eb/N0 gives only the ratio of the noise to the amplitude.
        else:
            sigma *= amplitude
        return input_scale * (2 * amplitude / sigma**2) * self.design.scale

    def _measured_gain(self, samples: Reals) -> float:
        """Return the factor that makes nats of `samples`, whose amplitude is unknown."""
        sigma = self._given_sigma
        if sigma is None:
            return estimate_gain(samples, self.rate)
        power = float(np.mean(samples**2, where=np.isfinite(samples)))
        amplitude = math.sqrt(power / (1 + sigma**2)) or 1
        return 2 * amplitude / (sigma * amplitude) ** 2

    def _convert_for_auto_gain(self, received: Reals, recent: RecentFrames | None) -> Converted:
        """Convert for a core that sets each frame's gain itself, and so takes bytes of any scale.

        The LLRs in nats serve only the input check, and have all frames brought to one level.
        """
        frames = as_bytes(received * (self.input_scale or 1))
        levels = abs(frames.astype(float)).mean(axis=1, keepdims=True)
        normalized = frames / np.maximum(levels, 1e-9)  # A frame of zeros has the level 0.
        gain = estimate_gain(recent.with_batch(normalized) if recent else normalized, self.rate)
        return Converted(llrs=self._flip(normalized * gain), quantized=frames)


_NOT_VALUE_OPTIONS = ("design", "rate", "sigmf_middle", "format")
VALUE_OPTIONS = tuple(
    field.name for field in fields(LlrInput) if field.name not in _NOT_VALUE_OPTIONS
)
"""The names of the options that say what the values mean. `format` is the reader's option."""


def _interleave(samples: np.ndarray) -> Reals:
    """Return complex `samples`, `[frames, M]`, as I, Q, I, Q, ..., `[frames, 2 M]`."""
    return np.ascontiguousarray(samples, complex).view(float)


def _swap_parts(samples: np.ndarray) -> np.ndarray:
    """Return complex `samples` with I and Q exchanged. A product would make NaN of infinities."""
    swapped = np.empty_like(samples)
    swapped.real = samples.imag
    swapped.imag = samples.real
    return swapped
