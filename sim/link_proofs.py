"""Proves the parts of hdl/link/, each as the Verilog module that a top module holds."""

from collections.abc import Callable
from typing import NamedTuple

from amaranth.lib import wiring

from ..common.integers import ceil_div, log2
from ..golden.compiler import compile_design
from ..golden.design import Design
from ..golden.link.timing import payload_bytes
from ..golden.tables import Tables
from ..hdl.export.verilog import convert
from ..hdl.link.byte_ports import PayloadGatherer, Serializer
from ..hdl.link.false_starts import FalseStartFilter
from ..hdl.link.synchronizer import Synchronizer
from .proofs import Proof, check_properties
from .property_sets import PropertySet

# The solver's time grows fast with the depth, so the history is shorter than in any top module.
_HISTORY_DEPTH = 16


class _Part(NamedTuple):
    """Makes a part, and the macros of the file in properties/ that has the part's name."""

    component: Callable[[Tables], wiring.Component]
    macros: Callable[[Design], dict[str, object]]


_PARTS = {
    "synchronizer": _Part(
        lambda tables: Synchronizer(tables, _HISTORY_DEPTH),
        lambda design: {"N": design.code.n, "BITS": log2(_HISTORY_DEPTH)},
    ),
    "false_starts": _Part(
        FalseStartFilter,
        lambda design: {
            "LENGTH": design.frame_bits,
            "CRC_FAILED": "results_crc_failed" if design.crc else 0,
        },
    ),
    "serializer": _Part(
        lambda tables: Serializer(
            tables, lambda code: tables.sync_bits + code.n, tables.symbols_per_beat
        ),
        lambda design: {
            "WIDTH": design.symbols_per_beat,
            "BEATS": ceil_div(design.frame_bits, design.symbols_per_beat or 1),
        },
    ),
    "gatherer": _Part(
        PayloadGatherer, lambda design: {"BYTES": payload_bytes(design.payload_bits)}
    ),
}


def part_verilog(design: Design, part: str) -> str:
    """Return the Verilog of the `part` of a design that has this name in properties/."""
    return convert(_PARTS[part].component(compile_design(design)), "part")


def prove_part(
    design: Design, part: str, mode: str, depth: int, verilog: str | None = None
) -> Proof:
    """Run one SymbiYosys job on a `part` of a design. `proofs.prove` has the other arguments."""
    properties = PropertySet([part], _PARTS[part].macros(design))
    return check_properties(verilog or part_verilog(design, part), properties, mode, depth)
