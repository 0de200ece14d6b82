"""The core on FPGAs that the project has no router for, as Yosys maps it."""

import re
from itertools import product
from typing import Any

from ...boards.flow.measure import core_cells
from ...golden.code_set import AnyDesign
from ..workers import Workers
from . import PRESETS, Rows

FLOWS = {
    "Xilinx 7 series": "synth_xilinx -flatten -noiopad",
    "Gowin GW1N": "synth_gowin -noiopads",
    "Intel Cyclone V": "synth_intel_alm -noiopad",
}
_KINDS = {
    "LUTs": r"LUT\d|INV|MISTRAL_(ALUT\d|NOT)",
    "carry cells": "CARRY4|ALU|MISTRAL_ALUT_ARITH",
    "FF": "FD.E|DFF.*|MISTRAL_FF",
}
_NO_AREA = r"\$scopeinfo|BUFG|MISTRAL_CLKBUF|GND|VCC|MUXF\d|MUX2_LUT\d"  # the last two join LUTs


def family_row(design: AnyDesign, family: str) -> dict[str, Any]:
    cells = core_cells(design, FLOWS[family])
    row: dict[str, Any] = {
        kind: sum(count for cell, count in cells.items() if re.fullmatch(pattern, cell))
        for kind, pattern in _KINDS.items()
    }
    counted = "|".join([*_KINDS.values(), _NO_AREA])
    rest = [f"{count} {cell}" for cell, count in cells.items() if not re.fullmatch(counted, cell)]
    return row | {"other cells": ", ".join(rest).replace("MISTRAL_", "")}


def other_families(pool: Workers) -> Rows:
    cases = list(product(FLOWS, PRESETS))
    rows = pool.in_order(family_row, ((PRESETS[name], family) for family, name in cases))
    return [{"FPGA": x, "preset": name} | row for (x, name), row in zip(cases, rows, strict=True)]
