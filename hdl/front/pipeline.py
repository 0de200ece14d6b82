"""Builds a pipeline that never stalls. Clocks are counted from a frame's start."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value

from ..layouts import ram

_RAM_BITS, _RAM_CLOCKS = 256, 12  # a delay with fewer of either stays in flip-flops


@dataclass(frozen=True)
class Timed:
    """A value that is a frame's own from the clock `first` to `last`."""

    value: Any
    first: int = 0
    last: float = math.inf


def zeros(width: int) -> Timed:
    return Timed(Const(0, width))


class Pipeline:
    """Frames `start` at least `spacing` clocks apart, so a register holds a value that long."""

    def __init__(self, m: Module, start: Value, spacing: int) -> None:
        self.m, self._spacing, self._pulses = m, spacing, [start]
        self._names: dict[str, int] = {}
        self._place = ""

    def within(self, start: int, size: int) -> None:
        """What is built from now on is named after these bits of u."""
        self._place = f"u{start}to{start + size - 1}_"

    def name(self, stem: str) -> str:
        stem = self._place + stem
        self._names[stem] = self._names.get(stem, -1) + 1
        return f"{stem}{self._names[stem] or ''}"

    def pulse(self, clock: int) -> Value:
        while len(self._pulses) <= clock:
            self._pulses.append(later := Signal(name=f"at_clock{len(self._pulses)}"))
            self.m.d.sync += later.eq(self._pulses[-2])
        return self._pulses[clock]

    def during(self, first: int, clocks: int) -> Value:
        within = Signal(name=self.name("during"))
        self.m.d.sync += within.eq(self.pulse(first - 1) | within & ~self.pulse(first + clocks - 1))
        return within

    def _register(self, name: str, value: Value) -> Signal:
        return Signal(value.shape(), name=self.name(name), reset_less=True)

    def hold(self, name: str, value: Value, clock: int) -> Timed:
        held = self._register(name, value)
        with self.m.If(self.pulse(clock)):
            self.m.d.sync += held.eq(value)
        return Timed(held, clock + 1, clock + self._spacing)

    def delay(self, name: str, value: Value, clocks: int) -> Value:
        """For a value that changes with every clock."""
        m = self.m
        if clocks >= _RAM_CLOCKS and clocks * len(value) >= _RAM_BITS:
            write, read = ram(m, self.name(f"{name}_line"), value.shape(), clocks - 1)
            place = Signal(range(clocks - 1), name=self.name("place"))
            behind = self._register("behind", place)
            m.d.sync += [place.eq(Mux(place == clocks - 2, 0, place + 1)), behind.eq(place)]
            m.d.comb += [write.en.eq(1), write.addr.eq(behind), write.data.eq(value)]
            m.d.comb += read.addr.eq(place)
            value, clocks = read.data, 1  # block RAM's output is too slow for any logic after it
        for _ in range(clocks):
            later = self._register(name, value)
            m.d.sync += later.eq(value)
            value = later
        return value

    def at(self, timed: Timed, clock: int) -> Timed:
        """The same value, kept until `clock`."""
        assert clock >= timed.first
        wait = clock - timed.last
        if wait >= _RAM_CLOCKS and wait * len(timed.value) >= _RAM_BITS * self._spacing:
            return Timed(self.delay("waiting", timed.value, int(wait)), clock, clock)
        while timed.last < clock:
            timed = self.hold("waiting", timed.value, int(timed.last))
        return timed

    def combine(self, logic: Callable[..., Value], *inputs: Timed) -> Timed:
        """`logic` of the `inputs`, as soon as all are there."""
        clock = max(each.first for each in inputs)
        there = [self.at(each, clock) for each in inputs]
        return Timed(logic(*(x.value for x in there)), clock, min(x.last for x in there))

    def step(self, name: str, logic: Callable[..., Value], *inputs: Timed) -> Timed:
        """The same into a register, and so a clock later."""
        found = self.combine(logic, *inputs)
        return self.hold(name, found.value, found.first)

    def join(self, *parts: Timed) -> Timed:
        return self.combine(Cat, *parts)
