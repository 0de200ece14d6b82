"""The rules by which a design of a 5G code gets its settings. docs/5g.md has what they achieve."""

import math

from ..channels import Awgn, natural_ebn0_db
from ..codes.code import PacCode
from ..limits import llr_limit

CRC_TRIES = 8
"""5G spends three of its CRC's bits on correction, as it is made for a list of eight."""

EXTRA_INTERNAL_BITS = 2


def channel_bits(code: PacCode) -> int:
    """Return the width of a channel LLR, which holds both one weak copy and the sum of many."""
    copies = code.n / code.mother_length
    if copies <= 4:
        return 5
    return 6 if copies <= 16 else 7


def design_ebn0_db(code: PacCode) -> float:
    """Return the Eb/N0 for the bias, counted over all of `code.k`."""
    return natural_ebn0_db(min(code.n, code.mother_length), code.k)


def scale(code: PacCode, bits: int) -> float:
    """Return the quantizer steps per nat, at which few of the mother code's LLRs saturate."""
    sigma = Awgn.from_ebn0(design_ebn0_db(code), code.k / min(code.n, code.mother_length)).sigma
    mean, deviation = 2 / sigma**2, 2 / sigma
    return round(llr_limit(bits) / (mean + 2.5 * deviation), 2)


def delta(steps_per_nat: float) -> int:
    """Return the threshold step."""
    return 1 << max(round(math.log2(1.6 * steps_per_nat)), 0)
