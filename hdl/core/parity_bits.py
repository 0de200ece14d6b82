"""Parity bits in the core: one running XOR for each, and the fields of an instruction for them.

A parity bit sums only data bits of earlier blocks. So its running XOR is constant while its own
block is decided, and every step of that block may add the parity bit to u.
"""

from functools import reduce
from operator import xor
from typing import Any

from amaranth import Cat, Mux, Value
from amaranth.lib import data

from ...golden.codes.parity import read_at, toggled_by
from ...golden.nodes import BLOCK, Node
from ...golden.tables import CodeTables, Tables
from ..codes import per_code


def parity_count(tables: Tables) -> int:
    """Return the most parity bits of any code."""
    return max(len(code.parity_bits) for code in tables.codes)


def parity_fields(tables: Tables) -> dict[str, Any]:
    """Return the fields of a step's instruction. They have one bit for each running XOR."""
    count = parity_count(tables)
    return {
        "parity_reads": count,  # the parity bits that lie in the step's block
        "parity_toggles": data.ArrayLayout(count, BLOCK),  # what a 1 at each offset changes
    }


def parity_values(code: CodeTables, node: Node) -> dict[str, Any]:
    """Return the values of those fields, for a step that begins with this `node`."""
    start = node.start - node.start % BLOCK
    block = range(start, start + BLOCK)
    return {
        "parity_reads": sum(read_at(code.parity_bits, index) for index in block),
        "parity_toggles": [toggled_by(code.parity_bits, index) for index in block],
    }


def parity_in_block(tables: Tables, code: Value, step: Any, running_xors: Value) -> Value:
    """Return what the parity bits add to the four bits of u in the block of a `step`."""

    def at_offset(each: CodeTables, offset: int) -> int:
        bits = each.parity_bits
        return sum(read_at(bits, bit.index) for bit in bits if bit.index % BLOCK == offset)

    in_block = running_xors & step.parity_reads
    return Cat(
        (in_block & per_code(tables, code, lambda each, j=j: at_offset(each, j))).any()
        for j in range(BLOCK)
    )


def toggled(step: Any, running_xors: Value, v: Value) -> Value:
    """Return the `running_xors` after a `step` with the carrier bits `v`, at their offsets."""
    changes = [Mux(v[j], step.parity_toggles[j], 0) for j in range(BLOCK)]
    return reduce(xor, changes, running_xors)
