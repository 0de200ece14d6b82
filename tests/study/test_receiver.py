"""Error rates under a deadline, with an unknown gain, and with frames that hold only noise."""

import warnings
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from support import quantized

from pacfano import Design, Experiment, InputError, ModelDecoder, PacCode, simulate, size
from pacfano.golden import Decoded
from pacfano.golden.timing import port_clocks
from pacfano.study import load_results
from pacfano.study.load import BufferModel
from pacfano.study.run_warnings import decoding_period

LOADED = Experiment(
    design=Design(PacCode(32, 16), buffer=6, lanes=1, llrs_per_beat=4), frame_period=104
)
UNREACHABLE = 10**9  # with this goal for the errors, only the limit on the frames ends a run

pytestmark = pytest.mark.filterwarnings("ignore:.*most errors are timeouts")


@pytest.mark.filterwarnings("ignore:.*hardly ever idle")
def test_the_counts_under_load_are_those_of_one_long_run_and_resume(tmp_path):
    path = tmp_path / "run.csv"
    frames = 12_000
    simulate(LOADED, 1, frames=7001, errors=UNREACHABLE, outputs=path)
    tally = simulate(LOADED, 1, frames=frames, errors=UNREACHABLE, outputs=path).points[1]
    assert tally == load_results(path).points[1] == LOADED.run(1, 0, frames)
    assert list(tally.errors_by_buffer) == [1, 2, 4, 6]

    # The arrivals of a few more frames are the deadlines of the last frames that count.
    chunks = LOADED.frames(1, 0, frames + LOADED.design.buffer)
    data, llrs = map(np.concatenate, zip(*chunks, strict=True))
    for buffer, errors in tally.errors_by_buffer.items():
        model = ModelDecoder(LOADED.design.replace(buffer=buffer))
        result = model.decode_at(model.quantize(llrs), LOADED.frame_period)
        assert errors == result.frame_errors(data)[:frames].sum()
    assert tally.cut == result.cut[:frames].sum() > 20  # the last buffer is the design's own


def test_the_interval_allows_for_bursts():
    """Near its capacity a buffer stays full for long, and loses many frames together."""
    design = Design(PacCode(32, 16), buffer=16, llrs_per_beat=16)
    rng = np.random.default_rng(1)
    tallies = []
    for _ in range(200):
        result = Decoded.empty(60_000, 1)
        result.cycles[:] = 35 + rng.pareto(2.2, 60_000) * 70
        buffer = BufferModel(design, period=100)
        tallies.append(buffer.count_errors(result.cycles > buffer.allowed(result)))
    true_fer = np.mean([tally.fer for tally in tallies])

    def coverage(tallies):
        intervals = [tally.fer_interval for tally in tallies]
        return np.mean([low <= true_fer <= high for low, high in intervals])

    ignoring_bursts = [replace(tally, burst_frames=0) for tally in tallies]
    assert coverage(ignoring_bursts) < 0.8
    assert 0.93 <= coverage(tallies) < 1


def test_a_fractional_or_a_very_long_period_gives_the_models_own_deadlines():
    design = LOADED.design.replace(buffer=2, max_cycles=400)
    model = ModelDecoder(design)
    _, llrs = map(np.concatenate, zip(*LOADED.frames(1, 0, 2000), strict=True))
    frames = model.quantize(llrs)
    searched = model.decode_quantized(frames)

    def aborted(period):
        is_aborted = searched.cycles > BufferModel(design, period).allowed(searched)
        return is_aborted[: -design.buffer]  # no later frame sets the last frames' deadlines

    arrivals = np.arange(2000) * 362 // 3
    expected = model.decode_at(frames, arrivals).cut[: -design.buffer]
    assert np.array_equal(aborted(Fraction(362, 3)), expected)
    assert 0 < expected.sum() < aborted(120).sum()
    assert not aborted(10**17).any()


@pytest.mark.parametrize(("crc", "width"), [("0xb", 3), ("6", 6)])
def test_a_crc_lets_two_to_the_minus_its_width_pass(crc, width):
    # Here wrong frames are far from the right ones. For near ones see docs/receiver.md.
    design = Design(PacCode(64, 32), crc=crc)
    tally = simulate(design, -3, noise_share=0.5, errors=UNREACHABLE, frames=30_000).points[-3]
    assert tally.empty == pytest.approx(15_000, rel=0.03)
    assert stats.binomtest(tally.accepted_empty, tally.empty, 2.0**-width).pvalue > 1e-3
    assert stats.binomtest(tally.undetected, tally.frame_errors, 2.0**-width).pvalue > 1e-3


@pytest.mark.heavy
def test_automatic_gain_does_not_mind_what_a_fixed_scale_does():
    def errors(design, gain=None):
        results = simulate(design, 2.5, errors=UNREACHABLE, frames=60_000, gain=gain)
        return results.points[2.5].frame_errors

    varying_gain = (0.35, 2.8)
    with_true_llrs = errors(Design())
    assert with_true_llrs > 80
    assert errors(Design(), gain=1) == with_true_llrs
    assert errors(Design(auto_gain=True), varying_gain) < 1.4 * with_true_llrs
    assert errors(Design(), varying_gain) > 4 * with_true_llrs


def test_overload_and_too_small_a_buffer_are_warned_of():
    design = Design(PacCode(32, 16), buffer=6, lanes=1, llrs_per_beat=4)
    needed = decoding_period(Experiment(design=design), 4)
    cycles = ModelDecoder(design).decode_quantized(quantized(design, 4, 20_000, seed=5)).cycles
    assert needed == pytest.approx(cycles.mean() + 2, rel=0.02)

    def warnings_of(design, period):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            simulate(design, 4, frame_period=period, frames=2000)
        return " ".join(str(each.message) for each in caught)

    overloaded = f"decode a frame every {needed:.1f} clocks, and one comes every 60"
    assert overloaded in warnings_of(design, 60)
    assert "overload='drop'" in warnings_of(design, 60)
    assert overloaded in warnings_of(design.replace(overload="drop"), 60)
    assert "overload='drop'" not in warnings_of(design.replace(overload="drop"), 60)
    assert warnings_of(design, int(1.2 * needed)) == ""

    # With a buffer of one frame, a search must end before the next frame arrives.
    single = design.replace(buffer=1)
    shortest = design.min_cycles + port_clocks(single) - 3
    assert "every search is aborted" in warnings_of(single, shortest - 1)
    assert "every search is aborted" not in warnings_of(single, shortest)
    noiseless = quantized(design, 30, 5)
    assert ModelDecoder(single).decode_at(noiseless, shortest - 1).cut[:-1].all()
    assert not ModelDecoder(single).decode_at(noiseless, shortest).cut[0]


@pytest.mark.filterwarnings("ignore:.*every search is aborted")
def test_the_size_that_is_found_serves_and_a_smaller_one_does_not():
    first, second, *_ = size(Design(PacCode(32, 16), lanes=1), 4, 60, 0.02)
    assert (first.design.cores, second.design.cores) == (3, 4)
    # Two cores are just too few, which the largest buffer hides for a hundred thousand frames.
    with pytest.warns(UserWarning, match="hardly ever idle"):
        simulate(first.design.replace(cores=2, buffer=1024), 4, frame_period=60, frames=10_000)

    def fer(design):
        return simulate(design, 4, frame_period=60, errors=400, seed=2).points[4].fer

    assert fer(first.design) < 0.02 < fer(first.design.replace(buffer=1))
    with pytest.raises(InputError, match="With no deadline it is"):
        size(Design(PacCode(32, 16)), 1, 60, 0.02)
