"""Fixed-point LLR arithmetic. Every format is symmetric: it holds -limit to +limit."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..common.frames import Reals
from ..common.jit import kernel
from .limits import llr_limit

Quantized = NDArray[np.int8]
Llr = TypeVar("Llr", int, float)

_int16: Any = np.int16  # numba widens every sum to 64 bits, of which few fit a vector register


@kernel
def saturate(value: int, limit: int) -> int:
    """Return `value`, clipped to the range from -limit to +limit."""
    return min(max(value, -limit), limit)


@kernel
def f(a: Llr, b: Llr) -> Llr:
    """Return the LLR of the XOR of two bits, by the min-sum rule: sign(a) sign(b) min(|a|, |b|)."""
    # This equals the rule, and needs no branch.
    return max(min(a, b), type(a)(-max(a, b)))


@kernel
def g(a: int, b: int, partial_sum: int, limit: int) -> int:
    """Return the saturated LLR of the second bit, once the XOR of the two bits is known."""
    total = _int16(b - a if partial_sum else b + a)
    return min(max(total, _int16(-limit)), _int16(limit))


@kernel
def _quantize(llrs: Reals, scale: float, limit: int, out: Quantized) -> None:
    for i in range(len(llrs)):
        magnitude = min(abs(llrs[i] * scale), limit)
        rounded = np.int32(magnitude)
        if magnitude - rounded >= 0.5:  # adding 0.5 first would round 0.49999999999999994 up
            rounded += 1
        out[i] = -rounded if llrs[i] < 0 else rounded


def quantize(llrs: Reals, scale: float, bits: int) -> Quantized:
    """Multiply by `scale`, round half away from zero, and saturate to `bits` bits, 8 at most."""
    out = np.empty(llrs.shape, np.int8)
    _quantize(llrs.ravel(), float(scale), llr_limit(bits), out.ravel())
    return out
