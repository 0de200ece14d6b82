"""Divides the frames of a point into batches, and runs the batches on workers or on a board.

A *batch* is one job for a worker. A worker draws and decodes a batch in *chunks*, which are small
enough to stay in the processor's cache.
"""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, NamedTuple

from ..common.errors import InputError, option
from ..common.integers import next_power_of_two
from ..common.threads import stop_if_cancelled
from ..golden.sources.chip import MAX_TEST_FRAMES
from .decoders import kind_of
from .experiment import Experiment
from .load import Searched, warm_up_start
from .tally import Tally
from .workers import Workers, open_workers

if TYPE_CHECKING:
    from ..boards import BoardDecoder
    from ..boards.host.ports import Port

_FIRST_BATCH_FRAMES = 64
_MAX_BATCH_CHUNKS = 32  # for the model; a slower decoder gets fewer chunks in a batch
_TESTER_RUNS_WITH_PRE_DECODER = 128  # in a batch, because one run then takes only milliseconds


class Batch(NamedTuple):
    """The frames of a point from the number `start` up to, but not including, `stop`."""

    start: int
    stop: int


def batches(experiment: Experiment, start: int, limit: int) -> Iterator[Batch]:
    """Yield the batches that cover the frames from `start` up to `limit`.

    The batches double in size up to a maximum. They end at fixed frame numbers, so the counts of a
    run depend neither on the number of workers nor on where the run was resumed. The exception is
    a board with a frame period, whose buffer is empty wherever the run is resumed.
    """
    max_frames = _max_batch_frames(experiment)
    # A board begins each batch with an empty buffer, so short batches would hide an overload.
    starts_small = not (experiment.on == "board" and experiment.frame_period)
    while start < limit:
        if starts_small and start < max_frames:
            stop = max(_FIRST_BATCH_FRAMES, next_power_of_two(start + 1))
        else:
            stop = (start // max_frames + 1) * max_frames
        yield Batch(start, min(stop, limit))
        start = stop


def _max_batch_frames(experiment: Experiment) -> int:
    if experiment.on == "board" and experiment.frame_period:
        return MAX_TEST_FRAMES
    if experiment.on == "board":
        tester_runs = _TESTER_RUNS_WITH_PRE_DECODER if experiment.design.front_end else 1
        return tester_runs * MAX_TEST_FRAMES
    cost = kind_of(experiment.decoder).relative_cost * (experiment.list_size or 1)
    chunks = max(_MAX_BATCH_CHUNKS // next_power_of_two(cost), 1)
    return chunks * experiment.block_frames


def _decode_until(
    experiment: Experiment, point: float, batch: Batch, end_time: float
) -> Iterator[Searched]:
    """Yield a batch's decoded chunks, and stop early once `time.monotonic` is past `end_time`."""
    for chunk in experiment.search(point, batch.start, batch.stop):
        yield chunk
        stop_if_cancelled()  # a user's decoder does not check this itself
        if time.monotonic() > end_time:
            return


def decode_batch(
    experiment: Experiment, point: float, batch: Batch, end_time: float = math.inf
) -> list[Searched]:
    """Return the decoded chunks of a batch, or as many as are begun by `end_time`."""
    return list(_decode_until(experiment, point, batch, end_time))


def _tally_batch(experiment: Experiment, point: float, batch: Batch, end_time: float) -> Tally:
    tally_chunk = experiment.counter(batch.start)
    return sum(map(tally_chunk, _decode_until(experiment, point, batch, end_time)), Tally())


def _warmed_up_counter(
    experiment: Experiment, point: float, start: int
) -> Callable[[Searched], Tally]:
    """Return a counter whose buffer is in the state that the frames before `start` leave."""
    first = warm_up_start(start, experiment.design.buffer)
    tally_chunk = experiment.counter(first)
    if start > 0:
        for chunk in experiment.search(point, first, start):
            tally_chunk(chunk)
    return tally_chunk


class BatchRunner(ABC):
    """Runs the batches of one experiment."""

    @abstractmethod
    def tallies(
        self, point: float, start: int, limit: int, end_time: float, waiting: Callable[[], None]
    ) -> Generator[Tally, None, None]:
        """Yield the tally of each batch, in order. Closing the generator drops the other batches.

        Args:
            point: the point to measure.
            start: the number of the first frame.
            limit: the number of the frame after the last.
            end_time: the `time.monotonic` after which a batch may be incomplete. The caller must
                take no further batch after that time.
            waiting: may be called each second that passes without a tally.
        """


class _WorkerRunner(BatchRunner):
    """Runs batches on this machine's threads, or on a Dask cluster."""

    def __init__(self, experiment: Experiment, workers: Workers, is_remote: bool) -> None:
        self._experiment = experiment
        self._workers = workers
        self._is_remote = is_remote

    def tallies(
        self, point: float, start: int, limit: int, end_time: float, waiting: Callable[[], None]
    ) -> Generator[Tally, None, None]:
        """Yield the tally of each batch in order, while the workers run ahead."""
        experiment = self._experiment
        if self._is_remote:
            end_time = math.inf  # other machines have other clocks
        calls = (
            (experiment, point, batch, end_time) for batch in batches(experiment, start, limit)
        )
        if not experiment.frame_period:
            yield from self._workers.in_order(_tally_batch, calls, waiting)
            return

        # The buffer's state passes from batch to batch, so the workers decode and we count.
        tally_chunk = _warmed_up_counter(experiment, point, start)
        with closing(self._workers.in_order(decode_batch, calls, waiting)) as decoded_batches:
            for chunks in decoded_batches:
                yield sum(map(tally_chunk, chunks), Tally())


class _BoardRunner(BatchRunner):
    """Runs batches on a board's on-chip tester."""

    def __init__(self, experiment: Experiment, board: "BoardDecoder") -> None:
        self._experiment = experiment
        self._board = board

    def tallies(
        self, point: float, start: int, limit: int, end_time: float, waiting: Callable[[], None]
    ) -> Generator[Tally, None, None]:
        """Yield the tally of each batch in order. A board always completes its batch."""
        for batch in batches(self._experiment, start, limit):
            yield self._experiment.run_on(self._board, point, batch.start, batch.stop)


@contextmanager
def open_runner(
    experiment: Experiment,
    workers: int | None,
    scheduler: str | None,
    port: "str | Port | None",
    time_limit: float,
) -> Iterator[BatchRunner]:
    """Yield the runner that `experiment` asks for. The other arguments are those of `simulate`."""
    if experiment.on == "board":
        from ..boards import BoardDecoder  # slow to load

        if workers is not None or scheduler is not None:
            raise InputError(
                f"a board works alone: leave out {option('workers')} and {option('scheduler')}"
            )
        with BoardDecoder(experiment.codes or experiment.design, port) as board:
            yield _BoardRunner(experiment, board)
    else:
        if port is not None:
            raise InputError(f"{option('port')} goes with {option('on', 'board')}")
        with open_workers(workers, scheduler, time_limit) as pool:
            yield _WorkerRunner(experiment, pool, is_remote=scheduler is not None)
