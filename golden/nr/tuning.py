"""The rules by which a design of a 5G code gets its settings.

They were fitted against a list of eight, on sizes up to A = 140. docs/benchmarks.md has what they
achieve.
"""

import math

from ...common.integers import log2
from ..channels import Awgn, natural_ebn0_db
from ..limits import llr_limit
from .code import NrCode

CRC_TRIES = 8
"""5G spends three of its CRC's bits on correction, as it is made for a list of eight."""

_SHORT_MOTHER_CODE = 128
_MANY_COPIES = 4
_DB_FOR_EACH_DOUBLING = 0.15
_CLIPPED_DEVIATIONS = 1.2  # a channel LLR saturates this far above its mean
_CLIPPED_DEVIATIONS_IF_FINE = 2.0
_CHANNEL_NATS = 4  # a channel LLR saturates no lower than this
_INTERNAL_NATS = 20  # and an internal LLR no lower than this
_HIGH_RATE = 3 / 4
_FEW_PAYLOAD_BITS = 12
_SHORTEST_MOTHER_CODE = 32


def _needs_fine_steps(code: NrCode) -> bool:
    """Return whether a list of eight nearly always holds the eight likeliest paths of `code`.

    No decoder does better with eight tries. The search draws level only if its LLRs and its
    threshold are fine enough to take the paths in the order of their likelihood.
    """
    return (
        code.k / code.n > _HIGH_RATE
        or code.payload_bits <= _FEW_PAYLOAD_BITS
        or code.mother_length == _SHORTEST_MOTHER_CODE
    )


def channel_bits(code: NrCode) -> int:
    """Return the width of a channel LLR, which holds both one weak copy and the sum of many."""
    if _needs_fine_steps(code) or code.n > _MANY_COPIES * code.mother_length:
        return 7
    return 6 if code.channel == "uci" else 5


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
    deviations = _CLIPPED_DEVIATIONS_IF_FINE if _needs_fine_steps(code) else _CLIPPED_DEVIATIONS
    for_the_channel = llr_limit(channel_bits) / max(mean + deviations * deviation, _CHANNEL_NATS)
    return round(min(for_the_channel, llr_limit(llr_bits) / _INTERNAL_NATS), 2)


def delta(code: NrCode, steps_per_nat: float) -> int:
    """Return the threshold step. A short code's search is cheap, and so can afford a fine one."""
    if code.mother_length > 2 * _SHORT_MOTHER_CODE:
        nats = 1.5
    else:
        nats = 0.35 if _needs_fine_steps(code) else 0.8
    return 1 << max(round(math.log2(nats * steps_per_nat)), 0)
