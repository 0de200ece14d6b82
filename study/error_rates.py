"""Error-rate runs that stop on an error count, and resume from their own result file."""

import math
import os
import re
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import fields, replace
from decimal import Decimal
from inspect import signature
from typing import TYPE_CHECKING, Any

from ..common.errors import (
    Interrupted,
    WrongType,
    describe,
    option,
    real_number,
    several,
    suggestion,
    warn,
    whole_number,
)
from ..common.pace import every
from ..common.storage import StrPath, as_path
from ..golden import Design, FrameDecoder, InputError, PacCode
from ..golden.codes.analysis import check_decodable
from ..golden.deadline import busy_clocks
from ..golden.settings import SETTINGS
from ..golden.sources.chip import MAX_TEST_FRAMES
from .channels import is_one_channel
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
    cap = MAX_TEST_FRAMES if experiment.on == "board" else cap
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
    pieces = []
    for piece in experiment.search(point, start, stop):
        pieces.append(piece if experiment.frame_period else experiment.counter(start)(piece))
        if time.monotonic() > end:
            break
    return pieces if experiment.frame_period else [sum(pieces, Tally())]  # type: ignore[arg-type]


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
    with BoardDecoder(experiment.design, port) as board:
        yield lambda calls, *_: ([experiment.run_on(board, *call)] for call in calls)


def _experiment(subject: object, options: dict[str, Any]) -> Experiment:
    for name in options.keys() - {field.name for field in fields(Experiment)}:
        known = [*signature(simulate).parameters, *signature(Experiment).parameters]
        hint = "; it is a setting of Design" if name in SETTINGS else suggestion(name, known)
        raise WrongType(f"simulate has no argument {name!r}{hint}")
    if isinstance(subject, Experiment):
        return replace(subject, **options) if options else subject
    if isinstance(subject, Design | PacCode):
        return Experiment(**{"design": subject, **options})
    design = getattr(subject, "design", None) or getattr(subject, "code", None)
    if not hasattr(subject, "decode"):
        raise WrongType(
            "simulate takes a Design, a PacCode, an Experiment or a decoder, "
            f"not {describe(subject)}"
        )
    if design is None and "design" not in options:
        raise WrongType("the decoder has no .code: call simulate(code, points, decoder=decoder)")
    return Experiment(**{"design": design, "decoder": subject, **options})


def _is_numeral(point: object) -> bool:
    return isinstance(point, str) and bool(
        re.fullmatch(r"\s*[-+]?[\d.]*\d\.?(e[-+]?\d+)?\s*", point)
    )


def _points(points: float | Iterable[float] | None, experiment: Experiment) -> list[float]:
    fixed = is_one_channel(experiment.channel)
    if points is None and not fixed:
        raise WrongType("simulate needs points, such as [2, 2.5, 3] for Eb/N0 in dB")
    given = several(0 if points is None else points, str)
    given = [float(x) if isinstance(x, Decimal) or _is_numeral(x) else x for x in given]
    found = list(dict.fromkeys(real_number("a point", x, -1e300, 1e300) for x in given))
    if fixed and len(found) > 1:
        raise InputError(
            "one channel is one point: for more, pass a function that gives each one's"
        )
    return found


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
    experiment = _experiment(experiment, options)
    points = _points(points, experiment)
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
    if experiment.work_unit and isinstance(experiment.decoder, str):
        check_decodable(experiment.design)
    if experiment.design.buffer and experiment.decoder == "fixed" and not experiment.frame_period:
        warn(f"without {option('frame_period')}, frames wait and the buffer cuts no search off")
    results, is_due = Results(experiment), every(_SAVE_SECONDS)
    files, asked = Outputs(results, outputs, overwrite), Points()
    assert isinstance(results.points, Points)
    for point in points:
        asked[asked.known_as(results.points.known_as(point))] = Tally()

    def measure(point: float, end: float) -> None:
        # Another run may add to the results meanwhile, but this one counts its own frames.
        tally = results.points.get(point, Tally())
        count = _counter(experiment, point, tally.frames)
        calls = ((point, *batch) for batch in batches(experiment, tally.frames, frames))
        with closing(
            run(calls, end, lambda: progress(point, tally, False) if tally.frames else None)
        ) as found:
            while _events(experiment, tally) < errors and tally.frames < frames:
                tally = sum(map(count, next(found)), tally)
                is_first = not results.points
                results.points[point] = max(
                    tally, results.points.get(point, tally), key=lambda x: x.frames
                )
                if is_due() or is_first:
                    files.save()
                progress(point, tally, False)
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
    for check in _check_give_ups, _check_load:
        check(experiment, {point: results.points[point] for point in asked})
    return results


def _events(experiment: Experiment, tally: Tally) -> int:
    """What a run counts towards its goal."""
    if experiment.noise_share == 1:
        return tally.accepted_empty
    return tally.frame_errors


def _check_load(experiment: Experiment, points: dict[float, Tally]) -> None:
    design, period = experiment.design, experiment.frame_period
    for point, tally in points.items() if period else ():
        if tally.work_mean + busy_clocks(design) > 0.97 * design.cores * (period or 0):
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
