"""The exported Verilog under Verilator, behind the same call as the model."""

import subprocess
from pathlib import Path

import numpy as np

from ..common.errors import ToolError
from ..common.frames import Decoded
from ..golden.deadline import Clocks, late_clocks, port_clocks
from ..golden.design import Design
from ..golden.fano import Decoder
from ..golden.fixed import Quantized
from ..hdl.beats import unpack_results
from ..hdl.export.verilog import decoder_verilog, top_module
from . import verilator


class RtlDecoder(Decoder):
    """Simulates the core. The simulator is built on first use of a design, and then cached.

    Args:
        design: what to simulate.
        verilog: stands in for the design's own text: a delivered file, or a netlist.
    """

    def __init__(self, design: Design, verilog: str | None = None) -> None:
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

    def _decode(self, frames: Quantized) -> Decoded:
        return self._decode_at(frames, np.zeros(0, np.int64))

    def _decode_at(self, frames: Quantized, arrivals: Clocks) -> Decoded:
        design, n, k = self.design, self.design.code.n, self.design.payload_bits
        arguments = (
            n,
            design.llrs_per_beat,
            -(-k // 8),
            design.max_cycles + port_clocks(design) + 4 * n + 100,
        )
        pace = design.buffer, len(arrivals), late_clocks(design)
        done = subprocess.run(
            [self._simulator, *map(str, arguments + pace)],
            input=arrivals.astype("<u8").tobytes() + frames.tobytes(),
            capture_output=True,
        )
        if done.returncode:
            reason = done.stderr.decode().strip() or f"status {done.returncode}"
            raise ToolError(f"the RTL simulation failed: {reason}")
        self.clocks += int.from_bytes(done.stdout[-8:], "little")
        return unpack_results(done.stdout[:-8], k)
