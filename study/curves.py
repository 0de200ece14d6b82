"""Draws measured runs as curves: error rates, the decoder's work, and the FER against latency."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from textwrap import fill
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..common.errors import InputError, one_of, option, several
from ..common.storage import StrPath
from .channels import family_of, format_point, is_in_db
from .drawing import figure, legend_labels
from .experiment import Experiment
from .legends import distinct_labels
from .load import guaranteed_latency
from .tally import Tally
from .traces import Trace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ERROR_RATE_PLOTS = ("fer", "ber")
PLOT_KINDS = (*ERROR_RATE_PLOTS, "cycles", "tail", "latency")

_MARKERS = "osD^P<X"
_TITLE_CHARACTERS = 64  # the width of a title's lines
_MEMORYLESS_CHANNELS = ("awgn", "rayleigh", "bsc", "bec")  # the normal approximation is for these
_APPROXIMATION_STYLES = ("k--", "k:", "k-.")
_APPROXIMATION_POINTS = 60
_LONE_POINT_MARGIN_DB = 0.25  # the normal approximation extends this far beside a single point


class Run(Protocol):
    """A run that pacfano measured, as far as a plot needs it. `Results` is such a run."""

    @property
    def experiment(self) -> Experiment:
        """The experiment that was measured."""

    @property
    def points(self) -> Mapping[float, Tally]:
        """The tally of each point."""


def plot_runs(
    runs: Sequence[Run | Trace],
    path: StrPath | None = None,
    names: Sequence[str] | None = None,
    *,
    what: str,
    ax: "Axes | None" = None,
) -> "Axes":
    """Draw any kind of plot of the runs, and return the axes.

    Args:
        runs: the runs to draw. A `Trace` has only error rates.
        path: a .png, .svg or .pdf file to write.
        names: a name for each run, which is shown where nothing else tells two runs apart.
        what: one of the `PLOT_KINDS`.
        ax: the axes to draw into; by default a new figure's.
    """
    what = one_of("what", what, PLOT_KINDS)
    if not runs or not all(run.points for run in runs):
        raise InputError("there is no point to plot")
    if what in ERROR_RATE_PLOTS:
        with figure(path, ax=ax) as axes:
            draw_error_rates(axes, runs, names, what)
        return axes

    if what == "latency":
        own_runs = [_expect_load(run) for run in runs]
    else:
        own_runs = [_expect_work(run, needs_histogram=what == "tail") for run in runs]
    is_alone = len(runs) == 1 and ax is None
    with figure(path, ax=ax) as axes:
        labels = _labels(axes, own_runs, names)
        if what == "cycles":
            _draw_mean_work(axes, own_runs, labels)
        elif what == "tail":
            _draw_work_tails(axes, own_runs, labels, is_alone)
        else:
            _draw_latency(axes, own_runs, labels, is_alone)
    return axes


def _expect_load(run: Run | Trace) -> Run:
    if isinstance(run, Trace) or not run.experiment.frame_period:
        raise InputError(f"a plot against latency needs runs with {option('frame_period')}")
    return run


def _expect_work(run: Run | Trace, needs_histogram: bool) -> Run:
    if isinstance(run, Trace):
        raise InputError(f"{run.label} has no distribution of work to plot")
    has_histogram = all(tally.work_histogram for tally in run.points.values())
    if not run.experiment.work_unit or (needs_histogram and not has_histogram):
        raise InputError(f"{run.experiment.label} has no distribution of work to plot")
    return run


def _labels(axes: "Axes", runs: Sequence[Run | Trace], names: Sequence[str] | None) -> list[str]:
    """Return a label for each run, which neither another run nor an earlier curve of `axes` has."""
    names = several(names, str) if names else [f"run {i + 1}" for i in range(len(runs))]
    if len(names) != len(runs):
        raise InputError(f"there are {len(runs)} runs and {len(names)} names")

    experiments = []
    experiment_names = []
    for run, name in zip(runs, names, strict=True):
        if not isinstance(run, Trace):
            experiments.append(run.experiment)
            experiment_names.append(name)
    experiment_labels = iter(distinct_labels(experiments, experiment_names))

    earlier_labels = legend_labels(axes)
    labels: list[str] = []
    for run, name in zip(runs, names, strict=True):
        if isinstance(run, Trace):
            label = run.label
            suffix = f" [{name}]"
        else:
            label = next(experiment_labels)
            suffix = f", design {run.experiment.design.id}, seed {run.experiment.seed}"
        if label in earlier_labels or label in labels:
            label += suffix
        labels.append(label)
    return labels


def _channel_axis(runs: Sequence[Run | Trace]) -> str:
    """Return the label of the x axis, on which all the runs must agree."""
    axis_labels = {
        run.axis if isinstance(run, Trace) else family_of(run.experiment.channel).axis
        for run in runs
    }
    if len(axis_labels) != 1:
        raise InputError(f"one plot takes one channel, not {' and '.join(sorted(axis_labels))}")
    return axis_labels.pop()


def draw_error_rates(
    axes: "Axes",
    runs: Sequence[Run | Trace],
    names: Sequence[str] | None = None,
    what: str = "fer",
) -> None:
    """Draw each run's "fer" or "ber" into `axes`, with the 95% intervals as error bars."""
    xlabel = _channel_axis(runs)
    # The y axis ends a decade below the lowest rate, including those that `axes` already shows.
    lowest_rate = 1.0
    if axes.get_yscale() == "log":
        bottom, _ = axes.get_ylim()
        lowest_rate = bottom * 10

    for run, label, marker in zip(runs, _labels(axes, runs, names), cycle(_MARKERS), strict=False):
        lowest_rate = min(lowest_rate, _draw_error_rate_curve(axes, run, what, label, marker))
    own_runs = [run for run in runs if not isinstance(run, Trace)]
    if what == "fer" and own_runs:
        _draw_normal_approximations(axes, own_runs)
    axes.set(yscale="log", ylim=(lowest_rate / 10, 1), xlabel=xlabel)
    axes.set_ylabel(f"{'frame' if what == 'fer' else 'bit'} error rate, with 95% intervals")


def _draw_error_rate_curve(
    axes: "Axes", run: Run | Trace, what: str, label: str, marker: str
) -> float:
    """Draw the error rates of one run, and return the lowest rate that has a marker."""
    points = np.array(sorted(run.points))
    tallies = [run.points[point] for point in points]
    if what == "fer":
        rates = np.array([tally.fer for tally in tallies])
        lows, highs = np.transpose([tally.fer_interval for tally in tallies])
    else:
        k = run.k if isinstance(run, Trace) else run.experiment.k
        rates = np.array([tally.ber(k) for tally in tallies])
        lows, highs = np.transpose([tally.ber_interval(k) for tally in tallies])

    has_errors = rates > 0
    error_bars = [(rates - lows)[has_errors], (highs - rates)[has_errors]]
    style: dict[str, Any] = {"marker": marker, "ms": 4, "lw": 1.2, "capsize": 2}
    line, *_ = axes.errorbar(
        points[has_errors], rates[has_errors], error_bars, label=label, **style
    )
    # A point without errors shows only its upper bound, as a hollow triangle.
    upper_bounds = highs[~has_errors]
    axes.plot(points[~has_errors], upper_bounds, "v", color=line.get_color(), fillstyle="none")
    return min([*rates[has_errors], *upper_bounds])


def _draw_normal_approximations(axes: "Axes", runs: Sequence[Run]) -> None:
    """Draw the normal approximation of the best possible FER, once for each size of code."""
    first = min(min(run.points) for run in runs)
    last = max(max(run.points) for run in runs)
    if first == last and is_in_db(runs[0].experiment.channel):
        first -= _LONE_POINT_MARGIN_DB
        last += _LONE_POINT_MARGIN_DB
    grid = np.linspace(first, last, _APPROXIMATION_POINTS)

    for run in runs:
        experiment = run.experiment
        n, k = experiment.n, experiment.k
        label = f"normal approximation ({n},{k})"
        if experiment.channel == "rayleigh":
            label += ", fading"
        drawn = [text for text in legend_labels(axes) if text.startswith("normal approx")]
        if experiment.channel in _MEMORYLESS_CHANNELS and label not in drawn:
            fer = [experiment.channel_at(point).normal_approximation(n, k) for point in grid]
            style = _APPROXIMATION_STYLES[len(drawn) % len(_APPROXIMATION_STYLES)]
            axes.plot(grid, fer, style, lw=1, label=label)


def _work_units(runs: Sequence[Run]) -> str:
    return " or ".join(sorted({str(run.experiment.work_unit) for run in runs}))


def _draw_mean_work(axes: "Axes", runs: Sequence[Run], labels: list[str]) -> None:
    for run, label, marker in zip(runs, labels, cycle(_MARKERS), strict=False):
        points = sorted(run.points)
        means = [run.points[point].work_mean for point in points]
        axes.plot(points, means, marker=marker, ms=4, label=label)
    axes.set(yscale="log", xlabel=_channel_axis(runs), ylabel=f"mean {_work_units(runs)} a frame")


def _point_label(run: Run, point: float, run_label: str, is_alone: bool) -> str:
    """Return the label of one point's curve. A run that is alone is named in the title instead."""
    text = format_point(point, run.experiment.channel)
    return text if is_alone else f"{text}, {run_label}"


def _set_title(axes: "Axes", title: str) -> None:
    axes.set_title(fill(title, _TITLE_CHARACTERS), parse_math=False)


def _draw_work_tails(axes: "Axes", runs: Sequence[Run], labels: list[str], is_alone: bool) -> None:
    """Draw for each point the fraction of the frames that took more than a given work."""
    for run, run_label in zip(runs, labels, strict=True):
        for point, tally in sorted(run.points.items()):
            work, fraction_above = tally.work_tail()
            label = _point_label(run, point, run_label, is_alone)
            axes.step([work[0], *work], [1, *fraction_above], where="post", label=label)
    if is_alone:
        _set_title(axes, labels[0])
    axes.set(xscale="log", yscale="log", xlabel=_work_units(runs))
    axes.set_ylabel("share of frames that take more")


def _draw_latency(axes: "Axes", runs: Sequence[Run], labels: list[str], is_alone: bool) -> None:
    """Draw for each point the FER under load against the latency of each size of buffer."""
    markers = cycle(_MARKERS)
    for run, run_label in zip(runs, labels, strict=True):
        design = run.experiment.design
        period = run.experiment.frame_period
        assert period
        for point, tally in sorted(run.points.items()):
            buffers, errors = np.transpose(sorted(tally.errors_by_buffer.items()))
            latency = np.array([guaranteed_latency(design, buffer, period) for buffer in buffers])
            fer = errors / tally.sent
            label = _point_label(run, point, run_label, is_alone)
            (line,) = axes.plot(
                latency[fer > 0], fer[fer > 0], marker=next(markers), ms=4, label=label
            )
            # The interval is known only for the design's own buffer, which is the largest.
            axes.vlines(latency[-1], *tally.fer_interval, color=line.get_color())
    if is_alone:
        _set_title(axes, labels[0])
    axes.set(xscale="log", yscale="log", ylabel="frame error rate")
    axes.set_xlabel("guaranteed latency in clocks, for buffers of 1, 2, 4, ... frames")
