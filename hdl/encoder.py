"""The hardware encoder."""

from functools import reduce
from operator import xor

from amaranth import Cat, Const, Module, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.codes.code import PacCode
from ..golden.codes.crc import Crc
from .crc import check_bits
from .layouts import register


def polar_transform(u: Value) -> Value:
    """x = u P as a network of XOR gates."""
    if len(u) == 1:
        return u
    half = len(u) // 2
    return Cat(polar_transform(u[:half] ^ u[half:]), polar_transform(u[half:]))


class Encoder(wiring.Component):
    """K data bits to N code bits, the first of each in bit 0. A frame a clock, one clock later."""

    def __init__(self, code: PacCode, crc: Crc | None = None) -> None:
        self._code, self._crc, k = code, crc, code.k - (crc.width if crc else 0)
        super().__init__(
            {"data": In(stream.Signature(k)), "codewords": Out(stream.Signature(code.n))}
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        code = self._code
        bits, payload = Signal(code.k), self.data.payload
        m.d.comb += bits.eq(Cat(payload, check_bits(self._crc, payload)) if self._crc else payload)
        carried = dict(zip(code.data_indices, bits, strict=True))
        v = Signal(code.n)
        x = Signal(code.n, name="u")
        delays = [delay for delay, tap in enumerate(code.conv) if tap == "1"]
        m.d.comb += v.eq(Cat(carried.get(index, Const(0)) for index in range(code.n)))
        m.d.comb += x.eq(reduce(xor, (v << delay for delay in delays)))

        # One signal for each stage of butterflies keeps a long code's netlist small.
        for stage in range(code.n.bit_length() - 1):
            half = 1 << stage
            upper = sum(1 << index for index in range(code.n) if not index & half)
            before, x = x, Signal(code.n, name=f"stage{stage}")
            m.d.comb += x.eq(before ^ (before >> half) & upper)

        codeword = register(code.n)
        m.d.comb += self.codewords.payload.eq(codeword)
        m.d.comb += self.data.ready.eq(self.codewords.ready | ~self.codewords.valid)
        with m.If(self.data.ready):
            m.d.sync += [codeword.eq(x), self.codewords.valid.eq(self.data.valid)]
        return m
