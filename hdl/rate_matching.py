"""Maps transmitted bits to the positions of the mother code, wherever the RTL needs to.

This is the RTL's one home of that map, and golden/codes/rate_matching.py is the model's. A
punctured bit has the LLR 0, and a shortened bit the largest LLR, so that f passes its partner on.
"""

from typing import Any, NamedTuple

from amaranth import Cat, Const, Module, Value

from ..common.integers import log2
from ..golden.tables import CodeTables, Tables
from .codes import per_code
from .primitives import register


def fills_the_tree(tables: Tables) -> bool:
    """Return whether every code transmits every position of the core's tree."""
    return all(code.n == tables.mother_length for code in tables.codes)


def transmitted_bits(code: CodeTables, x: Value) -> Value:
    """Return the bits of the mother codeword `x` that are transmitted, and then only zeros."""
    return x[code.rate_matcher.transmitted.start :]


def recovered_llrs(tables: Tables, received: Value, bits: int) -> list[Value]:
    """Return the mother code's LLRs of `bits` bits, from a whole `received` frame of one code."""
    (code,) = tables.codes
    end = code.rate_matcher.transmitted.stop
    llrs: list[Value] = [Const(0, bits)] * end
    llrs += [Const(tables.llr_limit, bits)] * (code.mother_length - end)
    for i, position in enumerate(code.rate_matcher.positions.tolist()):
        llr = received.word_select(i, tables.channel_bits)
        magnitude, negative = llr[:-1], llr[-1]
        llrs[position] = Cat(magnitude, Const(0, bits - tables.channel_bits), negative)
    return llrs


class PlacedBeat(NamedTuple):
    """A beat's worth of LLRs, aligned to the tree."""

    position: Value
    """The place in units of beats. The top bit says in which half of the code's tree it lies."""
    llrs: Value


def place_beat(
    m: Module, tables: Tables, code: Value, count: Value, llrs: Value, taking: Value
) -> PlacedBeat:
    """Return where the `llrs` of the input beat numbered `count` belong in the mother code.

    After puncturing, a frame may begin in the middle of a position. Each position then holds the
    end of one beat and the start of the next, so the beat that `taking` last took is kept.
    """
    per_beat = tables.llrs_per_beat
    previous = register(len(llrs))
    with m.If(taking):
        m.d.sync += previous.eq(llrs)

    def aligned(each: CodeTables) -> Value:
        shift = (each.rate_matcher.transmitted.start % per_beat) * tables.channel_bits
        return Cat(previous, llrs)[len(llrs) - shift :][: len(llrs)]

    def first_position(each: CodeTables) -> int:
        return each.rate_matcher.transmitted.start // per_beat

    def positions_in_half(each: CodeTables) -> int:
        return each.mother_length // 2 // per_beat

    position = count + per_code(tables, code, first_position)
    within_half = position & per_code(tables, code, lambda each: positions_in_half(each) - 1)
    is_second_half = (position & per_code(tables, code, positions_in_half)).any()
    placed = Cat(within_half[: len(count) - 1], is_second_half)
    return PlacedBeat(placed, per_code(tables, code, aligned))


class Untransmitted(NamedTuple):
    """Says, for each processing element, whether a channel operand was not transmitted."""

    punctured_a: Value
    shortened_b: Value


def untransmitted_operands(m: Module, tables: Tables, code: Value, index: Value) -> Untransmitted:
    """Return, one clock later, which of the operands from `index` on were not transmitted.

    Fewer than half of the bits are ever left out. So only the operands a, from the first half of
    the tree, can be punctured, and only the operands b can be shortened.
    """
    elements = tables.elements
    if fills_the_tree(tables):
        return Untransmitted(Const(0, elements), Const(0, elements))
    word = index[log2(elements) :]

    def lies_before(position: int) -> Value:
        boundary_word, boundary_element = divmod(position, elements)
        is_earlier_word = word < boundary_word if boundary_word else Const(0)
        return Cat(
            is_earlier_word | ((word == boundary_word) & (j < boundary_element))
            for j in range(elements)
        )

    def punctured_of(each: CodeTables) -> Any:
        start = each.rate_matcher.transmitted.start
        return lies_before(start) if start else 0

    def shortened_of(each: CodeTables) -> Any:
        end = each.rate_matcher.transmitted.stop
        return ~lies_before(end - each.mother_length // 2) if end < each.mother_length else 0

    punctured = register(elements)
    shortened = register(elements)
    m.d.sync += punctured.eq(per_code(tables, code, punctured_of))
    m.d.sync += shortened.eq(per_code(tables, code, shortened_of))
    return Untransmitted(punctured, shortened)
