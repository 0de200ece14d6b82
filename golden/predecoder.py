"""Sizes the SC pre-decoder, which the setting `front_end` puts ahead of the cores.

The clock counts here are those of the pipeline in hdl/predecoder/, which fails to build if a
frame would need longer.
"""

from dataclasses import dataclass

from ..common.integers import log2
from .codes.code import PacCode
from .nodes import BLOCK, Node

_METRIC_CLOCKS = 6  # from the last decision until the path metric has caught up with it


@dataclass(frozen=True)
class PredecoderPlan:
    """The timing and the size of a design's pre-decoder."""

    words: int
    """The number of words in which the pipeline takes a frame: a power of two, and no more than
    the frame has input beats."""
    pipeline_clocks: int
    """The clocks from a frame's first word to its decision: its bits, and whether they stand."""
    decision_clocks: int
    """The clocks from a frame's last input beat to its decision."""
    slots: int
    """The frames that the pre-decoder holds: those in the pipeline, and those that wait."""


def plan_predecoder(
    code: PacCode, nodes: tuple[Node, ...], beats: int, cores: int
) -> PredecoderPlan:
    """Return the pre-decoder for the `nodes` of `code`, in `beats`, ahead of the `cores`."""
    words = 1 << log2(beats)
    pipeline_clocks = _decoding_clocks(code, nodes, words) + _METRIC_CLOCKS
    if beats == 1:  # the beat is saturated, and goes straight into the pipeline
        decision_clocks = 1 + pipeline_clocks
        frames = decision_clocks + 32 * cores
    else:  # the last beat is gathered, and the frame is put into the pipeline's order
        decision_clocks = 2 + pipeline_clocks
        frames = decision_clocks // beats + 16 * cores
    return PredecoderPlan(words, pipeline_clocks, decision_clocks, slots=1 << frames.bit_length())


def _decoding_clocks(code: PacCode, nodes: tuple[Node, ...], words: int) -> int:
    """Return the clocks that successive cancellation takes, with a register after each f and g."""
    node_at = {(node.start, node.size): node for node in nodes}

    def subtree_clocks(start: int, size: int) -> int:
        if start >= code.transmitted.stop:
            return 0
        clocks = 0
        if size == BLOCK:
            clocks += 1  # a block registers its word
            if words > 1:  # and first gathers its LLRs
                clocks += min(words, BLOCK)
        if node := node_at.get((start, size)):  # a repetition node takes one g for each level
            return clocks + (node.level if node.has_data else 0)

        half = size // 2
        if start + half > nodes[0].start:
            clocks += 1 + subtree_clocks(start, half)  # f, and the left child
        clocks += 1 + subtree_clocks(start + half, half)  # g, and the right child
        if size > BLOCK:
            clocks += 1  # the partial sums
            if size <= words:  # with one LLR in a word, the first half waits for the second
                clocks += half
        return clocks

    return subtree_clocks(0, code.mother_length)
