"""Describes what the input check knows about one batch of decoded frames."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...common.frames import Bits, Reals
from ...golden import Design, PacCode
from ..llr_input import LlrInput


@dataclass(frozen=True)
class Batch:
    """Holds consecutive frames of one input, at each stage from the file to the decoder's result.

    A *window* is a slice of these frames, which are examined together.
    """

    llr_input: LlrInput
    """What the file's values were taken to mean."""
    code: PacCode
    """The code that the frames were decoded with."""
    first_frame: int
    """The number of the batch's first frame in the whole input, from 0."""
    values: np.ndarray
    """The values as they were read, `[frames, llr_input.length]`."""
    llrs: Reals
    """The LLRs in nats that the values gave, `[frames, N]`."""
    codewords: Bits
    """The decoder's results, encoded again, `[frames, N]`."""
    flagged: NDArray[np.bool_]
    """For each frame, whether its search timed out or its CRC failed."""

    @staticmethod
    def joined(batches: list["Batch"]) -> "Batch":
        """Return consecutive `batches` as one."""
        if len(batches) == 1:
            return batches[0]
        return replace(
            batches[0],
            values=np.concatenate([each.values for each in batches]),
            llrs=np.concatenate([each.llrs for each in batches]),
            codewords=np.concatenate([each.codewords for each in batches]),
            flagged=np.concatenate([each.flagged for each in batches]),
        )

    @property
    def design(self) -> Design:
        """Return the design whose quantizer takes the LLRs."""
        return self.llr_input.design

    def share_rounded_to_zero(self, window: slice) -> float:
        """Return the fraction of the LLRs in `window` that the quantizer turns into 0."""
        return float(np.mean(self._quantizer_steps(window) < 0.5))

    def share_saturated(self, window: slice) -> float:
        """Return the fraction of the LLRs in `window` that reach the quantizer's limit."""
        return float(np.mean(self._quantizer_steps(window) >= self.design.channel_limit))

    def _quantizer_steps(self, window: slice) -> Reals:
        return abs(self.llrs[window]) * self.design.scale
