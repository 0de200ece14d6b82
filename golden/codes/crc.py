"""The outer CRC, which detects a wrong frame or picks the right one from a list."""

import re
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ...common.errors import InputError, WrongType, describe, warn, whole_number
from ...common.frames import Bits, Decoded
from ...common.integers import log2
from .crc_names import MAX_WIDTH, POLYNOMIAL_OF_WIDTH, find_crc, likely_meant

_MAX_PADDING = 255
RNTI_BITS = 16
"""The number of a CRC's last bits that an RNTI masks."""


@dataclass(frozen=True)
class Crc:
    """A cyclic redundancy check over a sequence of bits.

    The data bits enter a shift register in their order. The register's final contents are the
    check bits, which follow the data with the most significant one first.

    Args:
        polynomial: has a bit for each term, including x^width: 0x107 is x^8 + x^2 + x + 1.
        initial: is the register's value before the first bit.
        final: is XORed onto the register after the last bit.
        padding: is a number of zeros that enter the register after the data, and are not sent.
    """

    polynomial: int
    initial: int = 0
    final: int = 0
    padding: int = 0

    def __post_init__(self) -> None:
        polynomial = whole_number("a CRC polynomial", self.polynomial, 0, 1 << 64)
        object.__setattr__(self, "polynomial", polynomial)
        if not 1 <= self.width <= MAX_WIDTH or polynomial % 2 == 0:
            raise InputError(
                f"{polynomial:#x} is no CRC polynomial: give all its terms, from x^{MAX_WIDTH} at "
                "most down to 1, as 0x107 does for x^8 + x^2 + x + 1"
            )
        all_ones = (1 << self.width) - 1
        for name in ("initial", "final"):
            why = f"{polynomial:#x} is a CRC of {self.width} bits"
            value = whole_number(f"a CRC's {name} value", getattr(self, name), 0, all_ones, why)
            object.__setattr__(self, name, value)
        padding = whole_number("a CRC's padding", self.padding, 0, _MAX_PADDING)
        object.__setattr__(self, "padding", padding)

    def __repr__(self) -> str:
        padding = f", padding={self.padding}" if self.padding else ""
        registers = f"initial={self.initial}, final={self.final}"
        return f"Crc(polynomial={self.polynomial}, {registers}{padding})"

    def __str__(self) -> str:
        if self.padding:
            return f"{self.polynomial:#x}:{self.initial:#x}:{self.final:#x}:{self.padding:#x}"
        if self.initial or self.final:
            return f"{self.polynomial:#x}:{self.initial:#x}:{self.final:#x}"
        return f"{self.polynomial:#x}"

    @classmethod
    def parse(cls, text: str) -> "Crc":
        """Return the CRC that `text` names.

        The text is a usual width (16), a name from 3GPP (CRC24C) or from the catalogue
        (crc16-xmodem), a polynomial with its top term (0x11021), or such a polynomial with the
        initial and final values (0x11021:0xffff:0) and any padding.
        """
        text = str(text).strip().lower()
        if re.fullmatch("0x[0-9a-f]+(:(0x)?[0-9a-f]+){0,3}", text):
            return _from_polynomial(text)
        if text.isdecimal() and int(text) in POLYNOMIAL_OF_WIDTH:
            return cls(POLYNOMIAL_OF_WIDTH[int(text)])
        return cls(*find_crc(text))

    @property
    def width(self) -> int:
        """Return the number of check bits."""
        return log2(self.polynomial)

    def syndromes(self, length: int) -> np.ndarray:
        """Return what each bit of a word of `length` bits contributes to the word's remainder.

        The remainder, modulo the polynomial, is the XOR of the syndromes of the bits that are 1.
        """
        syndromes = self._padded_syndromes(length)
        data_bits = max(length - self.width, 0)
        return np.delete(syndromes, range(data_bits, data_bits + self.padding))

    def _padded_syndromes(self, length: int) -> np.ndarray:
        """Return the syndromes of a word of `length` bits, and of its padding."""
        powers_of_x = [1]
        while len(powers_of_x) < length + self.padding:
            power = powers_of_x[-1] << 1
            if power >> self.width:
                power ^= self.polynomial
            powers_of_x.append(power)
        return np.array(powers_of_x[::-1], np.int64)  # the first bit has the highest power

    def remainder(self, length: int) -> int:
        """Return the remainder that every valid word of `length` data and check bits has."""
        # Starting from `initial` is the same as XORing that value onto the word's first bits.
        first_syndromes = self._padded_syndromes(length)[: self.width]
        from_initial = np.bitwise_xor.reduce(self._to_bits(self.initial) * first_syndromes)
        return int(from_initial) ^ self.final

    def append(self, data: Bits, masks: np.ndarray | int = 0) -> Bits:
        """Return `data`, `[frames, bits]`, with each frame's check bits appended.

        The `masks`, one for all frames or one for each, are XORed onto the check bits.
        """
        data_bits = data.shape[1]
        length = data_bits + self.width
        syndromes = self.syndromes(length)[:data_bits].astype(np.uint32)
        checksums = np.bitwise_xor.reduce(data * syndromes, axis=1) ^ self.remainder(length)
        check_bits = self._to_bits((checksums ^ masks)[:, None]).astype(np.uint8)
        return np.concatenate([data, check_bits], axis=1)

    def check(self, result: Decoded, masks: np.ndarray | int = 0) -> Decoded:
        """Return a decoder's `result` with the check bits removed and `crc_failed` set.

        The `masks`, one for all frames or one for each, were added to the CRC's last bits.
        """
        payload = np.ascontiguousarray(result.bits[:, : -self.width])
        failed = result.gave_up | (self.append(payload, masks) != result.bits).any(axis=1)
        return Decoded(payload, result.gave_up, result.cycles, crc_failed=failed)

    def _to_bits(self, register: int | np.ndarray) -> np.ndarray:
        """Return the bits of a register value along the last axis, the most significant first."""
        return (register >> np.arange(self.width)[::-1]) & 1


def as_crc(crc: object) -> Crc | None:
    """Return the CRC that a user's argument stands for, or None for None and "none".

    The argument may be a `Crc`, a usual width, a polynomial, or any text that `Crc.parse` takes.
    """
    if isinstance(crc, str) and crc.lower() == "none":
        return None
    if crc is None or isinstance(crc, Crc):
        return crc
    if isinstance(crc, Integral) and int(crc) > MAX_WIDTH:  # too large for a width
        return Crc.parse(hex(int(crc)))
    if isinstance(crc, str | Integral):
        return Crc.parse(str(crc))
    raise WrongType(f"crc must be a width like 8 or a Crc, not {describe(crc)}")


def _from_polynomial(text: str) -> Crc:
    """Return the CRC of a text like 0x11021:0xffff:0. Warn if its polynomial seems misread."""
    fields = text.split(":")
    polynomial, *register_values = (int(field, 16) for field in fields)
    hint = likely_meant(polynomial, hex_digits=len(fields[0].removeprefix("0x")))
    try:
        crc = Crc(polynomial, *register_values)
    except InputError as error:
        if hint is None:
            raise
        raise InputError(f"{error}. {hint}") from None
    if hint is not None:
        warn(f"{fields[0]} is taken as a CRC of {crc.width} bits. {hint}")
    return crc
