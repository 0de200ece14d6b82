"""The call that every decoder answers, and what the fixed-point ones add to it."""

from abc import ABC, abstractmethod

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError, ToolError, expect
from ..common.frames import Decoded, as_frames, as_llrs
from .deadline import Clocks, as_arrivals
from .design import Design
from .fixed import Quantized, quantize
from .gain import as_bytes

__all__ = ["Decoded", "Decoder", "FrameDecoder", "InputError", "ToolError"]


class FrameDecoder(ABC):
    """Any decoder: the core's model, the RTL, a board, a floating-point one, or your own."""

    work_unit: str | None = None
    """What `Decoded.cycles` counts, if the work varies."""

    @property
    def label(self) -> str:
        """Its name in tables and legends."""
        return type(self).__name__

    @abstractmethod
    def decode(self, llrs: ArrayLike) -> Decoded:
        """Decode a batch of frames.

        Args:
            llrs: `[frames, N]` real values of ln P(0) / P(1), or one frame.
        """


class Decoder(FrameDecoder):
    """A design's fixed-point decoder: the model, the simulated RTL and a board all offer this.

    Args:
        design: what to decode with.
    """

    work_unit = "cycles"

    def __init__(self, design: Design) -> None:
        self.design = expect("design", design, Design)

    @property
    def label(self) -> str:
        design = self.design
        facts = [f"fixed-point Fano, {design.channel_bits}/{design.llr_bits} bits"]
        facts += ["automatic gain"] * design.auto_gain
        return ", ".join([*facts, f"CRC-{design.crc.width}"] if design.crc else facts)

    def quantize(self, llrs: ArrayLike) -> Quantized:
        """The integers that the core takes. With automatic gain, any scale of `llrs` will do.

        Args:
            llrs: as for `decode`.
        """
        design, values = self.design, as_llrs(llrs, self.design.code.n)
        return (
            as_bytes(values)
            if design.auto_gain
            else quantize(values, design.scale, design.channel_bits)
        )

    def decode(self, llrs: ArrayLike) -> Decoded:
        return self._decode(self.quantize(llrs))

    def decode_quantized(self, llrs: ArrayLike) -> Decoded:
        """Decode frames that are scaled already.

        Args:
            llrs: `[frames, N]` integers. Those out of range saturate, as in the core.
        """
        return self._decode(self._as_bytes(llrs))

    def decode_at(self, llrs: ArrayLike, arrivals: ArrayLike) -> Decoded:
        """Decode frames that do not wait, so that the design's buffer may cut searches off.

        Args:
            llrs: as for `decode_quantized`.
            arrivals: the clock of each frame's last beat, or the clocks from one to the next.
        """
        frames = self._as_bytes(llrs)
        return self._decode_at(frames, as_arrivals(self.design, arrivals, len(frames)))

    def _decode_at(self, frames: Quantized, arrivals: Clocks) -> Decoded:
        raise InputError(f"a {type(self).__name__} cannot keep the times of arrivals")

    def _as_bytes(self, llrs: ArrayLike) -> Quantized:
        frames = as_frames(llrs, self.design.code.n, "quantized LLRs")
        if frames.dtype.kind not in "iu":
            raise InputError(f"quantized LLRs must be integers, not {frames.dtype}")
        if frames.dtype != np.int8:
            frames = np.clip(frames.astype(np.float64), -128, 127)
        return np.ascontiguousarray(frames, np.int8)

    @abstractmethod
    def _decode(self, frames: Quantized) -> Decoded: ...
