"""The CRC of a whole frame at once, as trees of XOR gates."""

from amaranth import Cat, Const, Module, Value
from amaranth.build import Platform
from amaranth.lib import wiring

from ..golden.codes.crc import Crc
from ..golden.design import Design
from . import layouts


def check_bits(crc: Crc, payload: Value) -> Value:
    """In the order in which they follow the payload."""
    length = len(payload) + crc.width
    syndromes, constant = crc.syndromes(length).tolist(), crc.remainder(length)
    return Cat(
        Cat(
            Const(constant >> place & 1, 1),
            *(bit for bit, added in zip(payload, syndromes, strict=False) if added >> place & 1),
        ).xor()
        for place in reversed(range(crc.width))
    )


class Checked(wiring.Component):
    """Takes the CRC off the results of a core or an array, and gives its verdict, in no clock."""

    def __init__(self, design: Design, inner: wiring.Component) -> None:
        self._design, self._inner = design, inner
        super().__init__(layouts.inner_ports(design))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.checked = inner = self._inner
        found, result, k = inner.results.payload, self.results.payload, self._design.payload_bits
        wiring.connect(m, wiring.flipped(self.beats), inner.beats)
        assert self._design.crc
        differs = check_bits(self._design.crc, found.bits[:k]) != found.bits[k:]
        m.d.comb += [result[name].eq(found[name]) for name, _ in result.shape()]
        m.d.comb += [
            inner.number.eq(self.number),
            inner.arrived.eq(self.arrived),
            self.results.valid.eq(inner.results.valid),
            inner.results.ready.eq(self.results.ready),
            result.crc_failed.eq(differs | found.crc_failed),
        ]
        return m
