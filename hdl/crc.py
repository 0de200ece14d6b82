"""Computes and checks the CRC of a whole frame at once, with trees of XOR gates."""

from amaranth import Cat, Const, Module, Value
from amaranth.build import Platform
from amaranth.lib import wiring

from ..golden.codes.crc import Crc
from ..golden.tables import Tables
from . import layouts
from .codes import per_code


def check_bits(crc: Crc, payload: Value) -> Value:
    """Return the CRC of `payload`, in the order in which its bits follow the payload."""
    length = len(payload) + crc.width
    syndromes = crc.syndromes(length).tolist()
    of_zeros = crc.remainder(length)  # what the initial value and the final XOR contribute
    bits = []
    for place in reversed(range(crc.width)):
        terms = [bit for i, bit in enumerate(payload) if (syndromes[i] >> place) & 1]
        bits.append(Cat(Const((of_zeros >> place) & 1, 1), *terms).xor())
    return Cat(bits)


class CrcChecker(wiring.Component):
    """Wraps a decoder, checks the CRC of each result, and takes the CRC's bits off.

    Ports:
        beats, number, arrived, aborted: those of the decoder, unchanged.
        results: the decoder's results, with only the payload and with `crc_failed` set.

    Latency: none beyond the decoder's.
    """

    def __init__(self, tables: Tables, decoder: wiring.Component) -> None:
        self._tables = tables
        self._decoder = decoder
        super().__init__(layouts.numbered_ports(tables))

    def elaborate(self, platform: Platform | None) -> Module:
        m = Module()
        m.submodules.checked = decoder = self._decoder
        unchecked, result = decoder.results.payload, self.results.payload
        wiring.connect(m, wiring.flipped(self.beats), decoder.beats)

        failures = []
        for number, code in enumerate(self._tables.codes):
            if code.crc:
                expected = check_bits(code.crc, unchecked.bits[: code.payload_bits])
                differs = expected != unchecked.bits[code.payload_bits : code.k]
                failures.append((differs | unchecked.crc_failed) & (unchecked.code == number))
        payload = per_code(
            self._tables, unchecked.code, lambda code: unchecked.bits[: code.payload_bits]
        )
        m.d.comb += [result[name].eq(unchecked[name]) for name, _ in result.shape()]
        m.d.comb += [
            decoder.number.eq(self.number),
            decoder.arrived.eq(self.arrived),
            self.aborted.eq(decoder.aborted),
            decoder.results.ready.eq(self.results.ready),
            self.results.valid.eq(decoder.results.valid),
            result.bits.eq(payload),
            result.crc_failed.eq(Cat(failures).any()),
        ]
        return m
