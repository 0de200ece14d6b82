"""`sweep`: measures what each combination of settings loses against floating point."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from ...common.errors import (
    InputError,
    Interrupted,
    expect,
    option,
    real_number,
    warn,
    whole_number,
)
from ...common.pace import Pace
from ...common.storage import StrPath
from ...golden import Awgn, Design
from ...golden.bias import QuantizedTree
from ...golden.channels import natural_ebn0_db
from ...golden.decodability import check_decodable
from ...golden.design import refuse_segmented
from ..experiment import Experiment, refuse_sync_word
from ..journal import open_journal
from ..workers import open_workers
from .axes import Changes, combinations
from .loss import STEP_DB, Crossing, Loss, find_crossing, loss_db
from .outcome import Candidate, Sweep
from .points import Meter
from .synthesis import with_area_and_clock
from .tuning import Tuner


def sweep(
    base: Design,
    axes: Mapping[str, Sequence[Any]] | None = None,
    *,
    target_fer: float = 1e-3,
    errors: int = 400,
    seed: int = 1,
    synthesize: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[str], None] = lambda line: None,
    journal: StrPath | None = None,
) -> Sweep:
    """Measure every combination of some settings, all on identical noise.

    After Ctrl-C, the exception's `partial` holds the candidates so far.

    Args:
        base: the design that gives the code and the other settings.
        axes: each setting's values, like `{"channel_bits": [4, 5]}`; by default the LLR widths.
        target_fer: the FER at which the loss is measured.
        errors: each point has enough frames for this many errors at the target FER.
        seed: the seed of the noise.
        synthesize: "ice40", "ecp5" or "ecp5-5g", to measure area and clock too.
        workers: the number of threads; by default one for each processor core.
        scheduler: the address of a Dask cluster to run on.
        progress: called with a line of text at each step.
        journal: a .json file that keeps what was measured. A repeated sweep resumes from this file.
    """
    target_fer = real_number("the target FER", target_fer, 1e-7, 0.2)
    frames = math.ceil(whole_number("errors", errors, 10, 10**6) / target_fer)
    all_changes = combinations(expect("base", base, Design), axes or {})
    _check_base(base, synthesize)
    base_experiment = Experiment(design=base, seed=seed)

    with open_workers(workers, scheduler) as pool, open_journal(journal) as opened_journal:
        meter = Meter(pool, opened_journal, progress)

        def crossing_of(experiment: Experiment, start_db: float) -> Crossing | None:
            return find_crossing(
                lambda ebn0_db: meter.measure(experiment, ebn0_db, frames), target_fer, start_db
            )

        progress(f"Floating-point reference, {frames:,} frames a point")
        floating_point = replace(base_experiment, decoder="fano")
        reference = crossing_of(floating_point, _expected_ebn0_db(base, target_fer))
        if reference is None:
            raise InputError(
                f"floating-point decoding of this code does not cross FER {target_fer}"
            )
        result = Sweep(target_fer, reference.ebn0_db, frames, base_experiment.seed, candidates=[])
        try:
            # Errors are more frequent a step below the crossing, so tuning needs fewer frames.
            tuner = Tuner(base_experiment, reference.above.ebn0_db - STEP_DB, frames // 4, meter)
            pace = Pace()
            for done, changes in enumerate(all_changes):
                progress(_progress_line(changes, done, len(all_changes), pace))
                design = tuner.tune(changes)
                crossing = crossing_of(replace(base_experiment, design=design), reference.ebn0_db)
                result.candidates.append(_candidate(design, crossing, reference))
            if synthesize:
                result.candidates[:] = with_area_and_clock(
                    result.candidates, synthesize, pool, opened_journal, progress
                )
        except KeyboardInterrupt:
            raise Interrupted(result) from None
    return result


def _check_base(base: Design, family: str | None) -> None:
    """Check that `base` can be synthesized for `family`, if given, and warn of unwise settings."""
    refuse_sync_word(base, "a sweep")
    refuse_segmented(base, "a sweep")
    if family:
        from ...boards.flow.measure import check_measurable

        check_measurable(base, family)
    if base.buffer:
        warn(f"a sweep's frames wait, so {option('buffer')} aborts no search, and adds only area")
    check_decodable(base)


def _expected_ebn0_db(design: Design, target_fer: float) -> float:
    """Return an Eb/N0 a little above where the normal approximation reaches `target_fer`."""
    code = design.code
    # The walk goes from 3 dB above to 2 dB below the Eb/N0 for a FER of 1e-3.
    ebn0_db = natural_ebn0_db(code.n, code.k) + 3
    lowest_db = ebn0_db - 5
    while ebn0_db > lowest_db:
        if Awgn.from_ebn0(ebn0_db, code.rate).normal_approximation(code.n, code.k) > target_fer:
            break
        ebn0_db -= 0.05
    return ebn0_db + 0.1


def _progress_line(changes: Changes, done: int, total: int, pace: Pace) -> str:
    settings = ", ".join(f"{name} {value}" for name, value in changes.items())
    line = f"Candidate {done + 1} of {total}: {settings}"
    if done:
        line += f"; {pace.time_left(done, total)}"
    return line


def _candidate(design: Design, crossing: Crossing | None, reference: Crossing) -> Candidate:
    """Return the `Candidate` of `design`, whose `crossing` is `None` if it has an error floor."""
    if crossing is None:
        ebn0_db = reference.ebn0_db
        loss = Loss(math.inf, math.inf, math.inf)
        errors = 0
        mean_cycles = math.nan
    else:
        ebn0_db = crossing.ebn0_db
        loss = loss_db(crossing, reference)
        errors = crossing.above.total_errors + crossing.below.total_errors
        mean_cycles = crossing.work_mean
    channel = Awgn.from_ebn0(ebn0_db, design.payload_bits / design.code.n)
    tree = QuantizedTree(design.code, design.channel_bits, design.llr_bits, design.scale, channel)
    return Candidate(
        design=design,
        loss_db=loss.db,
        loss_low=loss.low,
        loss_high=loss.high,
        errors=errors,
        mean_cycles=mean_cycles,
        channel_saturation=tree.channel_saturation,
        internal_saturation=tree.internal_saturation,
    )
