"""Maps transmitted bits to the positions of the mother code, wherever the RTL needs to.

This is the RTL's one home of that map, and golden/codes/rate_matching.py is the model's.

If the transmitted bits are one run, the core puts them in place itself. A punctured bit then has
the LLR 0, and a shortened bit the largest LLR, so that f passes its partner on. Any other map is
looked up for rate recovery, which is a part of its own in rate_recovery.py.
"""

from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from amaranth import Cat, Const, Module, Mux, Signal, Value

from ..common.integers import log2
from ..golden.tables import CodeTables, Tables
from .codes import per_code
from .primitives import register, rom


def fills_the_tree(tables: Tables) -> bool:
    """Return whether every code transmits every position of the core's tree."""
    return all(code.n == tables.mother_length for code in tables.codes)


def transmitted_bits(code: CodeTables, x: Value) -> Value:
    """Return the bits of the mother codeword `x` that are transmitted, and then only zeros."""
    matcher = code.rate_matcher
    if matcher.is_one_run:
        return x[matcher.transmitted.start :]
    runs = []
    for _, run in groupby(enumerate(matcher.positions.tolist()), lambda pair: pair[1] - pair[0]):
        positions = [position for _, position in run]
        runs.append(x[positions[0] : positions[-1] + 1])
    return Cat(runs)


def _recovered_positions(code: CodeTables) -> np.ndarray:
    """Return where rate recovery puts each transmitted bit. It leaves a single run as it is."""
    matcher = code.rate_matcher
    return np.arange(code.n) if matcher.is_one_run else matcher.positions


def nearest_copies(tables: Tables) -> int | None:
    """Return the fewest beats from one copy of a bit to the next, or None if no bit is repeated."""
    distances = []
    for code in tables.codes:
        positions = _recovered_positions(code)
        by_position = np.argsort(positions, kind="stable")
        is_copy = np.diff(positions[by_position]) == 0
        distances += np.diff(by_position)[is_copy].tolist()
    return min(distances, default=None)


def _first_round(code: CodeTables) -> tuple[int, ...]:
    """Return the positions of the transmitted bits, up to where they only begin again."""
    positions = _recovered_positions(code)
    first_round = positions[: code.mother_length]
    is_periodic = np.array_equal(positions, np.resize(first_round, len(positions)))
    return tuple((first_round if is_periodic else positions).tolist())


class Placement(NamedTuple):
    """Says where a transmitted bit belongs in the mother code."""

    is_valid: Value
    position: Value
    is_repeated: Value
    """Whether an earlier bit of the frame has the same position."""


def look_up_positions(
    m: Module, tables: Tables, code: Value, taking: Value, last: Value
) -> Placement:
    """Return, one clock later, the place of each beat that `taking` takes in a frame of `code`.

    A ROM holds one round of each different map. If no code interleaves, a counter does instead.
    """
    rounds = {each: _first_round(each) for each in tables.codes}
    index = Signal(range(max(map(len, rounds.values()))))  # of the beat within its round
    is_later_round = Signal()
    ends_round = index == per_code(tables, code, lambda each: len(rounds[each]) - 1)
    with m.If(taking):
        m.d.sync += index.eq(Mux(last | ends_round, 0, index + 1))
        m.d.sync += is_later_round.eq((is_later_round | ends_round) & ~last)
    is_placed = Signal()
    was_later_round = register(1)
    m.d.sync += [is_placed.eq(taking), was_later_round.eq(is_later_round)]

    position_bits = log2(tables.mother_length)
    if all(positions == tuple(range(len(positions))) for positions in rounds.values()):
        position = register(position_bits)
        m.d.sync += position.eq(index)
        return Placement(is_placed, position, was_later_round)

    words: list[int] = []
    starts = {}
    for positions in dict.fromkeys(rounds.values()):
        starts[positions] = len(words)
        seen: set[int] = set()
        for each in positions:
            words.append(each | ((each in seen) << position_bits))
            seen.add(each)
    read = rom(m, "positions", position_bits + 1, words)
    m.d.comb += read.addr.eq(index + per_code(tables, code, lambda each: starts[rounds[each]]))
    is_repeated = read.data[position_bits] | was_later_round
    return Placement(is_placed, read.data[:position_bits], is_repeated)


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
