"""The data bits of the path that the search is on."""

from typing import Any

from amaranth import Cat, Module, Mux, Value

from ..golden.code_set import AnyDesign
from ..golden.schedule import BLOCK, BLOCK_LEVEL
from .codes import per_code
from .layouts import register, wire


def shift_in(
    m: Module,
    design: AnyDesign,
    code: Value,
    bits: Value,
    branch: Any,
    looking: Value,
    retracts: Value,
) -> None:
    """A node a clock: every look shifts its data bit in.

    The bit of a blocked look, and of each node that the search moves back over, is shifted out a
    clock later.
    """
    retract = register(1)
    m.d.sync += retract.eq(retracts)
    # A shorter code's bits enter lower down, and those above them stay 0.
    sizes = sorted({each.code.k for each in design.designs})[:-1]
    ends = {k: per_code(design, code, lambda x, k=k: x.code.k == k) for k in sizes}
    with m.If(retract):
        m.d.sync += bits.eq(bits << 1)
        m.d.sync += [bits[k].eq(Mux(is_end, 0, bits[k - 1])) for k, is_end in ends.items()]
    with m.Elif(looking & branch.has_data):
        top = per_code(design, code, lambda x: branch.bit if x.code.k == len(bits) else 0)
        m.d.sync += bits.eq(Cat(bits[1:], top))
        m.d.sync += [bits[k - 1].eq(Mux(is_end, branch.bit, bits[k])) for k, is_end in ends.items()]


def put_in_place(
    m: Module, design: AnyDesign, code: Value, bits: Value, branch: Any, looking: Value
) -> None:
    """A block a clock: every look writes its block from the head on, over what was there."""
    head, block = branch.index[:BLOCK_LEVEL], branch.index[BLOCK_LEVEL:]
    v = [
        Mux(head == offset, branch.bit, bit) for offset, bit in enumerate(Cat(0, branch.rider_bits))
    ]
    profiles = dict.fromkeys(each.code.data_indices for each in design.designs)
    for number, indices in enumerate(profiles):
        is_own = per_code(design, code, lambda x, own=indices: x.code.data_indices == own)
        writes = {
            b: wire(m, f"writes_block{b}_of_profile{number}", looking & is_own & (block == b))
            for b in dict.fromkeys(index // BLOCK for index in indices)
        }
        for bit, index in zip(bits, indices, strict=False):
            is_ahead = Cat(head == offset for offset in range(index % BLOCK + 1)).any()
            with m.If(writes[index // BLOCK] & is_ahead):
                m.d.sync += bit.eq(v[index % BLOCK])
