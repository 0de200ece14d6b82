"""Checks the default core inside my_receiver.v. Run it with `python check.py`; it needs Icarus."""

import sys
from pathlib import Path
from typing import Any

import cocotb
import numpy as np
from cocotb.clock import Clock
from cocotb_tools.runner import get_results, get_runner

from pacfano.golden import Awgn, Design, ModelDecoder, random_frames
from pacfano.hdl import generate
from pacfano.sim.bench import Driver

DESIGN = Design()  # or pacfano.golden.load_design("ip/design.toml")


@cocotb.test()
async def frames_pass_through(dut: Any) -> None:
    """Send ten noisy frames through the top level, and compare the results with the model's."""
    Clock(dut.clk, 10, "ns").start()
    driver = Driver(
        dut, DESIGN, clock=dut.clk, resetn=dut.rst_n, input_prefix="llr", output_prefix="bits"
    )
    await driver.reset()
    # The input has a gap in 20% of the clock cycles, and the output is stalled in 50%.
    driver.pause(gaps=0.2, stalls=0.5)

    channel = Awgn.from_ebn0(3.0, DESIGN.code.rate)
    _, llrs = random_frames(DESIGN.code, channel, 10, np.random.default_rng(1))
    for frame in ModelDecoder(DESIGN).quantize(llrs):
        driver.send(frame)
    await driver.finish()  # raises if a result differs from the model's, or never comes


def main() -> int:
    """Generate the core, run the test above under Icarus, and return the exit status."""
    decoder_file, *_ = generate(DESIGN, "build/ip")
    top_file = Path(__file__).with_name("my_receiver.v")
    runner = get_runner("icarus")
    runner.build(
        sources=[decoder_file, top_file],
        hdl_toplevel="my_receiver",
        build_dir="build/sim",
        timescale=("1ns", "1ps"),
    )
    # cocotb's runner raises no error after a failed test, so the results file has to be read.
    results_file = runner.test(test_module="check", hdl_toplevel="my_receiver")
    tests, failures = get_results(results_file)
    return 0 if tests > 0 and failures == 0 else 1


if __name__ == "__main__":
    sys.exit(main())
