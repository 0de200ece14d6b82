"""Moves of up to a block in each clock: a node, and the single data bits that trail it."""

from functools import reduce
from typing import Any

from amaranth import Cat, Const, Module, Mux, Shape, Value, signed
from amaranth.lib import data

from ....common.integers import log2
from ....golden.nodes import BLOCK, BLOCK_LEVEL
from ....golden.schedule import Step
from ....golden.tables import CodeTables
from ...codes import per_code
from ...primitives import choose, is_negative, larger, less, register, wire
from ..formats import bias_shape, in_deltas, largest_bias, lowest_threshold
from .base import Decision, DetourTerms, DetourUpdate, FirstNode, Look, Moves, Path
from .trailing_bits import TRAILING_OFFSETS, TrailingBits


class BlockMoves(Moves):
    """Each step is a node with its trailing data bits. Only a step with data goes on the stack.

    When the search resumes at a trailing bit, the step is split there. Its first part is *retaken*,
    and the trailing bit becomes the first node of the second part.
    """

    trailing_bits = len(TRAILING_OFFSETS)
    offset_bits = BLOCK_LEVEL
    stack_flag = "is_second"
    keeps_previous_word = True

    @property
    def stack_depth(self) -> int:
        """One place for each data bit, and one for the step that is being looked at."""
        return self.tables.k + 1

    @property
    def branch_metric_shape(self) -> Shape:
        """A shape for the penalty of one block, or for the biases of all its bits."""
        most = BLOCK * max(self.tables.llr_limit, largest_bias(self.tables))
        return signed(most.bit_length() + 1)

    def instruction_fields(self) -> dict[str, Any]:
        """Return the fields of an instruction. Those of trailing bits begin at the offset 1."""
        return super().instruction_fields() | {
            "trailing": self.trailing_bits,  # the offsets at which the step has a trailing bit
            "trailing_bias": data.ArrayLayout(bias_shape(self.tables), self.trailing_bits),
            "is_last": 1,
            "is_retaken": 1,
        }

    def branch_fields(self) -> dict[str, Any]:
        """Return the fields of a branch. Those of trailing bits begin at the offset 1."""
        return super().branch_fields() | {
            "trailing": self.trailing_bits,
            "trailing_v": self.trailing_bits,  # the carrier bits at those offsets
            "step_metric": self.branch_metric_shape,  # `metric`, plus the trailing bits' biases
            "trailing_other_metrics": data.ArrayLayout(
                self.branch_metric_shape, self.trailing_bits
            ),
            "index": log2(self.tables.mother_length),
            "is_last": 1,
            "is_retaken": 1,
        }

    def step_instruction(self, code: CodeTables, step: Step) -> dict[str, Any]:
        """Return the values of the instruction that takes a `step`, with its trailing bits."""
        trailing = 0
        trailing_bias = [0] * self.trailing_bits
        for number in range(step.first_node + 1, step.first_node + 1 + step.trailing_bits):
            place = TRAILING_OFFSETS.index(code.nodes[number].start % BLOCK)
            trailing |= 1 << place
            trailing_bias[place] = code.bias[number]
        return super().step_instruction(code, step) | {
            "trailing": trailing,
            "trailing_bias": trailing_bias,
            "is_last": step == code.schedule.steps[-1],
        }

    def split_step(self, m: Module, sequencer: Any, executing: Any) -> Value:
        """Keep only the part of the step from the offset `first` up to the offset `split`."""
        whole = sequencer.addressing
        first = register(self.offset_bits)
        split = register(self.offset_bits)
        # The second part begins where the first part ended, and runs to the end of the step.
        m.d.sync += first.eq(Mux(sequencer.running, split, sequencer.first))
        m.d.sync += split.eq(Mux(sequencer.running, 0, sequencer.split))
        is_split = split.any()
        in_part = Cat(
            (offset > first) & (~is_split | less(Const(offset), split))
            for offset in TRAILING_OFFSETS
        )
        m.d.sync += [
            executing.trailing.eq(whole.trailing & in_part),
            executing.is_retaken.eq(is_split),
            executing.is_last.eq(whole.is_last & ~is_split),
        ]
        for place, offset in enumerate(TRAILING_OFFSETS):
            with m.If((first == offset) & whole.trailing[place]):  # this bit becomes the first node
                m.d.sync += [
                    executing.index[:BLOCK_LEVEL].eq(offset),
                    executing.level.eq(0),
                    executing.has_data.eq(1),
                    executing.bias.eq(whole.trailing_bias[place]),
                ]
        return is_split

    def decide(self, m: Module, node: FirstNode) -> Decision:
        """Decide the carrier bit of the first node and those of the trailing bits together."""
        step = node.instruction
        offset = step.index[:BLOCK_LEVEL]
        trailing = TrailingBits(self.tables, self.instruction, self.branch_metric_shape)
        m.submodules.trailing = trailing
        m.d.comb += [
            trailing.code.eq(node.code),
            trailing.executing.eq(step),
            trailing.takes_second.eq(node.takes_second),
            trailing.llrs.eq(node.state.llrs),
            trailing.u.eq(node.state.u),
            trailing.pair.eq(Cat(element.out for element in node.pair)),
            trailing.pair_is_zero.eq(Cat(element.is_zero for element in node.pair)),
        ]
        v = choose(trailing.late, *trailing.v_if)
        for name in "trailing", "index", "is_last", "is_retaken":
            m.d.sync += node.decided[name].eq(step[name])
        m.d.sync += [
            node.decided.bit.eq(v.bit_select(offset, 1)),
            node.decided.trailing_v.eq(v[1:]),
            node.branch.trailing_other_metrics.eq(trailing.other_metrics),
            node.branch.step_metric.eq(node.metric + trailing.total_bias),
        ]
        ends_block = (offset == BLOCK - 1) | step.trailing[-1]
        # A step is split in order to take the second branch at the start of its second part.
        return Decision(trailing.late, trailing.v_if, ends_block, next_takes_second=step.is_retaken)

    def is_stacked(self, step: Any) -> Any:
        """Return whether the `step` holds data. The search never resumes at any other."""
        return step.has_data | step.trailing.any()

    def look(self, code: Value, branch: Any, depth: Value, metric: Value, ahead: Value) -> Look:
        """Describe a branch, which carries all that the search needs to know."""
        return Look(metric + branch.step_metric, branch.is_retaken, branch.is_last)

    def detour_terms(self, m: Module, update: DetourUpdate) -> DetourTerms:
        """Return the terms for a step with trailing bits.

        The other branches of the trailing bits come too late to be merged with that of the first
        node in the same clock, so their share of the detour has a register of its own.
        """
        tables, branch = self.tables, update.branch
        of_trailing_bits = register(update.of_first_nodes.shape())
        with m.If(update.restoring):
            m.d.sync += of_trailing_bits.eq(lowest_threshold(tables))
        with m.Elif(update.looking):
            best_other = update.ahead + reduce(larger, branch.trailing_other_metrics)
            share = in_deltas(tables, update.code, best_other)
            m.d.sync += of_trailing_bits.eq(
                Mux(branch.trailing.any(), share, lowest_threshold(tables))
            )
        # The way back from a trailing bit also leads through the metric after the first node.
        dips = branch.trailing.any() & is_negative(branch.metric)
        return DetourTerms(
            detour=larger(update.of_first_nodes, of_trailing_bits),
            dip=Mux(dips, update.ahead, update.metric),
            is_dip_binding=dips & branch.is_second,  # the rejected branch lies above the dip
        )

    def keep_data_bits(self, m: Module, path: Path, bits: Value) -> None:
        """Let each look write its block's data bits, from its first node on, over the old ones."""
        tables, branch = self.tables, path.branch
        first_offset, block = branch.index[:BLOCK_LEVEL], branch.index[BLOCK_LEVEL:]
        v = [
            Mux(first_offset == offset, branch.bit, trailing_bit)
            for offset, trailing_bit in enumerate(Cat(0, branch.trailing_v))
        ]
        profiles = dict.fromkeys(code.data_indices for code in tables.codes)
        for number, profile in enumerate(profiles):
            is_in_use = per_code(tables, path.code, lambda code, p=profile: code.data_indices == p)
            writes = {}
            for data_block in sorted({index // BLOCK for index in profile}):
                name = f"writes_block{data_block}_of_profile{number}"
                writes[data_block] = wire(m, name, path.looking & is_in_use & (block == data_block))
            for bit, index in zip(bits, profile, strict=False):
                data_block, offset = divmod(index, BLOCK)
                is_in_step = Cat(first_offset == earlier for earlier in range(offset + 1)).any()
                with m.If(writes[data_block] & is_in_step):
                    m.d.sync += bit.eq(v[offset])
