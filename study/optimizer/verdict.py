"""The start against the winner, on noise that the search never saw."""

import math
from dataclasses import dataclass
from typing import Any

from ...golden import Design
from ..experiment import Experiment
from ..tally import Tally
from .race import Ledger
from .trial import work_of

ERRORS = 200
_BATCH_WORK = 0.5


@dataclass(frozen=True)
class Score:
    """A design, as measured after the search.

    Args:
        design: the one measured.
        tally: the counts of a plain simulation, as `simulate` makes it.
        estimate: the FER by importance sampling, which reaches where counting cannot.
        deviation: the standard deviation of that estimate.
        luts: LUT4s, if there was a limit on them.
    """

    design: Design
    tally: Tally
    estimate: float
    deviation: float
    luts: int | None = None


def _counted(
    design: Design, link: dict[str, Any], point: float, start: int, stop: int
) -> tuple[Any, float]:
    tally = Experiment(design=design, **link).run(point, start, stop)
    frames, cycles = tally.frames, tally.work_total
    work = work_of(
        design, frames, cycles - frames * design.min_cycles * 2 // 3
    )  # most need no search
    counts = {name: count for name, count in vars(tally).items() if isinstance(count, int)}
    return (counts, list(tally.work_histogram.items())), work


def count_errors(
    ledger: Ledger, design: Design, link: dict[str, Any], point: float, work: float
) -> Tally:
    """Until it has `ERRORS`, or has done this much `work`. Each batch finds a buffer empty."""
    tally, began, size = Tally(), ledger.work, max(32, 256 * design.buffer)
    while True:
        starts = range(tally.frames, tally.frames + 4 * size, size)
        calls = [(design, link, point, start, start + size) for start in starts]
        for counts, histogram in ledger.run(_counted, calls):
            tally += Tally(**counts, work_histogram=dict(histogram))
        done = ledger.work - began
        if tally.frame_errors >= ERRORS or done >= work:
            return tally
        if size * done / tally.frames < min(_BATCH_WORK, work / 16):
            size *= 2


def is_better(winner: Score, start: Score) -> bool:
    """By the counts and the estimates together, which are independent; and by the counts alone."""

    def lead(fers: list[float], deviations: list[float]) -> float:
        return (fers[0] - fers[1]) / (math.hypot(*deviations) or 1)

    tallies = start.tally, winner.tally
    spreads = [(x.fer_interval[1] - x.fer_interval[0]) / 4 for x in tallies]
    counted = lead([x.fer for x in tallies], spreads)
    estimated = lead([start.estimate, winner.estimate], [start.deviation, winner.deviation])
    return counted >= 0 and counted + estimated > 2 * math.sqrt(2)
