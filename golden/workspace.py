"""Lays out a code's tables as the arrays that the compiled kernels of the model take."""

from typing import Any, NamedTuple

import numpy as np

from ..common.integers import log2
from .metric import Tree
from .tables import CodeTables

NO_METRIC = -(1 << 30)
"""The metric of a branch that does not exist. It lies below every threshold."""

_NODE = np.dtype(
    [
        ("start", np.int64),  # these four are the fields of `Node`
        ("level", np.int64),
        ("top", np.int64),
        ("has_data", np.int64),
        ("bias", np.int64),
        ("passes", np.int64),  # the clocks that computing the node's LLRs takes
        ("begins_step", np.int64),  # whether the node is the first of its step
        ("is_stacked", np.int64),  # whether a step that ends with the node goes on the stack
    ]
)


class Constants(NamedTuple):
    """What the kernels need to know of one code."""

    nodes: Any
    """One record of `_NODE` for each node."""
    positions: np.ndarray
    """For each transmitted bit, its position in the mother code."""
    taps: int
    channel_limit: int
    llr_limit: int
    delta: int
    max_cycles: int


def constants_of(code: CodeTables, channel_limit: int, llr_limit: int) -> Constants:
    """Return the kernels' form of a code's tables."""
    nodes = np.zeros(len(code.nodes), _NODE)
    for name in "start", "level", "top", "has_data":
        nodes[name] = [getattr(node, name) for node in code.nodes]
    nodes["bias"] = code.bias
    nodes["is_stacked"] = nodes["has_data"] | code.schedule.stacks_rate0_steps
    for step in code.schedule.steps:
        nodes["passes"][step.first_node] = len(step.passes)
        nodes["begins_step"][step.first_node] = True
    positions = code.rate_matcher.positions.astype(np.uintp)
    return Constants(
        nodes, positions, code.taps, channel_limit, llr_limit, code.delta, code.max_cycles
    )


def empty_tree(code: CodeTables, llr_limit: int) -> Tree:
    """Return the LLRs `[level, index]` of a tree that holds only the bits that are not sent."""
    llr = np.zeros((log2(code.mother_length) + 1, code.mother_length), np.int16)
    llr[-1] = code.rate_matcher.recover(np.zeros(code.n, np.int16), llr_limit)
    return llr
