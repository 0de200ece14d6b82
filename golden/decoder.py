"""Defines the call that every decoder answers, and what the fixed-point decoders add to it."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from ..common.errors import InputError, ToolError, option
from ..common.frames import Decoded, Reals, as_frames, as_llrs, as_stream
from .batches import Codes, Masks, gather_frames, masks_of
from .code_set import AnyDesign, expect_design
from .compiler import sync_rule_of
from .deadline import Clocks, as_arrivals
from .design import Design
from .fixed import Quantized, quantize
from .gain import BYTE_LIMIT, as_bytes
from .link.receiver import Received, Stream, StreamReceiver
from .link.sync_word import SyncRule

__all__ = ["Decoded", "Decoder", "FrameDecoder", "InputError", "ToolError"]
D = TypeVar("D", bound=AnyDesign)


class FrameDecoder(ABC):
    """The base of every decoder: the model, the RTL, a board, a floating-point one, or yours."""

    work_unit: str | None = None
    """The unit of `Decoded.cycles`, or `None` if every frame takes the same work."""

    @property
    def label(self) -> str:
        """The decoder's name in tables and legends."""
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
        """The decoder's name in tables and legends."""
        design = self.design
        label = f"fixed-point Fano, {design.channel_bits}/{design.llr_bits} bits"
        if design.auto_gain:
            label += ", automatic gain"
        if isinstance(design, Design) and design.crc:
            label += f", CRC-{design.crc.width}"
            if design.crc_tries > 1:
                label += f", {design.crc_tries} tries"
        return label

    def quantize(self, llrs: ArrayLike, code: ArrayLike | None = None) -> Quantized:
        """Return the integers that the core takes, `[frames, N]`.

        Args:
            llrs: as for `decode`. With automatic gain, any scale will do.
            code: as for `decode`.
        """
        frames, _ = gather_frames(self.design, llrs, code, _quantize)
        return frames

    def decode(
        self, llrs: ArrayLike, code: ArrayLike | None = None, rnti: ArrayLike | None = None
    ) -> Decoded:
        """Decode a batch of frames.

        Args:
            llrs: `[frames, N]` real values of ln P(0) / P(1), or one frame.
            code: for a `CodeSet`, the number of the frames' code, or one for each frame. With
                one for each, `llrs` lists frames of their own lengths or has rows as long as the
                longest code, and each row of the result is padded with zeros.
            rnti: for a design with an RNTI, another one for all frames, or one for each.
        """
        frames, codes = gather_frames(self.design, llrs, code, _quantize)
        masks = masks_of(self.design, codes, rnti)
        return self._without_padding(self._decode(frames, codes, masks), code)

    def decode_quantized(
        self, llrs: ArrayLike, code: ArrayLike | None = None, rnti: ArrayLike | None = None
    ) -> Decoded:
        """Decode frames that are scaled already.

        Args:
            llrs: `[frames, N]` integers. Those out of range saturate, as in the core.
            code: as for `decode`.
            rnti: as for `decode`.
        """
        frames, codes = gather_frames(self.design, llrs, code, saturate_to_bytes)
        masks = masks_of(self.design, codes, rnti)
        return self._without_padding(self._decode(frames, codes, masks), code)

    def decode_at(
        self,
        llrs: ArrayLike,
        arrivals: ArrayLike,
        code: ArrayLike | None = None,
        rnti: ArrayLike | None = None,
    ) -> Decoded:
        """Decode frames that arrive at set times, so that a search may be aborted at its deadline.

        Args:
            llrs: as for `decode_quantized`.
            arrivals: the clock of each frame's last beat, or the clocks from one to the next.
            code: as for `decode`.
            rnti: as for `decode`.
        """
        frames, codes = gather_frames(self.design, llrs, code, saturate_to_bytes)
        clocks = as_arrivals(self.design, arrivals, len(frames))
        masks = masks_of(self.design, codes, rnti)
        return self._without_padding(self._decode_at(frames, codes, masks, clocks), code)

    def open_stream(self) -> Stream:
        """Return a receiver for an unframed stream, for a design with a sync word.

        Its `push` takes the stream in pieces of any size, and returns the frames that each piece
        completes, as `Received`. The values are the integers that the core takes, and those out of
        range saturate.
        """
        rule = sync_rule_of(self.design)
        if rule is None:
            raise InputError(f"only a design with a {option('sync_word')} finds frames in a stream")
        return _CheckedStream(self._open_stream(rule))

    def decode_stream(self, values: ArrayLike) -> Received:
        """Find and decode all frames in a whole stream of `values`, as `open_stream` describes."""
        return self.open_stream().push(np.asarray(values))

    def _open_stream(self, rule: SyncRule) -> Stream:
        """Return a receiver that takes vectors of bytes. This one finds the frames on the host."""

        def decode(codewords: Reals) -> Decoded:
            return self.decode_quantized(codewords.astype(np.int8))

        (design,) = self.design.designs
        return _SymmetricBytes(StreamReceiver(rule, design.code.n, decode, design.payload_bits))

    def _without_padding(self, result: Decoded, code: Any) -> Decoded:
        """Cut the bits down to the payload of `code`, if all frames have that one code."""
        if code is None or np.ndim(code):
            return result
        return replace(result, bits=result.bits[:, : self.design.designs[code].payload_bits])

    def _decode_at(
        self, frames: Quantized, codes: Codes, masks: Masks, arrivals: Clocks
    ) -> Decoded:
        raise InputError(f"a {type(self).__name__} cannot keep the times of arrivals")

    @abstractmethod
    def _decode(self, frames: Quantized, codes: Codes, masks: Masks) -> Decoded:
        """Decode rows that each begin with a frame of their code, and may go on with anything."""


class _CheckedStream:
    """Refuses values that are not integers, and passes the others on to a `stream` as bytes."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream

    def push(self, values: ArrayLike) -> Received:
        """Take the next soft values, and return the frames whose last value is among them."""
        return self._stream.push(_as_bytes(as_stream(values), "a stream's values"))


class _SymmetricBytes:
    """Passes bytes on to a `stream` with -127 in place of -128, as the core reads them."""

    def __init__(self, stream: Stream) -> None:
        self._stream = stream

    def push(self, values: Quantized) -> Received:
        """Take the next soft values, and return the frames whose last value is among them."""
        return self._stream.push(np.maximum(values, -BYTE_LIMIT))


class OneCode(Decoder[Design]):
    """Uses a `core` of several codes as a decoder of just one `design` among them."""

    def __init__(self, core: Decoder, design: Design) -> None:
        super().__init__(design)
        self._core = core
        self._code = core.design.designs.index(design)

    def _decode(self, frames: Quantized, codes: Codes, masks: Masks) -> Decoded:
        rnti = None if self.design.rnti is None else masks
        return self._core.decode_quantized(frames, self._code, rnti)


def _quantize(design: Design, llrs: ArrayLike) -> Quantized:
    _refuse_whole_frames(design, llrs)
    values = as_llrs(llrs, design.code.frame_length)
    if design.auto_gain:
        return as_bytes(values)
    return quantize(values, design.scale, design.channel_bits)


def saturate_to_bytes(design: Design, llrs: ArrayLike) -> Quantized:
    """Return integer `llrs` as `[frames, N]` bytes, saturated where they do not fit."""
    _refuse_whole_frames(design, llrs)
    return _as_bytes(as_frames(llrs, design.code.frame_length, "quantized LLRs"), "quantized LLRs")


def _as_bytes(values: np.ndarray, what: str) -> Quantized:
    if values.dtype.kind not in "iu":
        raise InputError(f"{what} must be integers, not {values.dtype}")
    if values.dtype != np.int8:
        values = np.clip(values.astype(np.float64), -128, 127)
    return np.ascontiguousarray(values, np.int8)


def _refuse_whole_frames(design: Design, llrs: ArrayLike) -> None:
    """Name `decode_stream` to a caller whose frames still have their sync word."""
    if design.sync_word and getattr(llrs, "shape", ())[-1:] not in ((), (design.code.n,)):
        raise InputError(
            f"this call takes codewords of {design.code.n} values that are cut out already; "
            "decode_stream takes a stream with its sync words"
        )
