"""Benchmarks the gap to the normal approximation at many lengths, before and after `optimize`."""

import math
from functools import cache
from itertools import product

from ...common.storage import StrPath
from ...golden import Design, PacCode
from ...golden.channels import natural_ebn0_db
from ..drawing import figure
from ..error_rates import simulate
from ..optimizer.run import optimize
from ..workers import Workers
from .shared import Row, Rows

_LENGTHS = (64, 72, 96, 112, 128, 150, 200, 256)
_RATES = {"1/3": 1 / 3, "1/2": 1 / 2, "2/3": 2 / 3}
_TARGET_FER = 1e-3
_ERRORS = 200  # at each point
_STEP_DB = 0.2
_EXPECTED_GAP_DB = 0.4
_BUDGET_MINUTES = 0.25

_BEFORE_COLUMN = "no search, dB"
_AFTER_COLUMN = "after `optimize`, dB"
_LINE_STYLES = {_BEFORE_COLUMN: "o--", _AFTER_COLUMN: "s-"}


def lengths(pool: Workers) -> Rows:
    """Return the gaps of the default and of the optimized design, for each length and rate."""
    return list(pool.in_order(_row, product(_LENGTHS, _RATES)))


def plot_lengths(rows: Rows, path: StrPath) -> None:
    """Plot the gaps in the `rows` of `lengths` against the length, and save the plot to `path`."""
    with figure(path) as axes:
        for colour, rate in enumerate(_RATES):
            rows_of_rate = [row for row in rows if row["rate"] == rate]
            for column, style in _LINE_STYLES.items():
                code_lengths = [row["N"] for row in rows_of_rate]
                gaps_db = [float(row[column]) for row in rows_of_rate]
                label = f"rate {rate}, {column.removesuffix(', dB').replace('`', '')}"
                axes.plot(code_lengths, gaps_db, f"C{colour}{style}", label=label)
        axes.set(xlabel="N", ylabel="dB from the normal approximation, at FER 1e-3")
        _, top = axes.get_ylim()
        axes.set(xticks=_LENGTHS, ylim=(0, 1.25 * top))  # with room for the legend


def _row(n: int, rate: str) -> Row:
    k = round(n * _RATES[rate])
    start = Design(PacCode(n, k))
    ebn0_db = natural_ebn0_db(n, k) + _EXPECTED_GAP_DB
    optimized = optimize(start, ebn0_db, budget=_BUDGET_MINUTES, workers=1).design
    rate_matching = start.code.rate_matching or "-"
    if optimized.code.rate_matching != start.code.rate_matching:
        rate_matching += f" / {optimized.code.rate_matching}"
    return {
        "N": n,
        "K": k,
        "rate": rate,
        "rate matching": rate_matching,
        _BEFORE_COLUMN: f"{_gap_db(start):.2f}",
        _AFTER_COLUMN: f"{_gap_db(optimized):.2f}",
    }


def _gap_db(design: Design) -> float:
    """Return how many dB more than the normal approximation `design` needs for the target FER."""
    approximation_db = natural_ebn0_db(design.code.n, design.code.k)

    @cache
    def log_excess(step: int) -> float:
        """Return ln(FER / target) at so many steps above the normal approximation."""
        ebn0_db = round(approximation_db + step * _STEP_DB, 2)
        results = simulate(design, ebn0_db, errors=_ERRORS, source="direct", seed=2, workers=1)
        return math.log(results.points[ebn0_db].fer / _TARGET_FER)

    # Walk to the last step whose FER is above the target, and interpolate to the next step.
    step = round(_EXPECTED_GAP_DB / _STEP_DB)
    while log_excess(step) <= 0:
        step -= 1
    while log_excess(step + 1) > 0:
        step += 1
    fraction = log_excess(step) / (log_excess(step) - log_excess(step + 1))
    return _STEP_DB * (step + fraction)
