"""Tests every window of a stream for the sync word, by the `SyncRule` of golden/link/."""

from typing import NamedTuple

from amaranth import Cat, Module, Mux, Signal, Value, signed
from amaranth.build import Platform
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from ...common.integers import next_power_of_two
from ...golden.gain import BYTE_LIMIT
from ...golden.link.sync_word import ENERGY_SCALE, MAGNITUDE_SCALE, SyncRule
from ..primitives import is_negative, less, ram, register
from .arithmetic import delayed, squared, times

LATENCY = 8


class _Edges(NamedTuple):
    """What changes as the window moves on by one value, at clock 3."""

    entering: Value
    """The magnitude of the window's newest value."""
    leaving: Value
    """The magnitude of the value before the window, or 0 if the stream has none."""
    is_whole: Value
    """Whether the window lies wholly in the stream."""


class Correlator(wiring.Component):
    """Tells for each soft value whether the window that ends with it holds the sync word.

    It compares the window's correlation with the word against the window's energy, and against the
    sum of its magnitudes. Neither test depends on the gain. The pipeline never stalls.

    Ports:
        value, valid: a soft value, and whether this clock has one. -128 counts as -127.
        tested: `valid`, at the end of the pipeline.
        found: the window that was tested holds the word.
        inverted: that word has the opposite sign.

    Latency: 8 clocks.
    """

    def __init__(self, rule: SyncRule) -> None:
        self._rule = rule
        self._length = len(rule.word)
        super().__init__(
            {
                "value": In(signed(8)),
                "valid": In(1),
                "tested": Out(1),
                "found": Out(1),
                "inverted": Out(1),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        rule = self._rule
        # Clocks count from a value at the input. `valid_at[c]` marks the values at clock c.
        valid_line = Signal(LATENCY)
        valid_at = Cat(self.valid, valid_line)
        m.d.sync += valid_line.eq(valid_at)

        newest = register(signed(8))
        previous = register(signed(8))
        with m.If(self.valid):
            is_lowest = self.value == -BYTE_LIMIT - 1
            m.d.sync += [newest.eq(self.value | is_lowest), previous.eq(newest)]
        correlation = self._correlate(m, previous, newest, valid_at[2])  # at clock 3
        edges = self._edges(m, newest, valid_at[1])

        # These three are at clock 4.
        size = delayed(m, "size", abs(correlation)[:-1])
        entering_energy = squared(m, "entering_energy", edges.entering, clocks=1)
        leaving_energy = squared(m, "leaving_energy", edges.leaving, clocks=1)

        magnitude = Signal(range(self._length * BYTE_LIMIT + 1))  # at clock 4
        energy = Signal(range(self._length * BYTE_LIMIT**2 + 1))  # at clock 5
        with m.If(valid_at[3]):
            m.d.sync += magnitude.eq(magnitude + (edges.entering - edges.leaving))
        with m.If(valid_at[4]):
            m.d.sync += energy.eq(energy + (entering_energy - leaving_energy))

        # These are at clock 6.
        least_size = times(m, "least_size", magnitude, rule.magnitude_weight, clocks=2)
        late_size = delayed(m, "late_size", size, clocks=2)
        is_whole = delayed(m, "is_whole", edges.is_whole, clocks=3)
        is_candidate = is_whole & late_size.any() & ~less(late_size * MAGNITUDE_SCALE, least_size)

        # These are at clock 7.
        has_few_errors = delayed(m, "has_few_errors", is_candidate)
        square = squared(m, "square", size, clocks=3)
        least_square = times(m, "least_square", energy, rule.energy_weight, clocks=2)
        is_strong = ~less(square * ENERGY_SCALE, least_square)

        m.d.sync += self.found.eq(valid_at[7] & has_few_errors & is_strong)
        m.d.comb += [
            self.tested.eq(valid_at[LATENCY]),
            self.inverted.eq(delayed(m, "sign", is_negative(correlation), clocks=LATENCY - 3)),
        ]
        return m

    def _correlate(self, m: Module, previous: Value, newest: Value, advances: Value) -> Value:
        """Return the sum of the window's values times the word's signs, two clocks after `newest`.

        This is a FIR filter in transposed form, with one adder for every two taps. Two bits of the
        word have only four patterns, so all adders share four sums of the latest two values.
        """
        bits = self._rule.word.bits.tolist()
        pairs = {
            (0, 0): delayed(m, "pair_00", previous + newest),
            (0, 1): delayed(m, "pair_01", previous - newest),
            (1, 0): delayed(m, "pair_10", newest - previous),
            (1, 1): delayed(m, "pair_11", (-previous - newest)[:9].as_signed()),
        }
        earlier: Value | int = 0
        for taps in range(2, self._length + 1, 2):
            shape = range(-taps * BYTE_LIMIT, taps * BYTE_LIMIT + 1)
            total = Signal(shape, name=f"sum_of_{taps}", reset_less=True)
            held = Signal(shape, name=f"held_sum_of_{taps}", reset_less=True)
            with m.If(advances):
                m.d.sync += total.eq(earlier + pairs[bits[taps - 2], bits[taps - 1]])
                m.d.sync += held.eq(total)
            earlier = held
        return total

    def _edges(self, m: Module, newest: Value, is_new: Value) -> _Edges:
        """Keep the window's magnitudes in a RAM, from which each is read as it leaves."""
        depth = next_power_of_two(self._length + 1)
        newest_magnitude = abs(newest)[:-1]
        write, read = ram(m, "magnitudes", len(newest_magnitude), depth)
        slot = Signal(range(depth))
        leaving_slot = Signal(range(depth), init=depth - self._length)
        is_filled = Signal()  # a whole window has come since the reset
        with m.If(is_new):
            m.d.sync += [slot.eq(slot + 1), leaving_slot.eq(leaving_slot + 1)]
            m.d.sync += is_filled.eq(is_filled | (slot == self._length - 1))
        m.d.comb += [
            write.en.eq(is_new),
            write.addr.eq(slot),
            write.data.eq(newest_magnitude),
            read.addr.eq(leaving_slot),
        ]
        was_filled = delayed(m, "was_filled", is_filled)
        return _Edges(
            entering=delayed(m, "entering", newest_magnitude, clocks=2),
            leaving=delayed(m, "leaving", Mux(was_filled, read.data, 0)),
            is_whole=was_filled,
        )
