"""The outer CRC of CRC-aided list decoding."""

from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ...common.errors import InputError, WrongType, describe, whole_number
from ...common.frames import Bits

# CRC-8 and CRC-16 of the CCITT, and CRC6, CRC11 and CRC24C of 3GPP TS 38.212.
_POLYNOMIALS = {6: 0x61, 8: 0x107, 11: 0xE21, 16: 0x11021, 24: 0x1B2B117}


@dataclass(frozen=True)
class Crc:
    """`polynomial` has x^width in its top bit. The register starts at 0; nothing is reflected."""

    polynomial: int

    def __post_init__(self) -> None:
        vars(self)["polynomial"] = whole_number("a CRC polynomial", self.polynomial, 0, 1 << 64)
        if not (2 < self.polynomial < 1 << 33 and self.polynomial & 1):
            raise InputError(
                f"{self.polynomial:#x} is no CRC polynomial: give all its terms, from x^32 at most "
                "down to 1, as 0x107 does for x^8 + x^2 + x + 1"
            )

    @classmethod
    def parse(cls, text: str) -> "Crc":
        """From a `text` that is a width with a usual polynomial, or a polynomial in hex."""
        text = str(text)
        try:
            return cls(int(text, 16) if text.lower().startswith("0x") else _POLYNOMIALS[int(text)])
        except InputError:
            raise
        except (KeyError, ValueError):
            widths = ", ".join(map(str, _POLYNOMIALS))
            raise InputError(
                f"the CRC must be one of {widths} bits, or a polynomial like 0x107, not {text!r}"
            ) from None

    @property
    def width(self) -> int:
        return self.polynomial.bit_length() - 1

    def syndromes(self, length: int) -> np.ndarray:
        """What each of a word's `length` bits adds to its remainder, which is 0 if it passes."""
        remainders = [1]
        while len(remainders) < length:
            shifted = remainders[-1] << 1
            remainders.append(shifted ^ self.polynomial if shifted >> self.width else shifted)
        return np.array(remainders[::-1], np.int64)

    def append(self, data: Bits) -> Bits:
        """The bits `data`, `[frames, bits]`, followed by its CRC."""
        syndromes = self.syndromes(data.shape[1] + self.width)[: data.shape[1]]
        remainder = np.bitwise_xor.reduce(data * syndromes, axis=1)
        check = remainder[:, None] >> np.arange(self.width)[::-1] & 1
        return np.concatenate([data, check.astype(np.uint8)], axis=1)


def as_crc(crc: object) -> Crc | None:
    """From a `Crc`, a usual width, or a polynomial, as a number or as text."""
    if crc is None or isinstance(crc, Crc):
        return crc
    if isinstance(crc, Integral) and int(crc) > 32:  # no CRC is wider
        return Crc(int(crc))
    if isinstance(crc, str | Integral):
        return Crc.parse(str(crc))
    raise WrongType(f"crc must be a width like 8 or a Crc, not {describe(crc)}")
