"""Convolutional codes of any rate, and their sequential decoding."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...common.errors import real_number, whole_number
from ...common.frames import CERTAIN, Bits, Decoded, Reals, as_bits, as_llrs
from ...common.jit import kernel
from ..floating.fano import move_back

_BRANCH = np.dtype(
    [(name, np.float64) for name in ("metric", "best_metric", "second_metric")]
    + [(name, np.int64) for name in ("state", "best", "on_second")]
)


@kernel
def _parity(word: int) -> int:
    for shift in 32, 16, 8, 4, 2, 1:
        word ^= word >> shift
    return word & 1


@kernel
def _search(path: Any, gains: Reals, taps: Any, starts: Any, k: int, max_visits: int) -> int:
    """Fano's algorithm, with a threshold step of 4 bits. `gains` is `[code bit, its value]`."""
    i, threshold, delta, visits, arrived = 0, 0.0, 4.0, 0, True
    while i < len(starts) - 1 and visits <= max_visits:
        here = path[i]
        if arrived:
            zero = one = here.metric
            for j in range(starts[i], starts[i + 1]):
                zero += gains[j, _parity(here.state << 1 & taps[j])]
                one += gains[j, _parity((here.state << 1 | 1) & taps[j])]
            one = one if i < k else -np.inf  # the tail is all zeros
            here.best, here.on_second = one > zero, False
            here.best_metric, here.second_metric = max(zero, one), min(zero, one)
        ahead = here.second_metric if here.on_second else here.best_metric
        arrived = ahead >= threshold
        if arrived:
            if here.metric < threshold + delta:
                threshold += delta * ((ahead - threshold) // delta)
            i, visits = i + 1, visits + 1
            path[i].metric, path[i].state = ahead, here.state << 1 | here.best ^ here.on_second
            continue
        i, threshold = move_back(path, i, threshold, delta)
    return visits


@dataclass(frozen=True, eq=False)
class TreeCode:
    """A convolutional code, one input a branch. Make one with `fixed` or `random`.

    Args:
        k: the data bits, which a tail of zeros follows.
        taps: for each code bit, the inputs that it sums: bit j is the input j branches ago.
        starts: where each branch's code bits begin, and where the last one's end.
    """

    k: int
    taps: np.ndarray
    starts: np.ndarray

    @classmethod
    def fixed(cls, generators: Sequence[str], k: int) -> "TreeCode":
        """For `k` data bits, with a code bit for each of `generators`, like "111", c0 first."""
        branches = whole_number("k", k, 1, 1 << 24) + max(map(len, generators)) - 1
        taps = np.tile([int(generator[::-1], 2) for generator in generators], branches)
        return cls(k, taps, np.arange(branches + 1) * len(generators))

    @classmethod
    def random(cls, rate: float, n: int, rng: np.random.Generator, memory: int = 31) -> "TreeCode":
        """`n` code bits, each with taps from `rng` over `memory` inputs. `rate` counts the tail."""
        branches = int(n * real_number("the rate", rate, 0, 1))
        k = whole_number("the data bits before the tail", branches - memory, 1, 1 << 24)
        taps = rng.integers(0, 2 << whole_number("the memory", memory, 1, 61), n) | 1
        return cls(k, taps, np.arange(branches + 1) * n // branches)

    @property
    def n(self) -> int:
        return len(self.taps)

    def encode(self, data: ArrayLike) -> Bits:
        """The code bits of `data`, `[frames, k]`."""
        bits = as_bits(data, self.k).astype(np.int64)
        states = np.zeros((len(bits), len(self.starts) - 1), np.int64)
        for age in range(int(self.taps.max()).bit_length()):
            states[:, age : age + self.k] |= bits << age
        return np.bitwise_count(np.repeat(states, np.diff(self.starts), axis=1) & self.taps) & 1

    def decode(self, llrs: ArrayLike, max_visits: int = 10**6) -> Decoded:
        """Fano's search, in which each code bit gains 1 + log2 P(its value) - rate.

        Args:
            llrs: `[frames, n]`.
            max_visits: the moves forward, which `cycles` counts, after which it gives up.
        """
        frames = as_llrs(llrs, self.n).clip(-CERTAIN, CERTAIN)
        path, result = np.zeros(len(self.starts), _BRANCH), Decoded.empty(len(frames), self.k)
        rate = (len(self.starts) - 1) / self.n
        for frame, llr in enumerate(frames):
            gains = 1 - np.logaddexp(0, np.column_stack([-llr, llr])) / math.log(2) - rate
            result.cycles[frame] = _search(path, gains, self.taps, self.starts, self.k, max_visits)
            result.bits[frame] = path["state"][1 : self.k + 1] & 1
        return result.give_up_above(max_visits)
