"""The outer CRC, which detects a wrong frame or picks the right one from a list."""

import re
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from ...common.errors import InputError, WrongType, describe, suggestion, whole_number
from ...common.frames import Bits, Decoded
from ...common.integers import log2

_MAX_WIDTH = 32
# These are CRC-8 and CRC-16 of the CCITT, and CRC6, CRC11 and CRC24C of 3GPP TS 38.212.
_POLYNOMIAL_OF_WIDTH = {6: 0x61, 8: 0x107, 11: 0xE21, 16: 0x11021, 24: 0x1B2B117}
_ALIASES = {"ccsds": "crc16-ibm-3740", "crc32": "crc32-iso-hdlc"}


@dataclass(frozen=True)
class Crc:
    """A cyclic redundancy check over a sequence of bits.

    The data bits enter a shift register in their order. The register's final contents are the
    check bits, which follow the data with the most significant one first.

    Args:
        polynomial: has a bit for each term, including x^width: 0x107 is x^8 + x^2 + x + 1.
        initial: is the register's value before the first bit.
        final: is XORed onto the register after the last bit.
    """

    polynomial: int
    initial: int = 0
    final: int = 0

    def __post_init__(self) -> None:
        polynomial = whole_number("a CRC polynomial", self.polynomial, 0, 1 << 64)
        object.__setattr__(self, "polynomial", polynomial)
        if not 1 <= self.width <= _MAX_WIDTH or polynomial % 2 == 0:
            raise InputError(
                f"{polynomial:#x} is no CRC polynomial: give all its terms, from x^{_MAX_WIDTH} at "
                "most down to 1, as 0x107 does for x^8 + x^2 + x + 1"
            )
        all_ones = (1 << self.width) - 1
        for name in ("initial", "final"):
            value = whole_number(f"a CRC's {name} value", getattr(self, name), 0, all_ones)
            object.__setattr__(self, name, value)

    def __str__(self) -> str:
        if self.initial or self.final:
            return f"{self.polynomial:#x}:{self.initial:#x}:{self.final:#x}"
        return f"{self.polynomial:#x}"

    @classmethod
    def parse(cls, text: str) -> "Crc":
        """Return the CRC that `text` names.

        The text is a usual width (16), a name from the catalogue (crc16-xmodem), a polynomial
        (0x11021), or a polynomial with the initial and final values (0x11021:0xffff:0).
        """
        text = str(text).strip().lower()
        if re.fullmatch("0x[0-9a-f]+(:(0x)?[0-9a-f]+){0,2}", text):
            return cls(*(int(field, 16) for field in text.split(":")))
        if text.isdecimal() and int(text) in _POLYNOMIAL_OF_WIDTH:
            return cls(_POLYNOMIAL_OF_WIDTH[int(text)])
        name = re.sub("[_/ ]", "-", text).replace("crc-", "crc")
        known = _catalogue() if name[:1].isalpha() else {}
        if name not in known:
            widths = ", ".join(str(width) for width in _POLYNOMIAL_OF_WIDTH)
            raise InputError(
                f"the CRC must be one of {widths} bits, a name like ccsds or crc24-lte-a, "
                f"or a polynomial like 0x107, not {text!r}{suggestion(name, known)}"
            )
        return known[name]

    @property
    def width(self) -> int:
        """Return the number of check bits."""
        return log2(self.polynomial)

    def syndromes(self, length: int) -> np.ndarray:
        """Return what each bit of a word of `length` bits contributes to the word's remainder.

        The remainder, modulo the polynomial, is the XOR of the syndromes of the bits that are 1.
        """
        powers_of_x = [1]
        while len(powers_of_x) < length:
            power = powers_of_x[-1] << 1
            if power >> self.width:
                power ^= self.polynomial
            powers_of_x.append(power)
        return np.array(powers_of_x[::-1], np.int64)  # the first bit has the highest power

    def remainder(self, length: int) -> int:
        """Return the remainder that every valid word of `length` data and check bits has."""
        # Starting from `initial` is the same as XORing that value onto the word's first bits.
        first_syndromes = self.syndromes(length)[: self.width]
        from_initial = np.bitwise_xor.reduce(self._to_bits(self.initial) * first_syndromes)
        return int(from_initial) ^ self.final

    def append(self, data: Bits) -> Bits:
        """Return `data`, `[frames, bits]`, with each frame's check bits appended."""
        data_bits = data.shape[1]
        length = data_bits + self.width
        syndromes = self.syndromes(length)[:data_bits].astype(np.uint32)
        checksums = np.bitwise_xor.reduce(data * syndromes, axis=1) ^ self.remainder(length)
        check_bits = self._to_bits(checksums[:, None]).astype(np.uint8)
        return np.concatenate([data, check_bits], axis=1)

    def check(self, result: Decoded) -> Decoded:
        """Return a decoder's `result` with the check bits removed and `crc_failed` set."""
        payload = np.ascontiguousarray(result.bits[:, : -self.width])
        failed = result.gave_up | (self.append(payload) != result.bits).any(axis=1)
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
    if isinstance(crc, Integral) and int(crc) > _MAX_WIDTH:  # too large for a width
        return Crc(int(crc))
    if isinstance(crc, str | Integral):
        return Crc.parse(str(crc))
    raise WrongType(f"crc must be a width like 8 or a Crc, not {describe(crc)}")


def _catalogue() -> dict[str, Crc]:
    """Return the CRCs of Greg Cook's catalogue, by name.

    A `Crc` works on bits. For a reflected CRC, the user puts each byte's low bit first.
    """
    from amaranth.lib.crc import Algorithm, catalog  # slow to import, and only names need it

    by_name = {}
    for name, algorithm in vars(catalog).items():
        if not isinstance(algorithm, Algorithm) or algorithm.crc_width > _MAX_WIDTH:
            continue
        width = algorithm.crc_width
        polynomial = (1 << width) | algorithm.polynomial  # the catalogue leaves out x^width
        final = algorithm.xor_output
        if algorithm.reflect_output:
            final = int(f"{final:0{width}b}"[::-1], 2)
        by_name[name.lower().replace("_", "-")] = Crc(polynomial, algorithm.initial_crc, final)
    return by_name | {alias: by_name[name] for alias, name in _ALIASES.items()}
