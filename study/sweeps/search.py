"""Quantization and design sweeps: what each candidate loses, and what it costs."""

import itertools
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from ...common.errors import (
    Interrupted,
    expect,
    option,
    real_number,
    several,
    suggestion,
    warn,
    whole_number,
)
from ...common.pace import Pace
from ...common.storage import StrPath
from ...golden import Awgn, Design, InputError
from ...golden.bias import QuantizedTree
from ...golden.channels.channel import natural_ebn0_db
from ...golden.codes.analysis import check_decodable
from ...golden.settings import SETTINGS
from ..experiment import Experiment
from ..journal import Journal, open_journal
from ..workers import open_workers
from .loss import STEP_DB, Crossing, find_crossing, loss_db
from .points import Meter

_COLUMNS = ("channel_bits", "llr_bits", "scale", "delta", "design_ebn0_db", "max_cycles", "lanes")
AXES = tuple(dict.fromkeys([*_COLUMNS, *(name for name, each in SETTINGS.items() if each.swept)]))
"""In the order of the columns of sweep.csv."""
MAX_CANDIDATES = 500
_FULL_SCALES = (5, 6, 7.5, 9, 11, 14)  # the largest channel LLR in nats, as tried when tuning
_EXTRA_WORK = 1.1


@dataclass(frozen=True)
class Candidate:
    """One design of a sweep, as measured.

    Args:
        design: with its tuned scale and bias.
        loss_db: against the floating-point Fano decoder; infinite if the target is out of reach.
        loss_low: the lower end of the loss's 95% interval,
        loss_high: and the upper.
        errors: at the two points that the loss is interpolated from.
        mean_cycles: where the design reaches the target FER.
        channel_saturation: the share of the channel's LLRs that are clipped.
        internal_saturation: the share of the g operations that saturate.
        luts: LUT4s, if it was synthesized.
        block_rams: likewise.
        mhz: the routed clock, if it fits.
    """

    design: Design
    loss_db: float
    loss_low: float
    loss_high: float
    errors: int
    mean_cycles: float
    channel_saturation: float
    internal_saturation: float
    luts: int | None = None
    block_rams: int | None = None
    mhz: float | None = None

    @property
    def cost(self) -> tuple[float, ...]:
        """LUTs if they were measured; else the width of the datapath, then of the input."""
        design = self.design
        return self.luts or 0, design.lanes * design.llr_bits, design.channel_bits, self.mean_cycles


@dataclass(frozen=True)
class Sweep:
    """What `sweep` found.

    Args:
        target_fer: where the losses were measured.
        reference_ebn0_db: at which the floating-point decoder reaches it.
        frames: at each point.
        seed: of the noise.
        candidates: one for each combination.
    """

    target_fer: float
    reference_ebn0_db: float
    frames: int
    seed: int
    candidates: list[Candidate]

    def cheapest(self, max_loss_db: float) -> Candidate | None:
        """Of the candidates whose whole interval lies within `max_loss_db`."""
        within = (c for c in self.candidates if c.loss_high <= max_loss_db)
        return min(within, key=lambda candidate: candidate.cost, default=None)


def _combinations(base: Design, axes: Mapping[str, Sequence[Any]]) -> list[dict[str, Any]]:
    axes = {name: several(values, str) for name, values in expect("axes", axes, Mapping).items()}
    for name in axes:
        if name not in AXES:
            raise InputError(f"{name!r} cannot be swept{suggestion(name, AXES)}")
    count = math.prod(map(len, axes.values()))
    whole_number("the number of candidates", count, 1, MAX_CANDIDATES)
    if count == 1 and not {"channel_bits", "llr_bits"} & set(axes):
        axes = {"channel_bits": (3, 4, 5, 6), **axes}
    found = [dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values())]
    if "channel_bits" in axes and "llr_bits" not in axes:
        found = [c | {"llr_bits": c["channel_bits"] + more} for c in found for more in (0, 1, 2)]
    elif "llr_bits" in axes and "channel_bits" not in axes:
        found = [c | {"channel_bits": min(base.channel_bits, c["llr_bits"])} for c in found]
    possible = [c for c in found if c.get("llr_bits", 0) >= c.get("channel_bits", 0)] or found
    whole_number("the number of candidates", len(possible), 1, MAX_CANDIDATES)
    for changes in possible:
        base.replace(**changes)  # an impossible one is refused before any work is done
    return possible


class _Tuner:
    """Finds a width's best scale and bias, on noise that the comparison never sees.

    A smaller bias or threshold step always buys errors with cycles. So the best setting is the
    one with the fewest errors among those that take about the base design's cycles.
    """

    def __init__(self, base: Experiment, ebn0_db: float, frames: int, meter: Meter) -> None:
        self._base = replace(base, seed=base.seed ^ 1 << 62)
        self._meter, self._point = meter, (ebn0_db, frames)
        self._allowed = _EXTRA_WORK * self._measure(base.design)[1]

    def _measure(self, design: Design) -> tuple[float, float]:
        point = self._meter.measure(replace(self._base, design=design), *self._point)
        return point.fer, point.work_mean

    def _best(self, designs: list[Design]) -> Design:
        def rank(design: Design) -> tuple[float, float, float]:
            fer, cycles = self._measure(design)
            return max(cycles, self._allowed), fer, cycles

        return min(designs, key=rank)

    def tune(self, changes: dict[str, Any]) -> Design:
        """The base design with `changes`. If they name a width, what they leave open is tuned."""
        base = self._base.design
        widths = {name: changes[name] for name in ("channel_bits", "llr_bits") if name in changes}
        if not widths:
            return base.replace(**changes)
        design = base.replace(**widths, scale=changes.get("scale"), delta=None)
        if "scale" not in changes:
            scales = sorted(
                {design.scale, *(round(design.channel_limit / x, 2) for x in _FULL_SCALES)}
            )
            design = self._best([design.replace(scale=scale, delta=None) for scale in scales])
        if "design_ebn0_db" not in changes:
            shifted = (round(design.design_ebn0_db + shift, 2) for shift in (0, -0.4, 0.4))
            design = self._best([design.replace(design_ebn0_db=x) for x in shifted])
        return design.replace(**changes)


def _candidate(design: Design, crossing: Crossing | None, reference: Crossing) -> Candidate:
    channel = Awgn.from_ebn0((crossing or reference).ebn0_db, design.payload_bits / design.code.n)
    tree = QuantizedTree(design.code, design.channel_bits, design.llr_bits, design.scale, channel)
    saturation = tree.channel_saturation, tree.internal_saturation
    if crossing is None:
        return Candidate(design, math.inf, math.inf, math.inf, 0, math.nan, *saturation)
    errors = int(crossing.above.errors.sum() + crossing.below.errors.sum())
    return Candidate(design, *loss_db(crossing, reference), errors, crossing.work_mean, *saturation)


def _cost(design: Design, family: str) -> dict[str, Any]:
    from ...boards import core_area, core_clock
    from ...boards.flow.toolchain import DoesNotFit

    area = core_area(design, family)
    try:
        mhz = core_clock(design, family)
    except DoesNotFit:
        mhz = None
    return {"luts": area.luts, "block_rams": area.block_rams, "mhz": mhz}


def _synthesized(candidates: list[Candidate], family: str, meter: Meter) -> list[Candidate]:
    keys = [Journal.key(candidate.design.id, family) for candidate in candidates]
    wanted = {
        key: (c.design, family)
        for key, c in zip(keys, candidates, strict=True)
        if not meter.journal.get(key)
    }
    meter.progress(f"Synthesizing and routing {len(wanted)} cores for {family}")
    pace, costs = Pace(), meter.pool.in_order(_cost, wanted.values())
    for done, (key, cost) in enumerate(zip(wanted, costs, strict=True), 1):
        meter.journal.put(key, cost)
        meter.progress(f"  {done} of {len(wanted)}, {pace.time_left(done, len(wanted))}")
    return [replace(c, **meter.journal.get(key)) for key, c in zip(keys, candidates, strict=True)]


def _expected_ebn0_db(design: Design, target_fer: float) -> float:
    """A little above where the normal approximation reaches the target."""
    code = design.code
    ebn0_db = natural_ebn0_db(code.n, code.k) + 3
    lowest = ebn0_db - 5
    while ebn0_db > lowest:
        if Awgn.from_ebn0(ebn0_db, code.rate).normal_approximation(code.n, code.k) > target_fer:
            break
        ebn0_db -= 0.05
    return ebn0_db + 0.1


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
    """Measure every combination of some settings, on the same noise.

    After Ctrl-C, the exception's `partial` holds the candidates so far.

    Args:
        base: gives the code and the other settings.
        axes: each setting's values, like `{"channel_bits": [4, 5]}`; by default the LLR widths.
        target_fer: where the loss is measured.
        errors: each point has enough frames for this many at the target.
        seed: of the noise.
        synthesize: "ice40", "ecp5" or "ecp5-5g", to measure area and clock too.
        workers: threads; by default one for each core.
        scheduler: the address of a Dask cluster to run on.
        progress: called with a line of text at each step.
        journal: a .json file that keeps what was measured, from which the same sweep resumes.
    """
    target_fer = real_number("the target FER", target_fer, 1e-7, 0.2)
    frames = math.ceil(whole_number("errors", errors, 10, 10**6) / target_fer)
    combinations = _combinations(expect("base", base, Design), axes or {})
    if synthesize:
        from ...boards.flow.measure import check_measurable

        check_measurable(base, synthesize)
    if base.buffer:
        warn(f"a sweep's frames wait, so {option('buffer')} cuts no search off, and adds only area")
    check_decodable(base)
    fixed = Experiment(design=base, seed=seed)

    def crossing(run: Experiment, start_db: float) -> Crossing | None:
        return find_crossing(lambda x: meter.measure(run, x, frames), target_fer, start_db)

    with open_workers(workers, scheduler) as pool, open_journal(journal) as kept:
        meter = Meter(pool, kept, progress)
        progress(f"Floating-point reference, {frames:,} frames a point")
        reference = crossing(replace(fixed, decoder="fano"), _expected_ebn0_db(base, target_fer))
        if reference is None:
            raise InputError(
                f"floating-point decoding of this code does not cross FER {target_fer}"
            )
        result = Sweep(target_fer, reference.ebn0_db, frames, fixed.seed, [])
        try:
            tuner, pace = (
                _Tuner(fixed, reference.above.ebn0_db - STEP_DB, frames // 4, meter),
                Pace(),
            )
            for done, changes in enumerate(combinations):
                settings = ", ".join(f"{name} {value}" for name, value in changes.items())
                left = f"; {pace.time_left(done, len(combinations))}" * bool(done)
                progress(f"Candidate {done + 1} of {len(combinations)}: {settings}{left}")
                run = replace(fixed, design=tuner.tune(changes))
                result.candidates.append(
                    _candidate(run.design, crossing(run, reference.ebn0_db), reference)
                )
            if synthesize:
                result.candidates[:] = _synthesized(result.candidates, synthesize, meter)
        except KeyboardInterrupt:
            raise Interrupted(result) from None
    return result
