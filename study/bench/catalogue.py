"""The designs that `optimize` made, on other noise than it saw."""

import re
from typing import Any

from scipy.optimize import brentq

from ...boards import core_area
from ...golden import Awgn, PacCode, catalogue, preset
from ..error_rates import simulate
from ..workers import Workers
from . import Rows, counted


def _least_ebn0_db(code: PacCode, fer: float) -> float:
    """That the normal approximation allows."""

    def excess(ebn0_db: float) -> float:
        return Awgn.from_ebn0(ebn0_db, code.rate).normal_approximation(code.n, code.k) - fer

    return brentq(excess, 0, 10)


def _row(name: str) -> dict[str, Any]:
    design = preset(name)
    command = catalogue.FILES[name].read_text().splitlines()[0]
    options, point = re.findall(r"optimize (.*--ebn0 (\S+).*) -o", command)[0]
    run = simulate(design, float(point), errors=150, source="direct", seed=2, workers=1)
    tally, area = run.points[float(point)], core_area(design, "ecp5")
    return {
        "`--preset`": f"`{name}`",
        "Eb/N0": point,
        "FER (errors)": counted(tally),
        "distance, dB": f"{float(point) - _least_ebn0_db(design.code, tally.fer):.2f}",
        "mean cycles": f"{tally.work_mean:.0f}",
        "LUT4 / RAM": f"{area.luts} / {area.block_rams}",
        "`pacfano optimize`": f"`{options}`",
    }


def catalogue_designs(pool: Workers) -> Rows:
    return list(pool.in_order(_row, ((name,) for name in catalogue.FILES)))
