"""The call that every decoder answers, and what the fixed-point ones add to it."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError, ToolError
from ..common.frames import Decoded, as_frames, as_llrs
from .batches import Codes, gathered
from .code_set import AnyDesign, expect_design
from .deadline import Clocks, as_arrivals
from .design import Design
from .fixed import Quantized, quantize
from .gain import as_bytes

__all__ = ["Decoded", "Decoder", "FrameDecoder", "InputError", "ToolError"]
D = TypeVar("D", bound=AnyDesign)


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


class Decoder(FrameDecoder, Generic[D]):
    """A design's fixed-point decoder: the model, the simulated RTL and a board all offer this.

    Args:
        design: what to decode with: a `Design`, or a `CodeSet`.
    """

    work_unit = "cycles"

    def __init__(self, design: D) -> None:
        expect_design(design)
        self.design = design

    @property
    def label(self) -> str:
        design, crc = self.design, getattr(self.design, "crc", None)
        facts = [f"fixed-point Fano, {design.channel_bits}/{design.llr_bits} bits"]
        facts += ["automatic gain"] * design.auto_gain
        return ", ".join([*facts, f"CRC-{crc.width}"] if crc else facts)

    def quantize(self, llrs: ArrayLike, code: ArrayLike | None = None) -> Quantized:
        """The integers that the core takes. With automatic gain, any scale of `llrs` will do.

        Args:
            llrs: as for `decode`,
            code: and so is this.
        """
        return gathered(self.design, llrs, code, _quantized)[0]

    def decode(self, llrs: ArrayLike, code: ArrayLike | None = None) -> Decoded:
        """Decode a batch of frames.

        Args:
            llrs: `[frames, N]` real values of ln P(0) / P(1), or one frame.
            code: for a `CodeSet`, the number of the frames' code, or one for each. In that case
                `llrs` lists frames of their own lengths, or has rows as long as the longest, and
                each row of the result is filled up with zeros.
        """
        return self._own_bits(self._decode(*gathered(self.design, llrs, code, _quantized)), code)

    def decode_quantized(self, llrs: ArrayLike, code: ArrayLike | None = None) -> Decoded:
        """Decode frames that are scaled already.

        Args:
            llrs: `[frames, N]` integers. Those out of range saturate, as in the core.
            code: as for `decode`.
        """
        return self._own_bits(self._decode(*gathered(self.design, llrs, code, in_bytes)), code)

    def decode_at(
        self, llrs: ArrayLike, arrivals: ArrayLike, code: ArrayLike | None = None
    ) -> Decoded:
        """Decode frames that do not wait, so that the design's buffer may cut searches off.

        Args:
            llrs: as for `decode_quantized`.
            arrivals: the clock of each frame's last beat, or the clocks from one to the next.
            code: as for `decode`.
        """
        frames, codes = gathered(self.design, llrs, code, in_bytes)
        clocks = as_arrivals(self.design, arrivals, len(frames))
        return self._own_bits(self._decode_at(frames, codes, clocks), code)

    def _own_bits(self, result: Decoded, code: Any) -> Decoded:
        if code is None or np.ndim(code):
            return result
        return replace(result, bits=result.bits[:, : self.design.designs[code].payload_bits])

    def _decode_at(self, frames: Quantized, codes: Codes, arrivals: Clocks) -> Decoded:
        raise InputError(f"a {type(self).__name__} cannot keep the times of arrivals")

    @abstractmethod
    def _decode(self, frames: Quantized, codes: Codes) -> Decoded:
        """Each row begins with a frame of its code, and may go on with anything."""


class OneCode(Decoder[Design]):
    """A `core` of several codes, which gets only frames of one `design`."""

    def __init__(self, core: Decoder, design: Design) -> None:
        super().__init__(design)
        self._core, self._code = core, core.design.designs.index(design)

    def _decode(self, frames: Quantized, codes: Codes) -> Decoded:
        return self._core.decode_quantized(frames, self._code)


def _quantized(design: Design, llrs: ArrayLike) -> Quantized:
    values = as_llrs(llrs, design.code.n)
    if design.auto_gain:
        return as_bytes(values)
    return quantize(values, design.scale, design.channel_bits)


def in_bytes(design: Design, llrs: ArrayLike) -> Quantized:
    frames = as_frames(llrs, design.code.n, "quantized LLRs")
    if frames.dtype.kind not in "iu":
        raise InputError(f"quantized LLRs must be integers, not {frames.dtype}")
    if frames.dtype != np.int8:
        frames = np.clip(frames.astype(np.float64), -128, 127)
    return np.ascontiguousarray(frames, np.int8)
