import functools
import math

import numpy as np
import pytest
from support import noisy, subtree_llrs

from pacfano.golden import Awgn, Design, InputError, ModelDecoder, PacCode
from pacfano.golden.bias import QuantizedTree
from pacfano.study import Experiment, simulate, sweep
from pacfano.study.sweeps.loss import PARTS, Point, find_crossing, loss_db
from pacfano.study.sweeps.points import Meter

BASE = Design(PacCode(32, 16))
QUICK = {"target_fer": 0.02, "errors": 400}


def test_narrow_llrs_lose_more_and_the_loss_is_real():
    result = sweep(BASE, {"channel_bits": [3, 6], "llr_bits": [3, 7]}, **QUICK)
    narrow, _, wide = result.candidates
    assert narrow.loss_low > wide.loss_high and abs(wide.loss_db) < 0.1
    assert narrow.design.scale < wide.design.scale
    assert result.cheapest(3) is narrow and result.cheapest(wide.loss_high) is wide
    assert result.cheapest(-1) is None
    ebn0_db = result.reference_ebn0_db + narrow.loss_db
    check = simulate(Experiment(design=narrow.design, seed=9), [ebn0_db], errors=2000)
    assert check.points[ebn0_db].fer == pytest.approx(0.02, rel=0.12)


def test_every_candidate_sees_the_same_noise():
    few, many = sweep(BASE, {"lanes": [1, 8]}, **QUICK).candidates
    assert (few.loss_db, few.errors) == (many.loss_db, many.errors)
    assert few.mean_cycles > many.mean_cycles


def test_a_floor_is_reported_and_synthesis_gives_a_cost():
    axes = {"scale": [0.001, 1.0]}
    deaf, sound = sweep(Design(PacCode(8, 4)), axes, synthesize="ice40", **QUICK).candidates
    assert deaf.loss_db == math.inf > sound.loss_db
    assert sound.luts > 200 and sound.mhz > 10


def test_saturation_rates_are_those_of_sampled_frames():
    code = PacCode(8, 4)
    design = Design(code, channel_bits=4, llr_bits=4, scale=1.5)
    data, llrs = noisy(code, 2, 4000)
    llrs = llrs * (1 - 2.0 * code.encode(data))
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


@pytest.mark.parametrize(("errors", "decades_a_db"), [(100, 0.6), (400, 1.6), (20, 1.0)])
def test_the_interval_of_a_loss_covers_the_truth_and_no_more(errors, decades_a_db):
    """Two decoders with known curves, 0.2 dB apart. They share the better one's errors."""
    rng, frames, intervals = np.random.default_rng(1), errors * 1000, []
    for _ in range(150):
        target_db = rng.uniform(2, 3)

        @functools.cache
        def errors_at(ebn0_db, target_db=target_db):
            rates = (
                errors / PARTS * 10 ** (decades_a_db * (target_db + np.array([0, 0.2]) - ebn0_db))
            )
            return rng.poisson(np.diff(rates, prepend=0), (PARTS, 2)).cumsum(axis=1).T

        better, worse = (
            find_crossing(lambda x, i=i: Point(x, frames, errors_at(x)[i], 0), 1e-3, 2.5)
            for i in range(2)
        )
        intervals.append(loss_db(worse, better)[1:])
    low, high = np.transpose(intervals)
    assert 0.92 <= np.mean((low <= 0.2) & (high >= 0.2)) <= 0.995
    assert max(high - low) < 5 / decades_a_db / math.sqrt(errors)


def test_a_real_sweeps_interval_is_neither_empty_nor_wild():
    axes = {"channel_bits": [4], "llr_bits": [4]}
    (found,) = sweep(Design(PacCode(64)), axes, target_fer=0.01, errors=100, seed=10).candidates
    assert -0.5 < found.loss_low < found.loss_db - 0.02 < found.loss_db + 0.02 < found.loss_high < 1


def test_tuning_has_noise_of_its_own_and_keeps_to_the_cycles(monkeypatch):
    seen, measure = [], Meter.measure

    def spy(meter, run, ebn0_db, frames):
        seen.append((run, frames, point := measure(meter, run, ebn0_db, frames)))
        return point

    monkeypatch.setattr(Meter, "measure", spy)
    base = Design(design_ebn0_db=1.5)
    result = sweep(base, {"channel_bits": [5], "llr_bits": [6]}, **QUICK)
    tuned = {run.design: point for run, frames, point in seen if frames < result.frames}
    assert all((run.seed == 1) == (frames == result.frames) for run, frames, _ in seen)
    allowed = 1.1 * tuned.pop(base).work_mean
    assert min(tuned.values(), key=lambda point: point.fer).work_mean > allowed
    assert tuned[result.candidates[0].design].work_mean <= allowed
