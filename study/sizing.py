"""Finds the fewest cores and the smallest buffer that keep up with a link."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

from ..common.errors import InputError, expect, option, real_number, whole_number
from ..common.pace import Pace, every
from ..common.storage import StrPath
from ..golden import Design
from ..golden.decodability import check_decodable
from ..golden.design import refuse_segmented
from ..golden.limits import MAX_BUFFER, MAX_CORES
from ..golden.timing import min_spacing
from .batching import batches, decode_batch
from .experiment import Experiment, refuse_sync_word
from .journal import open_journal
from .load import (
    BufferModel,
    Searched,
    buffer_sizes_up_to,
    core_load,
    guaranteed_latency,
    warm_up_start,
)
from .records import experiment_identity
from .tally import Tally
from .workers import Workers, open_workers

_MIN_FRAMES = 100 * MAX_BUFFER  # even the largest buffer is refilled many times in a run
_PILOT_FRAMES = 4096  # these estimate the load, and so the numbers of cores to try
_PILOT_MARGIN = 0.9  # the estimate of the load may be too high
_MAX_LLRS_PER_BEAT = 64
_PROGRESS_SECONDS = 10
_SHORTEST_PERIOD = 1e-9  # clock cycles; a period too short for the design gets its own message
_LONGEST_PERIOD = 1e15
_MAX_PERIOD_DENOMINATOR = 10**6  # so that the float 33.333... is taken as exactly 100/3


@dataclass(frozen=True)
class Size:
    """One way to serve the link.

    Args:
        design: the design, with its number of cores and its buffer.
        tally: the frames and the frame errors of the design under the link's load.
        latency: the clock cycles from a frame's last beat by which the deadline forces its result.
    """

    design: Design
    tally: Tally
    latency: int


def size(
    design: Design,
    ebn0_db: float,
    frame_period: float,
    fer: float,
    *,
    errors: int = 200,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda line: None,
    journal: StrPath | None = None,
    **options: Any,
) -> list[Size]:
    """Return the ways to serve a link, the one with the fewest cores first.

    A few numbers of cores are tried, from about the least that keeps up with the frames. Each
    number that can meet `fer` gives one `Size`, with the smallest buffer that does so.

    Args:
        design: the design whose cores, buffer and input width are to be chosen.
        ebn0_db: the lowest Eb/N0 of the link, in dB.
        frame_period: the mean clock cycles from one frame to the next. It need not be whole.
        fer: the highest acceptable frame error rate. A choice's whole 95% interval lies below it.
        errors: the run has enough frames for this many errors at the rate `fer`.
        workers: the number of threads; by default one for each processor core.
        scheduler: the address of a Dask cluster to run on.
        progress: called with a line of text now and then.
        journal: a .json file that keeps what was measured. A repeated call resumes from this file.
        options: arguments of `Experiment`, such as `channel`, `noise_share` and `seed`.
    """
    clocks = real_number("the frame period", frame_period, _SHORTEST_PERIOD, _LONGEST_PERIOD)
    period = Fraction(clocks).limit_denominator(_MAX_PERIOD_DENOMINATOR)
    fer = real_number(option("fer"), fer, 1e-12, 0.5)
    errors = whole_number("errors", errors, 10, 10**9)
    frames = max(math.ceil(errors / fer), _MIN_FRAMES)
    refuse_sync_word(expect("design", design, Design), "size")
    refuse_segmented(design, "size")
    experiment = Experiment(design=design, **options)
    experiment.channel_at(ebn0_db)  # refuses a point that is out of the channel's range
    design = experiment.design  # this one has the CRC, if `options` name one
    if design.ring_depth:
        raise InputError(
            f"the reorder buffer is sized with the cores: leave out {option('ring_depth')}"
        )
    _check_period(design, period)
    check_decodable(design)

    with open_workers(workers, scheduler) as pool, open_journal(journal) as kept:
        key = kept.key("size", experiment_identity(experiment), float(ebn0_db), clocks, fer, frames)
        if entry := kept.get(key):
            counts = _Counts.from_json(entry)
            progress(f"Resuming after {counts.frames:,} of {frames:,} frames")
        else:
            counts = _Counts.before_any_frame(_core_counts_to_try(experiment, ebn0_db, period))
        pace = Pace(counts.frames)
        is_progress_due = every(_PROGRESS_SECONDS)
        for _ in _count_batches(counts, experiment, ebn0_db, period, fer, frames, pool):
            kept.put(key, counts.to_json())
            if is_progress_due():
                done = counts.frames
                progress(f"{done:,} of {frames:,} frames, {pace.time_left(done, frames)}")

    sizes = _smallest_within(fer, counts, design, period)
    if not sizes:
        best_case = counts.without_deadline
        raise InputError(
            f"no buffer with up to {counts.most_cores} cores is surely within FER {fer:g}. "
            f"With no deadline it is {best_case.fer:.1e} ({best_case.frame_errors} errors)"
        )
    return sizes


class _Candidate(NamedTuple):
    """A number of cores, and the frames that the buffer holds."""

    cores: int
    buffer: int

    def design(self, base: Design, period: Fraction) -> Design:
        """Return `base` with these cores and this buffer, and an input that keeps up."""
        return _with_wide_enough_input(base, self.cores, period).replace(buffer=self.buffer)


@dataclass
class _Counts:
    """What a run has counted so far, which is all that its journal keeps."""

    most_cores: int
    """The highest number of cores that was tried."""
    tallies: dict[_Candidate, Tally]
    """The candidates that may still pass, by ascending cores and then by ascending buffer."""
    without_deadline: Tally
    """The decoder's own errors, which no buffer can prevent."""

    @classmethod
    def before_any_frame(cls, core_counts: list[int]) -> "_Counts":
        """Return empty tallies for every number of cores with every size of buffer."""
        buffers = buffer_sizes_up_to(MAX_BUFFER)
        tallies = {_Candidate(*pair): Tally() for pair in product(core_counts, buffers)}
        return cls(max(core_counts), tallies, Tally())

    @property
    def frames(self) -> int:
        """The frames that were counted."""
        return self.without_deadline.frames

    def to_json(self) -> dict[str, Any]:
        """Return the counts as a journal's entry."""
        return {
            "most_cores": self.most_cores,
            "tallies": [[*each, _stored_counts(tally)] for each, tally in self.tallies.items()],
            "without_deadline": _stored_counts(self.without_deadline),
        }

    @classmethod
    def from_json(cls, entry: dict[str, Any]) -> "_Counts":
        """Return the counts that `to_json` made `entry` of."""
        tallies = {
            _Candidate(cores, buffer): Tally(**counts) for cores, buffer, counts in entry["tallies"]
        }
        return cls(entry["most_cores"], tallies, Tally(**entry["without_deadline"]))


def _stored_counts(tally: Tally) -> dict[str, int]:
    """Return the fields of `tally` that sizing fills."""
    names = ("frames", "frame_errors", "empty", "burst_frames", "errors_squared")
    return {name: getattr(tally, name) for name in names}


def _count_batches(
    counts: _Counts,
    experiment: Experiment,
    ebn0_db: float,
    period: Fraction,
    fer: float,
    frames: int,
    pool: Workers,
) -> Iterator[None]:
    """Add batches to `counts` until it has `frames` frames, and yield after each batch.

    All candidates get the same frames. A candidate is dropped once it has more errors than `fer`
    allows in the whole run, and the run ends early if no candidate is left.
    """
    if counts.frames == frames or not counts.tallies:
        return
    # The journal does not hold what waits in the buffers. So a resumed run first replays some
    # frames that it has counted before.
    first = warm_up_start(counts.frames, MAX_BUFFER)
    buffers = {
        candidate: BufferModel(
            candidate.design(experiment.design, period), period, first, full=True
        )
        for candidate in counts.tallies
    }

    def decoded_batches(start: int, stop: int) -> Iterator[list[Searched]]:
        calls = ((experiment, ebn0_db, batch) for batch in batches(experiment, start, stop))
        return pool.in_order(decode_batch, calls)

    for chunks in decoded_batches(first, counts.frames):
        for chunk in chunks:
            _pass_through(chunk, buffers)
    for chunks in decoded_batches(counts.frames, frames):
        for chunk in chunks:
            own_errors, errors_by_candidate = _pass_through(chunk, buffers)
            counts.without_deadline += own_errors
            for candidate, tally in errors_by_candidate.items():
                counts.tallies[candidate] += tally
                if counts.tallies[candidate].frame_errors > fer * frames:
                    del counts.tallies[candidate], buffers[candidate]
            if not buffers:
                break
        yield
        if not buffers:
            return


def _pass_through(
    chunk: Searched, buffers: dict[_Candidate, BufferModel]
) -> tuple[Tally, dict[_Candidate, Tally]]:
    """Give the next `chunk` to each buffer. Return its tally with no deadline, and with each."""
    result = chunk.result
    has_data = ~chunk.empty  # a frame of pure noise takes a core's time, but is never an error
    is_wrong = result.frame_errors(chunk.sent) & has_data
    noise_frames = int(chunk.empty.sum())
    tallies = {}
    for candidate, buffer in buffers.items():
        allowed_cycles = buffer.allowed(result)
        is_aborted = (result.cycles > allowed_cycles) & has_data
        tallies[candidate] = replace(buffer.count_errors(is_wrong | is_aborted), empty=noise_frames)
    own_errors = Tally(frames=len(has_data), frame_errors=int(is_wrong.sum()), empty=noise_frames)
    return own_errors, tallies


def _smallest_within(fer: float, counts: _Counts, base: Design, period: Fraction) -> list[Size]:
    """Return, for each number of cores, the smallest buffer whose interval is within `fer`."""
    by_cores: dict[int, Size] = {}
    for candidate, tally in counts.tallies.items():  # the smallest buffer comes first
        _, highest_fer = tally.fer_interval
        if highest_fer <= fer and candidate.cores not in by_cores:
            design = candidate.design(base, period)
            latency = guaranteed_latency(design, candidate.buffer, period)
            by_cores[candidate.cores] = Size(design, tally, latency)
    return list(by_cores.values())


def _core_counts_to_try(experiment: Experiment, ebn0_db: float, period: Fraction) -> list[int]:
    """Return a few numbers of cores in ascending order, from about the least that keeps up."""
    pilot = experiment.run(ebn0_db, start=0, stop=_PILOT_FRAMES)
    load = core_load(experiment.design.replace(cores=1), pilot)
    least = max(math.ceil(load / period * _PILOT_MARGIN), 1)
    counts = (least, least + 1, least + 2, 2 * least, 3 * least)
    return sorted({min(count, MAX_CORES) for count in counts})


def _check_period(base: Design, period: Fraction) -> None:
    """Refuse a period that is too short even for the widest input."""
    needed = min_spacing(_with_wide_enough_input(base, cores=1, period=period))
    if needed > period:
        raise InputError(
            f"frames come every {float(period):g} clocks, and one input takes {needed}: "
            "share them among several decoders"
        )


def _with_wide_enough_input(base: Design, cores: int, period: Fraction) -> Design:
    """Return `base` with `cores` cores, and its input widened until it keeps up, if it can."""
    design = base.replace(cores=cores, buffer=1)  # the size of the buffer does not matter here
    widest = min(design.code.mother_length // 2, _MAX_LLRS_PER_BEAT)
    while min_spacing(design) > period and design.llrs_per_beat < widest:
        design = design.replace(llrs_per_beat=2 * design.llrs_per_beat)
    return design
