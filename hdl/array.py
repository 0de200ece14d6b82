"""Several cores behind one pair of ports."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import wiring

from ..golden.tables import Tables
from . import layouts
from .core.core import Core
from .primitives import register, transfers


def _first(requests: Value) -> Value:
    """Return the lowest of the `requests`, one-hot."""
    return Cat(requests[i] & ~requests[:i].any() for i in range(len(requests)))


def _round_robin(requests: Value, served: Value) -> Value:
    """Return, one-hot, the first request after the one last `served`, or else the first of all."""
    later = Cat(requests[i] & served[:i].any() for i in range(len(requests)))
    return Mux(later.any(), _first(later), _first(requests))


class CoreArray(wiring.Component):
    """Gives each frame to a free core, and returns the results in the order in which they finish.

    A frame never waits in the buffer of a busy core, where a hard frame could hold it up. A core
    is free once it has handed over its result.

    Ports:
        beats: the frames. A beat is taken on every clock while a core is free.
        results: the results, with their CRCs unchecked. One can leave on every other clock.
        number, arrived: the frame numbers from which a core tells that its search is overdue.
        aborted: a core has aborted its search.

    Latency: 3 clocks more than a single core.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        super().__init__(layouts.numbered_ports(tables, checked=False))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        cores = [Core(self._tables) for _ in range(self._tables.cores)]
        for number, core in enumerate(cores):
            m.submodules[f"core{number}"] = core
        m.d.comb += self.aborted.eq(Cat(core.aborted for core in cores).any())
        granted = self._collect(m, cores)
        self._distribute(m, cores, granted)
        return m

    def _distribute(self, m: Module, cores: list[Core], granted: Value) -> None:
        """Send each frame to the first free core. A core that is `granted` becomes free."""
        busy = Signal(len(cores))
        target = Signal(len(cores))  # one-hot: the core that gets the beats; 0 while none is free
        chosen = Signal(len(cores))
        m.d.comb += self.beats.ready.eq(target.any())
        with m.If(~self.beats.ready | (transfers(self.beats) & self.beats.payload.last)):
            m.d.comb += chosen.eq(_first(~busy))
            m.d.sync += target.eq(chosen)
        m.d.sync += busy.eq((busy | chosen) & ~granted)

        # A free core takes every beat, so the beats reach it through a plain register.
        beat = register(self.beats.payload.shape())
        frame_number = register(len(self.number))
        addressed = Signal(len(cores))
        m.d.sync += [
            beat.eq(self.beats.payload),
            frame_number.eq(self.number),
            addressed.eq(Mux(self.beats.valid, target, 0)),
        ]
        for number, core in enumerate(cores):
            m.d.comb += [
                core.number.eq(frame_number),
                core.arrived.eq(self.arrived),
                core.beats.payload.eq(beat),
                core.beats.valid.eq(addressed[number]),
            ]

    def _collect(self, m: Module, cores: list[Core]) -> Value:
        """Take the cores' results in turn. Return, one-hot, the core whose result is taken."""
        granted = Signal(len(cores))
        served = Signal(len(cores))  # one-hot: the core that was granted last
        result = register(self.results.payload.shape())
        selected: Any = 0
        for number, core in enumerate(cores):
            m.d.comb += core.results.ready.eq(granted[number])
            selected |= Mux(granted[number], core.results.payload, 0)
        waiting = Cat(core.results.valid for core in cores)

        m.d.comb += self.results.payload.eq(result)
        m.d.sync += granted.eq(0)
        with m.If(granted.any()):
            m.d.sync += [result.eq(selected), self.results.valid.eq(1), served.eq(granted)]
        with m.Elif(self.results.ready | ~self.results.valid):
            m.d.sync += [granted.eq(_round_robin(waiting, served)), self.results.valid.eq(0)]
        return granted
