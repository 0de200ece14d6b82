"""Counts the beats of a frame, whose number may depend on the frame's code."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..common.integers import log2, next_power_of_two
from ..golden.tables import Tables
from . import layouts
from .codes import names_no_code, per_code
from .primitives import transfers
from .rate_matching import fills_the_tree


def beat_count_bits(tables: Tables) -> int:
    """Return the width of a beat's number within its frame."""
    llrs = max(tables.mother_length, next_power_of_two(tables.longest.n))
    return log2(llrs // tables.llrs_per_beat)


def is_last_beat(tables: Tables, code: Any, count: Value) -> Value:
    """Return whether the beat numbered `count` is the last one of a frame of this `code`."""
    if fills_the_tree(tables):
        return count.all()
    return count == per_code(tables, code, lambda each: each.beats - 1)


def reaches_last_beat(tables: Tables, code: Any, count: Value) -> Value:
    """Return whether `count` is at or beyond the last beat. The proofs then need no third case."""
    if fills_the_tree(tables):
        return count.all()
    return count >= per_code(tables, code, lambda each: each.beats - 1)


def next_beat(tables: Tables, code: Any, count: Value, step: Any = 1) -> Value:
    """Return `count + step`, or 0 after a frame's last beat, at which `step` must be 1."""
    if fills_the_tree(tables):
        return count + step
    return Mux(reaches_last_beat(tables, code, count), 0, count + step)


class BeatCount(NamedTuple):
    """The place of the current input beat in its frame."""

    beat: Value
    """The index of the beat, from 0."""
    is_first: Value
    is_malformed: Value
    """Whether the frame would be malformed if it ended with this beat."""


def count_beats(m: Module, tables: Tables, taking: Value, last: Value, code: Value) -> BeatCount:
    """Add a counter of input beats to the module `m`.

    `taking` says that a beat is transferred, and `last` that it ends its frame. `code` must be the
    frame's code from the second beat on.
    """
    count = Signal(beat_count_bits(tables))
    too_long = Signal()  # set by the counter's carry, and kept until the frame ends
    with m.If(taking):
        incremented = (count + 1) | (too_long << len(count))
        m.d.sync += Cat(count, too_long).eq(Mux(last, 0, incremented))
    has_wrong_length = too_long | ~is_last_beat(tables, code, count)
    is_first = (count == 0) & ~too_long
    return BeatCount(count, is_first, has_wrong_length | names_no_code(tables, code))


class FrameAligner(wiring.Component):
    """Holds each frame back, so that it ends when a frame of the longest code would.

    Ports:
        beats: the frames.
        out: the same frames.

    Latency: as many clocks as the frame's code has fewer beats than the longest.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        beats = stream.Signature(layouts.beat(tables))
        super().__init__({"beats": In(beats), "out": Out(beats)})

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables, beat = self._tables, self.beats.payload
        most_beats = max(code.beats for code in tables.codes)
        waited = Signal(range(most_beats))  # stays as it is while the frame passes
        is_due = waited == per_code(tables, beat.code, lambda code: most_beats - code.beats)
        m.d.comb += [
            self.out.payload.eq(beat),
            self.out.valid.eq(self.beats.valid & is_due),
            self.beats.ready.eq(self.out.ready & is_due),
        ]
        with m.If(transfers(self.beats) & beat.last):
            m.d.sync += waited.eq(0)
        with m.Elif(self.beats.valid & ~is_due):
            m.d.sync += waited.eq(waited + 1)
        return m
