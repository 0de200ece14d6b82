"""Sets up what each test of the regression needs: the clock, the driver, the tracer and frames.

This module is imported inside the simulator, whose working folder holds the job.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from cocotb.clock import Clock

from ..golden.sources.stimulus import Stimulus
from .bench import Beat, Driver
from .coverage import has_masks
from .hierarchy import find_net, read_unsigned, register_paths
from .job import FRAMES_CHECKED, Job, add_counts
from .tracer import Tracer

JOB = Job.load(Path())
CODE_COUNT = len(JOB.design.designs)

CLOCK_PERIOD_NS = 10
_HAS_FILLERS = CODE_COUNT > 1 or has_masks(JOB.design)
_FILLERS_PER_CODE = 3
_FILLER_PROBABILITY = 0.7  # after each of a test's own frames


class _Filler(NamedTuple):
    """Holds a frame that goes between a test's own frames."""

    frame: np.ndarray
    code: int
    rnti: int | None


class Fixture:
    """Sends one test's frames, and checks the results and the moves against the model.

    A test is about one code. If the core has several codes, filler frames of the other codes go
    between the test's own frames. If it takes an RNTI, the fillers have random ones.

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
            if _HAS_FILLERS and self.stimulus.rng.random() < _FILLER_PROBABILITY:
                self.send_one(*next(self._fillers))

    def send_one(self, frame: np.ndarray, code: int, rnti: int | None = None) -> Beat:
        """Queue one frame of any `code`, with no filler. Return the beat that it must give."""
        self.tracer.expect(frame, code, rnti)
        return self.driver.send(frame, code=code, rnti=rnti)

    async def finish(self) -> None:
        """Check the results of all queued frames, and record the test's coverage."""
        await self.driver.finish()
        checked = self.driver.scoreboard.checked
        assert checked, "the test found no frame to send"
        self.tracer.hits["stall within a result"] += self.driver.interrupted_results
        add_counts(Path(), {**self.tracer.hits, FRAMES_CHECKED: checked})

    def is_fifo_full(self, write_pointer: str, read_pointer: str, depth: int) -> bool:
        """Return whether the FIFO with the named pointer registers holds `depth` frames."""
        # The pointers have one bit more than an address, which tells full from empty.
        return (self.read(write_pointer) - self.read(read_pointer)) % (2 * depth) == depth

    def read(self, register: str) -> int:
        """Return the present value of the register with this name that lies nearest to the top."""
        return read_unsigned(find_net(self._dut, _path_of(register)))


@cache
def _path_of(register: str) -> str:
    """Return the path of the register with this name that lies nearest to the top."""
    return min(register_paths(JOB.verilog, register), key=len)


def _filler_frames(own_code: int) -> Iterator[_Filler]:
    """Yield a few frames of every code by turns, but of `own_code` only if it has an RNTI."""
    fillers_of_codes = [
        _fillers_of(code)
        for code, design in enumerate(JOB.design.designs)
        if code != own_code or design.rnti is not None
    ]
    for i in range(_FILLERS_PER_CODE):
        for fillers in fillers_of_codes:
            yield fillers[i % len(fillers)]


@cache
def _fillers_of(code: int) -> list[_Filler]:
    stimulus = Stimulus(JOB.design.designs[code], JOB.seed)
    frames = stimulus.typical(_FILLERS_PER_CODE)
    if not has_masks(JOB.design):
        return [_Filler(frame, code, None) for frame in frames]
    frames, rntis = stimulus.remasked(frames)
    return [_Filler(frame, code, int(rnti)) for frame, rnti in zip(frames, rntis, strict=True)]
