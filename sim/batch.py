"""The exported Verilog under Verilator, behind the same call as the model."""

import subprocess
from pathlib import Path

import numpy as np

from ..common.errors import ToolError
from ..common.frames import Decoded
from ..golden.batches import Codes
from ..golden.deadline import Clocks, beats, late_clocks, port_clocks
from ..golden.decoder import D, Decoder
from ..golden.fixed import Quantized
from ..hdl.beats import unpack_results
from ..hdl.export.verilog import decoder_verilog, top_module
from . import verilator

_SPARE = -99  # the core must ignore what follows a frame in its last beat


class RtlDecoder(Decoder[D]):
    """Simulates the core. The simulator is built on first use of a design, and then cached.

    Args:
        design: what to simulate: a `Design` or a `CodeSet`.
        verilog: stands in for the design's own text: a delivered file, or a netlist.
    """

    def __init__(self, design: D, verilog: str | None = None) -> None:
        super().__init__(design)
        verilog = decoder_verilog(design) if verilog is None else verilog
        self.clocks = 0
        """The clocks at the ports so far, input and output included, with no gap or stall."""
        self._simulator = verilator.build(
            {"decoder.v": verilog},
            top_module(verilog),
            Path(__file__).with_name("batch.cpp"),
            options=["-O3", "--x-assign", "fast"],
        )

    def _decode(self, frames: Quantized, codes: Codes) -> Decoded:
        return self._decode_at(frames, codes, np.zeros(0, np.int64))

    def _decode_at(self, frames: Quantized, codes: Codes, arrivals: Clocks) -> Decoded:
        design, k = self.design, self.design.payload_bits
        row, lengths = beats(design) * design.llrs_per_beat, map(beats, design.designs)
        rows = np.empty((len(frames), 1 + row), np.int8)
        rows[:, 0], rows[:, 1 : 1 + frames.shape[1]] = codes, frames
        sizes = np.array([each.code.n for each in design.designs])
        rows[np.arange(1 + row) > sizes[codes, None]] = _SPARE
        patience = design.max_cycles + port_clocks(design) + 8 * row + 100
        arguments = row, design.llrs_per_beat, -(-k // 8), patience
        pace = design.buffer, len(arrivals), late_clocks(design)
        done = subprocess.run(
            [self._simulator, *map(str, (*arguments, *pace, *lengths))],
            input=arrivals.astype("<u8").tobytes() + rows.tobytes(),
            capture_output=True,
        )
        if done.returncode:
            reason = done.stderr.decode().strip() or f"status {done.returncode}"
            raise ToolError(f"the RTL simulation failed: {reason}")
        self.clocks += int.from_bytes(done.stdout[-8:], "little")
        return unpack_results(done.stdout[:-8], k)
