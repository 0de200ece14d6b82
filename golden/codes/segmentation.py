"""Sends one long payload as several codewords of the same code, which are called code blocks."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...common.frames import Bits, Decoded
from ...common.integers import ceil_div
from ..limits import MAX_CYCLES


@dataclass(frozen=True)
class Segmentation:
    """Splits a payload evenly among `blocks` code blocks, which are sent one after the other.

    Zeros are put before the payload, and after the last code block, to fill what does not divide.
    """

    blocks: int
    payload_bits: int
    n: int
    """The number of bits that are sent for the whole payload."""

    @property
    def block_payload_bits(self) -> int:
        """The payload of one code block."""
        return ceil_div(self.payload_bits, self.blocks)

    @property
    def block_n(self) -> int:
        """The bits that are sent for one code block."""
        return self.n // self.blocks

    @property
    def filler_bits(self) -> int:
        """The number of zeros before the payload."""
        return self.blocks * self.block_payload_bits - self.payload_bits

    def encode(self, payloads: Bits, encode_blocks: Callable[[Bits], Bits]) -> Bits:
        """Return `[frames, n]` for `[frames, payload_bits]`, given the encoder of one block."""
        filled = np.pad(payloads, ((0, 0), (self.filler_bits, 0)))
        codewords = encode_blocks(filled.reshape(-1, self.block_payload_bits))
        joined = codewords.reshape(len(payloads), self.blocks * self.block_n)
        return np.pad(joined, ((0, 0), (0, self.n - joined.shape[1])))

    def split(self, llrs: np.ndarray) -> np.ndarray:
        """Return the LLRs `[frames, n]` as those of the blocks, `[frames * blocks, block_n]`."""
        return np.ascontiguousarray(llrs[:, : self.blocks * self.block_n]).reshape(-1, self.block_n)

    def join(self, result: Decoded) -> Decoded:
        """Return each frame's result from those of its code blocks.

        A frame has every flag of its blocks, and the sum of their cycles. If one block has timed
        out, all bits are zero.
        """
        gave_up = self._in_any_block(result.gave_up)
        filled = result.bits.reshape(len(gave_up), self.blocks * self.block_payload_bits)
        bits = filled[:, self.filler_bits :].copy()
        bits[gave_up] = 0
        cycles = np.minimum(result.cycles.reshape(-1, self.blocks).sum(axis=1), MAX_CYCLES)
        return Decoded(bits, gave_up, cycles, self._in_any_block(result.crc_failed))

    def _in_any_block(self, flags: np.ndarray) -> np.ndarray:
        return np.logical_or.reduce(flags.reshape(-1, self.blocks), axis=1)
