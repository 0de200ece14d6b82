"""Turns the values in a user's file into LLRs."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError, option, real_number, whole_number
from ..common.frames import Reals, as_llrs, refuse_first
from ..golden import Awgn, Design
from ..golden.fixed import Quantized, quantize
from ..golden.gain import as_bytes
from .conventions import bit_reversed, check_reversible
from .sample_gain import estimate_gain

_QUANTIZED_FORMATS = ("i8", "i16", "hex", "bin")
_SOFT_SYMBOL_ERASURE = 128  # Soft symbols in the format u8 run from a sure 0 at 0 to a 1 at 255.


class Converted(NamedTuple):
    """Holds a batch of LLRs in two forms, each of the shape `[frames, N]`."""

    llrs: Reals
    """The LLRs in nats."""
    quantized: Quantized
    """The integers that the core takes."""


@dataclass(frozen=True)
class LlrInput:
    """Says what the values of a file mean. All fields but the first two are options of `decode`."""

    design: Design
    rate: float
    """The payload bits per transmitted bit, which is the rate that Eb/N0 refers to."""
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
    input_offset: float | None = None
    """Is subtracted from each value."""
    word_bits: int | None = None
    """If it is given, each value is a two's complement word of this many bits."""
    flip_sign: bool = False
    """Whether a positive value means the bit 1."""
    bit_reversed: bool = False
    """Whether each frame's values are in bit-reversed order."""

    def __post_init__(self) -> None:
        has_noise_level = self._given_sigma is not None
        if has_noise_level and self.values not in (None, "samples"):
            level = option("ebn0" if self.sigma is None else "sigma")
            raise InputError(f"{level} goes with {option('values', 'samples')}")
        if has_noise_level and self.design.auto_gain:
            raise InputError(
                f"{option('auto_gain')} needs neither {option('sigma')} nor {option('ebn0')}"
            )
        if self.input_scale is not None:
            real_number(option("input_scale"), self.input_scale, 1e-30, 1e30)
            if self.values == "samples" and not has_noise_level:
                raise InputError(
                    f"without a noise level the samples' gain is estimated: leave out "
                    f"{option('input_scale')}, or add {option('sigma')} or {option('ebn0')}"
                )
        if self.bit_reversed:
            check_reversible(self.design.code)
        if self.modulation == "qpsk" and self.design.code.n % 2 == 1:
            raise InputError(
                f"{option('modulation', 'qpsk')} needs an even N, not {self.design.code.n}"
            )
        if self.input_offset is not None:
            real_number(option("input_offset"), self.input_offset, -1e30, 1e30)
        if self.word_bits is not None:
            whole_number(option("word_bits"), self.word_bits, 2, 32)

    @property
    def length(self) -> int:
        """Return the number of values that one frame takes in the file."""
        n = self.design.code.n
        return n // 2 if self.modulation == "qpsk" else n

    def kind(self, values: np.ndarray) -> str:
        """Return what `values` are taken for: "llrs", "quantized" or "samples"."""
        if self.values:
            return self.values
        if self._given_sigma is not None or self._has_unknown_amplitude(values):
            return "samples"
        return "quantized" if self.format in _QUANTIZED_FORMATS else "llrs"

    def unscaled(self, values: np.ndarray, first_frame: int = 0) -> Reals:
        """Return `values`, `[frames, length]`, as LLRs in the file's own units, `[frames, N]`.

        The result is in natural order, and positive for the bit 0. `first_frame` is the number
        that an error message gives to the first of these frames.
        """
        values = self._demap(values)
        llrs = as_llrs(values, self.design.code.n, first_frame)
        if self.kind(values) == "quantized" or self.word_bits:
            refuse_first(llrs != np.round(llrs), llrs, "a quantized LLR is whole", first_frame)
        if self.word_bits:
            llrs = _from_twos_complement(llrs, self.word_bits, first_frame)

        are_soft_symbols = self.format == "u8"
        offset = self.input_offset
        if offset is None and are_soft_symbols:
            offset = _SOFT_SYMBOL_ERASURE
        if offset:
            llrs = llrs - offset
        if self.bit_reversed:
            llrs = bit_reversed(llrs)
        positive_means_one = not self.flip_sign if are_soft_symbols else self.flip_sign
        return -llrs if positive_means_one else llrs

    def convert(self, values: np.ndarray, first_frame: int = 0) -> Converted:
        """Return `values`, `[frames, length]`, as LLRs in nats and as the core's integers."""
        design = self.design
        unscaled = self.unscaled(values, first_frame)
        if design.auto_gain:
            return self._convert_for_auto_gain(unscaled)
        steps_per_unit = self._gain(values, unscaled)  # A step is 1 in the core's integers.
        if self.kind(values) != "quantized":
            steps_per_unit *= design.scale
        return Converted(
            llrs=unscaled * (steps_per_unit / design.scale),
            quantized=quantize(unscaled, steps_per_unit, design.channel_bits),
        )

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
        is_from_radio = np.iscomplexobj(values) or self.format in ("u8", "wav")
        return is_from_radio and self.input_scale is None

    def _demap(self, values: np.ndarray) -> np.ndarray:
        """Return one real value for each transmitted bit. A QPSK symbol gives I and then Q."""
        if not np.iscomplexobj(values):
            if self.modulation:
                message = f"{option('modulation')} is for complex samples, and these are real"
                raise InputError(message)
            return values
        if self.modulation == "qpsk":
            return np.stack([values.real, values.imag], axis=-1).reshape(-1, self.design.code.n)
        return values.real

    def _gain(self, values: np.ndarray, unscaled: Reals) -> float:
        """Return the factor that makes nats of `unscaled`, or steps if the values are quantized."""
        input_scale = self.input_scale or 1
        sigma = self._given_sigma
        if sigma is None:
            if self.kind(values) == "samples":
                return estimate_gain(unscaled, self.rate)
            return input_scale
        amplitude = math.sqrt(0.5) if self.modulation == "qpsk" else 1
        if self.ebn0 is not None:
            # Eb/N0 gives only the ratio of the noise to the amplitude.
            if self._has_unknown_amplitude(values):
                power = float(np.mean(unscaled**2, where=np.isfinite(unscaled)))
                amplitude = math.sqrt(power / (1 + sigma**2)) or 1
            sigma *= amplitude
        return input_scale * (2 * amplitude / sigma**2)

    def _convert_for_auto_gain(self, unscaled: Reals) -> Converted:
        """Convert for a core that sets each frame's gain itself, and so takes bytes of any scale.

        The LLRs in nats serve only the input check, and have all frames brought to one level.
        """
        frames = as_bytes(unscaled * (self.input_scale or 1))
        levels = abs(frames.astype(float)).mean(axis=1, keepdims=True)
        normalized = frames / np.maximum(levels, 1e-9)  # A frame of zeros has the level 0.
        return Converted(llrs=normalized * estimate_gain(normalized, self.rate), quantized=frames)


def _from_twos_complement(words: Reals, bits: int, first_frame: int) -> Reals:
    """Return the signed values of `words` of `bits` bits, which may be unsigned or signed."""
    modulus = 1 << bits
    half = modulus // 2
    is_too_wide = (words < -half) | (words >= modulus)
    refuse_first(is_too_wide, words, f"that takes more than {bits} bits", first_frame)
    return (words + half) % modulus - half
