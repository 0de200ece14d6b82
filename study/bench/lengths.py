"""How far codes of any length are from the normal approximation, with and without a search."""

import math
from itertools import product
from typing import Any

from ...common.storage import StrPath
from ...golden import Design, PacCode
from ...golden.channels.channel import natural_ebn0_db
from ..drawing import figure
from ..error_rates import simulate
from ..optimizer.run import optimize
from ..workers import Workers
from . import Rows

LENGTHS = 64, 72, 96, 112, 128, 150, 200, 256
RATES = {"1/3": 1 / 3, "1/2": 1 / 2, "2/3": 2 / 3}
_FER, _ERRORS, _STEP_DB, _BUDGET = 1e-3, 200, 0.2, 0.25
_COLUMNS = "no search, dB", "after `optimize`, dB"


def _distance_db(design: Design) -> float:
    """At `_FER`, interpolated between two points that have `_ERRORS` errors or more each."""
    natural = natural_ebn0_db(design.code.n, design.code.k)

    def excess(step: int) -> float:
        point = round(natural + step * _STEP_DB, 2)
        run = simulate(design, point, errors=_ERRORS, source="direct", seed=2, workers=1)
        return math.log(run.points[point].fer / _FER)

    found = {2: excess(2)}
    while min(found.values()) > 0 or max(found.values()) <= 0:
        step = max(found) + 1 if found[2] > 0 else min(found) - 1
        found[step] = excess(step)
    low = max(step for step in found if found[step] > 0)
    return _STEP_DB * (low + found[low] / (found[low] - found[low + 1]))


def _row(n: int, rate: str) -> dict[str, Any]:
    start = Design(PacCode(n, round(n * RATES[rate])))
    ebn0_db = natural_ebn0_db(n, start.code.k) + 0.4
    designs = start, optimize(start, ebn0_db, budget=_BUDGET, workers=1).design
    ways = " / ".join(dict.fromkeys(x.code.rate_matching or "-" for x in designs))
    distances = {name: f"{_distance_db(x):.2f}" for name, x in zip(_COLUMNS, designs, strict=True)}
    return {"N": n, "K": start.code.k, "rate": rate, "rate matching": ways} | distances


def lengths(pool: Workers) -> Rows:
    return list(pool.in_order(_row, product(LENGTHS, RATES)))


def plot_lengths(rows: Rows, path: StrPath) -> None:
    with figure(path) as axes:
        for (color, rate), (column, style) in product(
            enumerate(RATES), zip(_COLUMNS, ("o--", "s-"), strict=True)
        ):
            points = [(row["N"], float(row[column])) for row in rows if row["rate"] == rate]
            label = f"rate {rate}, {column.removesuffix(', dB').replace('`', '')}"
            axes.plot(*zip(*points, strict=True), f"C{color}{style}", label=label)
        axes.set(xlabel="N", ylabel="dB from the normal approximation, at FER 1e-3")
        axes.set(xticks=LENGTHS, ylim=(0, 1.25 * axes.get_ylim()[1]))  # room for the legend
