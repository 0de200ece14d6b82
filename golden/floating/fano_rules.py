"""The rules of the textbook Fano algorithm on a binary tree, whatever the code and its metric.

A path is an array of `NODE` records, one for each depth from the root to the leaf.
"""

from typing import Any

import numpy as np

from ...common.jit import kernel

Node = Any
"""One record of a path."""

NODE = np.dtype(
    [
        ("has_data", np.int64),  # 1 if the input bit is data, and 0 if it is frozen
        ("metric", np.float64),  # the path metric at this node
        ("best_metric", np.float64),  # the path metric after the better branch
        ("second_metric", np.float64),  # the path metric after the other branch, or -inf if none
        ("best_bit", np.int64),  # the input bit of the better branch
        ("on_second", np.int64),  # 1 if the search is trying the other branch
        ("state", np.int64),  # the state of the encoder at this node
    ]
)


MOVES_PER_CALL = 1 << 17
"""A kernel pauses its search after this many moves, so that Ctrl-C can stop the search."""

PLACE = np.dtype(
    [
        ("frame", np.int64),  # the number of the frame that is being searched
        ("depth", np.int64),
        ("visits", np.int64),  # the moves forward in this frame
        ("tries", np.int64),  # the different complete paths in this frame
        ("threshold", np.float64),
        ("was_blocked", np.int64),  # 0 if the node at `depth` is new, and its branches unknown
    ]
)
"""Where a paused search goes on. A record of zeros is the root of the first frame."""


@kernel
def start_next_frame(place: Any) -> None:
    """Move `place`, a record of `PLACE`, to the root of the next frame."""
    place.frame += 1
    place.depth = 0
    place.visits = 0
    place.tries = 0
    place.threshold = 0.0
    place.was_blocked = False


@kernel
def metric_ahead(node: Node) -> float:
    """Return the path metric after the branch that the search is trying at `node`."""
    return node.second_metric if node.on_second else node.best_metric


@kernel
def tried_bit(node: Node) -> int:
    """Return the input bit of the branch that the search is trying at `node`."""
    return node.best_bit ^ node.on_second


@kernel
def tighten(threshold: float, delta: float, metric: float, next_metric: float) -> float:
    """Return the threshold after a move forward from `metric` to `next_metric`.

    On a first visit, the threshold rises by as many steps of `delta` as `next_metric` allows.
    """
    is_first_visit = metric < threshold + delta
    if is_first_visit:
        threshold += delta * ((next_metric - threshold) // delta)
    return threshold


@kernel
def backtrack(path: np.ndarray, depth: int, threshold: float, delta: float) -> tuple[int, float]:
    """Return the depth and the threshold with which to go on, after a blocked move from `depth`.

    The search backtracks to the nearest node whose second branch is untried. If the root or a
    metric below the threshold comes first, it stays there and lowers the threshold by `delta`.
    """
    while depth > 0 and path[depth - 1].metric >= threshold:
        depth -= 1
        if not path[depth].on_second:
            path[depth].on_second = True
            return depth, threshold
    path[depth].on_second = False
    return depth, threshold - delta
