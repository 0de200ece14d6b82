"""Builds a pipeline that never stalls, and keeps track of the clocks on which its values are valid.

Clocks are counted from the start of a frame.
"""

import math
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ..primitives import ram

# A delay goes into block RAM only if it holds this many bits and lasts this many clocks.
_RAM_BITS = 256
_RAM_CLOCKS = 12


@dataclass(frozen=True)
class Timed:
    """A value that belongs to the frame from the clock `first` to the clock `last`."""

    value: Any
    first: int = 0
    last: float = math.inf


def zeros(width: int) -> Timed:
    """Return a constant 0 of `width` bits, which is valid on every clock."""
    return Timed(Const(0, width))


class Pipeline:
    """Adds registers to the module `m`, so that values from different clocks can meet.

    Frames `start` at least `spacing` clocks apart, so a register can hold a value for that long.
    `hold` and `stage` take one clock. `at`, `combine` and `join` add no clock to the latest input.
    """

    def __init__(self, m: Module, start: Value, spacing: int) -> None:
        self.m = m
        self._spacing = spacing
        self._pulses = [start]
        self._name_counts: Counter[str] = Counter()
        self._prefix = ""

    def enter_subtree(self, start: int, size: int) -> None:
        """Name what is built from now on after the `size` bits of u from the index `start`."""
        self._prefix = f"u{start}to{start + size - 1}_"

    def name(self, stem: str) -> str:
        """Return a name for a net that has not been used yet."""
        name = self._prefix + stem
        earlier = self._name_counts[name]
        self._name_counts[name] += 1
        return f"{name}{earlier}" if earlier else name

    def pulse(self, clock: int) -> Value:
        """Return a signal that is high on this `clock` of each frame."""
        while len(self._pulses) <= clock:
            later = Signal(name=f"at_clock{len(self._pulses)}")
            self.m.d.sync += later.eq(self._pulses[-1])
            self._pulses.append(later)
        return self._pulses[clock]

    def during(self, first: int, clocks: int) -> Value:
        """Return a signal that is high for this many `clocks` of each frame, from `first` on."""
        is_high = Signal(name=self.name("during"))
        rises, falls = self.pulse(first - 1), self.pulse(first + clocks - 1)
        self.m.d.sync += is_high.eq(rises | (is_high & ~falls))
        return is_high

    def _register(self, name: str, value: Value) -> Signal:
        return Signal(value.shape(), name=self.name(name), reset_less=True)

    def hold(self, name: str, value: Value, clock: int) -> Timed:
        """Return a register that takes `value` on this `clock`, and keeps it for one frame."""
        held = self._register(name, value)
        if self._spacing == 1:  # any clock may bring a frame, so the register needs no enable
            self.m.d.sync += held.eq(value)
        else:
            with self.m.If(self.pulse(clock)):
                self.m.d.sync += held.eq(value)
        return Timed(held, clock + 1, clock + self._spacing)

    def delay(self, name: str, value: Value, clocks: int) -> Value:
        """Return `value`, which may change on every clock, this many `clocks` later."""
        if clocks >= _RAM_CLOCKS and clocks * len(value) >= _RAM_BITS:
            # The last clock is a register, as block RAM's output is too slow to feed any logic.
            value = self._delay_in_ram(name, value, clocks - 1)
            clocks = 1
        for _ in range(clocks):
            later = self._register(name, value)
            self.m.d.sync += later.eq(value)
            value = later
        return value

    def _delay_in_ram(self, name: str, value: Value, clocks: int) -> Value:
        m = self.m
        write, read = ram(m, self.name(f"{name}_line"), value.shape(), clocks)
        reading = Signal(range(clocks), name=self.name("reading"))
        writing = self._register("writing", reading)
        m.d.sync += [reading.eq(Mux(reading == clocks - 1, 0, reading + 1)), writing.eq(reading)]
        m.d.comb += [
            write.en.eq(1),
            write.addr.eq(writing),
            write.data.eq(value),
            read.addr.eq(reading),
        ]
        return read.data

    def at(self, timed: Timed, clock: int) -> Timed:
        """Return the value of `timed`, kept so that it is still valid on this `clock`."""
        assert clock >= timed.first
        wait = clock - timed.last
        if wait >= _RAM_CLOCKS and wait * len(timed.value) >= _RAM_BITS * self._spacing:
            return Timed(self.delay("waiting", timed.value, int(wait)), clock, clock)
        while timed.last < clock:
            timed = self.hold("waiting", timed.value, int(timed.last))
        return timed

    def combine(self, logic: Callable[..., Value], *inputs: Timed) -> Timed:
        """Return the combinational `logic` of the `inputs`, from when all of them are valid."""
        clock = max(each.first for each in inputs)
        aligned = [self.at(each, clock) for each in inputs]
        value = logic(*(each.value for each in aligned))
        return Timed(value, clock, min(each.last for each in aligned))

    def stage(self, name: str, logic: Callable[..., Value], *inputs: Timed) -> Timed:
        """Return the `logic` of the `inputs` in a register, one clock later than `combine` does."""
        combined = self.combine(logic, *inputs)
        return self.hold(name, combined.value, combined.first)

    def join(self, *parts: Timed) -> Timed:
        """Return the concatenation of the `parts`."""
        return self.combine(Cat, *parts)
