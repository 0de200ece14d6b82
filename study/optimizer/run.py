"""`optimize`, from its arguments to its verdict."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ...common.errors import (
    InputError,
    Interrupted,
    expect,
    option,
    real_number,
    true_or_false,
    whole_number,
)
from ...common.pace import Pace, every
from ...common.storage import StrPath
from ...golden import Design, PacCode
from ...golden.channels.channel import BY_EBN0
from ..caveats import check_load
from ..experiment import Experiment
from ..journal import open_journal
from ..workers import open_workers
from .race import Ledger, Track
from .search import Search
from .trial import GAINS
from .verdict import Score, count_errors, is_better
from .widths import Room

_SEARCHING, _COUNTING, _ESTIMATING = 0.8, 0.07, 0.03  # of the work; the last two for each design


@dataclass(frozen=True)
class Optimum:
    """What `optimize` found.

    Args:
        start: the design that it was given.
        winner: the best that it found; or `start` itself, if none was clearly better.
    """

    start: Score
    winner: Score

    @property
    def design(self) -> Design:
        return self.winner.design


def _link(
    design: Design, ebn0_db: float | None, period: int | None
) -> tuple[dict[str, Any], float]:
    """The arguments of the `Experiment` that the design is scored in, and its point."""
    kind, _, probability = design.design_channel.partition(":")
    if (ebn0_db is None) == (kind in BY_EBN0):
        needs = "needs an Eb/N0" if ebn0_db is None else "takes no Eb/N0"
        raise InputError(f"a design for the channel {design.design_channel} {needs}")
    if design.buffer and period is None:
        raise InputError(f"what a buffer loses depends on the load: add {option('frame_period')}")
    link: dict[str, Any] = {"channel": kind, "frame_period": period}
    link |= {"gain": GAINS} if design.auto_gain else {"source": "direct"}
    return link, float(probability) if ebn0_db is None else real_number("Eb/N0", ebn0_db, -20, 40)


def optimize(
    design: Design | PacCode,
    ebn0_db: float | None = None,
    *,
    budget: float = 5,
    keep_code: bool = False,
    rate_matching: str | None = None,
    frame_period: int | None = None,
    max_luts: int | None = None,
    family: str | None = None,
    seed: int = 1,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda line: None,
    journal: StrPath | None = None,
) -> Optimum:
    """Search the profile, the polynomial, the scale, the bias and `delta` for the lowest FER.

    After Ctrl-C, the exception's `partial` holds the leading design, which nothing has checked.

    Args:
        design: where to start. Its size, core, cycle limit and `design_channel` stay.
        ebn0_db: of the link; `None` if the channel is a BSC or a BEC.
        budget: the work to do, in minutes of two cores. It is counted, not timed.
        keep_code: leave the profile and the polynomial, so that an encoder stays valid.
        rate_matching: keep the design's own, "shorten" or "puncture". By default both are tried.
        frame_period: the clocks from frame to frame, for a design with a buffer.
        max_luts: choose the LLR widths too, within this many LUT4s.
        family: whose LUTs those are: "ice40", the default, or "ecp5".
        seed: of the search and of all noise.
        workers: threads; by default one for each core.
        scheduler: the address of a Dask cluster to run on.
        progress: called with a line of text now and then.
        journal: a .json file that keeps what was measured. A search resumes from it, also with a
            larger `budget`.
    """
    start = Design(design) if isinstance(design, PacCode) else expect("design", design, Design)
    link, point = _link(start, ebn0_db, frame_period)
    experiment = Experiment(design=start, seed=seed, **link)
    link |= {"seed": experiment.seed, "frame_period": experiment.frame_period}
    channel = experiment.channel_at(point)
    total = 120 * real_number(option("budget"), budget, 0.01, 1e5)
    keep_code = true_or_false(option("keep_code"), keep_code)
    if rate_matching not in (None, start.code.rate_matching or rate_matching):
        raise InputError(f"start from a code with {option('rate_matching', rate_matching)}")
    if max_luts is not None:
        from ...boards.flow.measure import check_measurable

        max_luts = whole_number(option("max_luts"), max_luts, 1, 10**8)
        check_measurable(start, family or "ice40")
    elif family is not None:
        raise InputError(f"{option('family')} goes with {option('max_luts')}")

    with open_workers(workers, scheduler) as pool, open_journal(journal) as kept:
        ledger = Ledger(pool, kept)
        track = Track(ledger, channel, experiment.frame_period, experiment.seed)
        where = point if ebn0_db is not None else start.design_ebn0_db
        search = Search(
            start, where, channel, ledger, track, experiment.seed, rate_matching is not None
        )
        ledger.tick = _reporter(ledger, search, total, progress)
        room = Room(ledger, max_luts, family or "ice40") if max_luts else None

        def score(design: Design) -> Score:
            tally = count_errors(ledger, design, link, point, _COUNTING * total)
            track.aim(design)
            (found,) = track.measure([design], _ESTIMATING * total, 4)
            luts = room.luts(design) if room else None
            return Score(design, tally, found.fer, found.deviation, luts)

        try:
            if room:
                search.leader = room.widest(start)
            search.run(_SEARCHING * total, keep_code)
            while room and not room.holds(search.leader):  # the code, too, takes a few LUTs
                search.leader = room.widest(search.leader, narrower=True)
                search.run(ledger.work + 0.1 * total, keep_code=True)
            search.is_over = True
            before = score(start)
            after = before if search.leader == start else score(search.leader)
        except KeyboardInterrupt:
            raise Interrupted(search.leader) from None
        if not is_better(after, before) and (not room or room.holds(start)):
            after = before
    check_load(Experiment(design=after.design, **link), {point: after.tally})
    return Optimum(before, after)


def _reporter(
    ledger: Ledger, search: Search, total: float, progress: Callable[[str], None]
) -> Callable[[], None]:
    is_due, pace = every(10), Pace()

    def tick() -> None:
        nonlocal pace
        if not ledger.has_measured:  # what comes from the journal says nothing of the pace
            pace = Pace(ledger.work)
        if is_due():
            near = f", FER near {search.fer:.1e}" if search.rounds else ""
            state = f"Round {search.rounds + 1}{near}"
            state = "Checking on fresh noise" if search.is_over else state
            progress(f"{state}; {pace.time_left(ledger.work, total)}")

    return tick
