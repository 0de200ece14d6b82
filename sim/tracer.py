"""Compares the search inside the Verilog with the model's search, move by move.

The tracer reads registers that the core has anyway, through the simulator, so it costs no logic.
"""

from collections import Counter, deque
from typing import Any, NamedTuple

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge

from ..golden.code_set import AnyDesign
from ..golden.design import Design
from ..golden.model import ModelDecoder
from ..hdl.core.search import State
from .coverage import FrameCoverage
from .expected_moves import CoreMove, moves_by_cycle
from .hierarchy import find_net, read_signed, read_unsigned, search_prefixes
from .scoreboard import is_whole

MAX_TRACED_CYCLES = 20_000
"""A longer search is traced for its first cycles only."""


class SearchProbe:
    """Holds cocotb's handles of the nets in one core's search unit, whose path is `prefix`."""

    def __init__(self, dut: Any, prefix: str) -> None:
        self.state = find_net(dut, prefix + "state")
        self.looking = find_net(dut, prefix + "looking")
        self.depth = find_net(dut, prefix + "depth")
        self.metric = find_net(dut, prefix + "metric")
        self.threshold = find_net(dut, prefix + "threshold")
        self.lowered = find_net(dut, prefix + "lowered")

    @property
    def is_first_release(self) -> bool:
        """Whether the Verilog is from pacfano 0.1, which has no `lowered` register."""
        return self.lowered is None

    def is_in(self, state: State) -> bool:
        """Return whether the search is in a `state` now."""
        return read_unsigned(self.state) == state.value

    def is_lowering(self) -> bool:
        """Return whether the threshold register has yet to follow a lowering of the threshold."""
        return not self.is_first_release and bool(read_unsigned(self.lowered))

    async def next_search(self) -> None:
        """Wait until the search is idle, and then until it starts on a frame."""
        while not self.is_in(State.IDLE):
            await self.state.value_change
        await self.state.value_change


class _Frame(NamedTuple):
    """Holds a frame that is on its way to a core. Its `number` counts all frames sent, from 0."""

    number: int
    llrs: np.ndarray
    code: int
    rnti: int | None


class Tracer:
    """Watches every core of the decoder, and fails the running test at the first wrong move.

    Searches start in the order of the frames, whichever core takes them. That order tells the
    tracer which frame a core is working on.

    Attributes:
        cores: a probe of each core's search unit.
        hits: for each bin of functional coverage, the number of frames that have hit it.
    """

    def __init__(self, dut: Any, design: AnyDesign, verilog: str) -> None:
        self.hits: Counter[str] = Counter()
        self.cores = [SearchProbe(dut, prefix) for prefix in search_prefixes(verilog)]
        assert len(self.cores) == design.cores, "the Verilog does not have the design's cores"
        self._design = design
        self._falling_edge = FallingEdge(dut.aclk)
        self._models = [_tracing_model(each) for each in design.designs]
        self._coverage = [FrameCoverage(each) for each in design.designs]
        # The threshold register counts in the smallest delta of all the codes.
        self._threshold_unit = min(each.delta for each in design.designs)
        self._waiting: deque[_Frame] = deque()
        self._frames_sent = 0
        self._resets = 0
        for core in self.cores:
            cocotb.start_soon(self._watch(core))

    def is_searched(self, llrs: np.ndarray, rnti: int | None = None) -> bool:
        """Return whether a frame reaches a core, and is not answered by the SC pre-decoder."""
        design = self._design
        if not design.front_end or not is_whole(design, llrs):
            return True
        result = self._models[0].decode_quantized(llrs, rnti=rnti)
        # The SC pre-decoder answers just the frames that are decoded in the least number of cycles.
        return bool(result.gave_up[0] or result.cycles[0] > design.min_cycles)

    def expect(self, llrs: np.ndarray, code: int, rnti: int | None = None) -> None:
        """Note that a frame of a `code` goes into the decoder, with its own `rnti` if given."""
        designs = self._design.designs
        if code >= len(designs) or designs[code].rnti is None:
            rnti = None  # such a code ignores the port
        elif rnti is None:
            rnti = designs[code].rnti
        is_searched = self.is_searched(llrs, rnti)
        if is_searched:
            self._waiting.append(_Frame(self._frames_sent, llrs, code, rnti))
        if self._design.front_end:
            self.hits["passed on" if is_searched else "answered ahead"] += 1
        self._frames_sent += 1

    def reset(self) -> None:
        """Forget the frames on their way. A test calls this when it resets the decoder."""
        self._waiting.clear()
        self._resets += 1

    async def _watch(self, core: SearchProbe) -> None:
        """Check every search that one core starts, and count the bins that it hits."""
        await self._falling_edge
        previous: _Frame | None = None
        while True:
            await core.next_search()
            assert self._waiting, "a search began without a frame"
            frame = self._waiting.popleft()
            if frame.code >= len(self._design.designs):
                self.hits["no such code"] += 1
                continue
            coverage = self._coverage[frame.code]
            if not is_whole(self._design.designs[frame.code], frame.llrs):
                self.hits[coverage.bin_of_malformed(frame.llrs)] += 1
                continue
            trace = self._models[frame.code].trace(frame.llrs, rnti=frame.rnti)
            if await self._follow(core, frame, trace):
                self.hits.update(coverage.bins_hit(frame.llrs, trace, frame.rnti))
            self.hits[f"code {frame.code}"] += 1
            if previous is not None:
                self.hits["change of code"] += previous.code != frame.code
                self.hits["change of mask"] += previous.rnti != frame.rnti
            previous = frame

    async def _follow(self, core: SearchProbe, frame: _Frame, trace: np.ndarray) -> bool:
        """Compare one search with the model's `trace`, clock by clock.

        Return whether the search reached the trace's end, with no reset or deadline in between.
        """
        design = self._design.designs[frame.code]
        expected_moves = moves_by_cycle(design, trace)
        resets_at_start = self._resets
        await self._falling_edge
        for cycle in range(1, max(expected_moves, default=0) + 1):
            # The state and the depth are valid during a move, and its results a clock later.
            state = read_unsigned(core.state)
            if design.buffer and state == State.DISCARD.value:
                return False  # The scoreboard checks whether the abort was right.
            is_back = state == State.BACK.value
            is_moving = is_back or bool(read_unsigned(core.looking))
            depth = read_unsigned(core.depth) if is_moving else 0
            await self._falling_edge
            if self._resets != resets_at_start:
                return False
            expected = expected_moves.get(cycle)
            found = None
            if is_moving:
                is_metric_unused = expected is not None and expected.metric is None
                metric = None if is_metric_unused else read_signed(core.metric)
                threshold = read_signed(core.threshold) * self._threshold_unit
                if is_back and core.is_lowering():
                    threshold -= design.delta
                found = CoreMove(is_back, depth, metric, threshold)
            assert found == expected, (
                f"frame {frame.number} first differs in search cycle {cycle}: "
                f"the core {self._describe(found)}, and the model {self._describe(expected)}"
            )
        return True

    def _describe(self, move: CoreMove | None) -> str:
        if move is None:
            return "makes no move"
        action = "backtracks to" if move.is_back else "looks forward from"
        unit = "node" if self._design.moves == "node" else "step"
        return f"{action} {unit} {move.depth} (metric {move.metric}, threshold {move.threshold})"


def _tracing_model(design: Design) -> ModelDecoder:
    """Return a model that times out where tracing ends, but never before its shortest search."""
    traced_cycles = max(MAX_TRACED_CYCLES, design.min_cycles)
    return ModelDecoder(design.replace(max_cycles=min(design.max_cycles, traced_cycles)))
