"""Cuts the polar tree into the nodes that the Fano search moves over."""

from dataclasses import dataclass

from ..common.frames import Bits
from ..common.integers import log2

BLOCK_LEVEL = 2
BLOCK = 1 << BLOCK_LEVEL
"""A block is an aligned group of this many bits. The core holds one block's LLRs in registers."""


@dataclass(frozen=True)
class Node:
    """A subtree of a block: a repetition node if its last bit carries data, or else a Rate-0 node.

    A single data bit counts as a repetition node of size 1.
    """

    start: int
    """The index of the node's first bit."""
    level: int
    """The node's height in the tree. Single bits are at level 0."""
    has_data: bool
    top: int
    """The highest level whose LLRs differ from those of the previous node."""

    @property
    def size(self) -> int:
        """The number of bits in the node."""
        return 1 << self.level

    @property
    def last(self) -> int:
        """The index of the node's last bit."""
        return self.start + self.size - 1


def top_level(start: int) -> int:
    """Return the level of the largest subtree that begins with the bit `start`, which is not 0."""
    lowest_set_bit = start & -start
    return log2(lowest_set_bit)


def cut_nodes(data_mask: Bits, end: int) -> tuple[Node, ...]:
    """Return the largest possible nodes, in the order of their bits.

    The blocks before the first data bit are the same on every path, so they get no nodes.

    Args:
        data_mask: `[mother_length]`, with a 1 at each data index.
        end: the index after the last node. It is below the mother length in a shortened code.
    """
    first_data_index = int(data_mask.argmax())
    start = first_data_index - first_data_index % BLOCK
    nodes: list[Node] = []
    while start < end:
        size = BLOCK
        while start % size or start + size > end or data_mask[start : start + size - 1].any():
            size //= 2
        top = top_level(start) if nodes else log2(len(data_mask)) - 1
        nodes.append(Node(start, log2(size), bool(data_mask[start + size - 1]), top))
        start += size
    return tuple(nodes)
