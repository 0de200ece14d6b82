"""Convolutional codes of any rate, and their sequential decoding.

Each code bit has taps of its own, so the encoder's state is simply its past inputs. That is why
these codes do not use codes/convolution.py, which is for one fixed polynomial at rate 1.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import real_number, whole_number
from ...common.frames import CERTAIN, Bits, Decoded, Reals, as_bits, as_llrs
from ...common.jit import kernel
from ...common.threads import stop_if_cancelled
from ..floating.fano_rules import (
    MOVES_PER_CALL,
    NODE,
    PLACE,
    backtrack,
    metric_ahead,
    tighten,
    tried_bit,
)

MAX_MEMORY = 61  # the taps of a code bit must fit a signed 64-bit integer
_MAX_DATA_BITS = 1 << 24
_DELTA = 4.0  # the threshold step, in bits


@dataclass(frozen=True, eq=False)
class TreeCode:
    """A convolutional code with one input bit for each branch. `fixed` and `random` make one.

    Args:
        k: is the number of data bits. A tail of zeros follows them.
        taps: has, for each code bit, a mask of the inputs that are XORed into it. Bit j of the
            mask stands for the input of j branches ago.
        starts: has the position of each branch's first code bit, and then the code length.
    """

    k: int
    taps: np.ndarray
    starts: np.ndarray

    @classmethod
    def fixed(cls, generators: Sequence[str], k: int) -> "TreeCode":
        """Return the time-invariant code for `k` data bits.

        Each branch has a code bit for each of the `generators`, which are like "111", c0 first.
        """
        tail = max(len(generator) for generator in generators) - 1
        branches = whole_number("k", k, 1, _MAX_DATA_BITS) + tail
        branch_taps = [int(generator[::-1], 2) for generator in generators]
        return cls(k, np.tile(branch_taps, branches), np.arange(branches + 1) * len(generators))

    @classmethod
    def random(cls, rate: float, n: int, rng: np.random.Generator, memory: int = 31) -> "TreeCode":
        """Return a time-varying code with random taps.

        Args:
            rate: is the input bits for each code bit, with the tail counted as input.
            n: is the number of code bits.
            rng: draws the taps.
            memory: is the number of past inputs that a code bit depends on, and the tail's length.
        """
        branches = int(n * real_number("the rate", rate, 0, 1))
        k = whole_number("the data bits before the tail", branches - memory, 1, _MAX_DATA_BITS)
        memory = whole_number("the memory", memory, 1, MAX_MEMORY)
        taps = rng.integers(0, 1 << (memory + 1), n) | 1  # the newest input is always tapped
        return cls(k, taps, np.arange(branches + 1) * n // branches)

    @property
    def n(self) -> int:
        """Return the number of code bits."""
        return len(self.taps)

    @property
    def _branches(self) -> int:
        return len(self.starts) - 1

    def encode(self, data: ArrayLike) -> Bits:
        """Return the codewords `[frames, n]` of the bits `data`, `[frames, k]`."""
        bits = as_bits(data, self.k).astype(np.int64)
        branch_states = np.zeros((len(bits), self._branches), np.int64)
        constraint_length = int(self.taps.max()).bit_length()
        for age in range(constraint_length):
            branch_states[:, age : age + self.k] |= bits << age
        code_bit_states = np.repeat(branch_states, np.diff(self.starts), axis=1)
        return np.bitwise_count(code_bit_states & self.taps) & 1

    def decode(self, llrs: ArrayLike, max_visits: int = 10**6) -> Decoded:
        """Decode by Fano's algorithm. The metric of a code bit is 1 + log2 P(its value) - rate.

        Args:
            llrs: is `[frames, n]`.
            max_visits: is the number of moves forward after which a frame times out. The result's
                `cycles` count these moves.
        """
        frames = as_llrs(llrs, self.n).clip(-CERTAIN, CERTAIN)
        rate = self._branches / self.n
        path = np.zeros(self._branches + 1, NODE)
        path["has_data"][: self.k] = 1
        result = Decoded.empty(len(frames), self.k)
        for frame, frame_llrs in enumerate(frames):
            against_each_value = np.column_stack([-frame_llrs, frame_llrs])
            bit_metrics = 1 - np.logaddexp(0, against_each_value) / math.log(2) - rate
            place = np.zeros(1, PLACE)
            while not _search_frame(path, place, bit_metrics, self.taps, self.starts, max_visits):
                stop_if_cancelled()
            result.cycles[frame] = place["visits"][0]
            result.bits[frame] = path["state"][1 : self.k + 1] & 1  # each state's newest input
        return result.give_up_above(max_visits)


@kernel
def _search_frame(
    path: np.ndarray,
    places: np.ndarray,
    bit_metrics: Reals,
    taps: np.ndarray,
    starts: np.ndarray,
    max_visits: int,
) -> bool:
    """Go on with one frame for up to `MOVES_PER_CALL` moves. Return whether its search has ended.

    `places` holds one record of `PLACE`, whose visits exceed `max_visits` after a timeout.
    `bit_metrics` is `[code bit, its value]`. `taps` and `starts` are those of the `TreeCode`.
    """
    place = places[0]
    depth, visits, threshold = place.depth, place.visits, place.threshold
    moved_forward = not place.was_blocked
    moves_left = MOVES_PER_CALL
    while depth < len(path) - 1 and visits <= max_visits and moves_left > 0:
        moves_left -= 1
        node = path[depth]
        if moved_forward:
            metric_if_zero = metric_if_one = node.metric
            for j in range(starts[depth], starts[depth + 1]):
                x_if_zero = _parity((node.state << 1) & taps[j])
                x_if_one = x_if_zero ^ (taps[j] & 1)
                metric_if_zero += bit_metrics[j, x_if_zero]
                metric_if_one += bit_metrics[j, x_if_one]
            if not node.has_data:  # the tail is all zeros
                metric_if_one = -np.inf
            node.on_second = False
            node.best_bit = metric_if_one > metric_if_zero
            node.best_metric = max(metric_if_zero, metric_if_one)
            node.second_metric = min(metric_if_zero, metric_if_one)
        next_metric = metric_ahead(node)
        moved_forward = next_metric >= threshold
        if moved_forward:
            threshold = tighten(threshold, _DELTA, node.metric, next_metric)
            depth += 1
            visits += 1
            path[depth].metric = next_metric
            path[depth].state = (node.state << 1) | tried_bit(node)
        else:
            depth, threshold = backtrack(path, depth, threshold, _DELTA)
    place.depth, place.visits, place.threshold = depth, visits, threshold
    place.was_blocked = not moved_forward
    return moves_left > 0


@kernel
def _parity(word: int) -> int:
    """Return the XOR of the 64 bits of `word`."""
    for shift in (32, 16, 8, 4, 2, 1):
        word ^= word >> shift
    return word & 1
