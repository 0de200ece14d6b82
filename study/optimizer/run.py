"""`optimize`: checks the arguments, runs the optimizer, and validates the winner."""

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
from ...golden import Design, NrCode, PacCode
from ...golden.channels import BY_EBN0
from ...golden.design import refuse_segmented
from ..experiment import Experiment, refuse_sync_word
from ..journal import open_journal
from ..run_warnings import check_load
from ..workers import open_workers
from .cache import ResultCache
from .candidates import CandidateSource
from .iterations import Optimizer
from .sampler import ImportanceSampler
from .trial import GAINS
from .validation import Score, count_errors, is_clearly_better
from .widths import LutLimit

_WORK_PER_BUDGET_MINUTE = 120  # seconds of one core, in a minute of two cores
_DEFAULT_FAMILY = "ice40"
_SECONDS_BETWEEN_REPORTS = 10
_ESTIMATE_TRIALS = 4

# Shares of the whole work.
_OPTIMIZING_SHARE = 0.8
_COUNTING_SHARE = 0.07  # for the start, and again for the winner
_ESTIMATING_SHARE = 0.03  # for the start, and again for the winner
_RETUNING_SHARE = 0.1  # on top, each time that the LLRs must be made narrower


@dataclass(frozen=True)
class Optimum:
    """The result of `optimize`.

    Args:
        start: the score of the design that `optimize` was given.
        winner: the score of the best design found; or `start` itself, if none was clearly better.
    """

    start: Score
    winner: Score

    @property
    def design(self) -> Design:
        """The winning design."""
        return self.winner.design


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
    """Optimize the profile, the polynomial, the scale, the bias and `delta` for the lowest FER.

    After Ctrl-C, the exception's `partial` holds the best design so far, which is not validated.

    Args:
        design: the design to start from. Its size, core, cycle limit and `design_channel` stay.
        ebn0_db: the Eb/N0 of the link; `None` if the channel is a BSC or a BEC.
        budget: the work to do, in minutes of two cores. The work is counted, not timed.
        keep_code: leave the profile and the polynomial, so that an encoder stays valid. A 5G
            code is always kept.
        rate_matching: keep the design's own, "shorten" or "puncture". By default both are tried.
        frame_period: the clocks from frame to frame, for a design with a buffer.
        max_luts: choose the LLR widths too, within this many LUT4s.
        family: the FPGA family of `max_luts`: "ice40", the default, or "ecp5".
        seed: the seed of the candidates and of all noise.
        workers: the number of threads; by default one for each processor core.
        scheduler: the address of a Dask cluster to run on.
        progress: called with a line of text now and then.
        journal: a .json file that keeps what was measured. An optimization resumes from this file,
            also with a larger `budget`.
    """
    start = Design(design) if isinstance(design, PacCode) else expect("design", design, Design)
    refuse_sync_word(start, "optimize")
    refuse_segmented(start, "optimize")
    _check_link(start, ebn0_db, frame_period)
    point = _operating_point(start, ebn0_db)
    link = _link_arguments(start, frame_period, seed)
    channel = Experiment(design=start, **link).channel_at(point)
    total_work = _WORK_PER_BUDGET_MINUTE * real_number(option("budget"), budget, 0.01, 1e5)
    keep_code = true_or_false(option("keep_code"), keep_code)
    if isinstance(start.code, NrCode):  # the standard fixes the code
        keep_code = True
    elif start.code.rate_matching == "repeat" and not keep_code:
        raise InputError(
            f"optimize cannot count the words of a code that repeats: add {option('keep_code')}, "
            "or optimize the mother code and repeat the winner"
        )
    _check_rate_matching(start, rate_matching)
    max_luts = _checked_max_luts(start, max_luts, family)

    with open_workers(workers, scheduler) as pool, open_journal(journal) as opened_journal:
        cache = ResultCache(pool, opened_journal)
        sampler = ImportanceSampler(cache, channel, link["frame_period"], link["seed"])
        candidates = CandidateSource(
            start,
            channel,
            ebn0_db=start.design_ebn0_db if ebn0_db is None else point,
            cache=cache,
            seed=link["seed"],
            keep_rate_matching=rate_matching is not None,
        )
        optimizer = Optimizer(start, candidates, sampler, cache)
        reporter = _ProgressReporter(cache, optimizer, total_work, progress)
        cache.report_progress = reporter.report
        limit = LutLimit(cache, max_luts, family or _DEFAULT_FAMILY) if max_luts else None

        def score(design: Design) -> Score:
            tally = count_errors(cache, design, link, point, _COUNTING_SHARE * total_work)
            sampler.adapt_to(design)
            work = _ESTIMATING_SHARE * total_work
            (estimate,) = sampler.measure([design], work, _ESTIMATE_TRIALS)
            luts = limit.luts(design) if limit else None
            return Score(design, tally, estimate.fer, estimate.deviation, luts)

        try:
            if limit:
                optimizer.leader = limit.widest(start)
            optimizer.run(_OPTIMIZING_SHARE * total_work, keep_code)
            # A new code may take a few more LUTs than the code that the widths were chosen for.
            while limit and not limit.admits(optimizer.leader):
                optimizer.leader = limit.widest(optimizer.leader, narrower=True)
                optimizer.run(cache.work + _RETUNING_SHARE * total_work, keep_code=True)
            reporter.is_validating = True
            before = score(start)
            after = before if optimizer.leader == start else score(optimizer.leader)
        except KeyboardInterrupt:
            raise Interrupted(optimizer.leader) from None
        if not is_clearly_better(after, before) and (limit is None or limit.admits(start)):
            after = before
    check_load(Experiment(design=after.design, **link), {point: after.tally})
    return Optimum(before, after)


def _check_link(design: Design, ebn0_db: float | None, frame_period: int | None) -> None:
    """Raise an `InputError` unless the arguments describe a link that `design` is made for."""
    needs_ebn0 = design.design_channel in BY_EBN0
    if needs_ebn0 and ebn0_db is None:
        raise InputError(f"a design for the channel {design.design_channel} needs an Eb/N0")
    if not needs_ebn0 and ebn0_db is not None:
        raise InputError(f"a design for the channel {design.design_channel} takes no Eb/N0")
    if design.buffer and frame_period is None:
        raise InputError(f"what a buffer loses depends on the load: add {option('frame_period')}")


def _operating_point(design: Design, ebn0_db: float | None) -> float:
    """Return the Eb/N0 in dB, or else the probability in a design channel like "bsc:0.04"."""
    if ebn0_db is not None:
        return real_number("Eb/N0", ebn0_db, -20, 40)
    _, _, probability = design.design_channel.partition(":")
    return float(probability)


def _link_arguments(design: Design, frame_period: int | None, seed: int) -> dict[str, Any]:
    """Return the checked arguments of the `Experiment` that scores a design, except the design.

    The text of this dictionary is part of the keys of journals, so the order of its items is fixed.
    """
    channel_kind, _, _ = design.design_channel.partition(":")
    link: dict[str, Any] = {"channel": channel_kind, "frame_period": frame_period}
    if design.auto_gain:
        link["gain"] = GAINS
    else:
        link["source"] = "direct"
    checked = Experiment(design=design, seed=seed, **link)
    return link | {"seed": checked.seed, "frame_period": checked.frame_period}


def _check_rate_matching(design: Design, rate_matching: str | None) -> None:
    """Raise an `InputError` if the `rate_matching` to keep is not the one that `design` has."""
    own = design.code.rate_matching
    if own and rate_matching is not None and rate_matching != own:
        raise InputError(f"start from a code with {option('rate_matching', rate_matching)}")


def _checked_max_luts(design: Design, max_luts: int | None, family: str | None) -> int | None:
    """Return `max_luts`, after checking it and that `design` can be synthesized for `family`."""
    if max_luts is None:
        if family is not None:
            raise InputError(f"{option('family')} goes with {option('max_luts')}")
        return None
    from ...boards.flow.measure import check_measurable

    max_luts = whole_number(option("max_luts"), max_luts, 1, 10**8)
    check_measurable(design, family or _DEFAULT_FAMILY)
    return max_luts


class _ProgressReporter:
    """Tells `progress` now and then how far the optimizer is, and how long it will yet take."""

    def __init__(
        self,
        cache: ResultCache,
        optimizer: Optimizer,
        total_work: float,
        progress: Callable[[str], None],
    ) -> None:
        self.is_validating = False
        self._cache = cache
        self._optimizer = optimizer
        self._total_work = total_work
        self._progress = progress
        self._is_due = every(_SECONDS_BETWEEN_REPORTS)
        self._pace = Pace()

    def report(self) -> None:
        """Report a line of progress, if one is due."""
        if not self._cache.has_run_a_job:  # results from the journal say nothing of the pace
            self._pace = Pace(self._cache.work)
        if self._is_due():
            time_left = self._pace.time_left(self._cache.work, self._total_work)
            self._progress(f"{self._stage()}; {time_left}")

    def _stage(self) -> str:
        if self.is_validating:
            return "Checking on fresh noise"
        if self._optimizer.iterations == 0:
            return "Iteration 1"
        return f"Iteration {self._optimizer.iterations + 1}, FER near {self._optimizer.fer:.1e}"
