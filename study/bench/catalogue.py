"""Benchmarks the catalogue's designs, on other noise than `optimize` saw when it made them."""

import re

from scipy.optimize import brentq

from ...boards import core_area
from ...golden import Awgn, PacCode, catalogue, preset
from ..error_rates import simulate
from ..workers import Workers
from .shared import Row, Rows, fer_cell

# The first line of a catalogue file holds the command that made the design.
_COMMAND = re.compile(r"optimize (?P<options>.*--ebn0 (?P<ebn0>\S+).*) -o")


def catalogue_designs(pool: Workers) -> Rows:
    """Return each catalogue design's FER, cycles and area, at the Eb/N0 that it was made for."""
    return list(pool.in_order(_row, [(name,) for name in catalogue.FILES]))


def _row(name: str) -> Row:
    design = preset(name)
    command = _COMMAND.search(catalogue.FILES[name].read_text().splitlines()[0])
    assert command is not None
    ebn0_db = float(command["ebn0"])
    results = simulate(design, ebn0_db, errors=150, source="direct", seed=2, workers=1)
    tally = results.points[ebn0_db]
    area = core_area(design, "ecp5")
    return {
        "`--preset`": f"`{name}`",
        "Eb/N0": command["ebn0"],
        "FER (errors)": fer_cell(tally),
        "distance, dB": f"{ebn0_db - _normal_approximation_db(design.code, tally.fer):.2f}",
        "mean cycles": f"{tally.work_mean:.0f}",
        "LUT4 / RAM": f"{area.luts} / {area.block_rams}",
        "`pacfano optimize`": f"`{command['options']}`",
    }


def _normal_approximation_db(code: PacCode, fer: float) -> float:
    """Return the Eb/N0 at which the normal approximation gives `fer` for the size of `code`."""

    def excess_fer(ebn0_db: float) -> float:
        return Awgn.from_ebn0(ebn0_db, code.rate).normal_approximation(code.n, code.k) - fer

    return brentq(excess_fer, 0, 10)
