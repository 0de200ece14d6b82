"""The format of an LLR inside the decoder, and its conversions at the ports."""

from collections.abc import Iterable

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data

from .primitives import is_negative, wire


def llr_layout(bits: int) -> data.StructLayout:
    """Return an LLR as sign and magnitude, which make f a comparison. Zero may have either sign."""
    return data.StructLayout({"magnitude": bits - 1, "negative": 1})


def llr_array(bits: int, count: int) -> data.ArrayLayout:
    """Return the layout of `count` LLRs side by side."""
    return data.ArrayLayout(llr_layout(bits), count)


def from_bytes(values: Iterable[Value], bits: int, negate: Iterable[Value] = ()) -> Value:
    """Return two's complement bytes as an array of LLRs, each saturated to `bits` bits.

    `negate` is empty, or has a bit for each LLR, which changes that LLR's sign.
    """
    llrs = [_from_byte(byte, bits) for byte in values]
    for j, is_negated in enumerate(negate):
        llrs[j] = Cat(llrs[j][:-1], llrs[j][-1] ^ is_negated)
    return Cat(llrs)


def _from_byte(byte: Value, bits: int) -> Value:
    low, high = byte[: bits - 1], byte[bits - 1 :]
    negative = is_negative(byte)
    # A negative value fits if its high bits are all ones, and it is not -2^(bits - 1).
    too_large = Mux(negative, ~high.all() | ~low.any(), high.any())
    magnitude = Mux(negative, -low, low)[: len(low)] | too_large.replicate(len(low))
    return Cat(magnitude, negative)


def to_bytes(m: Module, signs: Iterable[Value], magnitudes: Iterable[Value]) -> Value:
    """Return a two's complement byte for each sign and magnitude."""
    values = []
    for j, (negative, magnitude) in enumerate(zip(signs, magnitudes, strict=True)):
        value = wire(m, f"value{j}", Mux(negative, -magnitude, magnitude))
        values.append(Cat(value, is_negative(value).replicate(8))[:8])
    return Cat(values)
