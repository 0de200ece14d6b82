"""Warnings of runs that do not measure what they seem to."""

from ..common.errors import option, warn
from ..golden.codes.analysis import check_decodable
from .experiment import Experiment
from .load import core_load
from .tally import Tally


def check_before(experiment: Experiment) -> None:
    if experiment.work_unit and isinstance(experiment.decoder, str):
        check_decodable(experiment.design)
    if experiment.design.buffer and experiment.decoder == "fixed" and not experiment.frame_period:
        warn(f"without {option('frame_period')}, frames wait and the buffer cuts no search off")


def check_after(experiment: Experiment, points: dict[float, Tally]) -> None:
    _check_give_ups(experiment, points)
    check_load(experiment, points)


def check_load(experiment: Experiment, points: dict[float, Tally]) -> None:
    design, period = experiment.design, experiment.frame_period
    for point, tally in points.items() if period else ():
        if core_load(design, tally) > 0.97 * design.cores * (period or 0):
            warn(
                f"at {point:g} the cores are hardly ever idle. The buffer then fills and stays "
                f"full, and a longer run may lose more: raise {option('cores')} or the period"
            )


def _check_give_ups(experiment: Experiment, points: dict[float, Tally]) -> None:
    limit = {"fixed": "max_cycles", "fano": "max_visits"}.get(str(experiment.decoder))
    limited = [
        f"{x:g}"
        for x, tally in points.items()
        if tally.gave_up - tally.cut > max(tally.frame_errors / 2, 4)
    ]
    if limit and limited:
        warn(
            f"at {', '.join(limited)} most errors are frames that were given up on, so this "
            f"measures the limit on the work more than the code. Unless that is meant, raise "
            f"{option(limit)}, or take an easier profile such as {option('profile', 'rm-cutoff')}"
        )
