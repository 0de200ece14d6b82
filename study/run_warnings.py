"""Warnings about runs that do not measure what they seem to measure."""

from ..common.errors import option, warn
from ..golden.decodability import check_decodable
from .experiment import Experiment
from .load import core_load
from .tally import Tally

_OVERLOAD = 0.97  # the fraction of the time for which the cores are busy, above which we warn
_FEW_TIMEOUTS = 4  # this many timeouts at a point are no evidence that the limit is too low
_WORK_LIMITS = {"fixed": "max_cycles", "fano": "max_visits"}  # the option of each decoder


def check_before(experiment: Experiment) -> None:
    """Warn about what is evident before the first frame: a hopeless code, or an unused buffer."""
    is_built_in_fano = experiment.work_unit and isinstance(experiment.decoder, str)
    if is_built_in_fano:
        check_decodable(experiment.design)
    if experiment.design.buffer and experiment.decoder == "fixed" and not experiment.frame_period:
        warn(
            f"without {option('frame_period')}, frames wait and the buffer aborts no search, "
            f"so {option('buffer')} does nothing"
        )


def check_after(experiment: Experiment, points: dict[float, Tally]) -> None:
    """Warn about what the counts show: too many timeouts, or overloaded cores."""
    _check_timeouts(experiment, points)
    check_load(experiment, points)


def check_load(experiment: Experiment, points: dict[float, Tally]) -> None:
    """Warn about each point at which the cores can hardly keep up with the frame period."""
    design = experiment.design
    if not experiment.frame_period:
        return
    for point, tally in points.items():
        if core_load(design, tally) > _OVERLOAD * design.cores * experiment.frame_period:
            warn(
                f"at {point:g} the cores are hardly ever idle. The buffer then fills and stays "
                f"full, and a longer run may lose more: raise {option('cores')} or the period"
            )


def _check_timeouts(experiment: Experiment, points: dict[float, Tally]) -> None:
    limit = _WORK_LIMITS.get(str(experiment.decoder))
    limited_points = [f"{point:g}" for point, tally in points.items() if _mostly_times_out(tally)]
    if limit and limited_points:
        warn(
            f"at {', '.join(limited_points)} most errors are timeouts (frames that were given up "
            "on), so this measures the limit on the work more than the code. Unless that is meant, "
            f"raise {option(limit)}, or take an easier profile such as "
            f"{option('profile', 'rm-cutoff')}"
        )


def _mostly_times_out(tally: Tally) -> bool:
    timeouts = tally.gave_up - tally.cut  # an abort at the deadline is due to the buffer
    return timeouts > max(tally.frame_errors / 2, _FEW_TIMEOUTS)
