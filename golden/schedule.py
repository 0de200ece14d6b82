"""How the polar tree is cut into search nodes, and what the core does on each clock.

The model charges its cycles from these tables and the core runs them as its program, so the two
cannot disagree on the order of work.
"""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from .codes.code import PacCode

if TYPE_CHECKING:
    from .code_set import AnyDesign
    from .design import Design

BLOCK_LEVEL = 2
BLOCK = 1 << BLOCK_LEVEL
"""The core holds this many LLRs in registers, and decides any node within them in one clock."""

REFILL_CYCLES = 3
"""Clocks that the pipeline takes to fill: at the start of a frame, and after moving back."""


@dataclass(frozen=True)
class Node:
    """A subtree of a block in which at most the last bit carries data."""

    start: int
    level: int
    has_data: bool
    top: int
    """The highest level whose LLRs differ from the previous node's."""

    @property
    def size(self) -> int:
        return 1 << self.level

    @property
    def last(self) -> int:
        return self.start + self.size - 1


def cut_nodes(code: PacCode) -> tuple[Node, ...]:
    """The search nodes, in order.

    Blocks before the first data bit are the same on every path, so the search starts after them.
    It ends where a shortened code does.
    """
    mask, levels = code.data_mask, code.mother_length.bit_length() - 1
    nodes: list[Node] = []
    start = code.data_indices[0] // BLOCK * BLOCK
    while start < code.transmitted.stop:
        level = min(BLOCK_LEVEL, (code.transmitted.stop - start).bit_length() - 1)
        while start % (1 << level) or mask[start : start + (1 << level) - 1].any():
            level -= 1
        top = (start & -start).bit_length() - 1 if nodes else levels - 1
        nodes.append(Node(start, level, bool(mask[start + (1 << level) - 1]), top))
        start += 1 << level
    return tuple(nodes)


@dataclass(frozen=True)
class Stride:
    """What the search takes in one clock, and the clocks of the f/g lanes that lead up to it."""

    passes: tuple[tuple[int, int], ...]
    """Each is the level that it writes, and the index of its first LLR in that level."""
    head: int
    """The number of its first node."""
    riders: int
    """How many single data bits follow in the same block, and go along. The better branch of such
    a bit costs nothing, so only the head can be blocked."""


def early_passes(design: "AnyDesign") -> tuple[bool, bool]:
    """Whether a block's own f pass, and its own g pass, take no clock of their own.

    The f follows the pass before it, if that gives all eight LLRs. The g runs beside the decision
    of the block to its left.
    """
    span = max(each.code.mother_length for each in design.designs)
    by_block, lanes = design.moves == "block", min(design.lanes, span // 2)
    return by_block and lanes >= 2 * BLOCK, by_block and lanes >= BLOCK


def plan_strides(design: "Design") -> list[Stride]:
    """Those of a search that never moves back."""
    strides: list[Stride] = []
    early_f, early_g = early_passes(design)
    for number, node in enumerate(design.nodes):
        if design.moves == "block" and node.start % BLOCK and node.has_data and not node.level:
            strides[-1] = replace(strides[-1], riders=strides[-1].riders + 1)
            continue
        is_early = early_g and number > 0 if node.start & BLOCK else early_f
        passes = tuple(
            (level, (node.start >> level << level) + offset)
            for level in range(node.top, BLOCK_LEVEL - 1 + is_early, -1)
            for offset in range(0, 1 << level, design.lanes)
        )
        strides.append(Stride(passes, number, 0))
    return strides


def pipeline_beats(design: "Design") -> int:
    """In which the front end's pipeline takes a frame: no more than its input does."""
    return 1 << (-(-design.code.n // design.llrs_per_beat)).bit_length() - 1


def pipeline_clocks(design: "Design") -> int:
    """Of the front end's successive cancellation, from a frame's first word to its verdict."""
    beats = pipeline_beats(design)
    levels = {(node.start, node.size): node.level * node.has_data for node in design.nodes}

    def clocks(start: int, size: int) -> int:
        if start >= design.code.transmitted.stop:
            return 0
        if (start, size) in levels:  # a g for each level of a node with data
            within = levels[start, size]
        else:  # an f, a g and, above a block, the partial sums; in a serial word, the second half
            half = size // 2
            within = 1 + clocks(start + half, half) + (size > BLOCK) * (1 + half * (size <= beats))
            within += 1 + clocks(start, half) if start + half > design.nodes[0].start else 0
        return within + (size == BLOCK) * (min(beats, BLOCK) + 1)  # to gather a block, and its word

    return clocks(0, design.code.mother_length) + 6  # the metric lags behind the decisions
