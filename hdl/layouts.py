"""The values that pass between the core's components."""

from typing import Any

from amaranth import Cat, Module, Shape, Signal, Value, signed
from amaranth.hdl import ShapeLike
from amaranth.lib import data, enum, memory, stream, wiring

from ..golden.design import Design
from ..golden.schedule import BLOCK

TAG_BITS = 16
CYCLE_BITS = 24


def log2(power: int) -> int:
    return power.bit_length() - 1


def register(shape: ShapeLike) -> Any:
    """A register that needs no reset, as it is written before it is used."""
    return Signal(shape, reset_less=True, src_loc_at=1)


def watch(*signals: Any) -> None:
    """The regression and the proofs find these by name in the Verilog. That adds no logic."""
    for signal in signals:
        signal.attrs["keep"] = 1


def less(a: Value, b: Value) -> Value:
    """a < b, as the sign of a difference. Yosys makes half of all `<` test for equality too."""
    return (a - b)[-1]


def choose(late: Value, if_zero: Any, if_one: Any) -> Value:
    """As plain gates: Yosys would move a `Mux` ahead of the logic that its inputs have alike."""
    zero, one = Value.cast(if_zero), Value.cast(if_one)
    mask = late.replicate(max(len(zero), len(one)))
    return zero & ~mask | one & mask


def lane_count(design: Design) -> int:
    """The lanes that are built: no pass has work for more than N / 2."""
    return min(design.lanes, design.code.n // 2)


def datapath_in_block_ram(design: Design) -> bool:
    """Otherwise the wide, shallow memories are left to synthesis, which takes LUT RAM if it can.

    In block RAM they spread each core of an array over the chip, and cost a third of its clock.
    """
    return design.cores == 1 if design.memories == "auto" else design.memories == "block"


def has_riders(design: Design) -> bool:
    return design.moves == "block"


def stack_depth(design: Design) -> int:
    """With riders, only strides that hold data stay on the stack."""
    return design.code.k + 1 if has_riders(design) else len(design.nodes)


def llr(bits: int) -> data.StructLayout:
    """Sign and magnitude, which make f a comparison. Zero may carry either sign."""
    return data.StructLayout({"magnitude": bits - 1, "negative": 1})


def llrs(bits: int, count: int) -> data.ArrayLayout:
    return data.ArrayLayout(llr(bits), count)


class Kind(enum.Enum, shape=2):
    NONE = 0
    PASS = 1
    NODE = 2


RIDERS = range(1, BLOCK)
"""The offsets in a block at which a data bit can ride along. Fields for them begin at offset 1."""


def bias(design: Design) -> Shape:
    return Shape.cast(range(max(*design.bias, 1) + 1))


def step(design: Design) -> data.StructLayout:
    """One clock's work: a pass of the lanes, or a node with its riders."""
    levels = log2(design.code.n)
    riding = {
        "riders": len(RIDERS),
        "rider_bias": data.ArrayLayout(bias(design), len(RIDERS)),
        "is_last": 1,
        "again": 1,  # what is left of a stride before the rider at which the search turned
    }
    return data.StructLayout(
        {
            "kind": Kind,
            "level": range(levels),
            "index": levels,  # the first LLR that a pass writes, or a node's last bit
            "sums_are_zero": 1,  # a pass that has only skipped frozen blocks to its left
            "has_data": 1,
            "bias": bias(design),
        }
        | (riding if has_riders(design) else {})
    )


def gain(design: Design) -> Shape:
    """A bias less a penalty. Neither exceeds the |LLR| of one block."""
    most = BLOCK * design.llr_limit
    return signed(max(most, BLOCK * max(design.bias) * has_riders(design)).bit_length() + 1)


def metric(design: Design) -> Shape:
    return Shape.cast(design.metric_range)


def steps(design: Design) -> Shape:
    """Thresholds and detours count in steps of delta."""
    return signed(metric(design).width - log2(design.delta))


def in_steps(design: Design, value: Value) -> Value:
    return value[log2(design.delta) : metric(design).width].as_signed()


def never(design: Design) -> int:
    """In steps, and below every threshold."""
    return -(1 << steps(design).width - 1)


def branch(design: Design) -> data.StructLayout:
    """A look forward: the branch that the datapath has already taken, for the search to judge."""
    riding = {
        "riders": len(RIDERS),
        "rider_bits": len(RIDERS),
        "whole_gain": gain(design),  # with the riders' biases
        # What each rider's other branch counts for, over the metric after the head.
        "rider_gains": data.ArrayLayout(gain(design), len(RIDERS)),
        "index": log2(design.code.n),
        "is_last": 1,
        "again": 1,
    }
    return data.StructLayout(
        {
            "valid": 1,
            "has_data": 1,
            "bit": 1,
            "is_second": 1,
            "gain": gain(design),
            "other_gain": gain(design),
        }
        | (riding if has_riders(design) else {})
    )


def frame_number(design: Design) -> int:
    """Its bits, which are enough to tell how many frames came after any that is being searched."""
    return (design.buffer + 16).bit_length() if design.buffer and not design.front_end else 0


def beat(design: Design) -> data.StructLayout:
    return data.StructLayout(
        {"llrs": data.ArrayLayout(signed(8), design.llrs_per_beat), "last": 1, "tag": TAG_BITS}
    )


def result(design: Design, checked: bool = True) -> data.StructLayout:
    """Before it is `checked`, its bits end with the CRC's, which fails only without an answer."""
    return data.StructLayout(
        {
            "bits": design.payload_bits if checked else design.code.k,
            "gave_up": 1,
            "malformed": 1,
            "cycles": range(design.max_cycles + 1),
            "cut": bool(design.buffer) * 1,
            "crc_failed": bool(design.crc) * 1,
            "tag": TAG_BITS,
        }
    )


def ports(design: Design, checked: bool = True) -> dict[str, wiring.Member]:
    return {
        "beats": wiring.In(stream.Signature(beat(design))),
        "results": wiring.Out(stream.Signature(result(design, checked))),
    }


def inner_ports(design: Design, checked: bool = True) -> dict[str, wiring.Member]:
    """Behind a queue: `number` is that of the frame at `beats`, and `arrived` the next to come."""
    counters = dict.fromkeys(("number", "arrived"), wiring.In(frame_number(design)))
    return ports(design, checked) | counters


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


def stage(
    m: Module, name: str, valid: Value, ready: Signal, values: list[Value]
) -> tuple[Signal, Signal, list[Signal]]:
    """Registers in a stream, which take the next values once they are empty or are taken."""
    is_full, is_taken = Signal(name=f"{name}_valid"), Signal(name=f"{name}_ready")
    held = [Signal(len(x), name=f"{name}{i}", reset_less=True) for i, x in enumerate(values)]
    watch(is_full, held[0])
    m.d.comb += ready.eq(is_taken | ~is_full)
    with m.If(ready):
        m.d.sync += [is_full.eq(valid), Cat(held).eq(Cat(values))]
    return is_full, is_taken, held
