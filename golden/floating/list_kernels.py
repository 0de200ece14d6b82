"""The kernels of successive-cancellation list decoding, with min-sum or the exact f.

The paths of the list lie side by side, each in a column, so that an f or a g is one vector
operation for the whole list. A path stays in its column until a better one is copied over it.
Throughout, `i` is the index of the bit being decoded, and `k` counts the data bits before it.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...common.frames import Bits
from ...common.integers import log2
from ...common.jit import kernel
from ...common.threads import stop_if_cancelled
from ..codes.convolution import convolve_bit
from ..fixed import f
from .llrs import exact_f

MAX_LIST_SIZE = 256
_MAX_TRELLIS_BITS = log2(MAX_LIST_SIZE)  # there are no more trellis states than paths

# The kernel gets only so many frames at once that Ctrl-C can stop it. The unit of work is the
# comparison of two paths, which takes about a nanosecond.
_WORK_PER_CALL = 1 << 26
_WORK_OF_A_PATH = 64  # its f and g operations for one bit

Floats = NDArray[np.float32]
Integers = NDArray[np.int64]


class ListSettings(NamedTuple):
    """Describes the code and the kind of list decoding."""

    data_mask: Bits  # 1 at the data indices, up to the last transmitted position
    taps: int
    trellis_states: int  # above 1 for list Viterbi decoding
    exact: bool  # the exact f and path metric, in place of min-sum
    crc_syndromes: Integers  # one for each data index, or empty without a CRC
    crc_remainder: int
    toggles: Integers  # for each index, the running XORs of the parity bits that a 1 there changes
    reads: Integers  # for each index, the running XOR that is added to its u


class Paths(NamedTuple):
    """Holds the list. The first three arrays are `[rows, list size]`, flattened for speed.

    Each path has a first branch, which is its likelier one, and at a data bit a second branch.

    Bit `i` lies in one subtree of each size, and `llrs` holds only those subtrees. The one of s
    bits has the rows s to 2s - 1. So row 1 is the bit itself, and the channel starts at row N.
    """

    llrs: Floats
    partial_sums: Bits  # a row for each index
    data: Bits  # a row for each data bit
    state: Integers  # of the convolution
    parity: Integers  # the running XORs of the parity bits
    v: Bits  # the carrier bit of the first branch
    penalty: Floats  # the path metric of the first branch: low is good, and inf is a free column
    second_penalty: Floats  # the path metric of the second branch
    end_state: Integers  # list Viterbi: the trellis state of each first, then each second branch
    rank: Integers  # list Viterbi: how many branches into the same trellis state are better


def empty_paths(list_size: int, mother_length: int, k: int) -> Paths:
    """Return the working memory for a list of `list_size` paths."""
    return Paths(
        llrs=np.zeros(2 * mother_length * list_size, np.float32),
        partial_sums=np.zeros(mother_length * list_size, np.uint8),
        data=np.zeros(k * list_size, np.uint8),
        state=np.zeros(list_size, np.int64),
        parity=np.zeros(list_size, np.int64),
        v=np.zeros(list_size, np.uint8),
        penalty=np.zeros(list_size, np.float32),
        second_penalty=np.zeros(list_size, np.float32),
        end_state=np.zeros(2 * list_size, np.int64),
        rank=np.zeros(2 * list_size, np.int64),
    )


def decode_frames(
    frames: Floats, paths: Paths, settings: ListSettings, bits: Bits, failed: NDArray[np.bool_]
) -> None:
    """Decode each of `frames` into its row of `bits`.

    If no path passes the CRC, the frame's entry of `failed` is set, and it gets the best path.
    """
    list_size = len(paths.penalty)
    work_of_a_bit = list_size * (_WORK_OF_A_PATH + list_size)  # each path is compared with each
    frames_per_call = max(_WORK_PER_CALL // (frames.shape[1] * work_of_a_bit), 1)
    for first in range(0, len(frames), frames_per_call):
        rows = slice(first, first + frames_per_call)
        _decode_some_frames(frames[rows], paths, settings, bits[rows], failed[rows])
        stop_if_cancelled()


@kernel
def _decode_some_frames(
    frames: Floats, paths: Paths, settings: ListSettings, bits: Bits, failed: NDArray[np.bool_]
) -> None:
    """Do the work of `decode_frames` for a slice of its frames."""
    list_size = len(paths.penalty)
    n = frames.shape[1]
    for frame in range(len(frames)):
        for i in range(n):
            row = paths.llrs[(n + i) * list_size :]
            for path in range(list_size):
                row[path] = frames[frame, i]
        _decode_frame(paths, settings)
        winner = _best_valid_path(paths, settings)
        failed[frame] = winner < 0
        if winner < 0:
            winner = int(np.argmin(paths.penalty))
        for k in range(bits.shape[1]):
            bits[frame, k] = paths.data[k * list_size + winner]


@kernel
def _decode_frame(paths: Paths, settings: ListSettings) -> None:
    """Grow the list from one empty path to the end of the frame whose LLRs are loaded."""
    list_size = len(paths.penalty)
    for path in range(list_size):
        paths.state[path] = 0
        paths.parity[path] = 0
        paths.penalty[path] = 0 if path == 0 else np.inf
    k = 0
    for i in range(len(settings.data_mask)):
        _update_llrs(paths.llrs, paths.partial_sums, i, list_size, settings.exact)
        if settings.reads[i]:  # the state's lowest bit is added to this u, and to no other
            for path in range(list_size):
                paths.state[path] ^= (paths.parity[path] & settings.reads[i]) != 0
        _score_branches(paths, settings, i)
        if settings.data_mask[i]:
            if settings.trellis_states > 1:
                _prune_by_trellis_state(paths, i, k, settings.trellis_states)
            _keep_best_branches(paths, i, k)
            for path in range(list_size):
                paths.data[k * list_size + path] = paths.v[path]
                paths.parity[path] ^= settings.toggles[i] * paths.v[path]
            k += 1
        u = paths.partial_sums[i * list_size :]
        for path in range(list_size):
            u[path], paths.state[path] = convolve_bit(
                paths.state[path], paths.v[path], settings.taps
            )
        _update_partial_sums(paths.partial_sums, i, list_size)


@kernel
def _best_valid_path(paths: Paths, settings: ListSettings) -> int:
    """Return the column of the best path that passes the CRC, or -1 if no path does."""
    list_size = len(paths.penalty)
    winner = -1
    least_penalty = np.inf
    for path in range(list_size):
        if paths.penalty[path] < least_penalty:
            remainder = 0
            for k, syndrome in enumerate(settings.crc_syndromes):
                if paths.data[k * list_size + path]:
                    remainder ^= syndrome
            if remainder == settings.crc_remainder:
                winner = path
                least_penalty = paths.penalty[path]
    return winner


@kernel
def _update_llrs(llrs: Floats, partial_sums: Bits, i: int, list_size: int, exact: bool) -> None:
    """Compute the LLRs of each subtree that begins at bit `i`, from the largest to the bit."""
    if i == 0:
        mother_length = len(partial_sums) // list_size
        size = mother_length // 2
    else:
        size = i & -i  # the lowest set bit of i
    while size > 0:
        count = size * list_size
        child = llrs[count:]
        # The parent has 2 * size bits, so its halves start at the rows 2 * size and 3 * size.
        a, b = llrs[2 * count :], llrs[3 * count :]
        if i & size:  # a right child
            left_sums = partial_sums[(i - size) * list_size :]
            for j in range(count):
                child[j] = b[j] - a[j] if left_sums[j] else b[j] + a[j]
        elif exact:
            for j in range(count):
                child[j] = exact_f(np.float64(a[j]), np.float64(b[j]))
        else:
            for j in range(count):
                child[j] = f(a[j], b[j])
        size //= 2


@kernel
def _update_partial_sums(partial_sums: Bits, i: int, list_size: int) -> None:
    """Apply, in place, the butterflies of each subtree that ends at bit `i`."""
    size = 1
    while i & size:
        left = partial_sums[(i + 1 - 2 * size) * list_size :]
        right = partial_sums[(i + 1 - size) * list_size :]
        for j in range(size * list_size):
            left[j] ^= right[j]
        size *= 2


@kernel
def _score_branches(paths: Paths, settings: ListSettings, i: int) -> None:
    """Set the carrier bit and the penalty of each path's branches at bit `i`."""
    list_size = len(paths.penalty)
    u_llrs = paths.llrs[list_size:]
    if settings.exact:
        # The exact penalty is -ln P(u). For either value of u, that is the min-sum penalty below
        # plus ln(1 + exp(-|LLR|)).
        for path in range(list_size):
            paths.penalty[path] += math.log1p(math.exp(-abs(u_llrs[path])))
    has_data = settings.data_mask[i]
    for path in range(list_size):
        u_if_v_is_zero, _ = convolve_bit(paths.state[path], 0, settings.taps)
        v_llr = -u_llrs[path] if u_if_v_is_zero else u_llrs[path]
        if has_data:
            paths.v[path] = v_llr < 0
            paths.second_penalty[path] = paths.penalty[path] + abs(v_llr)
        else:
            paths.v[path] = 0
            paths.penalty[path] += max(-v_llr, np.float32(0))


@kernel
def _keep_best_branches(paths: Paths, i: int, k: int) -> None:
    """Let the best second branch replace the worst path, for as long as it is the better one."""
    while True:
        source = target = 0
        best = paths.second_penalty[0]
        worst = paths.penalty[0]
        for path in range(1, len(paths.penalty)):
            if paths.second_penalty[path] < best:
                source = path
                best = paths.second_penalty[path]
            if paths.penalty[path] > worst:
                target = path
                worst = paths.penalty[path]
        if best >= worst:
            return
        _take_second_branch(paths, i, k, source, target)


@kernel
def _prune_by_trellis_state(paths: Paths, i: int, k: int, trellis_states: int) -> None:
    """Drop all but the best few branches into each trellis state, as list Viterbi decoding does.

    Each state keeps `list_size / trellis_states` branches, so all that are kept fit in the list.
    `_keep_best_branches` then finds a free column for each second branch, and displaces no path.
    """
    list_size = len(paths.penalty)
    _rank_within_trellis_states(paths, k, trellis_states)
    survivors = list_size // trellis_states
    for path in range(list_size):
        if paths.rank[path] >= survivors:
            paths.penalty[path] = np.inf
        if paths.rank[list_size + path] >= survivors:
            paths.second_penalty[path] = np.inf
        if paths.penalty[path] == np.inf and paths.second_penalty[path] < np.inf:
            # Only the second branch is left. Its column must not count as free, or another path
            # would be copied over it.
            _take_second_branch(paths, i, k, source=path, target=path)


@kernel
def _rank_within_trellis_states(paths: Paths, k: int, trellis_states: int) -> None:
    """Fill in `end_state` and `rank`. A branch's trellis state is its last few data bits."""
    list_size = len(paths.penalty)
    for path in range(list_size):
        history = 0  # enough of the latest data bits for any number of states; % keeps the fewer
        for row in range(max(k - _MAX_TRELLIS_BITS, 0), k):
            history = (history << 1) | paths.data[row * list_size + path]
        paths.end_state[path] = ((history << 1) | paths.v[path]) % trellis_states
        paths.end_state[list_size + path] = paths.end_state[path] ^ 1
    for branch in range(2 * list_size):
        penalty = _branch_penalty(paths, branch)
        rank = 0
        for rival in range(2 * list_size):
            rival_penalty = _branch_penalty(paths, rival)
            # `&` and `|` compile without jumps, which would be hard to predict here.
            wins_tie = (rival_penalty == penalty) & (rival < branch)
            is_better = (rival_penalty < penalty) | wins_tie
            if is_better & (paths.end_state[rival] == paths.end_state[branch]):
                rank += 1
        paths.rank[branch] = rank


@kernel
def _branch_penalty(paths: Paths, branch: int) -> float:
    """Return the penalty of a branch. The second branches are numbered after all first ones."""
    list_size = len(paths.penalty)
    if branch < list_size:
        return paths.penalty[branch]
    return paths.second_penalty[branch - list_size]


@kernel
def _take_second_branch(paths: Paths, i: int, k: int, source: int, target: int) -> None:
    """Make the second branch of the path in column `source` the path in column `target`."""
    list_size = len(paths.penalty)
    mother_length = len(paths.partial_sums) // list_size
    size = 2
    while size < mother_length:  # the channel's LLRs are the same in every column
        is_in_left_half = not i & (size // 2)
        if is_in_left_half:  # the right half will need this subtree's LLRs again
            _copy_column(paths.llrs, size, 2 * size, list_size, source, target)
        size *= 2
    first_row = 0
    _copy_column(paths.partial_sums, first_row, i, list_size, source, target)
    _copy_column(paths.data, first_row, k, list_size, source, target)
    paths.state[target] = paths.state[source]
    paths.parity[target] = paths.parity[source]
    paths.v[target] = 1 - paths.v[source]
    paths.penalty[target] = paths.second_penalty[source]
    paths.second_penalty[source] = np.inf  # this branch is taken, and must not be taken twice
    # The displaced path's second branch goes too. It was no better than that path's first branch.
    paths.second_penalty[target] = np.inf


@kernel
def _copy_column(
    array: np.ndarray, first_row: int, stop_row: int, list_size: int, source: int, target: int
) -> None:
    """Copy column `source` to column `target`, in the rows from `first_row` up to `stop_row`."""
    for row in range(first_row, stop_row):
        # With an unsigned index, numba does not test for a negative one.
        array[np.uintp(row * list_size + target)] = array[np.uintp(row * list_size + source)]
