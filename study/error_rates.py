"""Error-rate runs that stop on an error count, and resume from their own result file."""

import math
import os
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from inspect import signature
from typing import TYPE_CHECKING, Any

from ..common.errors import Interrupted, option, real_number, several, whole_number
from ..common.pace import every
from ..common.storage import StrPath, as_path
from ..golden import Design, FrameDecoder, PacCode
from .arguments import as_experiment, as_points
from .batching import BatchRunner, open_runner
from .experiment import Experiment, has_user_objects
from .outputs import Outputs
from .results import Points, Results
from .run_warnings import check_after, check_before
from .tally import Tally

if TYPE_CHECKING:
    from ..boards.host.ports import Port


MAX_POINTS = 1000
_SAVE_SECONDS = 0.5  # the least time between two saves of a point that is still running

Progress = Callable[[float, Tally, bool], None]
"""A callback that gets the point, the point's tally so far, and whether that tally is final."""


def simulate(
    experiment: Experiment | Design | PacCode | FrameDecoder,
    points: float | Iterable[float] | None = None,
    *,
    errors: int = 100,
    frames: int = 10**8,
    time_limit: float | None = None,
    outputs: StrPath | Sequence[StrPath] = (),
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    port: "str | Port | None" = None,
    progress: Progress = lambda point, tally, final: None,
    **options: Any,
) -> Results:
    """Measure error rates. After Ctrl-C, the exception's `partial` holds the results so far.

    Args:
        experiment: a `Design`, a `PacCode`, an `Experiment`, or a decoder that knows its code.
        points: one or several Eb/N0 in dB, or what the channel takes in their place.
        errors: a point ends with the batch in which it reaches this many frame errors.
        frames: a point ends after this many frames at the latest.
        time_limit: seconds for the whole run. Each point gets an equal share of the time left.
        outputs: .csv or .json files that are kept up to date. A run found there is resumed.
        overwrite: whether to start afresh, whatever the outputs hold.
        workers: the number of threads. The default is one for each processor core, or a single
            thread if the decoder or the channel is an object of your own.
        scheduler: the address of a Dask cluster to run on.
        port: the board's serial port, as for `BoardDecoder`.
        progress: called with the point, its `Tally` so far, and whether that tally is final.
        options: arguments of `Experiment`, such as `decoder`, `channel`, `crc` and `seed`.
    """
    experiment = as_experiment(experiment, options, signature(simulate).parameters)
    points = as_points(points, experiment)
    paths = [as_path(path, "an output") for path in several(outputs, (str, os.PathLike))]
    whole_number("the number of points", len(points), 1, MAX_POINTS)
    errors = whole_number("errors", errors, 1, 10**18)
    frames = whole_number("frames", frames, 1, 10**18)
    for point in points:
        experiment.channel_at(point)  # refuses a point that is out of the channel's range
    seconds = math.inf
    if time_limit is not None:
        seconds = real_number(option("time_limit"), time_limit, 1e-3, 1e9)
    uses_default_threads = workers is None and scheduler is None and experiment.on != "board"
    if uses_default_threads and has_user_objects(experiment):
        workers = 1  # the user's objects may not be thread-safe
    check_before(experiment)

    results = Results(experiment)
    results.points = tallies = Points()
    files = Outputs(results, paths, overwrite)  # adds the points of earlier runs to the results
    points = _without_rounding_twins(points, tallies)
    run = _Run(experiment, tallies, files, errors, frames, progress)
    try:
        with open_runner(experiment, workers, scheduler, port, seconds) as runner:
            run.measure_all(runner, points, seconds)
    except KeyboardInterrupt:
        raise Interrupted(results) from None
    finally:
        files.save()
    check_after(experiment, {point: tallies[point] for point in points})
    return results


def _without_rounding_twins(points: list[float], earlier: Points) -> list[float]:
    """Return `points`, merged with each other and with `earlier` where only rounding differs."""
    distinct = Points()
    for point in points:
        point = earlier.known_as(point)
        distinct[distinct.known_as(point)] = Tally()
    return list(distinct)


@dataclass
class _Run:
    """Measures one point after another, and keeps the tallies and the result files up to date."""

    experiment: Experiment
    tallies: Points
    """The points of the results. Saving also adds what other runs have written to the files."""
    files: Outputs
    error_goal: int
    frame_limit: int
    progress: Progress
    is_save_due: Callable[[], bool] = field(default_factory=lambda: every(_SAVE_SECONDS))

    def measure_all(self, runner: BatchRunner, points: list[float], seconds: float) -> None:
        """Measure each point, and give each an equal share of what is left of `seconds`."""
        run_end_time = time.monotonic() + seconds
        for done, point in enumerate(points):
            now = time.monotonic()
            point_seconds = (run_end_time - now) / (len(points) - done)
            self._measure(runner, point, end_time=now + point_seconds)

    def _measure(self, runner: BatchRunner, point: float, end_time: float) -> None:
        """Add batches to a point until it has enough errors or frames, or its time is up."""
        # Another run may add to `self.tallies` meanwhile, so this run counts in a local tally.
        tally = self.tallies.get(point, Tally())

        def report() -> None:
            if tally.frames:
                self.progress(point, tally, False)

        batch_tallies = runner.tallies(point, tally.frames, self.frame_limit, end_time, report)
        with closing(batch_tallies):
            while not self._is_complete(tally):
                tally += next(batch_tallies)
                is_first_batch = not self.tallies
                self.tallies.keep_longer(point, tally)
                if self.is_save_due() or is_first_batch:
                    self.files.save()
                report()
                if time.monotonic() >= end_time:
                    break
        self.files.save()
        self.progress(point, self.tallies[point], True)

    def _is_complete(self, tally: Tally) -> bool:
        # If every frame holds only noise, there is no frame error, so false acceptances count.
        is_all_noise = self.experiment.noise_share == 1
        errors = tally.accepted_empty if is_all_noise else tally.frame_errors
        return errors >= self.error_goal or tally.frames >= self.frame_limit
