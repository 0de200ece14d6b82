"""Decides the bits within each block, with logic that is built for the block's own nodes.

Of the pipeline's methods, `hold` and `stage` take one clock. `at`, `combine` and `join` only keep
earlier values until the latest input is valid.
"""

from typing import NamedTuple

from amaranth import Cat, Const, Mux, Value

from ...golden.codes.parity import read_at, toggled_by
from ...golden.nodes import Node, top_level
from ...golden.tables import CodeTables
from ..primitives import adder_tree
from ..transforms import convolve, polar_transform
from .headroom import Headroom
from .pairs import as_llrs, f_of_pairs, g_of_pairs, signs_and_zeros, sort_halves
from .pipeline import Pipeline, Timed, zeros


class Decided(NamedTuple):
    """The outcome for a part of a block."""

    word: Timed
    """The bits x = u P."""
    data_bits: Timed


class Blocks:
    """Decides the blocks in order, and carries the convolution's state through them.

    Each node's branch metrics go to `headroom`, which tells whether the search would backtrack.
    """

    def __init__(self, pipeline: Pipeline, code: CodeTables) -> None:
        self._pipeline = pipeline
        self._code = code
        self.headroom = Headroom(pipeline, code.delta)
        self._node_at = {(node.start, node.size): node for node in code.nodes}
        self._bias_at = {node.last: bias for node, bias in zip(code.nodes, code.bias, strict=True)}
        self._state = zeros(code.taps.bit_length() - 1)
        self._running_xors = zeros(len(code.parity_bits))

    def decide(self, llrs: Timed, start: int, size: int) -> Decided:
        """Decide the `size` bits from the index `start`, which are a subtree of a block."""
        if node := self._node_at.get((start, size)):
            return self._repetition(node, llrs) if node.has_data else self._rate0(node, llrs)
        pipeline, half = self._pipeline, size // 2
        pairs = pipeline.stage("pairs", lambda word: sort_halves(pipeline, word, half), llrs)
        left = self.decide(pipeline.combine(lambda x: f_of_pairs(x, half), pairs), start, half)
        if start + half >= self._code.end:  # the rest is shortened
            return left
        is_rate1 = self.is_rate1(start, size)
        if is_rate1:
            signs = pipeline.stage("signs", lambda word: signs_and_zeros(word, size), llrs)
            signs = pipeline.at(signs, max(signs.first, left.word.first))
            pairs = pipeline.combine(lambda word: sort_halves(pipeline, word, half), signs)
        g = pipeline.stage(
            "g", lambda x, sums: g_of_pairs(pipeline, x, sums, not is_rate1).llrs, pairs, left.word
        )
        right = self.decide(g, start + half, half)
        word = pipeline.combine(lambda a, b: Cat(a ^ b, b), left.word, right.word)
        return Decided(word, pipeline.join(left.data_bits, right.data_bits))

    def _frozen_u(self, node: Node, clock: int) -> Timed:
        """Return the node's bits of u if its carrier bits are 0, and above them the next state.

        The state lists the convolution's next outputs, so it only needs zeros on top.
        """
        self._state = self._pipeline.at(self._state, clock)
        u = self._pipeline.combine(lambda state: Cat(state, Const(0, node.size)), self._state)
        reads = [read_at(self._code.parity_bits, node.start + j) for j in range(node.size)]
        if not any(reads):
            return u

        def with_parity_bits(bits: Value, running_xors: Value) -> Value:
            return bits ^ Cat((running_xors & mask).any() for mask in reads)

        self._running_xors = self._pipeline.at(self._running_xors, clock)
        return self._pipeline.combine(with_parity_bits, u, self._running_xors)

    def _rate0(self, node: Node, llrs: Timed) -> Decided:
        pipeline = self._pipeline

        def penalty_of(values: Value, word: Value) -> Value:
            pairs = zip(as_llrs(values, node.size), word, strict=True)
            return adder_tree([Mux(llr.negative ^ bit, llr.magnitude, 0) for llr, bit in pairs])

        u = self._frozen_u(node, llrs.first)
        # The word needs no LLR, but must not count as valid before the LLRs are.
        word = pipeline.combine(lambda u, _llrs: polar_transform(u[: node.size]), u, llrs)
        penalty = pipeline.stage("penalty", penalty_of, llrs, word)
        self.headroom.look(self._bias_at[node.last], penalty, margin=None)
        self._state = pipeline.combine(lambda u: u[node.size :], u)
        return Decided(word, zeros(0))

    def _repetition(self, node: Node, llrs: Timed) -> Decided:
        """Decide a repetition node by g operations, down to the LLR of its last bit.

        The better word's penalty is the sum of the smaller magnitudes wherever the two terms of a g
        differ in sign. The other word costs the magnitude of that last LLR more: the margin.
        """
        pipeline = self._pipeline
        frozen_u = self._frozen_u(node, llrs.first)
        penalty: Timed | None = None
        offset = 0  # the first bit of the subtree that `llrs` belong to
        for level in reversed(range(node.level)):
            half, clock = 1 << level, llrs.first
            frozen_u = pipeline.at(frozen_u, clock)
            sums = polar_transform(frozen_u.value[offset : offset + half])
            g = g_of_pairs(pipeline, sort_halves(pipeline, llrs.value, half), sums, grow=True)
            conflicts = adder_tree(g.conflicts)
            llrs = pipeline.hold("g", g.llrs, clock)
            total = penalty.value + conflicts if penalty else conflicts
            penalty = pipeline.hold("penalty", total, clock)
            offset += half
        magnitude = Timed(as_llrs(llrs.value, 1)[0].magnitude, llrs.first, llrs.last)
        margin = None if self._is_margin_redundant(node) else magnitude
        self.headroom.look(self._bias_at[node.last], penalty, margin)

        def carrier_bit(value: Value, u: Value) -> Value:
            llr = as_llrs(value, 1)[0]
            return (llr.negative ^ u[offset]) & llr.magnitude.any()

        frozen_u = pipeline.at(frozen_u, llrs.first)
        v = pipeline.combine(carrier_bit, llrs, frozen_u)
        taps = self._code.taps << offset  # the carrier bit is the node's last
        u = pipeline.combine(lambda bit, state: convolve(bit, taps, state), v, frozen_u)
        self._state = pipeline.stage("state", lambda bits: bits[node.size :], u)
        if toggles := toggled_by(self._code.parity_bits, node.last):
            self._running_xors = pipeline.stage(
                "parity", lambda xors, bit: xors ^ Mux(bit, toggles, 0), self._running_xors, v
            )
        return Decided(pipeline.combine(lambda bits: polar_transform(bits[: node.size]), u), v)

    def is_rate1(self, start: int, size: int) -> bool:
        """Return whether a subtree has only data bits, and none of them has a bias.

        In such a subtree the path metric is constant, and no margin is smaller than that of the
        first bit. So the later bits cannot change whether the search backtracks. The two terms of
        a g never contradict each other there, so g needs only their signs, and which are zero.
        """
        subtree = range(start, start + size)
        return all(i in self._code.data_indices and self._bias_at[i] == 0 for i in subtree)

    def _is_margin_redundant(self, node: Node) -> bool:
        """Return whether `node` is a later bit of a Rate-1 subtree."""
        if node.start == 0:
            return False
        # This is the smallest subtree that holds both this bit and the bit before it.
        half = 1 << top_level(node.start)
        return self.is_rate1(node.start - half, 2 * half)
