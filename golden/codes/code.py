"""Defines a PAC code and its encoder."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import (
    InputError,
    one_of,
    option,
    power_of_two,
    real_number,
    warn,
    whole_number,
)
from ...common.frames import Bits, as_bits
from ...common.integers import next_power_of_two
from ..limits import MAX_EBN0_DB
from .convolution import convolve_columns
from .parity import ParityBit
from .polynomial import parse_polynomial, taps_of
from .profiles import is_rule, profile_to_hex, resolve_profile
from .rate_matching import RATE_MATCHINGS, RateMatcher
from .segmentation import Segmentation
from .shorten_or_puncture import better_matching
from .transform import MAX_LENGTH, transform_columns


@dataclass(frozen=True, init=False, repr=False)
class PacCode:
    """The code x = v T P, in which the carrier word v is zero outside the data indices.

    Args:
        n: the number of transmitted bits, from 2 to 4096. The mother code's length is the next
            power of two.
        k: the number of data bits; by default the size of a given profile, or else `n / 2`.
        profile: a rule ("rm", "rm-cutoff", "cutoff", "capacity"), a hex mask, or the data indices
            from 0. A mask and indices refer to the mother code.
        conv: the polynomial with c0 first, as "1011011", [1, 0, 1, 1, 0, 1, 1] or 0o133. "1" gives
            a polar or Reed-Muller code.
        profile_ebn0_db: the Eb/N0 at which a rule ranks the bit-channels; by default the natural
            Eb/N0.
        rate_matching: for an `n` that is no power of two, "shorten" leaves out the last bits and
            "puncture" the first. By default a rule takes the better of the two, and a given profile
            is shortened unless it has an index of `n` or more. "repeat" sends the first bits of a
            shorter mother code again.
        mother_length: with "repeat", the power of two that is repeated; by default the largest one
            under `n`.
    """

    n: int
    k: int
    data_indices: tuple[int, ...]
    conv: str
    rate_matching: str | None
    matcher: RateMatcher
    """The map from the transmitted bits to the mother code."""
    carriers: tuple[int, ...] = field(compare=False)
    """The index that carries each data bit. These ascend, unless a standard interleaves them."""
    parity_bits: tuple[ParityBit, ...] = field(compare=False)
    segmentation: Segmentation | None
    """How a design sends one payload as several codewords of this code, if it does."""

    def __init__(
        self,
        n: int = 128,
        k: int | None = None,
        profile: str | Iterable[int] = "rm",
        conv: str | int | Iterable[int] = "1011011",
        *,
        profile_ebn0_db: float | None = None,
        rate_matching: str | None = None,
        mother_length: int | None = None,
    ) -> None:
        n = whole_number("N", n, 2, MAX_LENGTH)
        if k is not None:
            k = whole_number("K", k, 1, n)
        conv = parse_polynomial(conv)
        if rate_matching == "repeat" or mother_length is not None:
            matcher = repeating_matcher(n, rate_matching, mother_length)
            if k is not None:
                whole_number("K", k, 1, matcher.length, "that is the mother code's length")
            # Repetition leaves Eb/N0 as it is, so the mother code's profile serves.
            indices, _ = resolve_profile(profile, RateMatcher(matcher.length), k, profile_ebn0_db)
        else:
            mode = _mode_of(n, k, profile, conv, profile_ebn0_db, rate_matching)
            indices, matcher = resolve_profile(profile, RateMatcher(n, mode), k, profile_ebn0_db)
        vars(self).update(  # a frozen dataclass can be filled in only this way
            n=n,
            k=len(indices),
            data_indices=indices,
            conv=conv,
            rate_matching=matcher.mode,
            matcher=matcher,
            carriers=indices,
            parity_bits=(),
            segmentation=None,
        )

    def __repr__(self) -> str:
        matching = f", rate_matching={self.rate_matching!r}" if self.rate_matching else ""
        if self.rate_matching == "repeat":
            matching += f", mother_length={self.mother_length}"
        return f"PacCode({self.n}, {self.k}, {self.profile!r}, {self.conv!r}{matching})"

    def __str__(self) -> str:
        return f"PAC({self.n},{self.k})"

    @property
    def rate(self) -> float:
        """The code rate, K / N."""
        return self.k / self.n

    @property
    def frame_length(self) -> int:
        """The number of bits that are sent for one payload: N, unless a design segments it."""
        return self.segmentation.n if self.segmentation else self.n

    @property
    def mother_length(self) -> int:
        """The size of the polar transform, which is a power of two."""
        return rate_matcher_of(self).mother_length

    @property
    def transmitted(self) -> range:
        """The positions of x that are transmitted. If they are interleaved, some are left out."""
        return rate_matcher_of(self).transmitted

    # Release 0.2 knows these two properties by other names.
    span = mother_length
    sent = transmitted

    @property
    def profile(self) -> str:
        """The data indices as a hex mask, in which index 0 is the top bit and 1 means data."""
        return profile_to_hex(self.data_indices, self.mother_length)

    @property
    def data_mask(self) -> Bits:
        """An array `[mother_length]` with a 1 at each data index."""
        mask = np.zeros(self.mother_length, np.uint8)
        mask[list(self.data_indices)] = 1
        return mask

    @property
    def taps(self) -> int:
        """The polynomial as an integer whose bit j is c_j."""
        return taps_of(self.conv)

    def encode(self, data: ArrayLike) -> Bits:
        """Return the codewords `[frames, N]` of the bits `data`, `[frames, K]`."""
        frames = as_bits(data, self.k)
        # Each column is one frame. It holds v, then u, and then x.
        columns = np.zeros((self.mother_length, len(frames)), np.uint8)
        columns[list(self.carriers)] = frames.T
        parities = [np.bitwise_xor.reduce(columns[list(bit.sources)]) for bit in self.parity_bits]
        convolve_columns(columns[: self.transmitted.stop], self.taps)  # shortened bits stay 0
        for bit, parity in zip(self.parity_bits, parities, strict=True):
            columns[bit.index] ^= parity
        transform_columns(columns)
        return np.ascontiguousarray(columns[rate_matcher_of(self).positions].T)


def _mode_of(
    n: int, k: int | None, profile: object, conv: str, ebn0_db: float | None, given: str | None
) -> str | None:
    """Return "shorten" or "puncture", or None for a power of two or if the profile is to decide."""
    is_power_of_two = n.bit_count() == 1
    if given is not None:
        one_of(option("rate_matching"), given, (*RATE_MATCHINGS, "repeat"))
        if is_power_of_two:
            warn(f"{option('rate_matching')} does nothing, as N = {n} is a power of two")
            return None
    elif not is_power_of_two and is_rule(profile):
        if ebn0_db is not None:  # `better_matching` would hide an error in this value
            ebn0_db = real_number("Eb/N0 in dB", ebn0_db, -MAX_EBN0_DB, MAX_EBN0_DB)
        return better_matching(n, k or n // 2, str(profile), conv, ebn0_db)
    return given


def repeating_matcher(n: int, mode: str | None, mother_length: int | None) -> RateMatcher:
    """Check the arguments of a code that repeats, and return its rate matcher."""
    if mode not in (None, "repeat"):
        raise InputError(f"{option('mother_length')} goes with {option('rate_matching', 'repeat')}")
    whole_number("the N of a code that repeats", n, 3, MAX_LENGTH)
    longest = next_power_of_two(n) // 2
    if mother_length is None:
        mother_length = longest
    name = f"{option('mother_length')}, which N = {n} is to repeat,"
    return RateMatcher(n, "repeat", power_of_two(name, mother_length, 2, longest))


def rate_matcher_of(code: PacCode) -> RateMatcher:
    """Return the map from the transmitted bits of `code` to its mother code."""
    return code.matcher


def variant(code: PacCode, profile: str | Iterable[int] | None = None, **changes: Any) -> PacCode:
    """Return a code of the same length, with another profile or other arguments of `PacCode`."""
    kept: dict[str, Any] = {"k": code.k, "conv": code.conv, "rate_matching": code.rate_matching}
    if code.rate_matching == "repeat":
        kept["mother_length"] = code.mother_length
    if profile is None:
        profile = code.data_indices
    return PacCode(code.n, profile=profile, **(kept | changes))


def in_data_order(carriers: tuple[int, ...], bits: Bits) -> Bits:
    """Return decoded `bits`, `[frames, K]` by ascending index, in the order of the data."""
    ranks = np.argsort(np.argsort(carriers))
    is_ascending = (ranks == np.arange(len(ranks))).all()
    return bits if is_ascending else bits.take(ranks, axis=1)
