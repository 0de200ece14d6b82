"""The two linear maps of a PAC code as XOR gates: the convolution T and the polar transform P."""

from functools import reduce
from operator import xor
from typing import Any

from amaranth import Cat, Module, Mux, Value

from ..common.integers import log2
from .primitives import wire


def convolve(v: Value, taps: Any, state: Value | None = None) -> Value:
    """Return the convolution's output u from the first of the carrier bits `v` on.

    Bit j of `taps` is c_j. Bit j of `state` is what earlier carrier bits contribute to output j.
    The outputs beyond the length of `v` are the state after it.
    """
    # The convolution is a product of two polynomials, so the shorter factor may give the terms.
    if isinstance(taps, int) and taps.bit_length() < len(v):
        terms = [v << delay for delay in range(taps.bit_length()) if (taps >> delay) & 1]
    else:
        terms = [Mux(bit, taps << i, 0) for i, bit in enumerate(v)]
    return reduce(xor, terms if state is None else [state, *terms])


def polar_transform(u: Value) -> Value:
    """Return x = u P as one expression, which suits a block or less."""
    if len(u) == 1:
        return u
    half = len(u) // 2
    return Cat(polar_transform(u[:half] ^ u[half:]), polar_transform(u[half:]))


def staged_polar_transform(m: Module, u: Value) -> Value:
    """Return x = u P with one net for each stage of butterflies, which keeps a long code small."""
    x = u
    for stage in range(log2(len(u))):
        half = 1 << stage
        upper_inputs = sum(1 << index for index in range(len(u)) if (index & half) == 0)
        x = wire(m, f"stage{stage}", x ^ ((x >> half) & upper_inputs))
    return x
