"""Small pieces of logic that know nothing of codes: registers, comparisons, memories, stages."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Shape, Signal, Value
from amaranth.hdl import ShapeLike
from amaranth.lib import memory

from ..common.integers import ceil_div

_TINY_MEMORY_BITS = 128  # a memory that is no larger is never forced into block RAM
_ROM_ROW_BITS = 16
_ROM_DEPTH_STEP = 8


def register(shape: ShapeLike) -> Any:
    """Return a register that needs no reset, as it is written before it is used.

    The register takes its name from the variable that it is assigned to.
    """
    return Signal(shape, reset_less=True, src_loc_at=1)


def wire(m: Module, name: str, value: Value) -> Signal:
    """Return `value` under a name, for readers of the Verilog. Call this outside of any `If`."""
    named = Signal(value.shape(), name=name)
    m.d.comb += named.eq(value)
    return named


def packed(bits: Iterable[int]) -> int:
    """Return the number whose bit 0 is the first of the constant `bits`."""
    return sum(int(bit) << place for place, bit in enumerate(bits))


def is_negative(value: Value) -> Value:
    """Return the sign bit of a signed `value`."""
    return value[-1]


def less(a: Value, b: Value | int) -> Value:
    """Return a < b, as the sign of a difference. Yosys makes half of all `<` test equality too."""
    return is_negative(a - b)


def larger(a: Value, b: Value) -> Value:
    """Return the larger of two values."""
    return Mux(less(a, b), b, a)


def choose(late: Value, if_zero: Any, if_one: Any) -> Value:
    """Return a multiplexer for a select that settles `late`, built from plain gates.

    Yosys would move a `Mux` ahead of the logic that its two inputs have in common.
    """
    zero, one = Value.cast(if_zero), Value.cast(if_one)
    mask = late.replicate(max(len(zero), len(one)))
    return (zero & ~mask) | (one & mask)


def adder_tree(terms: Sequence[Value]) -> Value:
    """Return the sum of a power of two of `terms`, added in pairs."""
    while len(terms) > 1:
        terms = [a + b for a, b in zip(terms[::2], terms[1::2], strict=True)]
    return terms[0]


def transfers(port: Any) -> Value:
    """Return whether a stream's payload is taken on this clock."""
    return port.valid & port.ready


class Ram(NamedTuple):
    """The two ports of a RAM. The read port's data comes one clock after its address."""

    write: memory.WritePort
    read: memory.ReadPort


def ram(m: Module, name: str, shape: ShapeLike, depth: int, block: bool = True) -> Ram:
    """Add a RAM to the module `m`: a block RAM, or without `block` the kind that synthesis picks.

    The caller must never use a word that is read while it is written. Saying so spares the logic
    with which synthesis would make that case well defined.
    """
    attrs: dict[str, int | str] = {"no_rw_check": 1}
    if block and Shape.cast(shape).width * depth > _TINY_MEMORY_BITS:
        attrs["ram_style"] = "block"
    elif block:  # any kind of RAM: on iCE40, which has no LUT RAM, flip-flops cost far more
        attrs["ram_block"] = 1
    storage = memory.Memory(shape=shape, depth=max(depth, 2), init=[], attrs=attrs)
    m.submodules[name] = storage
    return Ram(storage.write_port(), storage.read_port())


def rom(m: Module, name: str, width: int, words: list[int]) -> memory.ReadPort:
    """Add a block ROM of `words` to the module `m`, and return its registered read port.

    Yosys 0.71 loses the contents of an iCE40 RAM next to bits that are left undefined. So width
    and depth are rounded up, with words of ones, which keep any column from being trimmed.
    """
    width = ceil_div(width, _ROM_ROW_BITS) * _ROM_ROW_BITS
    padding = [(1 << width) - 1] * (_ROM_DEPTH_STEP - len(words) % _ROM_DEPTH_STEP)
    contents = words + padding
    attrs = {"rom_style": "block"}
    storage = memory.Memory(shape=width, depth=len(contents), init=contents, attrs=attrs)
    m.submodules[name] = storage
    return storage.read_port()


class Stage(NamedTuple):
    """One stage of a stream: its handshake, and its values by name."""

    valid: Value
    ready: Signal
    """The consumer of the stage drives this."""
    values: dict[str, Any]


def register_stage(m: Module, name: str, source: Stage) -> Stage:
    """Return `source` one clock later. The registers load whenever they are empty or are taken."""
    valid = Signal(name=f"{name}_valid")
    ready = Signal(name=f"{name}_ready")
    held = {
        key: Signal(len(value), name=f"{name}_{key}", reset_less=True)
        for key, value in source.values.items()
    }
    m.d.comb += source.ready.eq(ready | ~valid)
    with m.If(source.ready):
        m.d.sync += valid.eq(source.valid)
        m.d.sync += Cat(held.values()).eq(Cat(source.values.values()))
    return Stage(valid, ready, held)
