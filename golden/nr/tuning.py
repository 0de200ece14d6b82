"""The rules by which a design of a 5G code gets its settings.

They were fitted on fifteen sizes from (12, 32) to (140, 1100), against a list of eight.
docs/benchmarks.md has what they achieve.
"""

import math

from ...common.integers import log2
from ..channels import Awgn, natural_ebn0_db
from ..limits import llr_limit
from .code import NrCode

CRC_TRIES = 8
"""5G spends three of its CRC's bits on correction, as it is made for a list of eight."""

_SHORT_MOTHER_CODE = 128
_MANY_COPIES = 16
_DB_FOR_EACH_DOUBLING = 0.15
_CLIPPED_DEVIATIONS = 1.2  # a channel LLR saturates this far above its mean
_INTERNAL_NATS = 20  # an internal LLR saturates no lower than this


def channel_bits(code: NrCode) -> int:
    """Return the width of a channel LLR.

    All downlink codes have one width, so that they can share a core. Short uplink codes come close
    to the best possible decoder with a list of eight, and only a finer LLR matches that.
    """
    if code.channel != "uci":
        return 5
    return 6 if code.n <= _MANY_COPIES * code.mother_length else 7


def llr_bits(code: NrCode, channel_bits: int) -> int:
    """Return the width of an internal LLR. At a low rate, many weak LLRs add up to a large one."""
    return channel_bits + (3 if code.channel == "uci" else 2)


def design_ebn0_db(code: NrCode) -> float:
    """Return the Eb/N0 for the bias. A longer polar code works further from the natural Eb/N0."""
    doublings = max(log2(code.mother_length) - log2(_SHORT_MOTHER_CODE), 0)
    natural = natural_ebn0_db(min(code.n, code.mother_length), code.k)
    return round(natural + _DB_FOR_EACH_DOUBLING * doublings, 2)


def scale(code: NrCode, channel_bits: int, llr_bits: int) -> float:
    """Return the most quantizer steps per nat at which saturation does little harm."""
    # The sum of a repeated bit's copies is like one copy with all of their energy.
    sigma = Awgn.from_ebn0(design_ebn0_db(code), code.k / min(code.n, code.mother_length)).sigma
    mean, deviation = 2 / sigma**2, 2 / sigma
    for_the_channel = llr_limit(channel_bits) / (mean + _CLIPPED_DEVIATIONS * deviation)
    return round(min(for_the_channel, llr_limit(llr_bits) / _INTERNAL_NATS), 2)


def delta(code: NrCode, steps_per_nat: float) -> int:
    """Return the threshold step. A short code's search is cheap, and so can afford a fine one."""
    nats = 0.8 if code.mother_length <= 2 * _SHORT_MOTHER_CODE else 1.5
    return 1 << max(round(math.log2(nats * steps_per_nat)), 0)
