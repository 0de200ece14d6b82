"""How the polar tree is cut into search nodes, and what the core does on each clock.

The model charges its cycles from these tables and the core runs them as its program, so the two
cannot disagree on the order of work.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from .codes.code import PacCode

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
    """
    mask, levels = code.data_mask, code.n.bit_length() - 1
    nodes: list[Node] = []
    start = code.data_indices[0] // BLOCK * BLOCK
    while start < code.n:
        level = min(BLOCK_LEVEL, levels)
        while start % (1 << level) or mask[start : start + (1 << level) - 1].any():
            level -= 1
        top = (start & -start).bit_length() - 1 if nodes else levels - 1
        nodes.append(Node(start, level, bool(mask[start + (1 << level) - 1]), top))
        start += 1 << level
    return tuple(nodes)


def llr_passes(node: Node, lanes: int) -> Iterator[tuple[int, int]]:
    """The passes of the f/g lanes that lead up to a node, one a clock.

    Each is the level that it writes, and the index of its first LLR in that level.
    """
    for level in range(node.top, BLOCK_LEVEL - 1, -1):
        first = node.start >> level << level
        for index in range(first, first + (1 << level), lanes):
            yield level, index


def pass_counts(nodes: tuple[Node, ...], lanes: int) -> list[int]:
    return [sum(1 for _ in llr_passes(node, lanes)) for node in nodes]


def straight_cycles(nodes: tuple[Node, ...], lanes: int) -> int:
    """The cycles of a search that never moves back."""
    return REFILL_CYCLES + sum(pass_counts(nodes, lanes)) + len(nodes)
