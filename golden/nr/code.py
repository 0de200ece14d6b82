"""Defines `NrCode`: the polar code of a 5G channel, for a payload size and a sent length."""

from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from ...common.errors import InputError, one_of, option, whole_number
from ..codes.code import PacCode
from ..codes.crc import Crc
from ..codes.segmentation import Segmentation
from . import construction

CHANNELS = ("pbch", "dci", "uci")

_CRC6, _CRC11, _CRC24C = Crc(0x61), Crc(0xE21), Crc(0x1B2B117)
_LONGEST_BLOCK = 8192  # the most bits that are sent for one code block (clause 5.4.1.3)
_PBCH_PAYLOAD, _PBCH_LENGTH = 32, 864
_SHORTEST_DCI, _LONGEST_DCI = 12, 140
_SHORTEST_UCI, _LONGEST_UCI = 12, 1706
_LONGEST_UCI_WITH_PARITY = 19
_PARITY_BITS = 3


@dataclass(frozen=True, init=False, repr=False)
class NrCode(PacCode):
    """The polar code of 3GPP TS 38.212, from the bits that enter the CRC to those that are sent.

    A `Design` of this code gets the standard's CRC, and settings that suit its size. As for any
    code, `k` counts the CRC too. For segmented UCI, `n` and `k` are those of one code block.

    Args:
        channel: "pbch", "dci" or "uci".
        payload_bits: the standard's A. PBCH has 32, DCI up to 140, and UCI 12 to 1,706.
        n: the standard's E, the number of bits that are sent. PBCH has 864.
    """

    channel: str
    payload_bits: int

    def __init__(self, channel: str, payload_bits: int | None = None, n: int | None = None) -> None:
        channel = one_of(option("nr"), channel, CHANNELS)
        payload_bits, n = _checked_size(channel, payload_bits, n)
        vars(self).update(_fields(channel, payload_bits, n))  # the only way to fill a frozen class

    def __repr__(self) -> str:
        return f"NrCode({self.channel!r}, {self.payload_bits}, {self.frame_length})"

    def __str__(self) -> str:
        return f"5G {self.channel.upper()} A={self.payload_bits} E={self.frame_length}"

    @property
    def crc(self) -> Crc:
        """The standard's CRC, without the mask of an RNTI."""
        return _crc(self.channel, self.payload_bits)


def named_nr_code(name: str) -> NrCode | None:
    """Return the code of a name like "pbch" or "dci:40:108", or None for any other text."""
    channel, *sizes = name.lower().split(":")
    if channel not in CHANNELS:
        return None
    if len(sizes) not in (0, 2) or not all(size.isdecimal() for size in sizes):
        raise InputError(f"a 5G code is named like dci:40:108, with A and then E, not {name!r}")
    return NrCode(channel, *map(int, sizes))


def _checked_size(channel: str, payload_bits: Any, n: Any) -> tuple[int, int]:
    """Return A and E, if the standard allows that A. `_fields` checks that E is enough."""
    name_of_a, name_of_e = f"the payload A of {channel.upper()}", f"E of {channel.upper()}"
    if channel == "pbch":
        if payload_bits not in (None, _PBCH_PAYLOAD) or n not in (None, _PBCH_LENGTH):
            raise InputError(
                f"PBCH has one size: the payload A is {_PBCH_PAYLOAD} and the sent length E is "
                f"{_PBCH_LENGTH} (TS 38.212, 7.1)"
            )
        return _PBCH_PAYLOAD, _PBCH_LENGTH
    if payload_bits is None or n is None:
        raise InputError(
            f"{channel.upper()} needs its size: the payload A as {option('k')}, and the sent "
            f"length E as {option('n')}"
        )
    if channel == "dci":
        why = "the input interleaver takes 164 bits with the CRC (TS 38.212, 5.3.1.1)"
        payload_bits = whole_number(name_of_a, payload_bits, 1, _LONGEST_DCI, why)
    else:
        why = "shorter UCI has no polar code, and longer UCI is not defined (TS 38.212, 6.3.1.2)"
        payload_bits = whole_number(name_of_a, payload_bits, _SHORTEST_UCI, _LONGEST_UCI, why)
    n = whole_number(name_of_e, n, 1, 1 << 30)
    return payload_bits, n


def _crc(channel: str, payload_bits: int) -> Crc:
    """Return the CRC of a payload (clauses 6.3.1.2.1, 7.1.3, 7.3.1 and 7.3.2)."""
    if channel == "uci":
        return _CRC6 if payload_bits <= _LONGEST_UCI_WITH_PARITY else _CRC11
    if channel == "pbch":
        return _CRC24C
    # A DCI's CRC runs over 24 ones first, and a short DCI is filled up with zeros.
    width = _CRC24C.width
    register = int(np.bitwise_xor.reduce(_CRC24C.syndromes(2 * width)[:width]))
    return replace(_CRC24C, initial=register, padding=max(_SHORTEST_DCI - payload_bits, 0))


def _segmentation(channel: str, payload_bits: int, n: int) -> Segmentation | None:
    """Return how long UCI is split in two (clause 6.3.1.2.1), or None for one code block."""
    is_long = (payload_bits >= 360 and n >= 1088) or payload_bits >= 1013
    return Segmentation(2, payload_bits, n) if channel == "uci" and is_long else None


@lru_cache(maxsize=64)
def _fields(channel: str, payload_bits: int, n: int) -> dict[str, Any]:
    """Return the fields of the code."""
    is_uplink = channel == "uci"
    crc = _crc(channel, payload_bits)
    segmentation = _segmentation(channel, payload_bits, n)
    a = segmentation.block_payload_bits if segmentation else payload_bits
    e = segmentation.block_n if segmentation else n
    k = a + crc.padding + crc.width
    parity_count = _PARITY_BITS if is_uplink and a <= _LONGEST_UCI_WITH_PARITY else 0
    _check_length(channel, payload_bits, n, k + parity_count, segmentation)

    mother_length = construction.mother_length(k, e, longest=1024 if is_uplink else 512)
    matcher = construction.rate_matcher(k, e, mother_length, interleaves_channel=is_uplink)
    chosen = construction.most_reliable(matcher, k + parity_count)
    of_least_weight = 1 if parity_count and e - k + 3 > 192 else 0
    parity_indices = construction.parity_indices(chosen, parity_count, of_least_weight)
    carriers = sorted(set(chosen) - set(parity_indices))
    if not is_uplink:
        by_input_bit = sorted(zip(construction.input_interleaver(k), carriers, strict=True))
        carriers = [index for _, index in by_input_bit]
    del carriers[a : a + crc.padding]  # these bits are always 0, and so are frozen
    return {
        "n": e,
        "k": len(carriers),
        "data_indices": tuple(sorted(carriers)),
        "conv": "1",
        "rate_matching": matcher.mode,
        "matcher": matcher,
        "carriers": tuple(carriers),
        "parity_bits": construction.parity_bits(parity_indices, carriers),
        "segmentation": segmentation,
        "channel": channel,
        "payload_bits": payload_bits,
    }


def _check_length(
    channel: str, payload_bits: int, n: int, needed: int, segmentation: Segmentation | None
) -> None:
    """Refuse an E that is too long, or too short for the `needed` bits of each code block."""
    blocks = segmentation.blocks if segmentation else 1
    size = f"{channel.upper()} with A = {payload_bits}"
    if n // blocks < needed:
        raise InputError(
            f"E must be at least {blocks * needed} for {size}, not {n}: a code block sends no "
            "fewer bits than its payload, CRC and parity-check bits (TS 38.212, 5.3.1)"
        )
    if n // blocks > _LONGEST_BLOCK:
        raise InputError(
            f"E must be at most {blocks * (_LONGEST_BLOCK + 1) - 1} for {size}, not {n}: a code "
            f"block sends up to {_LONGEST_BLOCK} bits (TS 38.212, 5.4.1.3)"
        )
