"""Works out the sizes and types that a design's C library has, and packs bits as it does."""

from dataclasses import dataclass

import numpy as np

from ..common.frames import Bits
from ..common.integers import ceil_div, log2
from ..golden.nodes import BLOCK, BLOCK_LEVEL
from ..golden.tables import CodeTables, Tables

BATCH_FRAMES = 32
"""The frames that the batch call decodes side by side, as pac.h has it."""

_MAX_TAPS = 32


@dataclass(frozen=True)
class Layout:
    """The sizes and types that all codes of a library share."""

    payload_bytes: int
    codeword_bytes: int
    """The bytes of the encoder's output, with any sync word."""
    data_bytes: int
    """The bytes of the data bits, with those of a CRC."""
    max_nodes: int
    tree_length: int
    llr_bits: int
    """The width of the C type of an LLR."""
    metric_bits: int
    """The width of the C type of a path metric."""
    longest_n: int
    """The most LLRs of a frame, with all of its code blocks."""
    sync_bits: int
    code_blocks: int
    auto_gain: bool

    @property
    def tree_rows(self) -> int:
        """The levels of the tree, from the blocks up to the channel."""
        return log2(self.tree_length) - BLOCK_LEVEL + 1

    @property
    def search_bytes(self) -> int:
        """The size of a workspace without the members for the batch call."""
        visit = 4 + 4 * self.metric_bits // 8 + 4
        tree = self.tree_rows * self.tree_length * self.llr_bits // 8
        scaled = self.longest_n if self.auto_gain and self.longest_n > self.tree_length else 0
        return (self.max_nodes + 1) * visit + 2 * tree + scaled

    @property
    def batch_bytes(self) -> int:
        """The size of the workspace's members for the batch call."""
        if self.code_blocks > 1:  # these are searched one by one
            return 0
        llr_runs = 4 * self.tree_length + _MAX_TAPS
        byte_runs = 2 * self.longest_n + self.data_bytes
        return BATCH_FRAMES * (llr_runs * self.llr_bits // 8 + byte_runs)

    @property
    def receiver_bytes(self) -> int:
        """The size of a `pac_receiver`, without padding."""
        counters = 8 + 8 + 4 + 4
        return counters + 2 * (self.sync_bits + self.longest_n) + self.longest_n


def layout_of(tables: Tables) -> Layout:
    """Return the sizes, and the narrowest types that can never overflow."""
    # Within a block nothing saturates, and a penalty adds up the magnitudes of the whole block.
    largest_llr = BLOCK * tables.llr_limit
    # The lowest value of a metric's type stands for a branch that does not exist.
    largest_metric = max(
        max(1 - code.metric_range.start, code.metric_range.stop) for code in tables.codes
    )
    segmentation = tables.longest.segmentation  # a set has no segmented code
    longest_n = segmentation.n if segmentation else tables.longest.n
    payload_bits = segmentation.payload_bits if segmentation else tables.payload_bits
    return Layout(
        payload_bytes=ceil_div(payload_bits, 8),
        codeword_bytes=ceil_div(tables.sync_bits + longest_n, 8),
        data_bytes=ceil_div(tables.k, 8),
        max_nodes=max(len(code.nodes) for code in tables.codes),
        tree_length=1 << max(tree_levels(code) for code in tables.codes),
        llr_bits=8 if largest_llr <= np.iinfo(np.int8).max else 16,
        metric_bits=16 if largest_metric <= np.iinfo(np.int16).max else 32,
        longest_n=longest_n,
        sync_bits=tables.sync_bits,
        code_blocks=segmentation.blocks if segmentation else 1,
        auto_gain=tables.auto_gain,
    )


def tree_levels(code: CodeTables) -> int:
    """Return the height of a code's tree. A code of two bits is taken as a shortened block."""
    return max(log2(code.mother_length), BLOCK_LEVEL)


def packed_row(bits: Bits) -> np.ndarray:
    """Return a vector of `bits` as the library packs them."""
    return np.packbits(bits, bitorder="little")


def packed(bits: Bits, row_bytes: int) -> np.ndarray:
    """Return `[frames, bits]` as the library packs them, padded to `[frames, row_bytes]`."""
    rows = np.packbits(bits, axis=1, bitorder="little")
    return np.pad(rows, ((0, 0), (0, row_bytes - rows.shape[1])))
