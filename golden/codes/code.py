"""A PAC code and its encoder."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import (
    InputError,
    WrongType,
    describe,
    one_of,
    option,
    real_number,
    warn,
    whole_number,
)
from ...common.frames import Bits, as_bits
from .profiles import is_rule, profile_to_hex, resolve_profile
from .rate_matching import RATE_MATCHINGS, RateMatcher
from .transform import MAX_LENGTH, transform_columns

MAX_CONSTRAINT_LENGTH = 32


def _check_numeral(conv: int) -> None:
    """An int cannot show how it was typed, but these were hardly meant as the number they are."""
    as_bits = conv > 1 and not str(conv).strip("01") and conv % 2
    if as_bits or conv in (133, 171, 3211):  # the usual octal ones, without their 0o
        meant = str(conv) if as_bits else f"0o{conv}"
        if conv >> MAX_CONSTRAINT_LENGTH:
            raise InputError(f'the polynomial {conv} must be in quotes: "{meant}"')
        warn(f'the number {conv} is the polynomial "{conv:b}". If you mean "{meant}", use quotes')


def parse_polynomial(conv: str | int | Iterable[int]) -> str:
    """The polynomial as a string of bits, c0 first, from bits, a list of them, or `0o` octal."""
    if isinstance(conv, str):
        text = conv.strip().lower()
        if re.fullmatch(r"[\[({]?\s*[01]([\s,;]+[01])*[\s,]*[\])}]?", text):
            text = re.sub("[^01]", "", text)
    elif isinstance(conv, Integral) and not isinstance(conv, bool):
        text = f"{int(conv):#o}"
        _check_numeral(int(conv))
    else:
        taps = np.ravel(conv) if isinstance(conv, Iterable) else ()  # type: ignore[call-overload]
        if not len(taps) or not np.isin(taps, (0, 1)).all():
            raise WrongType(
                f'conv must be like "1011011", [1, 0, 1, 1, 0, 1, 1] or 0o133, not {describe(conv)}'
            )
        text = "".join(str(int(tap)) for tap in taps)
    if re.fullmatch("0o[0-7]+", text):
        text = f"{int(text, 8):b}"
    if not re.fullmatch("[01]+", text):
        hint = f"; if it is octal, write 0o{text}" if re.fullmatch("[0-7]+", text) else ""
        raise InputError(
            f"the polynomial {conv!r} must be bits with c0 first (1011011) or octal (0o133){hint}"
        )
    if text[0] != "1" or text[-1] != "1":
        raise InputError(f"the polynomial {text} must begin and end with 1")
    if len(text) > MAX_CONSTRAINT_LENGTH:
        raise InputError(
            f"the polynomial has {len(text)} taps; the limit is {MAX_CONSTRAINT_LENGTH}"
        )
    return text


@dataclass(frozen=True, init=False, repr=False)
class PacCode:
    """The code x = v T P, in which the carrier word v is zero outside the data indices.

    Args:
        n: the bits that are sent, from 2 to 4096. The transform has the next power of two.
        k: the data bits; by default the size of a given profile, or else `n / 2`.
        profile: a rule ("rm", "rm-cutoff", "cutoff", "capacity"), a hex mask, or the data indices
            from 0. The last two count the transform's indices.
        conv: the polynomial with c0 first, as "1011011", [1, 0, 1, 1, 0, 1, 1] or 0o133. "1" gives
            a polar or Reed-Muller code.
        profile_ebn0_db: where a rule ranks the bit-channels; by default the natural Eb/N0.
        rate_matching: where `n` is no power of two: "shorten" leaves out the last bits, and
            "puncture" the first. By default a rule takes the better one, and a given profile is
            shortened unless it has an index of `n` or more.
    """

    n: int
    k: int
    data_indices: tuple[int, ...]
    conv: str
    rate_matching: str | None

    def __init__(
        self,
        n: int = 128,
        k: int | None = None,
        profile: str | Iterable[int] = "rm",
        conv: str | int | Iterable[int] = "1011011",
        *,
        profile_ebn0_db: float | None = None,
        rate_matching: str | None = None,
    ) -> None:
        n = whole_number("N", n, 2, MAX_LENGTH)
        if k is not None:
            k = whole_number("K", k, 1, n)
        conv = parse_polynomial(conv)
        if rate_matching is not None:
            one_of(option("rate_matching"), rate_matching, RATE_MATCHINGS)
            if n.bit_count() == 1:
                warn(f"{option('rate_matching')} does nothing, as N = {n} is a power of two")
                rate_matching = None
        elif n.bit_count() > 1 and is_rule(profile):
            from .shorten_or_puncture import better_matching

            if profile_ebn0_db is not None:
                profile_ebn0_db = real_number("Eb/N0 in dB", profile_ebn0_db, -60, 60)
            rate_matching = better_matching(n, k or n // 2, str(profile), conv, profile_ebn0_db)
        indices, length = resolve_profile(
            profile, RateMatcher(n, rate_matching), k, profile_ebn0_db
        )
        vars(self).update(n=n, k=len(indices), data_indices=indices, conv=conv)
        vars(self)["rate_matching"] = length.mode

    def __repr__(self) -> str:
        matching = f", rate_matching={self.rate_matching!r}" if self.rate_matching else ""
        return f"PacCode({self.n}, {self.k}, {self.profile!r}, {self.conv!r}{matching})"

    def __str__(self) -> str:
        return f"PAC({self.n},{self.k})"

    @property
    def rate(self) -> float:
        return self.k / self.n

    @property
    def mother_length(self) -> int:
        """The size of the polar transform: N, or the next power of two."""
        return rate_matcher_of(self).mother_length

    @property
    def transmitted(self) -> range:
        """The positions of x that are transmitted."""
        return rate_matcher_of(self).transmitted

    # Release 0.2 knows these two properties by other names.
    span = mother_length
    sent = transmitted

    @property
    def profile(self) -> str:
        """The data indices as hex: index 0 is the top bit, and 1 means data."""
        return profile_to_hex(self.data_indices, self.mother_length)

    @property
    def data_mask(self) -> Bits:
        mask = np.zeros(self.mother_length, np.uint8)
        mask[list(self.data_indices)] = 1
        return mask

    @property
    def taps(self) -> int:
        """The polynomial as an integer whose bit j is c_j."""
        return int(self.conv[::-1], 2)

    def encode(self, data: ArrayLike) -> Bits:
        """The codewords `[frames, N]` of the bits `data`, `[frames, K]`."""
        columns = as_bits(data, self.k).T
        v, sent = np.zeros((self.mother_length, columns.shape[1]), np.uint8), self.transmitted
        v[list(self.data_indices)] = columns
        u = np.zeros_like(v)
        for delay, tap in enumerate(self.conv[: sent.stop]):
            if tap == "1":
                u[delay : sent.stop] ^= v[: sent.stop - delay]
        transform_columns(u)
        return np.ascontiguousarray(u[sent.start : sent.stop].T)


def rate_matcher_of(code: PacCode) -> RateMatcher:
    return RateMatcher(code.n, code.rate_matching)


def variant(code: PacCode, profile: str | Iterable[int] | None = None, **changes: Any) -> PacCode:
    """A code of the same size, with another profile or other arguments of `PacCode`."""
    kept: dict[str, Any] = {"k": code.k, "conv": code.conv, "rate_matching": code.rate_matching}
    profile = code.data_indices if profile is None else profile
    return PacCode(code.n, profile=profile, **kept | changes)
