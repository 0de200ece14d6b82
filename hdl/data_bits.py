"""The data bits of the path that the search is on."""

from typing import Any

from amaranth import Cat, Module, Mux, Value

from ..golden.design import Design
from ..golden.schedule import BLOCK, BLOCK_LEVEL
from .layouts import register


def shift_in(m: Module, bits: Value, branch: Any, looking: Value, retracts: Value) -> None:
    """A node a clock: every look shifts its data bit in.

    The bit of a blocked look, and of each node that the search moves back over, is shifted out a
    clock later.
    """
    retract = register(1)
    m.d.sync += retract.eq(retracts)
    with m.If(retract):
        m.d.sync += bits.eq(bits << 1)
    with m.Elif(looking & branch.has_data):
        m.d.sync += bits.eq(Cat(bits[1:], branch.bit))


def put_in_place(m: Module, bits: Value, branch: Any, looking: Value, design: Design) -> None:
    """A block a clock: every look writes its block from the head on, over what was there."""
    head, block = branch.index[:BLOCK_LEVEL], branch.index[BLOCK_LEVEL:]
    v = [
        Mux(head == offset, branch.bit, bit) for offset, bit in enumerate(Cat(0, branch.rider_bits))
    ]
    for bit, index in zip(bits, design.code.data_indices, strict=True):
        is_ahead = Cat(head == offset for offset in range(index % BLOCK + 1)).any()
        with m.If(looking & (block == index // BLOCK) & is_ahead):
            m.d.sync += bit.eq(v[index % BLOCK])
