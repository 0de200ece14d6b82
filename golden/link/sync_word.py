"""The sync word that is sent before each codeword, and the rule by which a receiver finds it."""

import re
from dataclasses import dataclass

import numpy as np

from ...common.errors import InputError, WrongType, describe, option, suggestion
from ...common.frames import Bits

MIN_BITS, MAX_BITS = 16, 64

NAMED_WORDS = {
    "ccsds": "1ACFFC1D",  # CCSDS 131.0-B: the attached sync marker of telemetry
    "ccsds-16": "EB90",  # CCSDS 231.0-B: the start sequence of BCH-coded telecommands
    "ccsds-32": "1ACFFC1D",
    "ccsds-64": "034776C7272895B0",  # both books: before a rate-1/2 turbo code or an LDPC code
}

ENERGY_SCALE = 4
MAGNITUDE_SCALE = 64

_USUAL_THRESHOLD = 0.63
_MOST_FALSE_STARTS = 1e-4  # for each symbol of Gaussian noise, at a short word's default threshold


@dataclass(frozen=True)
class SyncWord:
    """A word of 16 to 64 bits, as upper-case hex `digits`. The top bit is sent first."""

    digits: str

    def __str__(self) -> str:
        return f"0x{self.digits}"

    def __repr__(self) -> str:
        return repr(str(self))

    def __len__(self) -> int:
        return 4 * len(self.digits)

    @property
    def bits(self) -> Bits:
        """The bits in the order in which they are sent."""
        return np.array([int(bit) for bit in f"{int(self.digits, 16):0{len(self)}b}"], np.uint8)

    @property
    def signs(self) -> np.ndarray:
        """The word as soft values: +1 for the bit 0, and -1 for the bit 1."""
        return 1.0 - 2.0 * self.bits


def as_sync_word(value: object) -> SyncWord | None:
    """Return the word that hex digits or a name stand for, or None for None and "none"."""
    if value is None or isinstance(value, SyncWord):
        return value
    name = option("sync_word")
    if not isinstance(value, str):
        raise WrongType(
            f'{name} must be text like "034776C7272895B0", not {describe(value)}: '
            "a number would lose its leading zeros"
        )
    text = value.strip().lower()
    if text == "none":
        return None
    digits = NAMED_WORDS.get(text) or re.sub(r"^0x|[ _]", "", text).upper()
    if not re.fullmatch("[0-9A-F]+", digits):
        raise InputError(
            f"{name} must be hex digits or one of {', '.join(NAMED_WORDS)}, not {value!r}"
            f"{suggestion(text, NAMED_WORDS)}"
        )
    word = SyncWord(digits)
    if not MIN_BITS <= len(word) <= MAX_BITS:
        raise InputError(
            f"{name} must have {MIN_BITS} to {MAX_BITS} bits, which is {MIN_BITS // 4} to "
            f"{MAX_BITS // 4} hex digits, and {word} has {len(word)} bits"
        )
    return word


def default_threshold(word: SyncWord) -> float:
    """Return the usual threshold, or a higher one if noise would pass a short word too often."""
    from scipy.special import betainccinv  # slow to load

    # In Gaussian noise, the square of the normalized correlation has a beta distribution.
    needed = betainccinv(0.5, (len(word) - 1) / 2, _MOST_FALSE_STARTS) ** 0.5
    return max(round(float(needed), 2), _USUAL_THRESHOLD)


@dataclass(frozen=True)
class SyncRule:
    """The integer test that tells whether a window of soft values x holds the sync word.

    Let C be the sum of x times the word's signs, S the sum of |x|, and E the sum of x^2. The
    window holds the word if S is not 0, and both of these are true:

        ENERGY_SCALE * C^2 >= energy_weight * E
        MAGNITUDE_SCALE * |C| >= magnitude_weight * S

    The word is inverted if C is negative. Neither test depends on the gain. The first is the
    threshold on the normalized correlation. A few large values among small ones cannot pass it, so
    it keeps out noise, impulses and the edges of a burst. The second limits the share of S that
    contradicts the word, and so keeps out clean data that happens to resemble the word.
    """

    word: SyncWord
    energy_weight: int
    magnitude_weight: int


def plan_sync_rule(word: SyncWord, threshold: float) -> SyncRule:
    """Return the rule for a normalized correlation of at least `threshold`.

    The values that contradict the word may have a share of (1 - threshold) / 3 in S.
    """
    contradicting_share = (1 - threshold) / 3
    return SyncRule(
        word,
        energy_weight=round(ENERGY_SCALE * len(word) * threshold**2),
        magnitude_weight=round(MAGNITUDE_SCALE * (1 - 2 * contradicting_share)),
    )
