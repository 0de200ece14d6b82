"""Lays out a code's tables as the arrays that the compiled kernels of the model take."""

from typing import Any, NamedTuple

import numpy as np

from ..common.integers import log2
from .codes.parity import read_at, toggled_by
from .metric import Tree
from .nodes import BLOCK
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
        ("syndrome", np.int64),  # what a 1 in the node's data bit adds to the CRC's remainder
        ("toggles", np.int64),  # the running XORs of the parity bits that such a 1 changes
        ("has_parity", np.int64),  # whether the node holds a parity bit
        ("reads", np.int64, BLOCK),  # for each of its bits, the running XOR that is added to u
    ]
)


class Constants(NamedTuple):
    """What the kernels need to know of one code."""

    nodes: Any
    """One record of `_NODE` for each node."""
    positions: np.ndarray
    """For each LLR of a frame, its position in the mother code."""
    taps: int
    channel_limit: int
    llr_limit: int
    delta: int
    max_cycles: int
    crc_tries: int
    check_cycles: int
    near_masks: int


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
    if code.crc:
        syndromes = dict(zip(code.carriers, code.crc.syndromes(code.k), strict=True))
        nodes["syndrome"] = [syndromes.get(node.last, 0) for node in code.nodes]
    if code.parity_bits:
        _add_parity_bits(nodes, code)

    matcher = code.rate_matcher
    # Any other frame has been through rate recovery, which gives the whole mother code.
    positions = matcher.positions if matcher.is_one_run else np.arange(code.mother_length)
    return Constants(
        nodes=nodes,
        positions=positions.astype(np.uintp),
        taps=code.taps,
        channel_limit=channel_limit,
        llr_limit=llr_limit,
        delta=code.delta,
        max_cycles=code.max_cycles,
        crc_tries=code.crc_tries,
        check_cycles=code.schedule.check_cycles,
        near_masks=code.near_masks,
    )


def _add_parity_bits(nodes: np.ndarray, code: CodeTables) -> None:
    for record, node in zip(nodes, code.nodes, strict=True):
        indices = range(node.start, node.last + 1)
        record["reads"][: node.size] = [read_at(code.parity_bits, index) for index in indices]
        record["has_parity"] = record["reads"].any()
        record["toggles"] = toggled_by(code.parity_bits, node.last)


def empty_tree(code: CodeTables, llr_limit: int) -> Tree:
    """Return the LLRs `[level, index]` of a tree that holds only the bits that are not sent."""
    llr = np.zeros((log2(code.mother_length) + 1, code.mother_length), np.int16)
    llr[-1] = code.rate_matcher.recover(np.zeros(code.n, np.int16), llr_limit)
    return llr
