"""Compares the search inside the Verilog with the model's, move by move.

It reads registers that the core has anyway, through the simulator, so it costs no logic.
"""

from bisect import bisect_right
from collections import Counter, deque
from typing import Any, NamedTuple

import cocotb
import numpy as np
from cocotb.triggers import FallingEdge

from ..golden.code_set import AnyDesign
from ..golden.design import Design
from ..golden.fano import ModelDecoder, Move
from ..hdl.search import State
from .bench import is_whole
from .coverage import frame_events
from .hierarchy import handle, searches

LONGEST = 20_000  # cycles; of a longer search only the beginning is traced


class _Clock(NamedTuple):
    """What the search does in one clock, with the metric and the threshold that it gives."""

    is_back: bool
    depth: int
    metric: int | None
    threshold: int


class _Core:
    def __init__(self, dut: Any, prefix: str) -> None:
        names = "state", "looking", "depth", "metric", "threshold"
        self.state, self.looking, self.depth, self.metric, self.threshold = (
            handle(dut, prefix + name) for name in names
        )
        self.lowered = handle(dut, prefix + "lowered")  # pacfano 0.1 lowered at once


def _signed(net: Any) -> int:
    value, width = int(net.value), len(net)
    return value - (value >> (width - 1) << width)


class Tracer:
    """Searches start in the order of the frames, whichever core takes them."""

    def __init__(self, dut: Any, design: AnyDesign, verilog: str) -> None:
        self.events: Counter[str] = Counter()
        self._dut, self._design = dut, design
        self._models = [
            ModelDecoder(x.replace(max_cycles=min(x.max_cycles, max(LONGEST, x.min_cycles))))
            for x in design.designs
        ]
        self._waiting: deque[tuple[int, np.ndarray, int]] = deque()
        self._sent = self._resets = 0
        prefixes = searches(verilog)
        assert len(prefixes) == design.cores, "the Verilog does not have the design's cores"
        self.cores = [_Core(dut, prefix) for prefix in prefixes]
        for core in self.cores:
            cocotb.start_soon(self._watch(core))

    def is_searched(self, frame: np.ndarray) -> bool:
        """Whether the frame comes to a core."""
        design = self._design
        if not design.front_end or not is_whole(design, frame):
            return True
        result = self._models[0].decode_quantized(frame)
        return bool(result.gave_up[0] or result.cycles[0] > design.min_cycles)

    def expect(self, frame: np.ndarray, code: int) -> None:
        if self.is_searched(frame):
            self._waiting.append((self._sent, frame, code))
        if self._design.front_end:
            self.events["passed on" if self.is_searched(frame) else "answered ahead"] += 1
        self._sent += 1

    def forget(self) -> None:
        """Call this with a reset."""
        self._waiting.clear()
        self._resets += 1

    async def _watch(self, core: _Core) -> None:
        await FallingEdge(self._dut.aclk)
        before = None
        while True:
            while int(core.state.value) != State.IDLE.value:
                await core.state.value_change
            await core.state.value_change
            assert self._waiting, "a search began without a frame"
            number, frame, code = self._waiting.popleft()
            if code >= len(self._models):
                self.events["no such code"] += 1
                continue
            design = self._design.designs[code]
            moves = self._models[code].trace(frame) if is_whole(design, frame) else None
            if moves is None or await self._follow(core, number, design, moves):
                self.events.update(frame_events(design, frame, moves))
            if moves is not None:
                self.events.update(
                    [f"code {code}", *["change of code"] * (before not in (None, code))]
                )
                before = code

    async def _follow(self, core: _Core, number: int, design: Design, moves: np.ndarray) -> bool:
        """Returns whether the search ran to its end, and was not cut off by a reset."""
        edge, step = FallingEdge(self._dut.aclk), min(x.delta for x in self._design.designs)
        expected, resets = _by_cycle(design, moves), self._resets
        await edge
        for cycle in range(1, max(expected, default=0) + 1):
            if self._design.buffer and int(core.state.value) == State.DISCARD.value:
                return False  # it was cut off, which the scoreboard judges
            back = int(core.state.value) == State.BACK.value
            moved, depth = back or bool(core.looking.value), int(core.depth.value)
            await edge
            if self._resets != resets:
                return False
            found, wanted = None, expected.get(cycle)
            if moved:
                # A turn lowers the threshold a clock later.
                lowering = back and core.lowered is not None and int(core.lowered.value)
                metric = None if wanted and wanted.metric is None else _signed(core.metric)
                threshold = _signed(core.threshold) * step - lowering * design.delta
                found = _Clock(back, depth, metric, threshold)
            assert found == wanted, (
                f"frame {number} first differs in search cycle {cycle}: "
                f"the core {self._describe(found)}, and the model {self._describe(wanted)}"
            )
        return True

    def _describe(self, clock: _Clock | None) -> str:
        if clock is None:
            return "makes no move"
        action = "moves back to" if clock.is_back else "looks forward from"
        place = "node" if self._design.moves == "node" else "stride"
        return (
            f"{action} {place} {clock.depth} (metric {clock.metric}, threshold {clock.threshold})"
        )


def _by_cycle(design: Design, moves: np.ndarray) -> dict[int, _Clock]:
    """The model's moves, node by node, as the core makes them: a stride a clock."""
    clocks: dict[int, _Clock] = {}
    stack: list[int] = []  # the head of each stride that is on the core's stack
    metrics, previous = {0: 0}, None  # before each node
    for cycle, kind, node, metric, threshold in moves[
        ["cycle", "kind", "node", "metric", "threshold"]
    ].tolist():
        is_stacked = design.moves == "node" or design.nodes[node].has_data
        if kind == Move.BACK:
            if is_stacked:
                depth = bisect_right(stack, node) - 1
                clocks[cycle] = _Clock(True, depth, metrics[stack[depth]], threshold)
                del stack[depth + 1 :]
            previous = node, threshold
            continue
        if previous and stack[-1] == node:
            stack.pop()
        elif previous:  # a turn at a rider: the nodes before it are taken again
            clocks[cycle - 1] = _Clock(False, len(stack) - 1, metrics[node], previous[1])
            if not design.nodes[node - 1].has_data:
                stack.pop()
        if cycle not in clocks:
            head, depth = node, len(stack)
        if kind == Move.FORWARD and is_stacked and len(stack) == depth:
            stack.append(head)
        # After a blocked look the core's metric counts riders too, and is not used.
        known = kind == Move.FORWARD or design.moves == "node"
        clocks[cycle] = _Clock(False, depth, metric if known else None, threshold)
        metrics[node + 1], previous = metric, None
    return clocks
