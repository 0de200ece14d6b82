"""The frames that need no search, found by successive cancellation of many frames at once.

A search that has not yet turned keeps its threshold at its metric, rounded down to a step. It turns
when the metric ahead falls below a step that some branch behind it has reached: the `floor`. Until
then it is plain successive cancellation, the same for every frame, and so runs in vector registers.
`LANES` frames lie side by side at each index of the tree.
"""

from typing import Any

import numpy as np

from ..common.frames import Bits
from ..common.jit import kernel
from .fixed import Quantized
from .metric import Tree, combine, descend

LANES = 64
_int = np.int32  # numba would widen every sum to 64 bits, and so halve the lanes of a register


@kernel
def _look(node: Any, llr: Tree, sums: Bits, state: Any, settings: Any, bits: Bits) -> None:
    """Each frame takes the better branch of `node`."""
    pending, metric, floor, turns, zero, one = state
    size, bias, has_data = 1 << node.level, _int(node.bias), node.has_data != 0
    taps, steps = np.uint32(settings[0]), _int(-settings[2])
    zero[:], one[:] = 0, 0
    for j in range(size):
        own = slice((node.start + j) * LANES, (node.start + j + 1) * LANES)
        values, word = llr[node.level, own], sums[node.level, own]
        column = np.uint32((0b1111, 0b1010, 0b1100, 0b1000)[j] & (1 << size) - 1)  # of P
        for i in range(LANES):
            u = np.uint32(pending[i] & column)
            u = np.uint32(u ^ u >> 2)
            word[i] = bit = (u ^ u >> 1) & 1
            agreement = _int(-values[i] if bit else values[i])
            zero[i] += max(_int(-agreement), _int(0))
            one[i] += max(agreement, _int(0))
    for i in range(LANES):
        bits[i] = v = has_data & (one[i] < zero[i])
        ahead = _int(metric[i] + bias - min(zero[i], one[i] if has_data else zero[i]))
        other = min(_int(metric[i] + bias - max(zero[i], one[i])), metric[i])
        turns[i] |= ahead < floor[i]
        floor[i] = max(floor[i], _int(other & steps)) if has_data else floor[i]
        metric[i] = ahead
        pending[i] = np.uint32(pending[i] >> (size - 1) ^ (taps if v else 0)) >> 1
    for j in range(size):
        word = sums[node.level, (node.start + j) * LANES :]
        for i in range(LANES):
            word[i] ^= bits[i]


@kernel
def _pass(frames: Quantized, port: Any, nodes: Any, settings: Any, room: Any, found: Any) -> None:
    llr, sums, decided, state = room
    pending, metric, floor, turns = state[:4]
    bits, needs_search = found
    channel, most = llr[-1, port[0] * LANES :][: frames.shape[1] * LANES], np.int16(port[1])
    for first in range(0, len(frames), LANES):
        count = min(len(frames) - first, LANES)
        for i in range(count):
            frame, lane = frames[first + i], channel[i:]
            for index in range(len(frame)):
                lane[np.uintp(index * LANES)] = frame[index]
        for place in range(len(channel)):
            channel[place] = min(max(channel[place], np.int16(-most)), most)
        pending[:], metric[:], floor[:], turns[:] = 0, 0, -(1 << 30), 0
        k = 0
        for node in nodes:
            descend(llr, sums, node.start, node.top, node.level, settings[1], LANES)
            _look(node, llr, sums, state, settings, decided[k * LANES :])
            combine(sums, node.start, node.level, LANES)
            k += node.has_data
        for i in range(count):
            needs_search[first + i], own, chosen = turns[i], bits[first + i], decided[i:]
            for j in range(k):
                own[j] = chosen[np.uintp(j * LANES)]


def forward_pass(
    frames: Quantized,
    port: tuple[int, int],
    tree: Tree,
    nodes: np.ndarray,
    settings: Any,
    bits: Bits,
) -> np.ndarray:
    """Returns on which frames the search would turn. Of the others, it fills in the `bits`.

    `port` is where in the `tree` a frame's LLRs begin, and the limit to which they saturate.
    """
    needs_search = np.empty(len(frames), np.bool_)
    llr = np.zeros((len(tree), tree.shape[1] * LANES), np.int16)
    llr[-1] = tree[-1].repeat(LANES)
    state = np.zeros(LANES, np.uint32), *np.zeros((5, LANES), np.int32)
    decided = np.empty((bits.shape[1] + 1) * LANES, np.uint8)
    room = llr, np.zeros(llr.shape, np.uint8), decided, state
    _pass(frames, port, nodes, settings, room, (bits, needs_search))
    return needs_search
