"""Declares what a kind of moves must give to the components of the core.

A *step* is what the search takes in one clock: a node, and any single data bits that trail it. A
*look* compares the path metric after a step with the threshold. The *detour* is the highest
threshold at which backtracking would reach another branch.
"""

from abc import ABC, abstractmethod
from typing import Any, NamedTuple

from amaranth import Module, Shape, Value
from amaranth.lib import data, enum

from ....common.integers import log2
from ....golden.schedule import UNROLLED_LEVEL, Step
from ....golden.tables import CodeTables, Tables
from ...processing_element import ProcessingElement
from ..formats import bias_shape
from ..parity_bits import parity_fields, parity_values


class Kind(enum.Enum, shape=2):
    """The kinds of instruction."""

    NONE = 0
    PASS = 1
    NODE = 2


class FirstNode(NamedTuple):
    """What the branch metric unit knows of the first node of the executing step."""

    code: Value
    instruction: Any
    state: Any
    """The block's LLRs and the convolution's state, with any parity bits added to its u."""
    pair: list[ProcessingElement]
    """The elements that give the LLRs of the pair of bits in which the node ends."""
    takes_second: Value
    """Whether the node is to take its second branch."""
    contradicts_zero: Value
    """Whether the LLR of the node's last bit speaks against the carrier bit 0."""
    decided: Any
    """The registers that hold the step's branch after one clock."""
    branch: Any
    """The registers that hold the step's branch after two clocks."""
    metric: Value
    """The node's branch metric, on its way into `branch`."""


class Decision(NamedTuple):
    """The carrier bits of the executing step.

    One bit settles late, so both outcomes are computed and a multiplexer picks one.
    """

    late: Value
    v_if: Any
    """For each value of `late`, the step's carrier bits at their offsets in the block."""
    ends_block: Value
    next_takes_second: Any
    """Whether the first node of the next step is to take its second branch."""


class Look(NamedTuple):
    """What the search needs to know of the step that it looks at."""

    metric_after: Value
    """The path metric after the whole step."""
    is_retaken: Value
    """Whether the step lies on the path already, so that it passes and keeps the threshold."""
    is_last: Value


class Path(NamedTuple):
    """The signals of the search from which the path's data bits and its detour follow."""

    code: Value
    branch: Any
    looking: Value
    is_blocked: Value
    """Whether the look on this clock falls below the threshold."""
    is_backtracking: Value
    behind: Any
    """The stack's entry for the step that the search is moving back over."""


class DetourUpdate(NamedTuple):
    """The signals from which the detour after a step follows. Detours are counted in deltas."""

    code: Value
    branch: Any
    looking: Value
    restoring: Value
    metric: Value
    """The path metric before the step."""
    ahead: Value
    """The path metric after the step's first node."""
    of_first_nodes: Value
    """The register that holds the detour, or as much of it as is known one clock after a look."""


class DetourTerms(NamedTuple):
    """The terms of the detour's update that depend on the kind of moves."""

    detour: Value
    """The detour of the path before the step."""
    dip: Value
    """The lowest path metric that backtracking meets within the step."""
    is_dip_binding: Any
    """Whether the new detour equals the `dip` even if the detour before lies no higher."""


class Moves(ABC):
    """The parts of a core that depend on how far its search goes in one clock."""

    trailing_bits: int
    """The most data bits that can follow a step's first node."""
    offset_bits: int
    """The width of the offset in its block at which a step is split, or 0 if none ever is."""
    stack_flag: str
    """The name of the one field of a branch that the stack must keep."""
    keeps_previous_word: bool
    """Whether a checkpoint holds the previous block's word, as no memory of partial sums does."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables

    @property
    @abstractmethod
    def stack_depth(self) -> int:
        """The most steps that can lie on the stack."""

    @property
    def depth_shape(self) -> range:
        """The shape of a place on the stack."""
        return range(max(self.stack_depth, 2))

    @property
    @abstractmethod
    def branch_metric_shape(self) -> Shape:
        """The shape of the branch metric of a step: its bias less its penalty."""

    def instruction_fields(self) -> dict[str, Any]:
        """Return the fields of an instruction, which is one clock's work: a pass or a step."""
        levels = log2(self.tables.mother_length)
        # An unrolled core runs a short code as the first part of a longer one.
        pass_levels = max(levels, UNROLLED_LEVEL + 1) if self.tables.unrolled else levels
        return {
            "kind": Kind,
            "level": range(pass_levels),
            "index": levels,  # the first LLR that a pass writes, or a node's last bit
            "sums_are_zero": 1,  # the pass has only the skipped frozen blocks to its left
            "has_data": 1,
            "bias": bias_shape(self.tables),
            **parity_fields(self.tables),
        }

    def branch_fields(self) -> dict[str, Any]:
        """Return the fields of a branch: a step that the datapath took, for the search to judge."""
        return {
            "valid": 1,
            "has_data": 1,
            "bit": 1,  # the carrier bit of the step's first node
            "is_second": 1,  # that bit is the worse of the two
            "metric": self.branch_metric_shape,  # the branch metric of the first node
            "other_metric": self.branch_metric_shape,  # that of the branch that was not taken
        }

    @property
    def instruction(self) -> data.StructLayout:
        """The layout of an instruction."""
        return data.StructLayout(self.instruction_fields())

    @property
    def branch(self) -> data.StructLayout:
        """The layout of a branch."""
        return data.StructLayout(self.branch_fields())

    def step_instruction(self, code: CodeTables, step: Step) -> dict[str, Any]:
        """Return the values of the instruction that takes a `step` of `code`."""
        node = code.nodes[step.first_node]
        return {
            "kind": Kind.NODE,
            "level": node.level,
            "index": node.last,
            "has_data": node.has_data,
            "bias": code.bias[step.first_node],
            **parity_values(code, node),
        }

    @abstractmethod
    def split_step(self, m: Module, sequencer: Any, executing: Any) -> Value:
        """Cut the instruction on its way into `executing`, as the sequencer's ports ask.

        Return whether the instruction has a second part, and so must be fetched again.
        """

    @abstractmethod
    def decide(self, m: Module, node: FirstNode) -> Decision:
        """Decide the carrier bits of the executing step, and put them into its branch."""

    @abstractmethod
    def is_stacked(self, step: Any) -> Any:
        """Return whether a `step`, given as its instruction or its branch, goes on the stack."""

    @abstractmethod
    def look(self, code: Value, branch: Any, depth: Value, metric: Value, ahead: Value) -> Look:
        """Describe a `branch` at `depth`, whose first node leads from `metric` to `ahead`."""

    @abstractmethod
    def detour_terms(self, m: Module, update: DetourUpdate) -> DetourTerms:
        """Return the terms of the detour's update, and add any registers that they need."""

    @abstractmethod
    def keep_data_bits(self, m: Module, path: Path, bits: Value) -> None:
        """Make the register `bits` hold the data bits of the path by the time the path ends."""
