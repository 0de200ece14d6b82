"""Error-rate runs that stop on an error count, and resume from their own result file."""

import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from inspect import signature
from typing import TYPE_CHECKING, Any

from ..common.errors import (
    Interrupted,
    option,
    real_number,
    several,
    whole_number,
)
from ..common.pace import every
from ..common.storage import StrPath, as_path
from ..golden import Design, FrameDecoder, InputError, PacCode
from ..golden.sources.chip import MAX_TEST_FRAMES
from .arguments import as_experiment, as_points
from .caveats import check_after, check_before
from .decoders import kind_of
from .experiment import Experiment, has_own_parts
from .outputs import Outputs
from .results import Points, Results
from .tally import Tally
from .workers import open_workers

if TYPE_CHECKING:
    from ..boards.host.ports import Port

MAX_POINTS = 1000
_SAVE_SECONDS = 0.5

Progress = Callable[[float, Tally, bool], None]
"""Gets the point, its tally so far, and whether that is final."""


def batches(experiment: Experiment, start: int, limit: int) -> Iterator[tuple[int, int]]:
    """Batches double up to a cap. Their ends are fixed, so the counts depend on nothing else."""
    cost = kind_of(experiment.decoder).cost * (experiment.list_size or 1)
    cap = experiment.block_frames * max(32 >> math.ceil(math.log2(cost)), 1)
    if experiment.on == "board":  # behind a front end, one run of the tester takes milliseconds
        cap = MAX_TEST_FRAMES * (128 if experiment.design.front_end else 1)
    while start < limit:
        stop = max(64, 1 << start.bit_length()) if start < cap else (start // cap + 1) * cap
        yield start, min(stop, limit)
        start = stop


def _run_until(
    experiment: Experiment, point: float, start: int, stop: int, end: float
) -> list[Any]:
    """A batch's tallies; under load its searches, as only the caller knows the buffer's state.

    A slow batch is cut short at the time `end`, after a whole block of frames.
    """
    pieces: list[Any] = []
    for piece in experiment.search(point, start, stop):
        pieces.append(piece if experiment.frame_period else experiment.counter(start)(piece))
        if time.monotonic() > end:
            break
    return pieces if experiment.frame_period else [sum(pieces, Tally())]


def _counter(experiment: Experiment, point: float, start: int) -> Callable[[Any], Tally]:
    """A resumed buffer soon forgets how it began, so the frames before bring it into its state."""
    if not experiment.frame_period:
        return lambda tally: tally
    first = max(start - 256 * experiment.design.buffer - 4096, 0)
    count = experiment.counter(first)
    for piece in experiment.search(point, first, start) if start else ():
        count(piece)
    return count


@contextmanager
def _runner(
    experiment: Experiment, workers: int | None, scheduler: str | None, port: "str | Port | None"
) -> Iterator[Callable[..., Any]]:
    """Yields what turns a point's batches into a generator of their tallies."""
    if experiment.on != "board":
        if port is not None:
            raise InputError(f"{option('port')} goes with {option('on', 'board')}")
        with open_workers(workers, scheduler) as pool:

            def run(calls: Any, end: float, waiting: Callable[[], None]) -> Any:
                end = end if scheduler is None else math.inf  # other machines, other clocks
                return pool.in_order(_run_until, ((experiment, *x, end) for x in calls), waiting)

            yield run
        return
    from ..boards import BoardDecoder

    if workers is not None or scheduler is not None:
        raise InputError(
            f"a board works alone: leave out {option('workers')} and {option('scheduler')}"
        )
    with BoardDecoder(experiment.codes or experiment.design, port) as board:
        yield lambda calls, *_: ([experiment.run_on(board, *call)] for call in calls)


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
        errors: a point ends with the batch in which it has this many frame errors,
        frames: or after this many frames.
        time_limit: seconds for the whole run. Each point gets an equal share of what is left.
        outputs: .csv or .json files that are kept up to date. A run found there is resumed.
        overwrite: start afresh, whatever the outputs hold.
        workers: threads; by default one for each core, or one in all for objects of your own.
        scheduler: the address of a Dask cluster to run on.
        port: the board's, as for `BoardDecoder`.
        progress: called with the point, its `Tally` so far, and whether that is final.
        options: arguments of `Experiment`, such as `decoder`, `channel`, `crc` and `seed`.
    """
    experiment = as_experiment(experiment, options, signature(simulate).parameters)
    points = as_points(points, experiment)
    outputs = [as_path(path, "an output") for path in several(outputs, (str, os.PathLike))]
    if workers is None and scheduler is None and has_own_parts(experiment):
        workers = None if experiment.on == "board" else 1  # they may not be safe in threads
    whole_number("the number of points", len(points), 1, MAX_POINTS)
    errors = whole_number("errors", errors, 1, 10**18)
    frames = whole_number("frames", frames, 1, 10**18)
    for point in points:
        experiment.channel_at(point)
    seconds = (
        math.inf if time_limit is None else real_number(option("time_limit"), time_limit, 1e-3, 1e9)
    )
    check_before(experiment)
    results, is_due = Results(experiment), every(_SAVE_SECONDS)
    results.points = known = Points()
    files, asked = Outputs(results, outputs, overwrite), Points()
    for point in points:
        asked[asked.known_as(known.known_as(point))] = Tally()

    def measure(point: float, end: float) -> None:
        # Another run may add to the results meanwhile, but this one counts its own frames.
        tally = results.points.get(point, Tally())
        count = _counter(experiment, point, tally.frames)
        calls = ((point, *batch) for batch in batches(experiment, tally.frames, frames))

        def report() -> None:
            if tally.frames:
                progress(point, tally, False)

        with closing(run(calls, end, report)) as found:
            while _events(experiment, tally) < errors and tally.frames < frames:
                tally = sum(map(count, next(found)), tally)
                is_first = not results.points
                known.keep_longer(point, tally)
                if is_due() or is_first:
                    files.save()
                report()
                if time.monotonic() >= end:
                    break
        files.save()
        progress(point, results.points[point], True)

    try:
        with _runner(experiment, workers, scheduler, port) as run:
            last = time.monotonic() + seconds
            for done, point in enumerate(asked):
                now = time.monotonic()
                measure(point, now + (last - now) / (len(asked) - done))
    except KeyboardInterrupt:
        raise Interrupted(results) from None
    finally:
        files.save()
    check_after(experiment, {point: results.points[point] for point in asked})
    return results


def _events(experiment: Experiment, tally: Tally) -> int:
    """What a run counts towards its goal."""
    if experiment.noise_share == 1:
        return tally.accepted_empty
    return tally.frame_errors
