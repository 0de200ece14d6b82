"""The fewest cores and the smallest buffer that keep up with a link."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..common.errors import InputError, expect, option, real_number, whole_number
from ..common.pace import Pace, every
from ..golden import Design
from ..golden.codes.analysis import check_decodable
from ..golden.deadline import late_clocks, min_spacing
from ..golden.limits import MAX_BUFFER, MAX_CORES
from .error_rates import batches
from .experiment import Experiment
from .load import Line, Searched, buffers_up_to, core_load
from .tally import Tally
from .workers import open_workers


@dataclass(frozen=True)
class Size:
    """One way to serve the link.

    Args:
        design: with its cores and its buffer.
        tally: its frames and its errors under that load.
        latency: the clocks from a frame's last beat to its result, at most.
    """

    design: Design
    tally: Tally
    latency: int


def _pieces(experiment: Experiment, point: float, start: int, stop: int) -> list[Searched]:
    return list(experiment.search(point, start, stop))


def _fed(base: Design, cores: int, period: int) -> Design:
    """With an input that is wide enough for the period."""
    design = base.replace(cores=cores, buffer=1)
    while min_spacing(design) > period and design.llrs_per_beat < min(
        design.code.mother_length // 2, 64
    ):
        design = design.replace(llrs_per_beat=2 * design.llrs_per_beat)
    if min_spacing(design) > period:
        raise InputError(
            f"frames come every {period} clocks, and one input takes {min_spacing(design)}: "
            "share them among several decoders"
        )
    return design


def size(
    design: Design,
    ebn0_db: float,
    frame_period: int,
    fer: float,
    *,
    errors: int = 200,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda line: None,
    **options: Any,
) -> list[Size]:
    """For the fewest numbers of cores that can, the smallest buffer whose FER is surely low enough.

    Args:
        design: whose cores, buffer and input width are to be chosen.
        ebn0_db: the worst that the link has.
        frame_period: the clocks from one frame to the next.
        fer: the most that may be lost. A choice's whole 95% interval lies under it.
        errors: it takes enough frames for this many at that rate.
        workers: threads; by default one for each core.
        scheduler: the address of a Dask cluster to run on.
        progress: called with a line of text now and then.
        options: arguments of `Experiment`, such as `channel`, `noise_share` and `seed`.
    """
    period = whole_number("the frame period", frame_period, 1, 1 << 24)
    fer = real_number(option("fer"), fer, 1e-12, 0.5)
    frames = max(math.ceil(whole_number("errors", errors, 10, 10**9) / fer), 100 * MAX_BUFFER)
    experiment = Experiment(design=expect("design", design, Design), **options)
    design = experiment.design
    if design.ring_depth:
        raise InputError(f"the ring is sized with the cores: leave out {option('ring_depth')}")
    _fed(design, 1, period)  # which refuses too short a period before any work
    check_decodable(design)
    load = core_load(design.replace(cores=1), experiment.run(ebn0_db, 0, 4096))
    least = max(math.ceil(load / period * 0.9), 1)
    counts = sorted(
        {min(x, MAX_CORES) for x in (least, least + 1, least + 2, 2 * least, 3 * least)}
    )
    lines = [
        Line(fed.replace(buffer=buffer), period, full=True)
        for fed in (_fed(design, cores, period) for cores in counts)
        for buffer in buffers_up_to(MAX_BUFFER)
    ]
    tallies, waiting, pace, is_due = dict.fromkeys(lines, Tally()), Tally(), Pace(), every(10)
    calls = ((experiment, ebn0_db, *batch) for batch in batches(experiment, 0, frames))
    with open_workers(workers, scheduler) as pool:
        for piece in (piece for batch in pool.in_order(_pieces, calls) for piece in batch):
            result, sent = piece.result, ~piece.empty
            wrong = result.frame_errors(piece.sent)
            waiting += Tally(int(sent.sum()), int((wrong & sent).sum()))
            for line, tally in list(tallies.items()):
                found = line.count((wrong | (result.cycles > line.allowed(result))) & sent)
                tallies[line] = tally + found + Tally(empty=int(piece.empty.sum()))
                if tallies[line].frame_errors > fer * frames:  # it can no longer pass
                    del tallies[line]
            if not tallies:
                break
            if is_due():
                done = next(iter(tallies.values())).frames
                progress(f"{done:,} of {frames:,} frames, {pace.time_left(done, frames)}")
    best: dict[int, Size] = {}
    for line, tally in tallies.items():
        if tally.fer_interval[1] <= fer:
            latency = line.design.buffer * period + late_clocks(line.design)
            best.setdefault(line.design.cores, Size(line.design, tally, latency))
    if not best:
        raise InputError(
            f"no buffer with up to {counts[-1]} cores is surely within FER {fer:g}. "
            f"With no deadline it is {waiting.fer:.1e} ({waiting.frame_errors} errors)"
        )
    return list(best.values())
