"""The exported Verilog under Verilator, behind the same call as the model."""

import subprocess
from pathlib import Path

from ..common.errors import ToolError
from ..common.frames import Decoded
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
        design, code = self.design, self.design.code
        data_bytes = -(-code.k // 8)
        arguments = code.n, design.llrs_per_beat, data_bytes, design.max_cycles + 2 * code.n + 64
        done = subprocess.run(
            [self._simulator, *map(str, arguments)], input=frames.tobytes(), capture_output=True
        )
        if done.returncode:
            reason = done.stderr.decode().strip() or f"status {done.returncode}"
            raise ToolError(f"the RTL simulation failed: {reason}")
        self.clocks += int.from_bytes(done.stdout[-8:], "little")
        return unpack_results(done.stdout[:-8], code.k)
