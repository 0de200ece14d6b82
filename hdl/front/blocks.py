"""The decisions within a block, built for its own pattern of data and frozen bits."""

from amaranth import Cat, Const, Mux, Value
from amaranth.lib import data

from ...golden.design import Design
from ...golden.schedule import BLOCK, Node
from .. import layouts
from ..encoder import polar_transform
from ..lane import Lane, lane
from .headroom import Headroom
from .pipeline import Pipeline, Timed, zeros


def halves(word: Value) -> list[Value]:
    return [word[: len(word) // 2], word[len(word) // 2 :]]


def _llrs(word: Value, count: int) -> data.View:
    return data.View(layouts.llrs(len(word) // count, count), word)


def _lanes(pipe: Pipeline, word: Value, count: int, sums: Value | None, grow: bool) -> list[Lane]:
    llrs, is_g = _llrs(word, 2 * count), sums is not None
    return [
        lane(
            pipe.m,
            pipe.name("lane"),
            llrs[j],
            llrs[j + count],
            is_g=is_g,
            partial_sum=0 if sums is None else sums[j],
            grow=grow,
        )
        for j in range(count)
    ]


def f_lanes(pipe: Pipeline, word: Value, count: int) -> Value:
    """Of the two halves of `word`, with `count` LLRs each."""
    return Cat(each.out for each in _lanes(pipe, word, count, None, False))


def g_lanes(pipe: Pipeline, word: Value, sums: Value, grow: bool = True) -> tuple[Value, Value]:
    """Likewise, and the sum of their conflicts."""
    lanes = _lanes(pipe, word, len(sums), sums, grow)
    conflict = lanes[0].conflict + lanes[1].conflict if len(lanes) == 2 else lanes[0].conflict
    return Cat(each.out for each in lanes), conflict


class Blocks:
    """Takes the blocks in order, and carries the convolution and the headroom through them."""

    def __init__(self, pipe: Pipeline, design: Design) -> None:
        self._pipe, self._design, self.headroom = pipe, design, Headroom(pipe, design)
        self._nodes = {(node.start, node.size): node for node in design.nodes}
        self._bias = {node.last: bias for node, bias in zip(design.nodes, design.bias, strict=True)}
        self._pending = zeros(len(design.code.conv) - 1)

    def decide(self, llrs: Timed, start: int, size: int) -> tuple[Timed, Timed]:
        """The word of this part of a block, and its data bits."""
        pipe, half = self._pipe, size // 2
        if node := self._nodes.get((start, size)):
            return self._data(node, llrs) if node.has_data else self._frozen(node, llrs)
        f = pipe.step("f", lambda word: f_lanes(pipe, word, half), llrs)
        left, left_bits = self.decide(f, start, half)
        if start + half >= self._design.code.transmitted.stop:  # a shortened code needs no more
            return left, left_bits
        g = pipe.step("g", lambda word, sums: g_lanes(pipe, word, sums)[0], llrs, left)
        right, right_bits = self.decide(g, start + half, half)
        word = pipe.combine(lambda left, right: Cat(left ^ right, right), left, right)
        return word, pipe.join(left_bits, right_bits)

    def _carriers(self, node: Node, llrs: Timed) -> Timed:
        """The node's bits of u if its carriers are 0, and above them the convolution's state."""
        self._pending = self._pipe.at(self._pending, llrs.first)
        return self._pipe.combine(lambda x: Cat(x, Const(0, node.size)), self._pending)

    def _frozen(self, node: Node, llrs: Timed) -> tuple[Timed, Timed]:
        pipe, u = self._pipe, self._carriers(node, llrs)

        def penalty(llrs: Value, word: Value) -> Value:
            against = [
                Mux(llr.negative ^ bit, llr.magnitude, 0)
                for llr, bit in zip(_llrs(llrs, node.size), word, strict=True)
            ]
            while len(against) > 1:
                against = [a + b for a, b in zip(against[::2], against[1::2], strict=True)]
            return against[0]

        word = pipe.combine(lambda u, _: polar_transform(u[: node.size]), u, llrs)
        self.headroom.look(self._bias[node.last], pipe.step("penalty", penalty, llrs, word), None)
        self._pending = pipe.combine(lambda u: u[node.size :], u)
        return word, zeros(0)

    def _data(self, node: Node, llrs: Timed) -> tuple[Timed, Timed]:
        """As in `BranchMetric`: g with the known bits down to the last, adding up the conflicts."""
        pipe, u, penalty, known = self._pipe, self._carriers(node, llrs), None, 0
        for half in (BLOCK // 2, 1)[2 - node.level :]:
            u, clock = pipe.at(u, llrs.first), llrs.first
            sums = polar_transform(u.value[known : known + half])
            g, conflict = g_lanes(pipe, llrs.value, sums)
            llrs, known = pipe.hold("g", g, clock), known + half
            penalty = pipe.hold("penalty", penalty.value + conflict if penalty else conflict, clock)
        margin = Timed(llrs.value[:-1], llrs.first, llrs.last)
        self.headroom.look(self._bias[node.last], penalty, None if self._is_safe(node) else margin)

        u = pipe.at(u, llrs.first)
        v = pipe.combine(lambda llr, u: (llr[-1] ^ u[known]) & llr[:-1].any(), llrs, u)
        u = pipe.combine(lambda u, v: u ^ Mux(v, self._design.code.taps << known, 0), u, v)
        self._pending = pipe.step("pending", lambda u: u[node.size :], u)
        return pipe.combine(lambda u: polar_transform(u[: node.size]), u), v

    def _is_safe(self, node: Node) -> bool:
        """In a subtree of data bits that earn nothing, no margin is smaller than the first."""
        half = node.start & -node.start
        around = range(node.start - half, node.start + half)
        mask = self._design.code.data_mask
        return bool(around) and all(mask[i] and not self._bias[i] for i in around)
