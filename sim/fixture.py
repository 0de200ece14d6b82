"""Sets up what each test of the regression needs: the clock, the driver, the tracer and frames.

This module is imported inside the simulator, whose working folder holds the job.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from cocotb.clock import Clock

from ..golden.sources.stimulus import Stimulus
from .bench import Driver
from .hierarchy import find_net, read_unsigned, register_paths
from .job import FRAMES_CHECKED, Job, add_counts
from .tracer import Tracer

JOB = Job.load(Path())
CODE_COUNT = len(JOB.design.designs)

CLOCK_PERIOD_NS = 10
_FILLERS_PER_CODE = 3
_FILLER_PROBABILITY = 0.7  # after each of a test's own frames


class Fixture:
    """Sends one test's frames, and checks the results and the moves against the model.

    A test is about one code. If the core has several codes, filler frames of the other codes go
    between the test's own frames.

    Attributes:
        design: the design of the test's code.
        stimulus: the source of that code's frames.
        driver: the driver of the ports, with its scoreboard.
        tracer: the checker of the search's moves, with the coverage counts.
    """

    def __init__(self, dut: Any, code: int, driver: Driver) -> None:
        self.design = JOB.design.designs[code]
        self.stimulus = Stimulus(self.design, JOB.seed)
        self.driver = driver
        self.tracer = Tracer(dut, JOB.design, JOB.verilog)
        self._dut = dut
        self._code = code
        self._fillers = cycle(_filler_frames(code))

    @classmethod
    async def start(cls, dut: Any, code: int = CODE_COUNT - 1) -> "Fixture":
        """Start the clock, reset the decoder, and return the fixture for a `code`."""
        Clock(dut.aclk, CLOCK_PERIOD_NS, "ns", impl="gpi").start(start_high=False)
        driver = Driver(dut, JOB.design)
        await driver.reset()
        return cls(dut, code, driver)

    def send(self, frames: Iterable[np.ndarray]) -> None:
        """Queue frames of the test's code, with fillers between them."""
        for frame in frames:
            self.send_one(frame, self._code)
            if CODE_COUNT > 1 and self.stimulus.rng.random() < _FILLER_PROBABILITY:
                filler, filler_code = next(self._fillers)
                self.send_one(filler, filler_code)

    def send_one(self, frame: np.ndarray, code: int) -> None:
        """Queue one frame of any `code`, with no filler."""
        self.driver.send(frame, code=code)
        self.tracer.expect(frame, code)

    async def finish(self) -> None:
        """Check the results of all queued frames, and record the test's coverage."""
        await self.driver.finish()
        checked = self.driver.scoreboard.checked
        assert checked, "the test found no frame to send"
        self.tracer.hits["stall within a result"] += self.driver.interrupted_results
        add_counts(Path(), {**self.tracer.hits, FRAMES_CHECKED: checked})

    def is_fifo_full(self, write_pointer: str, read_pointer: str, depth: int) -> bool:
        """Return whether the FIFO with the named pointer registers holds `depth` frames."""
        written = read_unsigned(find_net(self._dut, _path_of(write_pointer)))
        read = read_unsigned(find_net(self._dut, _path_of(read_pointer)))
        # The pointers have one bit more than an address, which tells full from empty.
        return (written - read) % (2 * depth) == depth


@cache
def _path_of(register: str) -> str:
    """Return the path of the register with this name that lies nearest to the top."""
    return min(register_paths(JOB.verilog, register), key=len)


def _filler_frames(own_code: int) -> Iterator[tuple[np.ndarray, int]]:
    """Yield a few frames of every code but `own_code`, by turns, each with its code's number."""
    frames_of_code = {
        code: Stimulus(design, JOB.seed).typical(_FILLERS_PER_CODE)
        for code, design in enumerate(JOB.design.designs)
        if code != own_code
    }
    for i in range(_FILLERS_PER_CODE):
        for code, frames in frames_of_code.items():
            yield frames[i % len(frames)], code
