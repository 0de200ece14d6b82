"""The hardware encoder."""

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.build import Platform
from amaranth.lib import stream, wiring
from amaranth.lib.wiring import In, Out

from ..golden.tables import CodeTables, Tables
from .codes import names_no_code, per_code
from .crc import check_bits
from .primitives import packed, register, wire
from .rate_matching import transmitted_bits
from .transforms import convolve, staged_polar_transform


class Encoder(wiring.Component):
    """Encodes a whole frame on every clock. The first bit of a payload or codeword is bit 0.

    Ports:
        data: a stream of payloads. The bits above the payload of their code are ignored.
        code: the number of the code, which goes with `data`.
        mask: the mask on the CRC's last bits, which goes with `data`. Some codes ignore it.
        codewords: a stream of codewords. The bits above the N of their code are 0.

    Latency: 1 clock.
    """

    def __init__(self, tables: Tables) -> None:
        self._tables = tables
        super().__init__(
            {
                "code": In(tables.code_bits),
                "mask": In(tables.mask_bits),
                "data": In(stream.Signature(tables.payload_bits)),
                "codewords": Out(stream.Signature(tables.sync_bits + tables.longest.n)),
            }
        )

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        tables = self._tables
        u = Signal(tables.mother_length)
        m.d.comb += u.eq(per_code(tables, self.code, lambda code: self._convolved(m, code)))
        x = staged_polar_transform(m, u)
        transmitted = per_code(tables, self.code, lambda code: self._sent(code, x))

        codeword = register(tables.sync_bits + tables.longest.n)
        m.d.comb += self.codewords.payload.eq(codeword)
        m.d.comb += self.data.ready.eq(self.codewords.ready | ~self.codewords.valid)
        with m.If(self.data.ready):
            m.d.sync += codeword.eq(Mux(names_no_code(tables, self.code), 0, transmitted))
            m.d.sync += self.codewords.valid.eq(self.data.valid)
        return m

    def _sent(self, code: CodeTables, x: Value) -> Value:
        """Return the bits of `x` that `code` transmits, randomized and behind the sync word."""
        tables = self._tables
        sent = transmitted_bits(code, x)
        if tables.randomizer:
            sent ^= packed(tables.randomizer.bits(code.n))
        if tables.sync:
            sent = Cat(Const(packed(tables.sync.word.bits), tables.sync_bits), sent)
        return sent

    def _convolved(self, m: Module, code: CodeTables) -> Value:
        """Return u = v T and any parity bits for the payload, if it is one of this `code`."""
        suffix = self._tables.codes.index(code) if self._tables.code_bits else ""
        bits = self.data.payload[: code.payload_bits]
        if code.crc:
            bits = Cat(bits, check_bits(code.crc, bits, self.mask[: code.mask_bits]))
        data_bits = dict(zip(code.carriers, wire(m, f"bits{suffix}", bits), strict=True))
        v = wire(m, f"v{suffix}", Cat(data_bits.get(index, Const(0)) for index in range(code.end)))
        u = convolve(v, code.taps)[: code.end]
        if not code.parity_bits:
            return u
        sums = {bit.index: Cat(v[i] for i in bit.sources).xor() for bit in code.parity_bits}
        return u ^ Cat(sums.get(index, Const(0)) for index in range(code.end))
