"""The fixed-point Fano search: the specification of the core, exact to the bit and the cycle.

It is Fano's algorithm with one shortcut. That algorithm often backtracks, finds no other branch
above the threshold, lowers the threshold, and walks forward to where it was. Here each node knows
its *detour*: the highest threshold at which backtracking from the node reaches another branch.
While the threshold is above the detour, it is lowered on the spot. The paths that are tried, and
the answer, are those of the textbook algorithm.

With `crc_tries` above 1, a complete path that fails its CRC is a blocked move. Fano's algorithm
walks a path again at each lower threshold, so only first visits count as tries. A path that would
pass with a mask near the frame's own ends the search, as `CodeTables.near_masks` explains.

The core may take several nodes in one step. That changes the count of cycles, and nothing else.
"""

from enum import IntEnum
from typing import Any, NamedTuple

import numpy as np

from ..common.frames import Bits
from ..common.jit import kernel
from ..common.threads import stop_if_cancelled
from .codes.convolution import convolve_node
from .fixed import Quantized, saturate
from .metric import Tree, ascend, descend, node_word, parity_in_node, penalties
from .schedule import REFILL_CYCLES
from .workspace import NO_METRIC, Constants

# The kernel returns after this many cycles, so that Ctrl-C can stop it. It finishes its frame
# first, which even with the highest `max_cycles` takes under a second.
_CYCLES_PER_CALL = 1 << 20

_VISIT = np.dtype(
    [
        ("metric", np.int64),  # the path metric on arrival at the node
        ("detour", np.int64),
        ("state", np.int64),  # the state of the convolution before the node
        ("parity", np.int64),  # the running XORs of the parity bits before the node
        ("word", np.int64),  # the node's word if its carrier bit is 0
        ("best_bit", np.int64),  # the carrier bit of the better branch
        ("best_metric", np.int64),  # the path metric after the better branch
        ("second_metric", np.int64),  # the path metric after the other branch
        ("on_second", np.int64),  # whether the path takes the other branch
        ("begins_step", np.int64),  # as in the schedule, or because the search resumed here
    ]
)
MOVE = np.dtype(
    [(name, np.int64) for name in ("cycle", "kind", "node", "metric", "threshold", "tie")]
)
"""One move of a trace: the node that it is made at, and the metric and threshold that it gives."""


class Move(IntEnum):
    """The kinds of move in a trace."""

    FORWARD = 0
    BLOCKED = 1
    BACK = 2


class Search(NamedTuple):
    """The memory of one search."""

    path: Any
    """One record of `_VISIT` for each node, and one for the end of the path."""
    llr: Tree
    sums: Bits
    trace: Any
    """Records of `MOVE`, or none. The `cycle` of the first record counts the moves that follow."""


def new_search(constants: Constants, llr: Tree, trace: np.ndarray) -> Search:
    """Return the memory for searching frames in the tree `llr`, and recording moves in `trace`."""
    path = np.zeros(len(constants.nodes) + 1, _VISIT)
    path["detour"][0] = NO_METRIC
    # The end of the path is like a step of its own, from which no branch leads on.
    path["begins_step"][-1] = True
    path["best_metric"][-1] = NO_METRIC
    # The partial sums of the blocks before the first node are never written, and so stay 0.
    return Search(path, llr, np.zeros(llr.shape, np.uint8), trace)


@kernel
def _evaluate(node: Any, here: Any, search: Search, llr_limit: int) -> None:
    """Find the path metrics after a node's two branches. A tie goes to the carrier bit 0."""
    descend(search.llr, search.sums, node.start, node.top, node.level, llr_limit)
    u = here.state ^ parity_in_node(node, here.parity) if node.has_parity else here.state
    here.word = node_word(u, node.level)
    of_zero, of_one = penalties(search.llr, node.start, node.level, here.word)
    unpenalized = here.metric + node.bias
    here.best_bit = node.has_data and of_one < of_zero
    here.best_metric = unpenalized - (of_one if here.best_bit else of_zero)
    here.second_metric = unpenalized - max(of_zero, of_one) if node.has_data else NO_METRIC
    here.on_second = False
    here.begins_step = node.begins_step


@kernel
def _metric_ahead(here: Any) -> int:
    """Return the path metric after the branch that the path takes from this node."""
    return here.second_metric if here.on_second else here.best_metric


@kernel
def _extend(node: Any, here: Any, there: Any, sums: Bits, taps: int) -> None:
    """Take the chosen branch from `here`, and fill in what the next node, `there`, inherits."""
    v = here.best_bit ^ here.on_second
    ascend(sums, node.start, node.level, ~here.word if v else here.word)
    there.state = convolve_node(here.state, 1 << node.level, v, taps)
    there.parity = here.parity ^ (node.toggles * v)
    there.metric = _metric_ahead(here)
    rejected = here.best_metric if here.on_second else here.second_metric
    there.detour = min(here.metric, max(here.detour, rejected))


@kernel
def _record(trace: Any, cycle: int, kind: int, depth: int, here: Any, threshold: int) -> None:
    """Add a move to the `trace`, if there is one. In a full trace, only the count goes on."""
    if len(trace):
        trace[0].cycle += 1
        move = trace[min(trace[0].cycle, len(trace) - 1)]
        move.cycle = cycle
        move.kind = kind
        move.node = depth
        move.metric = here.metric if kind == Move.BACK.value else _metric_ahead(here)
        move.threshold = threshold
        move.tie = here.best_metric == here.second_metric


@kernel
def round_down(metric: int, delta: int) -> int:
    """Return the highest multiple of `delta`, a power of two, that is not above `metric`."""
    return metric & -delta


@kernel
def _remainder(nodes: Any, path: Any) -> int:
    """Return the CRC's remainder of a complete `path`."""
    remainder = 0
    for depth in range(len(nodes)):
        remainder ^= nodes[depth].syndrome * (path[depth].best_bit ^ path[depth].on_second)
    return remainder


@kernel
def _search(code: Constants, search: Search, valid_remainder: int) -> int:
    """Search the frame in the tree. Return the cycles used, which exceed the limit on a timeout."""
    nodes, path, delta = code.nodes, search.path, code.delta
    depth = 0
    threshold = 0
    cycles = REFILL_CYCLES
    tries = 0
    is_new_node = True
    while cycles <= code.max_cycles:
        node, here = nodes[depth], path[depth]
        if is_new_node:
            _evaluate(node, here, search, code.llr_limit)
            cycles += node.passes

        # Look forward, after lowering the threshold until there is a way forward or back.
        cycles += here.begins_step
        ahead = _metric_ahead(here)
        threshold = min(threshold, round_down(max(ahead, here.detour), delta))
        is_new_node = ahead >= threshold
        if is_new_node:
            is_first_visit = min(here.metric, ahead) < threshold + delta
            if is_first_visit:
                threshold = round_down(ahead, delta)
            _extend(node, here, path[depth + 1], search.sums, code.taps)
            _record(search.trace, cycles, Move.FORWARD.value, depth, here, threshold)
            depth += 1
            if depth < len(nodes):
                continue

            # The path is complete. Unless it is the answer, it is blocked at its end.
            cycles += code.check_cycles
            tries += is_first_visit
            mismatch = _remainder(nodes, path) ^ valid_remainder
            if tries == code.crc_tries or mismatch < code.near_masks:
                break
            threshold = min(threshold, round_down(path[depth].detour, delta))
            is_new_node = False
        _record(search.trace, cycles, Move.BLOCKED.value, depth, path[depth], threshold)

        # Backtrack to an untried branch above the threshold, or until no such branch lies behind.
        resumes = False
        while not resumes:
            depth -= 1
            here = path[depth]
            cycles += path[depth + 1].begins_step & nodes[depth].is_stacked
            if not here.on_second and here.second_metric >= threshold:
                here.on_second = True
                resumes = True
            elif here.detour < threshold:
                threshold -= delta
                here.on_second = False
                resumes = True
            _record(search.trace, cycles, Move.BACK.value, depth, here, threshold)
        cycles += REFILL_CYCLES
        if not here.begins_step:  # the step is split here, and its first part is taken again
            cycles += 1
            here.begins_step = True
    return cycles


@kernel
def follow_path(code: Constants, search: Search, v: Bits) -> None:
    """Walk along the carrier word `v`, whatever its metric, and leave that path in `search`."""
    for depth in range(len(code.nodes)):
        node, here = code.nodes[depth], search.path[depth]
        _evaluate(node, here, search, code.llr_limit)
        here.on_second = here.best_bit != v[node.start + (1 << node.level) - 1]
        _extend(node, here, search.path[depth + 1], search.sums, code.taps)


class Frames(NamedTuple):
    """A batch of frames, and the arrays for their results. Each has a row for each frame."""

    llrs: Quantized
    valid_remainder: Any
    """The CRC's remainder of a path that passes."""
    bits: Bits
    """The data bits, by ascending index."""
    cycles: Any


def search_frames(code: Constants, search: Search, frames: Frames, rows: Any) -> None:
    """Search the given `rows` of `frames`, and fill in their results."""
    searched = 0
    while searched < len(rows):
        searched += _search_some_frames(code, search, frames, rows[searched:])
        stop_if_cancelled()


@kernel
def _search_some_frames(code: Constants, search: Search, frames: Frames, rows: Any) -> int:
    """Search the first of `rows` until `_CYCLES_PER_CALL` are spent. Return how many are done."""
    spent_cycles = 0
    searched = 0
    channel, bits, cycles = search.llr[-1], frames.bits, frames.cycles
    for row in rows:
        for i, value in enumerate(frames.llrs[row]):
            channel[code.positions[i]] = saturate(value, code.channel_limit)
        cycles[row] = _search(code, search, frames.valid_remainder[row])
        k = 0
        for depth in range(len(code.nodes)):
            if code.nodes[depth].has_data:
                bits[row, k] = search.path[depth].best_bit ^ search.path[depth].on_second
                k += 1
        searched += 1
        spent_cycles += cycles[row]
        if spent_cycles > _CYCLES_PER_CALL:
            break
    return searched
