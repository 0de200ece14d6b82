"""Error rates under a deadline, an unknown gain and noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pacfano import Design, Experiment, InputError, ModelDecoder, PacCode, simulate, size
from pacfano.golden import Decoded
from pacfano.study import load_results
from pacfano.study.load import Line

LOADED = Experiment(
    design=Design(PacCode(32, 16), buffer=6, lanes=1, llrs_per_beat=4), frame_period=104
)
pytestmark = pytest.mark.filterwarnings("ignore:.*given up on")


@pytest.mark.filterwarnings("ignore:.*hardly ever idle")
def test_the_counts_under_load_are_those_of_one_long_run_and_resume(tmp_path):
    limits, path = {"errors": 10**9, "outputs": tmp_path / "run.csv"}, tmp_path / "run.csv"
    simulate(LOADED, 1, frames=7001, **limits)
    tally = simulate(LOADED, 1, frames=12_000, **limits).points[1]
    assert tally == load_results(path).points[1] == LOADED.run(1, 0, 12_000)
    data, llrs = map(np.concatenate, zip(*LOADED.frames(1, 0, 12_006), strict=True))
    for buffer, errors in tally.errors_by_buffer.items():
        model = ModelDecoder(LOADED.design.replace(buffer=buffer))
        result = model.decode_at(model.quantize(llrs), 104)
        assert errors == result.frame_errors(data)[:12_000].sum()
    assert (
        list(tally.errors_by_buffer) == [1, 2, 4, 6] and tally.cut == result.cut[:12_000].sum() > 20
    )


def test_the_interval_allows_for_bursts():
    """Near its capacity a buffer stays full for long, and loses many frames together."""
    design, rng = Design(PacCode(32, 16), buffer=16, llrs_per_beat=16), np.random.default_rng(1)
    tallies = []
    for _ in range(200):
        result, line = Decoded.empty(60_000, 1), Line(design, 100)
        result.cycles[:] = 35 + rng.pareto(2.2, 60_000) * 70
        tallies.append(line.count(result.cycles > line.allowed(result)))
    truth = np.mean([tally.fer for tally in tallies])

    def coverage(tallies):
        return np.mean([low <= truth <= high for low, high in (x.fer_interval for x in tallies)])

    assert coverage(replace(x, burst_frames=0) for x in tallies) < 0.8
    assert 0.93 <= coverage(tallies) < 1


@pytest.mark.parametrize(("crc", "width"), [("0xb", 3), ("6", 6)])
def test_a_crc_lets_two_to_the_minus_its_width_pass(crc, width):
    # Here wrong frames are far from the right ones. For near ones see docs/receiver.md.
    design = Design(PacCode(64, 32), crc=crc)
    tally = simulate(design, -3, noise_share=0.5, errors=10**9, frames=30_000).points[-3]
    assert tally.empty == pytest.approx(15_000, rel=0.03)
    for passed, tried in (
        (tally.accepted_empty, tally.empty),
        (tally.undetected, tally.frame_errors),
    ):
        assert stats.binomtest(passed, tried, 2.0**-width).pvalue > 1e-3


def test_automatic_gain_does_not_mind_what_a_fixed_scale_does():
    def errors(design, **options):
        return simulate(design, 2.5, errors=10**9, frames=60_000, **options).frame_errors[0]

    true, varying = errors(Design()), {"gain": (0.35, 2.8)}
    assert true > 80 and errors(Design(auto_gain=True), **varying) < 1.4 * true
    assert errors(Design(), **varying) > 4 * true == 4 * errors(Design(), gain=1)


def test_the_size_that_is_found_serves_and_a_smaller_one_does_not():
    first, second, *_ = size(Design(PacCode(32, 16), lanes=1), 4, 60, 0.02)
    assert (first.design.cores, second.design.cores) == (3, 4)
    # Two are just too few, which the largest buffer hides for a hundred thousand frames.
    with pytest.warns(UserWarning, match="hardly ever idle"):
        simulate(first.design.replace(cores=2, buffer=1024), 4, frame_period=60, frames=10_000)

    def fer(design):
        return simulate(design, 4, frame_period=60, errors=400, seed=2).fer[0]

    assert fer(first.design) < 0.02 < fer(first.design.replace(buffer=1))
    with pytest.raises(InputError, match="With no deadline it is"):
        size(Design(PacCode(32, 16)), 1, 60, 0.02)
