"""Several cores behind one pair of ports."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring

from ..golden.code_set import AnyDesign
from . import layouts
from .core import Core
from .layouts import ram, register


def _first(requests: Value) -> Value:
    return Cat(requests[i] & ~requests[:i].any() for i in range(len(requests)))


def _next_after(requests: Value, last: Value) -> Value:
    """Round robin, one-hot: the first request after `last`, or else the first of all."""
    later = Cat(requests[i] & last[:i].any() for i in range(len(requests)))
    return Mux(later.any(), _first(later), _first(requests))


class CoreArray(wiring.Component):
    """Gives each frame to a core that is free, and returns results as they finish.

    A frame never waits in the buffer of a busy core, where a hard frame could hold it up: a core
    is free once it has handed over its result.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        super().__init__(layouts.inner_ports(design, checked=False))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        cores = [Core(self._design) for _ in range(self._design.cores)]
        for number, core in enumerate(cores):
            m.submodules[f"core{number}"] = core
        busy = Signal(len(cores))
        target = Signal(len(cores))  # one-hot; zero while no core is free
        granted = Signal(len(cores))  # one-hot; the core whose result is being taken

        # A free core takes every beat, so the beats reach it through a plain register.
        beat = register(self.beats.payload.shape())
        frame_number = register(len(self.number))
        addressed = Signal(len(cores))
        taking = self.beats.valid & self.beats.ready
        m.d.comb += self.beats.ready.eq(target.any())
        m.d.sync += [beat.eq(self.beats.payload), addressed.eq(Mux(self.beats.valid, target, 0))]
        m.d.sync += frame_number.eq(self.number)
        chosen = Signal(len(cores))
        with m.If(~self.beats.ready | taking & self.beats.payload.last):
            m.d.comb += chosen.eq(_first(~busy))
            m.d.sync += target.eq(chosen)
        m.d.sync += busy.eq((busy | chosen) & ~granted)
        for number, core in enumerate(cores):
            m.d.comb += [
                core.number.eq(frame_number),
                core.arrived.eq(self.arrived),
                core.beats.payload.eq(beat),
                core.beats.valid.eq(addressed[number]),
                core.results.ready.eq(granted[number]),
            ]

        result = register(self.results.payload.shape())
        served = Signal(len(cores))
        waiting = Cat(core.results.valid for core in cores)
        m.d.comb += self.results.payload.eq(result)
        m.d.sync += granted.eq(0)
        with m.If(granted.any()):
            selected: Any = 0
            for number, core in enumerate(cores):
                selected |= Mux(granted[number], core.results.payload, 0)
            m.d.sync += [result.eq(selected), self.results.valid.eq(1), served.eq(granted)]
        with m.Elif(self.results.ready | ~self.results.valid):
            m.d.sync += [granted.eq(_next_after(waiting, served)), self.results.valid.eq(0)]
        return m


class Reordered(wiring.Component):
    """An array whose results leave in the order of their frames.

    Inside, a frame's tag is its place in a ring, where its own tag and then its result wait.
    """

    def __init__(self, design: AnyDesign, array: wiring.Component) -> None:
        self._design, self._array = design, array
        super().__init__(layouts.inner_ports(design))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.array = array = self._array
        depth = self._design.reorder_depth
        head = Signal(range(2 * depth))
        tail = Signal(range(2 * depth))
        finished = Signal(depth)
        within_frame = Signal()
        save_tag, tag = ram(m, "tags", layouts.TAG_BITS, depth)
        save_result, result = ram(m, "results", layouts.result(self._design), depth)

        has_room = (head ^ tail) != depth
        taking = self.beats.valid & self.beats.ready
        m.d.comb += [
            array.number.eq(self.number),
            array.arrived.eq(self.arrived),
            array.beats.payload.eq(self.beats.payload),
            array.beats.payload.tag.eq(head[:-1]),
            array.beats.valid.eq(self.beats.valid & has_room),
            self.beats.ready.eq(array.beats.ready & has_room),
            save_tag.addr.eq(head),
            save_tag.data.eq(self.beats.payload.tag),
            save_tag.en.eq(taking & ~within_frame),
            array.results.ready.eq(1),
            save_result.addr.eq(array.results.payload.tag),
            save_result.data.eq(array.results.payload),
            save_result.en.eq(array.results.valid),
        ]
        with m.If(taking):
            m.d.sync += within_frame.eq(~self.beats.payload.last)
            m.d.sync += head.eq(head + self.beats.payload.last)

        leaves = self.results.valid & self.results.ready
        m.d.comb += [
            tag.addr.eq(tail),
            result.addr.eq(tail),
            self.results.payload.eq(result.data),
            self.results.payload.tag.eq(tag.data),
        ]
        m.d.sync += [
            finished.eq((finished | save_result.en << save_result.addr) & ~(leaves << tail[:-1])),
            tail.eq(tail + leaves),
            self.results.valid.eq(finished.bit_select(tail[:-1], 1) & ~leaves),
        ]
        return m
