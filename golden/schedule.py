"""Plans what the core does on each clock. This is the model's one home of the kinds of moves.

The model charges its cycles from a `Schedule`, and the core runs the same `Schedule` as its
program, so the two cannot disagree on the order of work.
"""

from dataclasses import dataclass
from typing import NamedTuple

from .nodes import BLOCK, BLOCK_LEVEL, Node

REFILL_CYCLES = 3
"""The clocks that the pipeline takes to fill, at the start of a frame and after backtracking."""

CHECK_CYCLES = 2
"""The clocks that the CRC of a complete path takes, if a path that fails sends the search back."""

UNROLLED_LEVEL = 4
UNROLLED_BITS = 1 << UNROLLED_LEVEL
"""In an unrolled core, the subtrees of this many bits and fewer have logic of their own."""


class Pass(NamedTuple):
    """One clock of the processing elements, which all compute f or all compute g.

    Below `UNROLLED_LEVEL`, an unrolled core does the pass with the logic of that level instead.
    """

    level: int
    """The level of the tree that the pass writes."""
    first: int
    """The index, within that level, of the first LLR that the pass writes."""


@dataclass(frozen=True)
class Step:
    """The nodes that the search takes in one clock, and the passes that compute their LLRs."""

    passes: tuple[Pass, ...]
    first_node: int
    """The number of the step's first node."""
    trailing_bits: int
    """How many single data bits follow the first node within its block. The better branch of such
    a bit has no penalty, so only the first node can fall below the threshold."""


@dataclass(frozen=True)
class Schedule:
    """The work of a search that never backtracks."""

    steps: tuple[Step, ...]
    stacks_rate0_steps: bool
    """Whether a step without data goes on the stack, and so costs a clock on the way back."""
    overlaps_f: bool
    """Whether a leaf's f pass shares the clock of the pass that gives its operands."""
    overlaps_g: bool
    """Whether a leaf's g pass shares the clock that decides the block to its left."""
    check_cycles: int
    """The clocks after the last step, in which the search checks the CRC. If it does not, 0."""

    @property
    def cycles(self) -> int:
        """The clocks that the whole schedule takes."""
        return REFILL_CYCLES + sum(len(step.passes) + 1 for step in self.steps) + self.check_cycles


def plan_schedule(
    nodes: tuple[Node, ...],
    moves: str,
    elements: int,
    checks_crc: bool = False,
    unrolled: bool = False,
) -> Schedule:
    """Return the schedule of these `nodes` on a core with this many processing `elements`.

    With `moves="node"` each node is a step. With `moves="block"` the single data bits that follow
    a node in its block join that node's step. The processing elements work down to the *leaves*:
    the blocks, or in an `unrolled` core the subtrees of `UNROLLED_BITS`.
    """
    is_multi_bit = moves == "block"
    leaf_level = UNROLLED_LEVEL if unrolled else BLOCK_LEVEL
    leaf_bits = 1 << leaf_level
    overlaps_f = is_multi_bit and elements >= 2 * leaf_bits
    overlaps_g = is_multi_bit and elements >= leaf_bits

    steps: list[Step] = []
    for number, node in enumerate(nodes):
        if is_multi_bit and _can_trail(node):
            previous = steps.pop()
            steps.append(Step(previous.passes, previous.first_node, previous.trailing_bits + 1))
            continue
        is_first = number == 0
        is_right_leaf = bool(node.start & leaf_bits)
        # The first node has no decision to its left, beside which its g pass could run.
        is_overlapped = (overlaps_g and not is_first) if is_right_leaf else overlaps_f
        passes = _passes(node, leaf_level + 1 if is_overlapped else leaf_level, elements)
        if unrolled:
            if is_first and not passes:  # the whole code is one leaf, and its channel is only read
                passes = (Pass(leaf_level, 0),)
            passes += _unrolled_passes(node, is_first)
        steps.append(Step(passes, number, trailing_bits=0))
    check_cycles = CHECK_CYCLES if checks_crc else 0
    return Schedule(tuple(steps), not is_multi_bit, overlaps_f, overlaps_g, check_cycles)


def _can_trail(node: Node) -> bool:
    """Return whether `node` is a single data bit that does not begin its block."""
    return node.has_data and node.size == 1 and node.start % BLOCK != 0


def _passes(node: Node, lowest_level: int, elements: int) -> tuple[Pass, ...]:
    """Return the passes that compute the new subtrees above `node`, down to `lowest_level`."""
    passes: list[Pass] = []
    for level in range(node.top, lowest_level - 1, -1):
        size = 1 << level
        subtree = node.start - node.start % size
        passes += [Pass(level, index) for index in range(subtree, subtree + size, elements)]
    return tuple(passes)


def _unrolled_passes(node: Node, is_first: bool) -> tuple[Pass, ...]:
    """Return the passes before `node` that lie within its unrolled subtree.

    One clock gives the subtree's first half and, from that, its first block. Each further block is
    computed beside the decision of the block before it.
    """
    passes = []
    if is_first or node.top >= UNROLLED_LEVEL:
        passes.append(Pass(UNROLLED_LEVEL - 1, node.start - node.start % UNROLLED_BITS))
    if is_first:  # the skipped blocks have no decisions, so their g passes need clocks
        for level in UNROLLED_LEVEL - 1, BLOCK_LEVEL:
            size = 1 << level
            if node.start & size:
                passes.append(Pass(level, node.start - node.start % size))
    return tuple(passes)
