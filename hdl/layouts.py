"""The values that pass between the core's components."""

from typing import Any

from amaranth import Module, Shape, Signal, signed
from amaranth.hdl import ShapeLike
from amaranth.lib import data, enum, memory

from ..golden.design import Design
from ..golden.schedule import BLOCK

TAG_BITS = 16
CYCLE_BITS = 24


def log2(power: int) -> int:
    return power.bit_length() - 1


def register(shape: ShapeLike) -> Any:
    """A register that needs no reset, as it is written before it is used."""
    return Signal(shape, reset_less=True, src_loc_at=1)


def lane_count(design: Design) -> int:
    """The lanes that are built: no pass has work for more than N / 2."""
    return min(design.lanes, design.code.n // 2)


def datapath_in_block_ram(design: Design) -> bool:
    """An array's wide, shallow memories are left to synthesis, which takes LUT RAM if there is any.

    In block RAM they would spread each core over the chip, and cost a third of the clock.
    """
    return design.cores == 1


def llr(bits: int) -> data.StructLayout:
    """Sign and magnitude, which make f a comparison. Zero may carry either sign."""
    return data.StructLayout({"magnitude": bits - 1, "negative": 1})


def llrs(bits: int, count: int) -> data.ArrayLayout:
    return data.ArrayLayout(llr(bits), count)


class Kind(enum.Enum, shape=2):
    NONE = 0
    PASS = 1
    NODE = 2


def step(design: Design) -> data.StructLayout:
    """One clock's work: a pass of the lanes, or a node."""
    levels = log2(design.code.n)
    return data.StructLayout(
        {
            "kind": Kind,
            "level": range(levels),
            "index": levels,  # the first LLR that a pass writes, or a node's last bit
            "sums_are_zero": 1,  # a pass that has only skipped frozen blocks to its left
            "has_data": 1,
            "bias": range(max(*design.bias, 1) + 1),
        }
    )


def gain(design: Design) -> Shape:
    """A bias less a penalty. Neither exceeds the |LLR| of one block."""
    return signed((BLOCK * design.llr_limit).bit_length() + 1)


def branch(design: Design) -> data.StructLayout:
    """A look forward: the branch that the datapath has already taken, for the search to judge."""
    return data.StructLayout(
        {
            "valid": 1,
            "has_data": 1,
            "bit": 1,
            "is_second": 1,
            "gain": gain(design),
            "other_gain": gain(design),
        }
    )


def beat(design: Design) -> data.StructLayout:
    return data.StructLayout(
        {"llrs": data.ArrayLayout(signed(8), design.llrs_per_beat), "last": 1, "tag": TAG_BITS}
    )


def result(design: Design) -> data.StructLayout:
    return data.StructLayout(
        {
            "bits": design.code.k,
            "gave_up": 1,
            "malformed": 1,
            "cycles": range(design.max_cycles + 1),
            "tag": TAG_BITS,
        }
    )


def ram(
    m: Module, name: str, shape: ShapeLike, depth: int, block: bool = True
) -> tuple[memory.WritePort, memory.ReadPort]:
    """Add a RAM to the module `m`. Returns its write port and its registered read port.

    A word that is read while it is written is never used. Saying so spares the logic with which
    synthesis would make that case well defined. Without `block`, synthesis picks the kind of RAM.
    """
    attrs = {"no_rw_check": 1, "ram_style": "block"} if block else {"no_rw_check": 1}
    m.submodules[name] = storage = memory.Memory(
        shape=shape, depth=max(depth, 2), init=[], attrs=attrs
    )
    return storage.write_port(), storage.read_port()
