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
_SPARED = ("work_histogram", "failures", "errors_by_buffer")  # the journal holds only counts


@dataclass(frozen=True)
class Score:
    """A design, as measured after the search.

    Args:
        design: the one measured.
        tally: the counts of a plain simulation, on the frames that `simulate` has for the seed.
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
) -> tuple[dict[str, int], float]:
    tally = Experiment(design=design, **link).run(point, start, stop)
    work = work_of(design, 3 * tally.frames, tally.work_total)
    return {name: count for name, count in vars(tally).items() if name not in _SPARED}, work


def count_errors(
    ledger: Ledger, design: Design, link: dict[str, Any], point: float, work: float
) -> Tally:
    """Until it has `ERRORS`, or has done this much `work`. Each batch finds a buffer empty."""
    tally, began, size = Tally(), ledger.work, max(32, 256 * design.buffer)
    while True:
        starts = range(tally.frames, tally.frames + 4 * size, size)
        for counts in ledger.run(_counted, [(design, link, point, x, x + size) for x in starts]):
            tally += Tally(**counts)
        done = ledger.work - began
        if tally.frame_errors >= ERRORS or done >= work:
            return tally
        if size * done / tally.frames < min(_BATCH_WORK, work / 16):
            size *= 2


def is_better(winner: Score, start: Score) -> bool:
    """Clearly so by the estimates or by the counts, and no worse by either."""
    if winner.tally.fer > start.tally.fer or winner.estimate > start.estimate:
        return False
    spread = math.hypot(start.deviation, winner.deviation)
    apart = winner.tally.fer_interval[1] < start.tally.fer_interval[0]
    return apart or start.estimate - winner.estimate > 2 * spread
