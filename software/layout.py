"""Lays out a design's tables as the sizes, types and initializers that the C sources need."""

from dataclasses import dataclass

import numpy as np

from ..common.frames import Bits
from ..common.integers import ceil_div, log2
from ..golden.gain import Gains
from ..golden.nodes import BLOCK, BLOCK_LEVEL
from ..golden.tables import CodeTables, Tables
from ..golden.workspace import constants_of

BATCH_FRAMES = 32
"""The frames that the batch call decodes side by side, as pac.h has it."""

_NODE_FIELDS = "start", "bias", "passes", "level", "top", "has_data", "begins_step", "is_stacked"
_MAX_TAPS = 32
_ABOVE_EVERY_TOTAL = (1 << 32) - 1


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
    sync_bits: int

    @property
    def tree_rows(self) -> int:
        """The levels of the tree, from the blocks up to the channel."""
        return log2(self.tree_length) - BLOCK_LEVEL + 1

    @property
    def search_bytes(self) -> int:
        """The size of a workspace without the members for the batch call."""
        visit = 4 + 4 * self.metric_bits // 8 + 4
        tree = self.tree_rows * self.tree_length * self.llr_bits // 8
        return (self.max_nodes + 1) * visit + 2 * tree

    @property
    def batch_bytes(self) -> int:
        """The size of the workspace's members for the batch call."""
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
    return Layout(
        payload_bytes=ceil_div(tables.payload_bits, 8),
        codeword_bytes=ceil_div(tables.sync_bits + tables.longest.n, 8),
        data_bytes=ceil_div(tables.k, 8),
        max_nodes=max(len(code.nodes) for code in tables.codes),
        tree_length=1 << tree_levels(tables.longest),
        llr_bits=8 if largest_llr <= np.iinfo(np.int8).max else 16,
        metric_bits=16 if largest_metric <= np.iinfo(np.int16).max else 32,
        longest_n=tables.longest.n,
        sync_bits=tables.sync_bits,
    )


def tree_levels(code: CodeTables) -> int:
    """Return the height of a code's tree. A code of two bits is taken as a shortened block."""
    return max(log2(code.mother_length), BLOCK_LEVEL)


def node_rows(tables: Tables, code: CodeTables) -> list[tuple[int, ...]]:
    """Return the members of `tree_node` for each node of a `code`."""
    nodes = constants_of(code, tables.channel_limit, tables.llr_limit).nodes
    nodes["top"][0] = tree_levels(code) - 1
    return nodes[list(_NODE_FIELDS)].tolist()


def gain_rows(gains: Gains) -> list[tuple[int, ...]]:
    """Return the members of `gain_step` for each gain, from the highest gain down."""
    rows: list[tuple[int, ...]] = []
    for number, below in enumerate([*gains.thresholds, _ABOVE_EVERY_TOTAL], gains.first):
        factor, divisor = gains.value(number).as_integer_ratio()
        rows.append((below, factor, log2(divisor)))
    return rows


def data_format(code: CodeTables) -> str:
    """Return the initializer of a code's `data_format`."""
    if code.crc is None:
        return f"{{0, 0, 0, {code.payload_bits}, 0}}"
    crc = code.crc
    without_top_term = crc.polynomial - (1 << crc.width)
    registers = f"{without_top_term:#x}u, {crc.initial:#x}u, {crc.final:#x}u"
    return f"{{{registers}, {code.payload_bits}, {crc.width}}}"


def data_mask_bytes(code: CodeTables) -> np.ndarray:
    """Return one bit for each index of v, which is 1 at the data indices."""
    mask = np.zeros(code.end, np.uint8)
    mask[list(code.data_indices)] = 1
    return packed_row(mask)


def packed_row(bits: Bits) -> np.ndarray:
    """Return a vector of `bits` as the library packs them."""
    return np.packbits(bits, bitorder="little")


def packed(bits: Bits, row_bytes: int) -> np.ndarray:
    """Return `[frames, bits]` as the library packs them, padded to `[frames, row_bytes]`."""
    rows = np.packbits(bits, axis=1, bitorder="little")
    return np.pad(rows, ((0, 0), (0, row_bytes - rows.shape[1])))
