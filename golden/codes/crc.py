"""The outer CRC, which detects a wrong frame or picks the right one from a list."""

import re
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ...common.errors import InputError, WrongType, describe, suggestion, whole_number
from ...common.frames import Bits, Decoded

# CRC-8 and CRC-16 of the CCITT, and CRC6, CRC11 and CRC24C of 3GPP TS 38.212.
_POLYNOMIALS = {6: 0x61, 8: 0x107, 11: 0xE21, 16: 0x11021, 24: 0x1B2B117}
_ALIASES = {"ccsds": "crc16-ibm-3740", "crc32": "crc32-iso-hdlc"}


@dataclass(frozen=True)
class Crc:
    """A shift register takes the bits in their order, and its contents follow them, the top first.

    Args:
        polynomial: with x^width in its top bit.
        initial: what the register starts at.
        final: is added to it at the end.
    """

    polynomial: int
    initial: int = 0
    final: int = 0

    def __post_init__(self) -> None:
        own = vars(self)
        own["polynomial"] = whole_number("a CRC polynomial", self.polynomial, 0, 1 << 64)
        if not (2 < self.polynomial < 1 << 33 and self.polynomial & 1):
            raise InputError(
                f"{self.polynomial:#x} is no CRC polynomial: give all its terms, from x^32 at most "
                "down to 1, as 0x107 does for x^8 + x^2 + x + 1"
            )
        for name in "initial", "final":
            own[name] = whole_number(f"a CRC's {name} value", own[name], 0, (1 << self.width) - 1)

    def __str__(self) -> str:
        values = [self.initial, self.final] if self.initial or self.final else []
        return ":".join(f"{value:#x}" for value in [self.polynomial, *values])

    @classmethod
    def parse(cls, text: str) -> "Crc":
        """From a `text` like 16, crc16-xmodem, 0x11021, or 0x11021:0xffff:0 with all its fields."""
        text = str(text).strip().lower()
        if re.fullmatch("0x[0-9a-f]+(:(0x)?[0-9a-f]+){0,2}", text):
            return cls(*(int(part, 16) for part in text.split(":")))
        if text.isdecimal() and int(text) in _POLYNOMIALS:
            return cls(_POLYNOMIALS[int(text)])
        name = re.sub("[_/ ]", "-", text).replace("crc-", "crc")
        known = _catalogue() if name[:1].isalpha() else {}
        if name not in known:
            raise InputError(
                f"the CRC must be one of {', '.join(map(str, _POLYNOMIALS))} bits, a name like "
                f"ccsds or crc24-lte-a, or a polynomial like 0x107, not {text!r}"
                + suggestion(name, known)
            )
        return known[name]

    @property
    def width(self) -> int:
        return self.polynomial.bit_length() - 1

    def syndromes(self, length: int) -> np.ndarray:
        """What each of a word's `length` bits adds to its remainder."""
        remainders = [1]
        while len(remainders) < length:
            shifted = remainders[-1] << 1
            remainders.append(shifted ^ self.polynomial if shifted >> self.width else shifted)
        return np.array(remainders[::-1], np.int64)

    def remainder(self, length: int) -> int:
        """That of every right word of `length` bits, the CRC's included."""
        first = self.initial >> np.arange(self.width)[::-1] & 1
        return int(np.bitwise_xor.reduce(first * self.syndromes(length)[: self.width])) ^ self.final

    def append(self, data: Bits) -> Bits:
        """The bits `data`, `[frames, bits]`, followed by its CRC."""
        length = data.shape[1] + self.width
        syndromes = self.syndromes(length)[: data.shape[1]].astype(np.uint32)
        remainder = np.bitwise_xor.reduce(data * syndromes, axis=1) ^ self.remainder(length)
        check = remainder[:, None] >> np.arange(self.width)[::-1] & 1
        return np.concatenate([data, check.astype(np.uint8)], axis=1)

    def check(self, result: Decoded) -> Decoded:
        """A decoder's `result` without the CRC's bits, and with its verdict."""
        payload = np.ascontiguousarray(result.bits[:, : -self.width])
        failed = result.gave_up | (self.append(payload) != result.bits).any(axis=1)
        return Decoded(payload, result.gave_up, result.cycles, crc_failed=failed)


def _catalogue() -> dict[str, Crc]:
    """By the names of Greg Cook's catalogue. Its reflected ones take each byte's low bit first."""
    from amaranth.lib.crc import Algorithm, catalog

    found = {}
    for name, algorithm in vars(catalog).items():
        if isinstance(algorithm, Algorithm) and algorithm.crc_width <= 32:
            width, final = algorithm.crc_width, algorithm.xor_output
            final = int(f"{final:0{width}b}"[::-1], 2) if algorithm.reflect_output else final
            crc = Crc(1 << width | algorithm.polynomial, algorithm.initial_crc, final)
            found[name.lower().replace("_", "-")] = crc
    return found | {alias: found[name] for alias, name in _ALIASES.items()}


def as_crc(crc: object) -> Crc | None:
    """From a `Crc`, a usual width, or a polynomial, as a number or as text."""
    if isinstance(crc, str) and crc.lower() == "none":
        return None
    if crc is None or isinstance(crc, Crc):
        return crc
    if isinstance(crc, Integral) and int(crc) > 32:  # no CRC is wider
        return Crc(int(crc))
    if isinstance(crc, str | Integral):
        return Crc.parse(str(crc))
    raise WrongType(f"crc must be a width like 8 or a Crc, not {describe(crc)}")
