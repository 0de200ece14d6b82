"""Warnings about runs that do not measure what they seem to measure."""

from dataclasses import replace

import numpy as np

from ..common.errors import option, warn
from ..golden import Design, NrCode
from ..golden.deadline import Queue
from ..golden.decodability import check_decodable
from ..golden.link.word_quality import check_sync_word
from .experiment import Experiment
from .load import core_load
from .tally import Tally

_NEAR_OVERLOAD = 0.97  # the fraction of the time for which the cores are busy, above which we warn
# The decoding period is measured on this many frames, or on fewer once they take this many cycles.
_FIRST_PILOT_FRAMES = 128
_PILOT_FRAMES = 1 << 16
_PILOT_CYCLES = 20_000_000
_FEW_TIMEOUTS = 4  # this many timeouts at a point are no evidence that the limit is too low
_WORK_LIMITS = {"fixed": "max_cycles", "fano": "max_visits"}  # the option of each decoder


def check_before(experiment: Experiment) -> None:
    """Warn about what is evident before the first frame: a hopeless code, a useless buffer."""
    is_built_in_fano = experiment.work_unit and isinstance(experiment.decoder, str)
    if is_built_in_fano:
        check_decodable(experiment.design)
    check_sync_word(experiment.design)
    if experiment.frame_period:
        _check_deadline(experiment.design, experiment.frame_period)
    if experiment.design.buffer and experiment.decoder == "fixed" and not experiment.frame_period:
        warn(
            f"without {option('frame_period')}, frames wait and the buffer aborts no search, "
            f"so {option('buffer')} does nothing"
        )


def check_after(experiment: Experiment, points: dict[float, Tally]) -> None:
    """Warn about what the counts show: too many timeouts, or overloaded cores."""
    _check_timeouts(experiment, points)
    check_load(experiment, points)


def decoding_period(experiment: Experiment, point: float) -> float:
    """Return the mean clocks from one frame to the next at which the cores just keep up at `point`.

    A run under load cannot tell, as it aborts the longest searches. So the model decodes the first
    frames again with no deadline, for a fraction of a second.
    """
    unhurried = replace(experiment, frame_period=None, on="model")
    tally = Tally()
    while tally.frames < _PILOT_FRAMES and tally.work_total < _PILOT_CYCLES:
        tally += unhurried.run(point, tally.frames, max(2 * tally.frames, _FIRST_PILOT_FRAMES))
    return core_load(experiment.design, tally) / experiment.design.cores


def check_load(experiment: Experiment, points: dict[float, Tally]) -> None:
    """Warn about each point at which the cores cannot, or can hardly, keep up with the frames."""
    period = experiment.frame_period
    if not period:
        return
    for point in points:
        needed = decoding_period(experiment, point)
        remedy = f"raise {option('cores')} or the period"
        if needed > period:
            if experiment.design.overload != "drop":
                remedy += f". {option('overload', 'drop')} saves the frames that do fit"
            warn(
                f"at {point:g} the cores are overloaded, and hardly ever idle: they decode a frame "
                f"every {needed:.1f} clocks, and one comes every {period}. To lose fewer, {remedy}"
            )
        elif needed > _NEAR_OVERLOAD * period:
            warn(
                f"at {point:g} the cores are hardly ever idle. The buffer then fills and stays "
                f"full, and a longer run may lose more: {remedy}"
            )


def _check_deadline(design: Design, period: int) -> None:
    """Warn if the buffer is too small for even the shortest search, on an idle core."""
    arrival = np.zeros(1, np.int64)
    # A frame that times out needs a core, also behind an SC pre-decoder.
    times_out = np.ones(1, bool)
    cycles = np.full(1, design.max_cycles)
    (allowed,) = Queue(design).allowed(arrival, arrival + design.buffer * period, cycles, times_out)
    if allowed < design.min_cycles:
        warn(
            f"with {option('buffer', design.buffer)} and a frame every {period} clocks, every "
            f"search is aborted before its {design.min_cycles} cycles are over: raise the buffer"
        )


def _check_timeouts(experiment: Experiment, points: dict[float, Tally]) -> None:
    limit = _WORK_LIMITS.get(str(experiment.decoder))
    limited_points = [f"{point:g}" for point, tally in points.items() if _mostly_times_out(tally)]
    if limit and limited_points:
        remedy = f"raise {option(limit)}"
        if not isinstance(experiment.design.code, NrCode):
            remedy += f", or take an easier profile such as {option('profile', 'rm-cutoff')}"
        warn(
            f"at {', '.join(limited_points)} most errors are timeouts (frames that were given up "
            "on), so this measures the limit on the work more than the code. Unless that is meant, "
            f"{remedy}"
        )


def _mostly_times_out(tally: Tally) -> bool:
    timeouts = tally.gave_up - tally.cut  # an abort at the deadline is due to the buffer
    return timeouts > max(tally.frame_errors / 2, _FEW_TIMEOUTS)
