"""The randomizer: a fixed sequence that is added to each codeword, so that it has transitions."""

import re
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ...common.errors import InputError, WrongType, describe, option, suggestion
from ...common.frames import Bits
from ...common.integers import log2
from ..limits import llr_limit

MIN_DEGREE, MAX_DEGREE = 2, 32

NAMED_RANDOMIZERS = {
    "ccsds": "0x1a9:0xff",  # CCSDS 131.0-B, telemetry, with the period 255
    "ccsds-17": "0x24001:0x38e3",  # CCSDS 131.0-B-5, telemetry, with the period 131,071
    "ccsds-tc": "0x15f:0xff",  # CCSDS 231.0-B, telecommands
}


@dataclass(frozen=True)
class Randomizer:
    """The sequence s of a linear-feedback shift register, which starts anew with each codeword.

    Args:
        polynomial: has a bit for each term, with the top one: 0x1a9 is x^8 + x^7 + x^5 + x^3 + 1,
            and stands for s[i + 8] = s[i + 7] ^ s[i + 5] ^ s[i + 3] ^ s[i].
        start: holds the first `degree` bits of the sequence, the first in its top bit.
    """

    polynomial: int
    start: int

    def __str__(self) -> str:
        return f"{self.polynomial:#x}:{self.start:#x}"

    def __repr__(self) -> str:
        return repr(str(self))

    @property
    def degree(self) -> int:
        """The length of the shift register."""
        return log2(self.polynomial)

    def bits(self, length: int) -> Bits:
        """Return the first `length` bits of the sequence."""
        return np.array(_sequence(self, length), np.uint8)

    def flip(self, values: np.ndarray) -> np.ndarray:
        """Return soft `values`, `[frames, N]`, negated wherever the sequence has a 1.

        This both adds the sequence and removes it. The byte -128 counts as -127, as in the core.
        """
        if values.dtype == np.int8:
            values = np.maximum(values, -llr_limit(8))
        return values * (1 - 2 * self.bits(values.shape[-1]).astype(np.int8))


@lru_cache(maxsize=16)
def _sequence(randomizer: Randomizer, length: int) -> tuple[int, ...]:
    degree = randomizer.degree
    taps = [power for power in range(degree) if (randomizer.polynomial >> power) & 1]
    sequence = [int(bit) for bit in f"{randomizer.start:0{degree}b}"]
    for i in range(length - degree):
        sequence.append(sum(sequence[i + tap] for tap in taps) % 2)
    return tuple(sequence[:length])


def as_randomizer(value: object) -> Randomizer | None:
    """Return the randomizer of a name or of text like 0x1a9:0xff, or None for None and "none"."""
    if value is None or isinstance(value, Randomizer):
        return value
    name = option("randomizer")
    if not isinstance(value, str):
        raise WrongType(f'{name} must be text like "ccsds" or "0x1a9:0xff", not {describe(value)}')
    text = value.strip().lower()
    if text == "none":
        return None
    parts = re.fullmatch("(?:0x)?([0-9a-f]+):(?:0x)?([0-9a-f]+)", NAMED_RANDOMIZERS.get(text, text))
    if not parts:
        raise InputError(
            f"{name} must be one of {', '.join(NAMED_RANDOMIZERS)}, or a polynomial and a start in "
            f"hex like 0x1a9:0xff, not {value!r}{suggestion(text, NAMED_RANDOMIZERS)}"
        )
    polynomial, start = int(parts[1], 16), int(parts[2], 16)
    degree = polynomial.bit_length() - 1
    if not MIN_DEGREE <= degree <= MAX_DEGREE or polynomial % 2 == 0:
        raise InputError(
            f"{polynomial:#x} is no polynomial for a {name}: it needs a degree from {MIN_DEGREE} "
            f"to {MAX_DEGREE} and the term 1, as in 0x1a9 for x^8 + x^7 + x^5 + x^3 + 1"
        )
    if not 0 < start < 1 << degree:
        raise InputError(
            f"the start of the {name} {polynomial:#x} must be from 0x1 to {(1 << degree) - 1:#x}, "
            f"not {start:#x}. A polynomial includes its top term, as 0x1a9 does x^8"
        )
    return Randomizer(polynomial, start)
