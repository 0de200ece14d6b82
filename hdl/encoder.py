"""The hardware encoder."""

from functools import partial, reduce
from operator import xor

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.code_set import AnyDesign, longest
from ..golden.design import Design
from .codes import code_bits, names_no_code, per_code, span
from .crc import check_bits
from .layouts import register


def polar_transform(u: Value) -> Value:
    """x = u P as a network of XOR gates."""
    if len(u) == 1:
        return u
    half = len(u) // 2
    return Cat(polar_transform(u[:half] ^ u[half:]), polar_transform(u[half:]))


class Encoder(wiring.Component):
    """K data bits to N code bits, the first of each in bit 0. A frame a clock, one clock later.

    `code` goes with the data. Bits above its own K are ignored, and those above its N are 0.
    """

    def __init__(self, design: AnyDesign) -> None:
        self._design = design
        super().__init__(
            {
                "code": In(code_bits(design)),
                "data": In(stream.Signature(design.payload_bits)),
                "codewords": Out(stream.Signature(longest(design))),
            }
        )

    def _convolved(self, m: Module, own: Design) -> Value:
        code, payload = own.code, self.data.payload[: own.payload_bits]
        number = self._design.designs.index(own) if code_bits(self._design) else ""
        bits = Signal(code.k, name=f"bits{number}")
        m.d.comb += bits.eq(Cat(payload, check_bits(own.crc, payload)) if own.crc else payload)
        carried = dict(zip(code.data_indices, bits, strict=True))
        v = Signal(code.transmitted.stop, name=f"v{number}")
        m.d.comb += v.eq(Cat(carried.get(index, Const(0)) for index in range(len(v))))
        delays = [delay for delay, tap in enumerate(code.conv) if tap == "1"]
        return reduce(xor, (v << delay for delay in delays))[: len(v)]

    def elaborate(self, platform: Platform | None) -> Module:
        m, design, size = Module(), self._design, span(self._design)
        x = Signal(size, name="u")
        m.d.comb += x.eq(per_code(design, self.code, partial(self._convolved, m)))

        # One signal for each stage of butterflies keeps a long code's netlist small.
        for stage in range(size.bit_length() - 1):
            half = 1 << stage
            upper = sum(1 << index for index in range(size) if not index & half)
            before, x = x, Signal(size, name=f"stage{stage}")
            m.d.comb += x.eq(before ^ (before >> half) & upper)

        sent = per_code(design, self.code, lambda own: x[own.code.transmitted.start :])
        codeword = register(longest(design))
        m.d.comb += self.codewords.payload.eq(codeword)
        m.d.comb += self.data.ready.eq(self.codewords.ready | ~self.codewords.valid)
        with m.If(self.data.ready):
            m.d.sync += [
                codeword.eq(Mux(names_no_code(design, self.code), 0, sent)),
                self.codewords.valid.eq(self.data.valid),
            ]
        return m
