"""Parity bits: frozen bits of u that are the XOR of earlier data bits, and so are not always 0.

The literature also calls them dynamic frozen bits. A decoder keeps one running XOR for each, in a
word whose bit p belongs to the code's parity bit number p.
"""

from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class ParityBit:
    """One parity bit. It is added to u after the convolution."""

    index: int
    """Its index in the mother code, which carries no data."""
    sources: tuple[int, ...]
    """The data indices whose bits it sums. They all lie in earlier blocks of four bits."""


def toggled_by(parity_bits: Sequence[ParityBit], index: int) -> int:
    """Return the running XORs that a 1 at the data `index` changes, as a mask."""
    return sum(1 << number for number, bit in enumerate(parity_bits) if index in bit.sources)


def read_at(parity_bits: Sequence[ParityBit], index: int) -> int:
    """Return the running XOR that gives u at `index`, as a mask, or 0 if that is no parity bit."""
    return sum(1 << number for number, bit in enumerate(parity_bits) if index == bit.index)
