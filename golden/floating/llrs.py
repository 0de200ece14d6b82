"""The LLR arithmetic that both floating-point decoders use."""

import math

from numpy.typing import ArrayLike

from ...common.frames import CERTAIN, Reals, as_llrs
from ...common.jit import kernel
from ..codes.code import PacCode, rate_matcher_of
from ..fixed import f


def mother_code_llrs(code: PacCode, llrs: ArrayLike) -> Reals:
    """Return the LLRs `[frames, mother code length]` for the received `llrs`, `[frames, N]`.

    A punctured bit gets 0. A shortened bit gets an LLR that outweighs all the received ones.
    """
    received = as_llrs(llrs, code.n).clip(-CERTAIN, CERTAIN)
    return rate_matcher_of(code).recover(received, code.mother_length * CERTAIN)


@kernel
def exact_f(a: float, b: float) -> float:
    """Return 2 atanh(tanh(a / 2) tanh(b / 2)), as min-sum and a correction that cannot overflow."""
    return f(a, b) + math.log((1 + math.exp(-abs(a + b))) / (1 + math.exp(-abs(a - b))))
