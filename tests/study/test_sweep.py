import functools
import math
from types import SimpleNamespace

import numpy as np
import pytest
from support import noisy, subtree_llrs

from pacfano import boards
from pacfano.golden import Awgn, Design, InputError, ModelDecoder, PacCode
from pacfano.golden.bias import QuantizedTree
from pacfano.study import Experiment, simulate, sweep
from pacfano.study.sweeps.loss import PARTS, Point, find_crossing, loss_db
from pacfano.study.sweeps.points import Meter

BASE = Design(PacCode(32, 16))
TINY = Design(PacCode(8, 4))
QUICK = {"target_fer": 0.02, "errors": 400}


@pytest.mark.heavy
def test_narrow_llrs_lose_more_and_the_loss_is_real():
    result = sweep(BASE, {"channel_bits": [3, 6], "llr_bits": [3, 7]}, **QUICK)
    narrow, _, wide = result.candidates
    assert narrow.loss_low > wide.loss_high
    assert abs(wide.loss_db) < 0.1
    assert narrow.design.scale < wide.design.scale
    assert result.cheapest(3) is narrow
    assert result.cheapest(wide.loss_high) is wide
    assert result.cheapest(-1) is None
    ebn0_db = result.reference_ebn0_db + narrow.loss_db
    check = simulate(Experiment(design=narrow.design, seed=9), [ebn0_db], errors=2000)
    assert check.points[ebn0_db].fer == pytest.approx(0.02, rel=0.12)


@pytest.mark.heavy
def test_every_candidate_sees_the_same_noise():
    one_lane, eight_lanes = sweep(BASE, {"lanes": [1, 8]}, **QUICK).candidates
    assert (one_lane.loss_db, one_lane.errors) == (eight_lanes.loss_db, eight_lanes.errors)
    assert one_lane.mean_cycles > eight_lanes.mean_cycles


def test_an_error_floor_is_reported_and_each_candidate_gets_its_own_cost(monkeypatch):
    def area(design, family):
        return SimpleNamespace(luts=round(1000 * design.scale), block_rams=0)

    monkeypatch.setattr(boards, "core_area", area)
    monkeypatch.setattr(boards, "core_clock", lambda design, family: design.scale)
    # At the tiny scale, every LLR rounds to 0.
    floored, working = sweep(TINY, {"scale": [0.001, 1.0]}, synthesize="ice40", **QUICK).candidates
    assert floored.loss_db == math.inf > working.loss_db
    assert (floored.luts, floored.mhz) == (1, 0.001)
    assert (working.luts, working.mhz) == (1000, 1.0)


@pytest.mark.heavy
def test_synthesis_gives_an_area_and_a_clock():
    axes = {"channel_bits": [4], "llr_bits": [5], "scale": [1.0]}
    (candidate,) = sweep(TINY, axes, synthesize="ice40", target_fer=0.02, errors=20).candidates
    assert candidate.luts > 200
    assert candidate.mhz > 10


def test_saturation_rates_are_those_of_sampled_frames():
    code = PacCode(8, 4)
    design = Design(code, channel_bits=4, llr_bits=4, scale=1.5)
    data, llrs = noisy(code, 2, 4000)
    llrs = np.where(code.encode(data), -llrs, llrs)  # as if the all-zero codeword had been sent
    tree = QuantizedTree(code, 4, 4, 1.5, Awgn.from_ebn0(2, code.rate))
    frames = ModelDecoder(design).quantize(llrs)
    sums = np.array([subtree_llrs(frame, np.zeros(8, int), 4, 4, 99) for frame in frames])
    assert tree.channel_saturation == pytest.approx(np.mean(abs(llrs * 1.5) >= 7.5), abs=0.01)
    assert tree.internal_saturation == pytest.approx(np.mean(abs(sums) > 7), abs=0.015)


@pytest.mark.parametrize(
    ("axes", "cause"),
    [
        ({"lanes": [3, 4]}, "power of two"),
        ({"lane": [4]}, "did you mean lanes"),
        ({"scale": range(1, 100), "max_cycles": range(1000, 1100)}, "from 1 to 500"),
    ],
)
def test_an_impossible_sweep_is_refused_at_once(axes, cause):
    with pytest.raises(InputError, match=cause):
        sweep(BASE, axes, progress=pytest.fail)


def loss_between_known_curves(rng, errors, decades_per_db):
    """Return the measured loss between two made-up decoders that are truly 0.2 dB apart."""
    target_fer = 1e-3
    frames = errors * 1000
    crossings_db = rng.uniform(2, 3) + np.array([0, 0.2])

    @functools.cache
    def points_at(ebn0_db):
        """Return both decoders' points. The worse decoder makes every error of the better one."""
        better_mean, worse_mean = errors / PARTS * 10 ** (decades_per_db * (crossings_db - ebn0_db))
        shared, extra = rng.poisson([better_mean, worse_mean - better_mean], (PARTS, 2)).T
        return {
            "better": Point(ebn0_db, frames, shared, work_mean=0),
            "worse": Point(ebn0_db, frames, shared + extra, work_mean=0),
        }

    better = find_crossing(lambda ebn0_db: points_at(ebn0_db)["better"], target_fer, 2.5)
    worse = find_crossing(lambda ebn0_db: points_at(ebn0_db)["worse"], target_fer, 2.5)
    return loss_db(worse, better)


@pytest.mark.heavy
@pytest.mark.parametrize(("errors", "decades_per_db"), [(100, 0.6), (400, 1.6), (20, 1.0)])
def test_the_interval_of_a_loss_covers_the_truth_and_no_more(errors, decades_per_db):
    rng = np.random.default_rng(1)
    losses = [loss_between_known_curves(rng, errors, decades_per_db) for _ in range(150)]
    coverage = np.mean([loss.low <= 0.2 <= loss.high for loss in losses])
    assert 0.92 <= coverage <= 0.995
    widest = max(loss.high - loss.low for loss in losses)
    assert widest < 5 / decades_per_db / math.sqrt(errors)


@pytest.mark.heavy
def test_a_real_sweeps_interval_is_neither_empty_nor_wild():
    axes = {"channel_bits": [4], "llr_bits": [4]}
    result = sweep(Design(PacCode(64)), axes, target_fer=0.01, errors=100, seed=10)
    (candidate,) = result.candidates
    assert -0.5 < candidate.loss_low < candidate.loss_db - 0.02
    assert candidate.loss_db + 0.02 < candidate.loss_high < 1


@pytest.mark.heavy
def test_tuning_has_noise_of_its_own_and_keeps_to_the_cycles(monkeypatch):
    measure = Meter.measure
    measured = []

    def record(meter, experiment, ebn0_db, frames):
        point = measure(meter, experiment, ebn0_db, frames)
        measured.append((experiment, point))
        return point

    monkeypatch.setattr(Meter, "measure", record)
    # A shorter code's cycles vary too little with the bias for the limit on cycles to matter.
    base = Design(design_ebn0_db=1.5)
    result = sweep(base, {"channel_bits": [5], "llr_bits": [6]}, target_fer=0.02, errors=100)

    tuning_points = {}
    for experiment, point in measured:
        is_tuning = point.frames < result.frames
        assert (experiment.seed != result.seed) == is_tuning
        if is_tuning:
            tuning_points[experiment.design] = point
    allowed_cycles = 1.1 * tuning_points.pop(base).work_mean
    lowest_fer = min(tuning_points.values(), key=lambda point: point.fer)
    assert lowest_fer.work_mean > allowed_cycles
    (tuned,) = result.candidates
    assert tuning_points[tuned.design].work_mean <= allowed_cycles
