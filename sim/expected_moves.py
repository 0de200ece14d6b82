"""Turns the model's trace, which has a move for each node, into the core's move on each clock.

The two differ with `moves="block"`. The core then takes a multi-bit step in one clock, and keeps
one stack entry for the whole step, or none if the step has no information bit.
"""

from bisect import bisect_right
from typing import NamedTuple

import numpy as np

from ..golden.design import Design
from ..golden.fano import Move


class CoreMove(NamedTuple):
    """Says what the core's search does in one clock.

    Args:
        is_back: whether the search backtracks. Otherwise it looks forward.
        depth: the stack entry that the search backtracks to, or looks forward from.
        metric: the path metric after the move, or None if the register's value does not matter.
        threshold: the threshold after the move.
    """

    is_back: bool
    depth: int
    metric: int | None
    threshold: int


class _ModelMove(NamedTuple):
    """Holds the columns of one row of the model's trace that the core's registers show."""

    cycle: int
    kind: int
    node: int
    metric: int
    threshold: int


def moves_by_cycle(design: Design, trace: np.ndarray) -> dict[int, CoreMove]:
    """Return the core's move for each search cycle that has one, from the model's `trace`."""
    replay = _Replay(design)
    for row in trace[list(_ModelMove._fields)].tolist():
        move = _ModelMove(*row)
        if move.kind == Move.BACK:
            replay.backtrack(move)
        elif move.node < len(design.nodes):  # the check of a complete path's CRC is not a look
            replay.look_forward(move)
    return replay.moves


class _Replay:
    """Keeps the core's stack while it is given the model's moves, one by one."""

    def __init__(self, design: Design) -> None:
        self.moves: dict[int, CoreMove] = {}
        self._is_node_per_clock = design.moves == "node"
        self._has_data = [node.has_data for node in design.nodes]
        self._stack: list[int] = []  # the first node of each step on the core's stack
        self._metric_before = {0: 0}  # the path metric before each node; the root's is 0
        self._last_back: _ModelMove | None = None  # the previous move, if that went back
        self._step_start = 0  # the first node of the step that the search is taking
        self._step_depth = 0  # the stack entry that this step gets

    def backtrack(self, move: _ModelMove) -> None:
        """Record a move back, which takes a clock only if its node is on the stack."""
        self._last_back = move
        if not self._needs_stack_entry(move.node):
            return
        depth = bisect_right(self._stack, move.node) - 1
        metric = self._metric_before[self._stack[depth]]
        self.moves[move.cycle] = CoreMove(
            is_back=True, depth=depth, metric=metric, threshold=move.threshold
        )
        del self._stack[depth + 1 :]

    def look_forward(self, move: _ModelMove) -> None:
        """Record a look forward. The last node of a step decides what its clock shows."""
        if self._last_back is not None:
            self._resume(move, self._last_back.threshold)
            self._last_back = None
        if move.cycle not in self.moves:  # the first move of a clock begins a step
            self._step_start = move.node
            self._step_depth = len(self._stack)
        advances = move.kind == Move.FORWARD
        step_is_pushed = len(self._stack) != self._step_depth
        if advances and self._needs_stack_entry(move.node) and not step_is_pushed:
            self._stack.append(self._step_start)
        # After a blocked look at a multi-bit step, the core's metric includes the trailing
        # information bits, and the core does not use it.
        metric = move.metric if advances or self._is_node_per_clock else None
        self.moves[move.cycle] = CoreMove(
            is_back=False, depth=self._step_depth, metric=metric, threshold=move.threshold
        )
        self._metric_before[move.node + 1] = move.metric

    def _resume(self, move: _ModelMove, threshold: int) -> None:
        """Prepare the stack for `move`, the first look forward after a backtrack."""
        if self._stack[-1] == move.node:
            self._stack.pop()
            return
        # The search resumes at a trailing information bit, which splits the step. The core takes
        # the nodes before that bit again, in a clock of their own.
        depth = len(self._stack) - 1
        metric = self._metric_before[move.node]
        self.moves[move.cycle - 1] = CoreMove(
            is_back=False, depth=depth, metric=metric, threshold=threshold
        )
        if not self._has_data[move.node - 1]:
            self._stack.pop()

    def _needs_stack_entry(self, node: int) -> bool:
        """Return whether the core keeps a stack entry for a step that includes `node`."""
        return self._is_node_per_clock or self._has_data[node]
