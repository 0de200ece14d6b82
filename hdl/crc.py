"""Computes and checks the CRC of a whole frame at once, with trees of XOR gates."""

from collections import Counter, defaultdict
from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Value
from amaranth.build import Platform
from amaranth.lib import wiring

from ..golden.codes.crc import Crc
from ..golden.tables import CodeTables, Tables
from . import layouts
from .codes import per_code
from .primitives import wire


def check_bits(crc: Crc, payload: Value, mask: Value | None = None) -> Value:
    """Return the CRC of `payload`, in the order in which its bits follow the payload.

    Bit 0 of a `mask` lies on the last of them.
    """
    length = len(payload) + crc.width
    syndromes = crc.syndromes(length).tolist()
    of_zeros = crc.remainder(length)  # what the initial value and the final XOR contribute
    bits = []
    for place in reversed(range(crc.width)):
        terms = [bit for i, bit in enumerate(payload) if (syndromes[i] >> place) & 1]
        if mask is not None and place < len(mask):
            terms.append(mask[place])
        bits.append(Cat(Const((of_zeros >> place) & 1, 1), *terms).xor())
    return Cat(bits)


def in_data_order(code: CodeTables, bits: Value) -> Value:
    """Return the payload and then the CRC, from the data `bits` by ascending index."""
    if code.carriers == code.data_indices:
        return bits
    rank_of = {index: rank for rank, index in enumerate(code.data_indices)}
    return Cat(bits[rank_of[index]] for index in code.carriers)


class _Term(NamedTuple):
    """One input of the XOR tree that gives a remainder."""

    syndrome: int
    repeat: int
    """How many later bits have the same syndrome, in a word that outlasts the CRC's period."""


def _terms(code: CodeTables) -> tuple[_Term, ...]:
    """Return the term of each data bit, by ascending index. A code with one try has none."""
    if not code.crc or code.crc_tries == 1:
        return ()
    syndromes = code.crc.syndromes(code.k).tolist()
    later = Counter(syndromes)
    term_at = {}
    for index, syndrome in zip(code.carriers, syndromes, strict=True):
        later[syndrome] -= 1
        term_at[index] = _Term(syndrome, later[syndrome])
    return tuple(term_at[index] for index in code.data_indices)


def path_remainder(m: Module, tables: Tables, code: Any, bits: Value) -> Value:
    """Return the mask with which a path passes its CRC, so 0 if it passes without any mask.

    The path has the data `bits`, by ascending index. Only codes with several tries are covered.

    All codes share one XOR tree, which has an input for each syndrome. A bit's syndrome depends on
    its distance from the end of the word, so codes with the same polynomial share those inputs.
    """
    terms_of = {each: _terms(each) for each in tables.codes}
    inputs: dict[_Term, Any] = defaultdict(int)
    # Codes that differ only in their length or their profile have the same terms.
    for number, terms in enumerate(filter(None, dict.fromkeys(terms_of.values()))):
        is_used = per_code(tables, code, lambda each, t=terms: terms_of[each] in (t, ()))
        is_used = wire(m, f"has_order{number}", Value.cast(is_used))
        for term, bit in zip(terms, bits, strict=False):
            inputs[term] |= bit & is_used
    word = wire(m, "word", Cat(inputs.values()))
    width = max(term.syndrome for term in inputs).bit_length()
    remainder = Cat(
        Cat(
            bit for term, bit in zip(inputs, word, strict=True) if (term.syndrome >> place) & 1
        ).xor()
        for place in range(width)
    )

    def of_valid_word(each: CodeTables) -> int:
        return each.crc.remainder(each.k) if each.crc and each.crc_tries > 1 else 0

    return remainder ^ per_code(tables, code, of_valid_word)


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
                failures.append(self._fails(code, code.crc, unchecked) & (unchecked.code == number))
        payload = per_code(
            self._tables,
            unchecked.code,
            lambda code: in_data_order(code, unchecked.bits)[: code.payload_bits],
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

    @staticmethod
    def _fails(code: CodeTables, crc: Crc, unchecked: Any) -> Value:
        """Return whether an `unchecked` result of this `code` fails its `crc`."""
        if code.crc_tries > 1:  # the search has checked it
            return unchecked.crc_failed
        bits = in_data_order(code, unchecked.bits)
        expected = check_bits(crc, bits[: code.payload_bits], unchecked.mask[: code.mask_bits])
        return (expected != bits[code.payload_bits : code.k]) | unchecked.crc_failed
