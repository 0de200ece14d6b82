"""The CRC of a whole frame at once, as trees of XOR gates."""

from amaranth import Cat, Const, Module, Value
from amaranth.build import Platform
from amaranth.lib import wiring

from ..golden.code_set import AnyDesign
from ..golden.codes.crc import Crc
from . import layouts
from .codes import per_code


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

    def __init__(self, design: AnyDesign, inner: wiring.Component) -> None:
        self._design, self._inner = design, inner
        super().__init__(layouts.inner_ports(design))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.checked = inner = self._inner
        found, result = inner.results.payload, self.results.payload
        wiring.connect(m, wiring.flipped(self.beats), inner.beats)

        verdicts = []
        for number, each in enumerate(self._design.designs):
            if each.crc:
                payload = found.bits[: each.payload_bits]
                differs = check_bits(each.crc, payload) != found.bits[len(payload) : each.code.k]
                verdicts.append((differs | found.crc_failed) & (found.code == number))
        bits = per_code(self._design, found.code, lambda x: found.bits[: x.payload_bits])
        m.d.comb += [result[name].eq(found[name]) for name, _ in result.shape()]
        m.d.comb += [
            inner.number.eq(self.number),
            inner.arrived.eq(self.arrived),
            self.results.valid.eq(inner.results.valid),
            inner.results.ready.eq(self.results.ready),
            result.bits.eq(bits),
            result.crc_failed.eq(Cat(verdicts).any()),
        ]
        return m
