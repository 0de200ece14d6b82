"""Decodes batches of frames with the exported Verilog under Verilator, through batch.cpp."""

import subprocess
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ..common.errors import InputError, ToolError, option
from ..common.frames import Decoded
from ..common.integers import ceil_div
from ..common.tools import run_to_end
from ..golden.batches import Codes, Masks
from ..golden.deadline import Clocks
from ..golden.decoder import D, Decoder
from ..golden.fixed import Quantized
from ..golden.link.receiver import Received, Stream
from ..golden.link.sync_word import SyncRule
from ..golden.timing import beats, byte_port_lateness, late_clocks, port_clocks
from ..hdl.beats import unpack_results
from ..hdl.export.verilog import decoder_verilog, top_module
from . import verilator
from .stream import Player, RtlStream

# Fills a last beat behind the frame's end. The core must ignore it, so it is not a harmless zero.
_PADDING = -99

_HEADER_BYTES = 3  # before each frame's LLRs: the number of its code, and its mask

# The harness ends its output with the number of clocks that it simulated.
_CLOCK_COUNT_BYTES = 8


class RtlDecoder(Decoder[D]):
    """Decodes frames by simulating the core, with the same calls as the model.

    The simulator is built on the first use of a design, and is then cached. A design with a sync
    word takes only streams, as its ports do.

    Args:
        design: what to simulate: a `Design` or a `CodeSet`.
        verilog: the text to simulate in place of the design's own, such as a delivered file or a
            netlist.
    """

    def __init__(self, design: D, verilog: str | None = None) -> None:
        super().__init__(design)
        if verilog is None:
            verilog = decoder_verilog(design)
        self.clocks = 0
        """The clocks simulated so far, input and output included, with no gap or stall."""
        self._simulator = verilator.build(
            {"decoder.v": verilog},
            top_module(verilog),
            Path(__file__).with_name("stream.cpp" if design.sync_word else "batch.cpp"),
            options=["-O3", "--x-assign", "fast"],
        )

    def player(self) -> Player:
        """Return a new simulation of a design with a sync word, to take values at set clocks."""
        return Player(self.design.designs[0], self._simulator)

    def _open_stream(self, rule: SyncRule) -> Stream:
        return _CountedStream(self)

    def _decode(self, frames: Quantized, codes: Codes, masks: Masks) -> Decoded:
        return self._decode_at(frames, codes, masks, arrivals=np.zeros(0, np.int64))

    def _decode_at(
        self, frames: Quantized, codes: Codes, masks: Masks, arrivals: Clocks
    ) -> Decoded:
        if self.design.sync_word:
            raise InputError(
                f"the Verilog of a design with a {option('sync_word')} takes no frames that are "
                "cut out already: give decode_stream the stream with its sync words"
            )
        records = self._records(frames, codes, masks)
        done = run_to_end(
            [self._simulator, *self._arguments(timed_frames=len(arrivals))],
            input_bytes=arrivals.astype("<u8").tobytes() + records.tobytes(),
            stdin=subprocess.PIPE,
            stderr=subprocess.PIPE,
        )
        if done.returncode:
            reason = done.stderr.decode().strip() or f"status {done.returncode}"
            raise ToolError(f"the RTL simulation failed: {reason}")
        self.clocks += int.from_bytes(done.stdout[-_CLOCK_COUNT_BYTES:], "little")
        return unpack_results(done.stdout[:-_CLOCK_COUNT_BYTES], self.design.payload_bits)

    @property
    def _row_bytes(self) -> int:
        """The bytes of the longest frame, in whole beats."""
        return beats(self.design) * self.design.llrs_per_beat

    def _arguments(self, timed_frames: int) -> list[str]:
        """Return the harness's arguments, which the struct `Settings` of batch.cpp explains."""
        design = self.design
        margin = 8 * self._row_bytes + 100  # generous, as the timeout only has to end a hang
        data_bytes = ceil_div(design.payload_bits, 8)
        arguments = [
            self._row_bytes,
            design.llrs_per_beat,
            data_bytes,
            int(design.ports == "bytes"),
            design.max_cycles + port_clocks(design) + margin,
            design.buffer,
            timed_frames,
            late_clocks(design) + byte_port_lateness(design),
        ]
        for each in design.designs:
            arguments += [beats(each), ceil_div(each.payload_bits, 8)]
        return [str(argument) for argument in arguments]

    def _records(self, frames: Quantized, codes: Codes, masks: Masks) -> NDArray[np.int8]:
        """Return each frame's header and padded LLRs, as `[frames, header and row bytes]`."""
        records = np.empty((len(frames), _HEADER_BYTES + self._row_bytes), np.int8)
        records[:, 0] = codes
        records[:, 1:_HEADER_BYTES] = masks.astype("<u2")[:, None].view(np.int8)
        llrs = records[:, _HEADER_BYTES:]
        llrs[:, : frames.shape[1]] = frames
        length_of_code = np.array([each.code.n for each in self.design.designs])
        is_padding = np.arange(self._row_bytes) >= length_of_code[codes, None]
        llrs[is_padding] = _PADDING
        return records


class _CountedStream:
    """Receives a stream with the Verilog of a `decoder`, and adds to that decoder's `clocks`."""

    def __init__(self, decoder: RtlDecoder) -> None:
        self._decoder = decoder
        self._player = decoder.player()
        self._stream = RtlStream(decoder.design.designs[0], self._player)

    def push(self, values: Quantized) -> Received:
        """Take the next soft values, and return the frames whose last value is among them."""
        before = self._player.clocks
        received = self._stream.push(values)
        self._decoder.clocks += self._player.clocks - before
        return received
