"""Finds and decodes the frames in a user's unframed stream, a batch of symbols at a time."""

from dataclasses import dataclass, fields
from typing import NamedTuple

import numpy as np

from ..common.errors import InputError
from ..common.frames import Decoded, Reals
from ..golden import Decoder, FrameDecoder, Received
from ..golden.compiler import sync_rule_of
from ..golden.design import without_sync_word
from ..golden.fixed import quantize
from ..golden.link.frame_finder import ORIENTATIONS
from ..golden.link.receiver import StreamReceiver
from .llr_input import Converted, LlrInput
from .sample_gain import RecentFrames


@dataclass(frozen=True)
class CutFrames(LlrInput):
    """Says what frames mean that were cut out of a stream. Only their gain is still to be set.

    The other options have acted on the stream already, and the sync word has settled the sign.
    """

    were_complex: bool = False
    """Whether the stream's values were complex."""

    @classmethod
    def of(cls, stream_input: LlrInput, values: np.ndarray) -> "CutFrames":
        """Return the meaning of the frames in a stream that has these `values`."""
        options = {field.name: getattr(stream_input, field.name) for field in fields(LlrInput)}
        options["design"] = without_sync_word(stream_input.design)
        return cls(**options, were_complex=np.iscomplexobj(values))

    @property
    def is_cut(self) -> bool:
        """Return whether the frames were cut out of a stream by their sync word."""
        return True

    @property
    def length(self) -> int:
        """Return the number of values in a frame."""
        return self.design.code.n

    def received(self, values: np.ndarray, first_frame: int = 0) -> Reals:
        """Return the `values`, `[frames, N]`, as they are."""
        return values

    def symbols(self, values: np.ndarray) -> np.ndarray:
        """Refuse, as the radio's symbols cannot be told from these values."""
        raise InputError("these frames were cut out of a stream")

    def _are_complex(self, values: np.ndarray) -> bool:
        return self.were_complex


class StreamBatch(NamedTuple):
    """The frames that one batch of symbols has completed."""

    received: Received
    """The results. Their `start` counts real values, two for each symbol of QPSK."""
    orientation: np.ndarray
    """For each frame, its index into `ORIENTATIONS`."""
    values: Reals
    """The codewords in the file's own units, `[frames, N]`."""
    llrs: Reals
    """The codewords as LLRs in nats, without the randomizer."""

    @property
    def phase(self) -> np.ndarray:
        """The angle in degrees by which each frame of QPSK was turned, after any swap."""
        degrees = np.array([each.degrees for each in ORIENTATIONS])[self.orientation]
        return (degrees + 180 * self.received.inverted) % 360

    @property
    def swapped(self) -> np.ndarray:
        """For each frame of QPSK, whether its I and Q were swapped."""
        return np.array([each.is_mirrored for each in ORIENTATIONS])[self.orientation]


class StreamInput:
    """Decodes one stream.

    Values with a fixed scale become bytes, among which a fixed-point decoder finds the frames
    itself. Otherwise the frames are found here, by the same rule, and then scaled and decoded.

    Args:
        llr_input: says what the values mean. Its design has the sync word.
        first_values: the stream's first batch, which shows whether it is complex.
        decoder: has the sync word if `finds_frames_itself`, and otherwise takes single frames.
    """

    def __init__(
        self, llr_input: LlrInput, first_values: np.ndarray, decoder: FrameDecoder
    ) -> None:
        design = llr_input.design
        rule = sync_rule_of(design)
        assert rule is not None
        self.frame_input = CutFrames.of(llr_input, first_values)
        self._llr_input = llr_input
        self._decoder = decoder
        self._recent = RecentFrames()
        self._symbols_read = 0
        self._llrs = np.zeros((0, design.code.n))
        self._byte_scale = byte_scale(llr_input, first_values)
        self._byte_receiver = None
        if isinstance(decoder, Decoder) and decoder.design.sync_word:
            self._byte_receiver = decoder.open_stream()
        self._held = np.zeros(0)  # the last values, in which a frame may have begun
        is_qpsk = llr_input.modulation == "qpsk"
        self._receiver = StreamReceiver(
            rule, design.code.n, self._decode_frames, design.payload_bits, is_qpsk
        )

    def push(self, values: np.ndarray) -> StreamBatch:
        """Take the next `values`, `[symbols, samples per symbol]`, and return their frames."""
        stream = self._llr_input.received(values, self._symbols_read).ravel()
        self._symbols_read += len(values)
        if self._byte_receiver is None:
            received = self._receiver.push(stream)
            found = self._receiver.found
            llrs = self._llrs[self._receiver.is_delivered] if len(found.start) else found.codewords
            return StreamBatch(received, found.orientation, found.codewords, llrs)

        assert self._byte_scale is not None
        received = self._byte_receiver.push(quantize(stream, self._byte_scale, bits=8))
        codewords = self._cut(stream, received)
        llrs = self._convert(codewords).llrs if len(codewords) else codewords
        return StreamBatch(received, np.zeros(len(codewords), np.uint8), codewords, llrs)

    def _cut(self, stream: Reals, received: Received) -> Reals:
        """Return the codewords of the frames that the decoder has found, for the input check."""
        design = self._llr_input.design
        stream = np.concatenate([self._held, stream])
        self._held = stream[-design.frame_bits :].copy()
        ends = received.start + design.frame_bits - (self._symbols_read - len(stream))
        codewords = stream[ends[:, None] + np.arange(-design.code.n, 0)]
        return np.negative(codewords, out=codewords, where=received.inverted[:, None])

    def _convert(self, codewords: Reals) -> Converted:
        return self.frame_input.convert(codewords, recent=self._recent)

    def _decode_frames(self, codewords: Reals) -> Decoded:
        converted = self._convert(codewords)
        self._llrs = converted.llrs
        return self.frame_input.decode(self._decoder, converted)


def byte_scale(llr_input: LlrInput, values: np.ndarray) -> float | None:
    """Return the factor that makes the core's bytes of a stream, if one factor is known to do so.

    It is None for QPSK, which the core cannot turn, and where each frame needs a gain of its own.
    """
    if llr_input.modulation == "qpsk":
        return None
    if not llr_input.design.auto_gain:
        return llr_input.fixed_steps_per_unit(values)
    are_bytes = llr_input.format in ("i8", "u8") and llr_input.samples_per_symbol == 1
    if are_bytes or llr_input.input_scale:
        return llr_input.input_scale or 1
    return None
