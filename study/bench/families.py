"""Benchmarks the core's area on FPGAs that the project has no router for, as Yosys maps it."""

import re
from itertools import product

from ...boards.flow.measure import core_cells
from ...golden.code_set import AnyDesign
from ..workers import Workers
from .shared import PRESETS, Row, Rows

FLOWS = {
    "Xilinx 7 series": "synth_xilinx -flatten -noiopad",
    "Gowin GW1N": "synth_gowin -noiopads",
    "Intel Cyclone V": "synth_intel_alm -noiopad",
}
"""The Yosys command for each FPGA family."""

# The names of the cells that each column counts, in all three families.
_CELLS_BY_COLUMN = {
    "LUTs": r"LUT\d|INV|MISTRAL_(ALUT\d|NOT)",
    "carry cells": "CARRY4|ALU|MISTRAL_ALUT_ARITH",
    "FF": "FD.E|DFF.*|MISTRAL_FF",
}
# Annotations, clock buffers, constants, and the multiplexers that join LUTs.
_CELLS_WITHOUT_AREA = r"\$scopeinfo|BUFG|MISTRAL_CLKBUF|GND|VCC|MUXF\d|MUX2_LUT\d"


def other_families(pool: Workers) -> Rows:
    """Return the cells of each preset on each family of `FLOWS`."""
    cases = list(product(FLOWS, PRESETS))
    cell_counts = pool.in_order(family_row, [(PRESETS[name], family) for family, name in cases])
    return [
        {"FPGA": family, "preset": name} | counts
        for (family, name), counts in zip(cases, cell_counts, strict=True)
    ]


def family_row(design: AnyDesign, family: str) -> Row:
    """Return the LUTs, carry cells, flip-flops and other cells of `design` on `family`."""
    cells = core_cells(design, FLOWS[family])
    row: Row = {}
    for column, pattern in _CELLS_BY_COLUMN.items():
        row[column] = sum(count for cell, count in cells.items() if re.fullmatch(pattern, cell))
    known = "|".join([*_CELLS_BY_COLUMN.values(), _CELLS_WITHOUT_AREA])
    others = [f"{count} {cell}" for cell, count in cells.items() if not re.fullmatch(known, cell)]
    row["other cells"] = ", ".join(others).replace("MISTRAL_", "")
    return row
