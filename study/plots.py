"""The plots that a user calls for. They check their arguments, and `curves` draws the runs."""

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ..common.errors import expect, one_of, several
from ..common.storage import StrPath
from ..golden import PacCode
from ..golden.codes.analysis import cutoff_profile
from .curves import ERROR_RATE_PLOTS, plot_runs
from .drawing import figure
from .results import Results
from .traces import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes


Runs = Results | Trace | Sequence[Results | Trace]


def plot_error_rates(
    runs: Runs,
    path: StrPath | None = None,
    names: Sequence[str] | None = None,
    *,
    what: str = "fer",
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot error rates with their 95% intervals, and return the axes.

    Args:
        runs: one `Results` or several, and curves from `load_trace`.
        path: a .png, .svg or .pdf file to write.
        names: a name for each run, which is shown where nothing else tells two runs apart.
        what: "fer", which is drawn beside the normal approximation, or "ber".
        ax: the axes to draw into; by default a new figure's.
    """
    run_list = _as_run_list(runs)
    return plot_runs(run_list, path, names, what=one_of("what", what, ERROR_RATE_PLOTS), ax=ax)


def plot_work(
    runs: Runs,
    path: StrPath | None = None,
    names: Sequence[str] | None = None,
    *,
    what: str = "tail",
    ax: "Axes | None" = None,
) -> "Axes":
    """Plot the work of sequential decoders, and return the axes.

    Args:
        runs: one `Results` or several.
        path: a .png, .svg or .pdf file to write.
        names: a name for each run, which is shown where nothing else tells two runs apart.
        what: "tail" draws for each point the fraction of the frames that took more than a given
            work. "cycles" draws the mean work against the channel.
        ax: the axes to draw into; by default a new figure's.
    """
    run_list = _as_run_list(runs)
    return plot_runs(run_list, path, names, what=one_of("what", what, ("tail", "cycles")), ax=ax)


def _as_run_list(runs: Runs) -> list[Results | Trace]:
    run_list = several(runs, (Results, Trace, str))  # a string is one mistake, not a list of them
    for run in run_list:
        if not isinstance(run, Trace):
            expect("a run", run, Results)
    return run_list


def plot_profile(code: PacCode, ebn0_db: float, path: StrPath, *, crc_bits: int = 0) -> None:
    """Plot the running count of the code's data bits beside the running sum of the cutoff rates.

    `ebn0_db` counts only the payload, which is the code's data bits less `crc_bits`.
    """
    code_ebn0_db = ebn0_db + 10 * math.log10((code.k - crc_bits) / code.k)
    cutoff_rates = cutoff_profile(code, code_ebn0_db)
    with figure(path) as axes:
        axes.plot([0, *cutoff_rates], label=f"cutoff rates at {ebn0_db:g} dB")
        axes.plot([0, *np.cumsum(code.data_mask)], label=f"data bits of {code}")
        axes.set(xlabel="bit-channels so far", ylabel="bits so far")
