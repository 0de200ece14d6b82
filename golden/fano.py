"""The fixed-point Fano decoder: the specification of the core, exact to the bit and the cycle.

It is Fano's search with one shortcut. Fano often moves back, finds no other branch above the
threshold, lowers it and walks forward to where he was. Each node here knows its `detour`: the
highest threshold at which moving back from it reaches another branch. Above that the threshold
is lowered on the spot. The paths tried and the answer are the same.

The core may take several nodes in one clock: a *stride*. A node `leads` if a stride begins with it.
That changes the count of cycles, and nothing else.
"""

from enum import IntEnum
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..common.frames import Bits, Decoded
from ..common.jit import kernel
from .batches import Codes, gathered, merged
from .deadline import Clocks, allowed_cycles, cut_off
from .decoder import D, Decoder, in_bytes
from .design import Design
from .fixed import Quantized, saturate
from .forward import LANES, forward_pass
from .gain import with_gain
from .metric import Tree, ascend, convolve_node, descend, node_word, penalties
from .schedule import REFILL_CYCLES, plan_strides

_NEVER = -(1 << 30)  # below every threshold


def _records(names: str) -> np.dtype:
    return np.dtype([(name, np.int64) for name in names.split()])


_NODE = _records("start level top has_data bias passes leads is_stacked")
_VISIT = _records("metric detour pending word best best_metric second_metric on_second leads")
MOVE = _records("cycle kind node metric threshold tie")
"""One move of a trace: the node that it is made at, and the metric and threshold that it gives."""


class Move(IntEnum):
    FORWARD = 0
    BLOCKED = 1
    BACK = 2


@kernel
def _evaluate(node: Any, here: Any, llr: Tree, sums: Bits, limit: int) -> None:
    """Find the metrics of a node's two branches. A tie goes to the carrier bit 0."""
    descend(llr, sums, node.start, node.top, node.level, limit)
    here.word = node_word(here.pending, node.level)
    zero, one = penalties(llr, node.start, node.level, here.word)
    here.best = node.has_data and one < zero
    here.best_metric = here.metric + node.bias - (one if here.best else zero)
    here.second_metric = here.metric + node.bias - max(zero, one) if node.has_data else _NEVER
    here.on_second, here.leads = False, node.leads


@kernel
def _extend(node: Any, here: Any, there: Any, sums: Bits, taps: int) -> None:
    """Take the chosen branch of `here`, and fill in what the next node inherits."""
    v = here.best ^ here.on_second
    ascend(sums, node.start, node.level, ~here.word if v else here.word)
    there.pending = convolve_node(here.pending, node.level, v, taps)
    there.metric = here.second_metric if here.on_second else here.best_metric
    other = here.best_metric if here.on_second else here.second_metric
    there.detour = min(here.metric, max(here.detour, other))


@kernel
def _note(trace: Any, cycle: int, kind: int, node: int, here: Any, threshold: int) -> None:
    if len(trace):
        trace[0].cycle += 1  # the first record counts the others
        move = trace[min(trace[0].cycle, len(trace) - 1)]
        move.cycle, move.kind, move.node = cycle, kind, node
        ahead = here.second_metric if here.on_second else here.best_metric
        move.metric = here.metric if kind == Move.BACK.value else ahead
        move.threshold, move.tie = threshold, here.best_metric == here.second_metric


@kernel
def _search(nodes: Any, path: Any, llr: Tree, sums: Bits, settings: Any, trace: Any) -> int:
    """Search one frame. Returns the cycles used, which exceed the limit if it gave up."""
    taps, limit, delta, max_cycles = settings
    steps = -delta  # `x & steps` rounds x down to a multiple of delta, a power of two
    depth, threshold, cycles, arrived = 0, 0, REFILL_CYCLES, True
    while depth < len(nodes) and cycles <= max_cycles:
        node, here = nodes[depth], path[depth]
        if arrived:
            _evaluate(node, here, llr, sums, limit)
            cycles += node.passes

        # Look forward, after lowering the threshold until there is a way forward or back.
        cycles += here.leads
        ahead = here.second_metric if here.on_second else here.best_metric
        threshold = min(threshold, max(ahead, here.detour) & steps)
        arrived = ahead >= threshold
        if arrived:
            if here.metric < threshold + delta:  # a first visit: tighten
                threshold = ahead & steps
            _extend(node, here, path[depth + 1], sums, taps)
            _note(trace, cycles, Move.FORWARD.value, depth, here, threshold)
            depth += 1
            continue
        _note(trace, cycles, Move.BLOCKED.value, depth, here, threshold)

        # Move back, to a second branch that is still open or to the end of the way.
        turned = False
        while not turned:
            depth -= 1
            here = path[depth]
            cycles += path[depth + 1].leads & nodes[depth].is_stacked
            if not here.on_second and here.second_metric >= threshold:
                here.on_second = turned = True
            elif here.detour < threshold:
                threshold -= delta
                here.on_second, turned = False, True
            _note(trace, cycles, Move.BACK.value, depth, here, threshold)
        # A turn within a stride cuts it in two, and the first part is taken again.
        cycles += REFILL_CYCLES + 1 - here.leads
        here.leads = True
    return cycles


@kernel
def _decode(frames: Quantized, chosen: Any, port: Any, search: Any, found: Any) -> None:
    nodes, path, llr, sums, settings, trace = search
    (first, channel_limit), (bits, cycles) = port, found
    channel = llr[-1, first:]
    for frame in chosen:
        for i, value in enumerate(frames[frame]):
            channel[i] = saturate(value, channel_limit)
        cycles[frame] = _search(nodes, path, llr, sums, settings, trace)
        k = 0
        for depth in range(len(nodes)):
            if nodes[depth].has_data:
                bits[frame, k] = path[depth].best ^ path[depth].on_second
                k += 1


class _Model:
    """Of one code."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self._nodes = nodes = np.zeros(len(design.nodes), _NODE)
        for name in "start", "level", "top", "has_data":
            nodes[name] = [getattr(node, name) for node in design.nodes]
        nodes["bias"] = design.bias
        # Nothing turns at a frozen node, so moving back a block at a time passes over it.
        nodes["is_stacked"] = nodes["has_data"] | (design.moves == "node")
        for stride in plan_strides(design):
            nodes[["passes", "leads"]][stride.head] = len(stride.passes), True

    def decode(self, frames: Quantized, trace: np.ndarray | None = None) -> Decoded:
        design, code = self.design, self.design.code
        frames = with_gain(design, frames) if design.auto_gain else frames
        path = np.zeros(len(self._nodes) + 1, _VISIT)
        path["detour"][0] = _NEVER
        llr = np.zeros((code.mother_length.bit_length(), code.mother_length), np.int16)
        llr[-1, code.transmitted.stop :] = design.llr_limit  # a shortened bit is as sure as can be
        settings = code.taps, design.llr_limit, design.delta, design.max_cycles
        search = (
            self._nodes,
            path,
            llr,
            np.zeros(llr.shape, np.uint8),  # the sums of the blocks before the first node stay 0
            settings,
            np.zeros(0, MOVE) if trace is None else trace,
        )
        result = Decoded.empty(len(frames), code.k)
        chosen, port = np.arange(len(frames)), (code.transmitted.start, design.channel_limit)
        if len(frames) >= LANES // 4:  # only a shortcut: the search would give the same
            chosen = chosen[forward_pass(frames, port, llr, self._nodes, settings, result.bits)]
            result.cycles[:] = design.min_cycles
        _decode(frames, chosen, port, search, (result.bits, result.cycles))
        result = result.give_up_above(design.max_cycles)
        return design.crc.check(result) if design.crc else result


class ModelDecoder(Decoder[D]):
    """The golden model of a `design`, which may be a `CodeSet`."""

    def __init__(self, design: D) -> None:
        super().__init__(design)
        self._models = [_Model(each) for each in design.designs]

    def trace(self, quantized_frame: ArrayLike, code: int | None = None) -> np.ndarray:
        """Every move of the search of one `quantized_frame` of a `code`, as records of `MOVE`."""
        frame, (number,) = gathered(self.design, np.ravel(quantized_frame), code, in_bytes)
        model = self._models[number]
        count = 4 * len(model.design.nodes)
        while True:
            model.decode(frame, moves := np.zeros(count + 1, MOVE))
            if (count := moves["cycle"][0]) < len(moves):
                moves = moves[1 : count + 1]
                return moves[moves["cycle"] <= model.design.max_cycles]

    def _decode(self, frames: Quantized, codes: Codes) -> Decoded:
        def decode(number: int, rows: Any) -> Decoded:
            model = self._models[number]
            return model.decode(frames[rows, : model.design.code.n])

        is_mixed = len(self._models) > 1
        return merged(self.design, codes, decode) if is_mixed else self._models[0].decode(frames)

    def _decode_at(self, frames: Quantized, codes: Codes, arrivals: Clocks) -> Decoded:
        design, result = self.design, self._decode(frames, codes)
        return cut_off(design, result, allowed_cycles(design, result, arrivals, codes), codes)
