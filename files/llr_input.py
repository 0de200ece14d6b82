"""From the values in a user's file to LLRs."""

import math
from dataclasses import dataclass

import numpy as np

from ..common.errors import InputError, option, real_number, whole_number
from ..common.frames import Reals, as_llrs, refuse_first
from ..golden import Awgn, Design
from ..golden.fixed import Quantized, quantize
from ..golden.gain import as_bytes
from .conventions import bit_reversed, check_reversible

_QUANTIZED = ("i8", "i16", "hex", "bin")
_ESTIMATED_FROM = 1 << 15  # samples


def samples_gain(samples: Reals, rate: float) -> float:
    """What makes LLRs of BPSK samples whose amplitude and noise are unknown: 2 A / sigma^2.

    Both are fitted by expectation-maximization. It keeps to Eb/N0 from -2 to 20 dB, so that pure
    noise and noiseless samples get a gain too.
    """
    sizes = abs(samples[:: -(-len(samples) * samples.shape[1] // _ESTIMATED_FROM)]).ravel()
    sizes = sizes[np.isfinite(sizes)]
    if not sizes.any():
        return 1.0
    unit = sizes.max()
    sizes = sizes / unit
    power, amplitude = np.mean(sizes**2), np.mean(sizes)
    low, high = (math.sqrt(power / (1 + Awgn.from_ebn0(x, rate).sigma ** 2)) for x in (-2, 20))
    for _ in range(100):
        before = amplitude = min(max(amplitude, low), high)
        gain = 2 * amplitude / (power - amplitude**2)
        amplitude = np.mean(sizes * np.tanh(gain * sizes / 2))
        if abs(min(max(amplitude, low), high) - before) < 1e-4 * before:
            break
    return float(gain / unit)


@dataclass(frozen=True)
class LlrInput:
    """What the values of a file mean. The fields after the first two are options of `decode`."""

    design: Design
    rate: float
    """Of the payload, which Eb/N0 counts."""
    format: str | None = None
    values: str | None = None
    sigma: float | None = None
    ebn0: float | None = None
    modulation: str | None = None
    input_scale: float | None = None
    input_offset: float | None = None
    word_bits: int | None = None
    flip_sign: bool = False
    bit_reversed: bool = False

    def __post_init__(self) -> None:
        if self._noise is not None and self.values not in (None, "samples"):
            level = option("ebn0" if self.sigma is None else "sigma")
            raise InputError(f"{level} goes with {option('values', 'samples')}")
        if self._noise is not None and self.design.auto_gain:
            raise InputError(
                f"{option('auto_gain')} needs neither {option('sigma')} nor {option('ebn0')}"
            )
        if self.input_scale is not None:
            real_number(option("input_scale"), self.input_scale, 1e-30, 1e30)
            if self.values == "samples" and self._noise is None:
                raise InputError(
                    f"without a noise level the samples' gain is estimated: leave out "
                    f"{option('input_scale')}, or add {option('sigma')} or {option('ebn0')}"
                )
        if self.bit_reversed:
            check_reversible(self.design.code)
        if self.modulation == "qpsk" and self.design.code.n % 2:
            raise InputError(
                f"{option('modulation', 'qpsk')} needs an even N, not {self.design.code.n}"
            )
        if self.input_offset is not None:
            real_number(option("input_offset"), self.input_offset, -1e30, 1e30)
        if self.word_bits is not None:
            whole_number(option("word_bits"), self.word_bits, 2, 32)

    @property
    def _noise(self) -> float | None:
        if self.ebn0 is not None:
            return Awgn.from_ebn0(self.ebn0, self.rate).sigma
        return None if self.sigma is None else Awgn(self.sigma).sigma

    @property
    def length(self) -> int:
        """The values of a frame in the file."""
        return self.design.code.n // (2 if self.modulation == "qpsk" else 1)

    def kind(self, values: np.ndarray) -> str:
        is_radios = values.dtype.kind == "c" or self.format == "u8"
        if self._noise is not None or (is_radios and self.input_scale is None):
            return self.values or "samples"
        return self.values or ("quantized" if self.format in _QUANTIZED else "llrs")

    def unscaled(self, values: np.ndarray, first_frame: int = 0) -> Reals:
        """In natural order and positive for 0, but in the file's own units."""
        n, is_complex = self.design.code.n, values.dtype.kind == "c"
        if self.modulation and not is_complex:
            raise InputError(f"{option('modulation')} is for complex samples, and these are real")
        if is_complex:
            pairs = np.stack([values.real, values.imag], axis=-1)
            values = pairs.reshape(-1, n) if self.modulation == "qpsk" else values.real
        real = as_llrs(values, n, first_frame)
        if self.kind(values) == "quantized" or self.word_bits:
            refuse_first(real != np.round(real), real, "a quantized LLR is whole", first_frame)
        if self.word_bits:
            half = 1 << self.word_bits - 1
            rule = f"that takes more than {self.word_bits} bits"
            refuse_first((real < -half) | (real >= 2 * half), real, rule, first_frame)
            real = (real + half) % (2 * half) - half
        # Soft symbols in bytes run from a sure 0 at 0 to a sure 1 at 255.
        is_soft = self.format == "u8"
        if offset := 128 * is_soft if self.input_offset is None else self.input_offset:
            real = real - offset
        real = bit_reversed(real) if self.bit_reversed else real
        return -real if self.flip_sign != is_soft else real

    def convert(self, values: np.ndarray, first_frame: int = 0) -> tuple[Reals, Quantized]:
        """The LLRs in nats, and as the core takes them."""
        design, kind, sigma = self.design, self.kind(values), self._noise
        real, gain = self.unscaled(values, first_frame), self.input_scale or 1
        if design.auto_gain:
            # The core needs no gain. The LLRs are only for judging, and each frame's is estimated.
            frames = as_bytes(real * gain)
            alike = frames / np.maximum(abs(frames.astype(float)).mean(axis=1, keepdims=True), 1e-9)
            return alike * samples_gain(alike, self.rate), frames
        if kind == "samples" and sigma is None:
            gain = samples_gain(real, self.rate)
        elif sigma is not None:
            amplitude = math.sqrt(0.5) if self.modulation == "qpsk" else 1
            if self.ebn0 is not None:
                # A radio's samples have no natural size, but their ratio to the noise is known.
                if (values.dtype.kind == "c" or self.format == "u8") and self.input_scale is None:
                    power = float(np.mean(real**2, where=np.isfinite(real)))
                    amplitude = math.sqrt(power / (1 + sigma**2)) or 1
                sigma *= amplitude
            gain *= 2 * amplitude / sigma**2
        steps = gain * (1 if kind == "quantized" else design.scale)
        return real * (steps / design.scale), quantize(real, steps, design.channel_bits)
