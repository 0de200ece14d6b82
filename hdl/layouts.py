"""The values that pass between the core's components."""

from typing import Any

from amaranth import Cat, Module, Shape, Signal, Value, signed
from amaranth.hdl import ShapeLike
from amaranth.lib import data, enum, memory, stream, wiring

from ..golden.code_set import AnyDesign, has_crc
from ..golden.schedule import BLOCK
from .codes import code_bits, per_code, span

TAG_BITS = 16
CYCLE_BITS = 24
_TINY_BITS = 128  # a memory of no more is never forced into block RAM


def log2(power: int) -> int:
    return power.bit_length() - 1


def register(shape: ShapeLike) -> Any:
    """A register that needs no reset, as it is written before it is used."""
    return Signal(shape, reset_less=True, src_loc_at=1)


def wire(m: Module, name: str, value: Value) -> Signal:
    """`value` under a name, for those who read the Verilog. Call it outside of any `If`."""
    m.d.comb += (named := Signal(value.shape(), name=name)).eq(value)
    return named


def less(a: Value, b: Value) -> Value:
    """a < b, as the sign of a difference. Yosys makes half of all `<` test for equality too."""
    return (a - b)[-1]


def choose(late: Value, if_zero: Any, if_one: Any) -> Value:
    """As plain gates: Yosys would move a `Mux` ahead of the logic that its inputs have alike."""
    zero, one = Value.cast(if_zero), Value.cast(if_one)
    mask = late.replicate(max(len(zero), len(one)))
    return zero & ~mask | one & mask


def lane_count(design: AnyDesign) -> int:
    """The lanes that are built: no pass has work for more than N / 2."""
    return min(design.lanes, span(design) // 2)


def datapath_in_block_ram(design: AnyDesign) -> bool:
    """Otherwise the wide, shallow memories are left to synthesis, which takes LUT RAM if it can.

    In block RAM they spread each core of an array over the chip, and cost a third of its clock.
    """
    return design.cores == 1 if design.memories == "auto" else design.memories == "block"


def has_riders(design: AnyDesign) -> bool:
    return design.moves == "block"


def stack_depth(design: AnyDesign) -> int:
    """With riders, only strides that hold data stay on the stack."""
    return max(x.code.k + 1 if has_riders(x) else len(x.nodes) for x in design.designs)


def taps(design: AnyDesign, code: Any) -> Any:
    return per_code(design, code, lambda each: each.code.taps)


def most_bias(design: AnyDesign) -> int:
    return max(max(each.bias) for each in design.designs)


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


def bias(design: AnyDesign) -> Shape:
    return Shape.cast(range(max(most_bias(design), 1) + 1))


def step(design: AnyDesign) -> data.StructLayout:
    """One clock's work: a pass of the lanes, or a node with its riders."""
    levels = log2(span(design))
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


def gain(design: AnyDesign) -> Shape:
    """A bias less a penalty. Neither exceeds the |LLR| of one block."""
    most = BLOCK * design.llr_limit
    return signed(max(most, BLOCK * most_bias(design) * has_riders(design)).bit_length() + 1)


def metric(design: AnyDesign) -> Shape:
    ranges = [each.metric_range for each in design.designs]
    return Shape.cast(range(min(x.start for x in ranges), max(x.stop for x in ranges)))


def _delta(design: AnyDesign) -> int:
    return min(each.delta for each in design.designs)


def own_step(design: AnyDesign, code: Any) -> Any:
    """How many steps make the delta of a code."""
    return per_code(design, code, lambda each: each.delta // _delta(design))


def steps(design: AnyDesign) -> Shape:
    """Thresholds and detours count in steps of delta, or of the least of several."""
    return signed(metric(design).width - log2(_delta(design)))


def in_steps(design: AnyDesign, code: Any, value: Value) -> Value:
    """Rounded down to a multiple of the code's own delta."""
    whole = value[log2(_delta(design)) : metric(design).width].as_signed()
    kept = per_code(design, code, lambda each: -(each.delta // _delta(design)))
    return whole if isinstance(kept, int) else whole & kept


def never(design: AnyDesign) -> int:
    """In steps, and below every threshold."""
    return -(1 << steps(design).width - 1)


def branch(design: AnyDesign) -> data.StructLayout:
    """A look forward: the branch that the datapath has already taken, for the search to judge."""
    riding = {
        "riders": len(RIDERS),
        "rider_bits": len(RIDERS),
        "whole_gain": gain(design),  # with the riders' biases
        # What each rider's other branch counts for, over the metric after the head.
        "rider_gains": data.ArrayLayout(gain(design), len(RIDERS)),
        "index": log2(span(design)),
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


def frame_number(design: AnyDesign) -> int:
    """Its bits, which are enough to tell how many frames came after any that is being searched."""
    return (design.buffer + 16).bit_length() if design.buffer and not design.front_end else 0


def beat(design: AnyDesign) -> data.StructLayout:
    values = data.ArrayLayout(signed(8), design.llrs_per_beat)
    return data.StructLayout(
        {"llrs": values, "last": 1, "tag": TAG_BITS, "code": code_bits(design)}
    )


def result(design: AnyDesign, checked: bool = True) -> data.StructLayout:
    """Before it is `checked`, its bits end with the CRC's, which fails only without an answer."""
    return data.StructLayout(
        {
            "bits": design.payload_bits if checked else max(x.code.k for x in design.designs),
            "gave_up": 1,
            "malformed": 1,
            "cycles": range(design.max_cycles + 1),
            "cut": bool(design.buffer) * 1,
            "crc_failed": has_crc(design) * 1,
            "tag": TAG_BITS,
            "code": code_bits(design),
        }
    )


def ports(design: AnyDesign, checked: bool = True) -> dict[str, wiring.Member]:
    return {
        "beats": wiring.In(stream.Signature(beat(design))),
        "results": wiring.Out(stream.Signature(result(design, checked))),
    }


def inner_ports(design: AnyDesign, checked: bool = True) -> dict[str, wiring.Member]:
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
    attrs: dict[str, int | str] = {"no_rw_check": 1}
    if block and Shape.cast(shape).width * depth > _TINY_BITS:
        attrs["ram_style"] = "block"
    elif block:  # any kind of RAM: on iCE40, which has no LUT RAM, flip-flops cost far more
        attrs["ram_block"] = 1
    m.submodules[name] = storage = memory.Memory(
        shape=shape, depth=max(depth, 2), init=[], attrs=attrs
    )
    return storage.write_port(), storage.read_port()


def stage(
    m: Module, name: str, valid: Value, ready: Signal, values: dict[str, Value]
) -> tuple[Signal, Signal, list[Signal]]:
    """Registers in a stream, which take the next values once they are empty or are taken."""
    is_full, is_taken = Signal(name=f"{name}_valid"), Signal(name=f"{name}_ready")
    held = [Signal(len(x), name=f"{name}_{key}", reset_less=True) for key, x in values.items()]
    m.d.comb += ready.eq(is_taken | ~is_full)
    with m.If(ready):
        m.d.sync += [is_full.eq(valid), Cat(held).eq(Cat(values.values()))]
    return is_full, is_taken, held
