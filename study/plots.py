"""Error rates and work against the channel, and the tails of the work."""

from collections.abc import Sequence
from itertools import cycle
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np

from ..common.errors import InputError, expect, one_of, option, several
from ..common.storage import StrPath
from ..golden import PacCode
from ..golden.codes.analysis import cutoff_profile
from ..golden.deadline import late_clocks
from .channels import family_of, is_in_db
from .drawing import figure
from .legends import labels
from .results import Results
from .traces import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKERS = "osD^P<X"
_TITLE_WIDTH = 64  # characters
Runs = Results | Trace | Sequence[Results | Trace]


def _checked(runs: object) -> list[Any]:
    found = several(runs, (Results, Trace, str))
    for run in found:
        if not isinstance(run, Trace):
            expect("a run", run, Results)
    if not found or not all(run.points for run in found):
        raise InputError("there is no point to plot")
    return found


def _labelled(
    axes: "Axes", runs: Sequence[Any], names: Sequence[str] | None
) -> list[tuple[Any, str]]:
    """Each run with a label that neither another run nor an earlier curve of `axes` has."""
    names = several(names, str) if names else [f"run {i + 1}" for i in range(len(runs))]
    if len(names) != len(runs):
        raise InputError(f"there are {len(runs)} runs and {len(names)} names")
    ours = [i for i, run in enumerate(runs) if isinstance(run, Results)]
    found = iter(labels([runs[i].experiment for i in ours], [names[i] for i in ours]))
    taken, labelled = axes.get_legend_handles_labels()[1], []
    for run, name in zip(runs, names, strict=True):
        if isinstance(run, Trace):
            label, more = run.label, f" [{name}]"
        else:
            label, more = (
                next(found),
                f", design {run.experiment.design.id}, seed {run.experiment.seed}",
            )
        taken.append(label := label + more * (label in taken))
        labelled.append((run, label))
    return labelled


def _axis(runs: Sequence[Results | Trace]) -> str:
    axes = {x.axis if isinstance(x, Trace) else family_of(x.experiment.channel).axis for x in runs}
    if len(axes) != 1:
        raise InputError(f"one plot takes one channel, not {' and '.join(sorted(axes))}")
    return axes.pop()


def draw_error_rates(
    axes: "Axes",
    runs: Sequence[Results | Trace],
    names: Sequence[str] | None = None,
    what: str = "fer",
) -> None:
    xlabel, floor = _axis(runs), axes.get_ylim()[0] * 10 if axes.get_yscale() == "log" else 1.0
    for (run, label), marker in zip(_labelled(axes, runs, names), cycle(_MARKERS), strict=False):
        x, k = np.array(sorted(run.points)), run.k if isinstance(run, Trace) else run.experiment.k
        tallies = [run.points[point] for point in x]
        rate, low, high = np.transpose(
            [
                (t.fer, *t.fer_interval) if what == "fer" else (t.ber(k), *t.ber_interval(k))
                for t in tallies
            ]
        )
        seen = rate > 0
        bars = [(rate - low)[seen], (high - rate)[seen]]
        line, *_ = axes.errorbar(
            x[seen], rate[seen], bars, marker=marker, ms=4, lw=1.2, capsize=2, label=label
        )
        # A point without errors shows only its upper bound.
        axes.plot(x[~seen], high[~seen], "v", color=line.get_color(), fillstyle="none")
        floor = min(floor, *rate[seen], *high[~seen])
    if what == "fer" and (ours := [run for run in runs if isinstance(run, Results)]):
        _draw_normal_approximation(axes, ours)
    axes.set(yscale="log", ylim=(floor / 10, 1), xlabel=xlabel)
    axes.set_ylabel(f"{'frame' if what == 'fer' else 'bit'} error rate, with 95% intervals")


def _draw_normal_approximation(axes: "Axes", runs: list[Results]) -> None:
    everywhere = [point for run in runs for point in run.points]
    margin = 0.25 * (is_in_db(runs[0].experiment.channel) and min(everywhere) == max(everywhere))
    grid = np.linspace(min(everywhere) - margin, max(everywhere) + margin, 60)
    # It is for channels without memory.
    for experiment in (
        x.experiment for x in runs if x.experiment.channel in ("awgn", "rayleigh", "bsc", "bec")
    ):
        n, k, fading = experiment.n, experiment.k, ", fading" * (experiment.channel == "rayleigh")
        drawn = [x for x in axes.get_legend_handles_labels()[1] if x.startswith("normal approx")]
        if (label := f"normal approximation ({n},{k}){fading}") not in drawn:
            bound = [experiment.channel_at(point).normal_approximation(n, k) for point in grid]
            axes.plot(grid, bound, "k" + ("--", ":", "-.")[len(drawn) % 3], lw=1, label=label)


def plot_error_rates(
    runs: Runs,
    path: StrPath | None = None,
    names: Sequence[str] | None = None,
    *,
    what: str = "fer",
    ax: "Axes | None" = None,
) -> "Axes":
    """Error rates with their intervals. Returns the axes.

    Args:
        runs: one `Results` or several, and curves from `load_trace`.
        path: a .png, .svg or .pdf file to write.
        names: one for each run, shown where nothing else tells two apart.
        what: "fer", beside the normal approximation, or "ber".
        ax: the axes to draw into; by default a new figure's.
    """
    checked, what = _checked(runs), one_of("what", what, ("fer", "ber"))
    with figure(path, ax=ax) as axes:
        draw_error_rates(axes, checked, names, what)
    return axes


def plot_work(
    runs: Runs,
    path: StrPath | None = None,
    names: Sequence[str] | None = None,
    *,
    what: str = "tail",
    ax: "Axes | None" = None,
) -> "Axes":
    """The work of sequential decoders. Returns the axes.

    Args:
        runs: one `Results` or several.
        path: a .png, .svg or .pdf file to write.
        names: one for each run, shown where nothing else tells two apart.
        what: "tail", for each point the share of the frames that took more than a given work;
            or "cycles", the mean against the channel.
        ax: the axes to draw into; by default a new figure's.
    """
    checked, what = _checked(runs), one_of("what", what, ("tail", "cycles"))
    for run in checked:
        if isinstance(run, Trace):
            raise InputError(f"{run.label} has no distribution of work to plot")
        kept = what == "cycles" or all(tally.work_histogram for tally in run.points.values())
        if not (run.experiment.work_unit and kept):
            raise InputError(f"{run.experiment.label} has no distribution of work to plot")
    units = " or ".join(sorted({str(run.experiment.work_unit) for run in checked}))
    with figure(path, ax=ax) as axes:
        labelled = _labelled(axes, checked, names)
        if what == "cycles":
            for (run, label), marker in zip(labelled, cycle(_MARKERS), strict=False):
                axes.plot(sorted(run.points), run.work_mean, marker=marker, ms=4, label=label)
            axes.set(yscale="log", xlabel=_axis(checked), ylabel=f"mean {units} a frame")
        else:
            _draw_tails(axes, labelled, alone=len(checked) == 1 and ax is None)
            axes.set(xscale="log", yscale="log", xlabel=units)
            axes.set_ylabel("share of frames that take more")
    return axes


def _draw_tails(axes: "Axes", labelled: list[tuple[Results, str]], alone: bool) -> None:
    for run, label in labelled:
        unit = " dB" * is_in_db(run.experiment.channel)
        for point, tally in sorted(run.points.items()):
            work, above = tally.work_tail()
            name = f"{point:g}{unit}" + f", {label}" * (not alone)
            axes.step([work[0], *work], [1, *above], where="post", label=name)
    if alone:
        axes.set_title(fill(labelled[0][1], _TITLE_WIDTH), parse_math=False)


def plot_latency(
    runs: Runs,
    path: StrPath | None = None,
    names: Sequence[str] | None = None,
    *,
    what: str = "latency",
    ax: "Axes | None" = None,
) -> "Axes":
    """The FER under load against the latency that each size of buffer guarantees."""
    checked = _checked(runs)
    for run in checked:
        if isinstance(run, Trace) or not run.experiment.frame_period:
            raise InputError(f"a plot against latency needs runs with {option('frame_period')}")
    with figure(path, ax=ax) as axes:
        markers = cycle(_MARKERS)
        for run, label in _labelled(axes, checked, names):
            design, period = run.experiment.design, run.experiment.frame_period
            for point, tally in sorted(run.points.items()):
                sizes, errors = np.transpose(sorted(tally.errors_by_buffer.items()))
                latency, fer = sizes * period + late_clocks(design), errors / tally.sent
                name = f"{point:g}{' dB' * is_in_db(run.experiment.channel)}"
                name += f", {label}" * (len(checked) > 1 or ax is not None)
                (line,) = axes.plot(
                    latency[fer > 0], fer[fer > 0], marker=next(markers), ms=4, label=name
                )
                axes.vlines(latency[-1], *tally.fer_interval, color=line.get_color())
        if len(checked) == 1 and ax is None:
            axes.set_title(fill(label, _TITLE_WIDTH), parse_math=False)
        axes.set(xscale="log", yscale="log", ylabel="frame error rate")
        axes.set_xlabel("guaranteed latency in clocks, for buffers of 1, 2, 4, ... frames")
    return axes


PLOTS = {
    "fer": plot_error_rates,
    "ber": plot_error_rates,
    "cycles": plot_work,
    "tail": plot_work,
    "latency": plot_latency,
}


def plot_profile(code: PacCode, ebn0_db: float, path: StrPath) -> None:
    with figure(path) as axes:
        axes.plot([0, *cutoff_profile(code, ebn0_db)], label=f"cutoff rates at {ebn0_db:g} dB")
        axes.plot([0, *np.cumsum(code.data_mask)], label=f"data bits of {code}")
        axes.set(xlabel="bit-channels so far", ylabel="bits so far")
