"""Successive-cancellation list decoding in floating point, with min-sum or the exact f.

Every array has the paths along its last axis, so each f or g is one vector operation for the whole
list. A path stays in its column until a better one is copied over it.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ...common.errors import InputError, expect, power_of_two, true_or_false, whole_number
from ...common.frames import Bits, Decoded
from ...common.jit import kernel
from ..codes.code import PacCode
from ..codes.crc import Crc, as_crc
from ..codes.transform import convolve_bit
from ..decoder import FrameDecoder
from ..fixed import f
from .fano import all_llrs, exact_f

MAX_LIST_SIZE = 256
Floats = NDArray[np.float32]


@kernel
def _descend(llr: Floats, sums: Bits, i: int, paths: int, exact: bool) -> None:
    """Bring the LLRs up to date for bit i. Those of a subtree of s bits lie in rows s to 2s - 1."""
    size = i & -i if i else len(sums) // paths // 2
    while size:
        span = size * paths
        out, a, b = llr[span:], llr[2 * span :], llr[3 * span :]
        if i & size:
            known = sums[(i - size) * paths :]
            for j in range(span):
                out[j] = b[j] - a[j] if known[j] else b[j] + a[j]
        elif exact:
            for j in range(span):
                out[j] = exact_f(np.float64(a[j]), np.float64(b[j]))
        else:
            for j in range(span):
                out[j] = f(a[j], b[j])
        size //= 2


@kernel
def _ascend(sums: Bits, i: int, paths: int) -> None:
    """Apply, in place, the butterflies of the subtrees that bit i completes."""
    size = 1
    while i & size:
        left, right = sums[(i + 1 - 2 * size) * paths :], sums[(i + 1 - size) * paths :]
        for j in range(size * paths):
            left[j] ^= right[j]
        size *= 2


@kernel
def _copy_rows(array: Any, first: int, stop: int, paths: int, source: int, target: int) -> None:
    for row in range(first, stop):
        array[np.uintp(row * paths + target)] = array[np.uintp(row * paths + source)]


@kernel
def _branch(state: Any, i: int, k: int, source: int, target: int) -> None:
    """Put the second branch of the path `source` in the column `target`."""
    llr, sums, data, pending, penalty, second, v, _ = state
    paths, size = len(penalty), 2
    while size * paths < len(sums):
        if not i & size // 2:  # this subtree's LLRs are needed again, for its right half
            _copy_rows(llr, size, 2 * size, paths, source, target)
        size *= 2
    _copy_rows(sums, 0, i, paths, source, target)
    _copy_rows(data, 0, k, paths, source, target)
    pending[target], penalty[target], v[target] = pending[source], second[source], 1 - v[source]
    second[source] = second[target] = np.inf


@kernel
def _fork(state: Any, i: int, k: int) -> None:
    """Let second branches replace the worst paths, for as long as they are better."""
    _, _, _, _, penalty, second, _, _ = state
    while True:
        source = target = 0
        best, worst = second[0], penalty[0]
        for path in range(1, len(penalty)):
            if second[path] < best:
                source, best = path, second[path]
            if penalty[path] > worst:
                target, worst = path, penalty[path]
        if best >= worst:
            return
        _branch(state, i, k, source, target)


@kernel
def _fork_by_state(state: Any, i: int, k: int, states: int) -> None:
    """List Viterbi: branches compete only with those that end in the same data bits."""
    _, _, data, _, penalty, second, v, (ends, ranks) = state
    paths = len(penalty)
    for path in range(paths):
        earlier = 0
        for row in range(max(k - 8, 0), k):
            earlier = earlier << 1 | data[row * paths + path]
        ends[path] = (earlier << 1 | v[path]) % states
        ends[paths + path] = ends[path] ^ 1
    for one in range(2 * paths):
        own, ranks[one] = penalty[one] if one < paths else second[one - paths], 0
        for other in range(2 * paths):
            rival = penalty[other] if other < paths else second[other - paths]
            ranks[one] += (ends[other] == ends[one]) & (
                (rival < own) | (rival == own) & (other < one)
            )
    for path in range(paths):
        if ranks[path] >= paths // states:
            penalty[path] = np.inf
        if ranks[paths + path] >= paths // states:
            second[path] = np.inf
        if penalty[path] == np.inf and second[path] < np.inf:
            _branch(state, i, k, path, path)
    _fork(state, i, k)  # there is now a free column for each second branch that is left


@kernel
def _search(state: Any, mask: Bits, taps: int, states: int, exact: bool) -> None:
    llr, sums, data, pending, penalty, second, v, _ = state
    paths, k = len(penalty), 0
    for path in range(paths):
        pending[path], penalty[path] = 0, np.inf if path else 0
    for i in range(len(mask)):
        _descend(llr, sums, i, paths, exact)
        leaf, own = llr[paths:], sums[i * paths :]
        for path in range(paths if exact else 0):  # -ln P(bit) has this share for either bit
            penalty[path] += math.log1p(math.exp(-abs(leaf[path])))
        for path in range(paths):
            agreement = -leaf[path] if pending[path] & 1 else leaf[path]  # with the carrier bit 0
            v[path] = mask[i] & (agreement < 0)
            second[path] = penalty[path] + abs(agreement)
            penalty[path] += 0 if mask[i] else max(-agreement, 0)
        if mask[i]:
            if states > 1:
                _fork_by_state(state, i, k, states)
            else:
                _fork(state, i, k)
            for path in range(paths):
                data[k * paths + path] = v[path]
            k += 1
        for path in range(paths):
            own[path], pending[path] = convolve_bit(pending[path], v[path], taps)
        _ascend(sums, i, paths)


@kernel
def _decode(frames: Floats, state: Any, search: Any, bits: Bits, failed: Any) -> None:
    llr, _, data, _, penalty, _, _, _ = state
    mask, taps, states, exact, syndromes, right = search
    paths, n = len(penalty), frames.shape[1]
    for frame in range(len(frames)):
        for i in range(n):
            row = llr[(n + i) * paths :]
            for path in range(paths):
                row[path] = frames[frame, i]
        _search(state, mask, taps, states, exact)
        winner, least = -1, np.inf
        for path in range(paths):
            if penalty[path] < least:
                remainder = right
                for k in range(len(syndromes)):
                    remainder ^= syndromes[k] * data[k * paths + path]
                if not remainder:
                    winner, least = path, penalty[path]
        failed[frame] = winner < 0
        for k in range(bits.shape[1] if winner >= 0 else 0):
            bits[frame, k] = data[k * paths + winner]


class ListDecoder(FrameDecoder):
    """List decoding of a PAC or polar code. The work is constant, so `cycles` is 0.

    Args:
        code: what to decode.
        size: of the list, up to 256. A list of one is successive cancellation.
        crc: a `Crc` or its width. The code's last data bits are then the CRC of those before, and
            are not returned. A frame is given up on if no path passes it.
        states: above 1, it is list Viterbi decoding: the list is shared out evenly among the
            values of the last log2(states) data bits.
        exact_f: the exact f and path metric, in place of min-sum.
    """

    def __init__(
        self,
        code: PacCode,
        size: int,
        crc: Crc | int | None = None,
        *,
        states: int = 1,
        exact_f: bool = False,
    ) -> None:
        crc = as_crc(crc)
        self.code, self.crc = expect("code", code, PacCode), crc
        self.size = whole_number("the list size", size, 1, MAX_LIST_SIZE)
        self._states = power_of_two("states", states, 1, self.size)
        self._exact = true_or_false("exact_f", exact_f)
        if crc and crc.width >= code.k:
            raise InputError(f"a CRC of {crc.width} bits leaves none of {code.k} for data")

    @property
    def label(self) -> str:
        crc = f", CRC-{self.crc.width}" if self.crc else ""
        name = f"list {self.size}{crc}" if self.size > 1 or crc else "SC"
        return name + ", exact f" * self._exact

    def decode(self, llrs: ArrayLike) -> Decoded:
        code, crc, paths = self.code, self.crc, self.size
        frames = all_llrs(code, llrs).astype(np.float32)
        state = (
            np.zeros(2 * code.mother_length * paths, np.float32),
            np.zeros(code.mother_length * paths, np.uint8),
            np.zeros(code.k * paths, np.uint8),
            np.zeros(paths, np.int64),
            np.zeros(paths, np.float32),
            np.zeros(paths, np.float32),
            np.zeros(paths, np.uint8),
            (np.zeros(2 * paths, np.int64), np.zeros(2 * paths, np.int64)),
        )
        syndromes = crc.syndromes(code.k) if crc else np.zeros(0, np.int64)
        right = crc.remainder(code.k) if crc else 0
        result = Decoded.empty(len(frames), code.k - (crc.width if crc else 0))
        mask = code.data_mask[: code.transmitted.stop]
        search = mask, code.taps, self._states, self._exact, syndromes, right
        _decode(frames, state, search, result.bits, result.gave_up)
        return result
