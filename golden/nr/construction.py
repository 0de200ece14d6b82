"""Builds one code block's index sets and bit orders, clause by clause as 3GPP TS 38.212 has them.

The letters are the standard's: K bits enter the code, its mother code has N, and E are sent.
"""

from fractions import Fraction
from math import ceil

import numpy as np

from ...common.integers import next_power_of_two
from ..codes.parity import ParityBit
from ..codes.rate_matching import RateMatcher
from .standard_tables import INPUT_INTERLEAVER, RELIABILITY, SUBBLOCK_INTERLEAVER

_SHORTEST_MOTHER_CODE = 32
_LOWEST_RATE = Fraction(1, 8)
_PARITY_REGISTER = 5  # the length of the cyclic shift register that makes the parity-check bits


def mother_length(k: int, e: int, longest: int) -> int:
    """Return N (clause 5.3.1)."""
    covering = next_power_of_two(e)
    is_little_more_than_half = e <= Fraction(9, 8) * covering / 2
    if is_little_more_than_half and Fraction(k, e) < Fraction(9, 16):
        covering //= 2
    at_lowest_rate = next_power_of_two(int(k / _LOWEST_RATE))
    return max(min(covering, at_lowest_rate, longest), _SHORTEST_MOTHER_CODE)


def input_interleaver(k: int) -> tuple[int, ...]:
    """Return, for each of the K interleaved bits, which input bit it is (clause 5.3.1.1)."""
    unused = len(INPUT_INTERLEAVER) - k
    return tuple(index - unused for index in INPUT_INTERLEAVER if index >= unused)


def rate_matcher(k: int, e: int, n: int, interleaves_channel: bool) -> RateMatcher:
    """Return the map from the E bits that are sent to the mother code (clause 5.4.1)."""
    subblock = n // len(SUBBLOCK_INTERLEAVER)
    circular_buffer = (np.array(SUBBLOCK_INTERLEAVER)[:, None] * subblock + range(subblock)).ravel()
    mode: str | None
    if e >= n:
        mode = "repeat" if e > n else None
        positions = np.resize(circular_buffer, e)
    elif Fraction(k, e) <= Fraction(7, 16):
        mode, positions = "puncture", circular_buffer[n - e :]
    else:
        mode, positions = "shorten", circular_buffer[:e]
    if interleaves_channel:
        positions = positions[_channel_interleaver(e)]
    return RateMatcher(e, mode, n, tuple(positions.tolist()))


def _channel_interleaver(e: int) -> np.ndarray:
    """Return the order of bits that fill a triangle by rows and leave by columns (5.4.1.3)."""
    side = 1
    while side * (side + 1) // 2 < e:
        side += 1
    columns = np.concatenate([np.arange(side - row) for row in range(side)])[:e]
    return np.argsort(columns, kind="stable")


def most_reliable(matcher: RateMatcher, count: int) -> list[int]:
    """Return the `count` best indices that rate matching leaves, the worst first (5.4.1.1)."""
    n, e = matcher.mother_length, matcher.n
    is_usable = matcher.is_transmitted
    if matcher.mode == "puncture":
        if e >= Fraction(3 * n, 4):
            is_usable[: ceil(Fraction(3 * n, 4) - Fraction(e, 2))] = False
        else:
            is_usable[: ceil(Fraction(9 * n, 16) - Fraction(e, 4))] = False
    return [index for index in RELIABILITY if index < n and is_usable[index]][-count:]


def parity_indices(chosen: list[int], count: int, of_least_weight: int) -> list[int]:
    """Return where `count` parity-check bits lie among the `chosen` indices, worst first (5.3.1.2).

    The least reliable indices take them. But `of_least_weight` of them, 0 or 1, go to the most
    reliable index among those of the least row weight.
    """
    indices = chosen[: count - of_least_weight]
    if of_least_weight:
        indices.append(min(reversed(chosen[count:]), key=int.bit_count))
    return indices


def parity_bits(indices: list[int], data_indices: list[int]) -> tuple[ParityBit, ...]:
    """Return the parity-check bits at these `indices`. Each sums every fifth bit before it."""
    bits = []
    for index in sorted(indices):
        earlier = [other for other in sorted(data_indices) if other < index]
        sources = tuple(other for other in earlier if (index - other) % _PARITY_REGISTER == 0)
        if sources:  # any other is always 0, like a frozen bit
            bits.append(ParityBit(index, sources))
    return tuple(bits)
