import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from support import branches, codebook, noisy, quantized, textbook_fano

from pacfano.golden import Design, InputError, ModelDecoder, PacCode, preset
from pacfano.golden.fano import Move


@pytest.mark.parametrize(
    "design",
    [
        Design(PacCode(2, 1)),
        Design(PacCode(8, profile="69", conv="111"), llr_bits=3),
        Design(PacCode(16, profile="6A35"), delta=1),
        Design(PacCode(16, profile="B4C8", conv="1101")),
        Design(PacCode(32, 16), channel_bits=4, llr_bits=4, scale=1.5),
    ],
    ids=lambda design: design.code.profile,
)
def test_the_shortcut_ends_where_fanos_algorithm_does(design):
    model, turns = ModelDecoder(design), 0
    for frame in quantized(design, 0, 60):
        data, threshold = textbook_fano(design, frame)
        trace = model.trace(frame)
        assert np.array_equal(model.decode_quantized(frame).bits[0], data)
        assert trace["threshold"][-1] == threshold
        turns += (trace["kind"] == Move.BLOCKED).sum()
    assert turns or design.code.n == 2


@pytest.mark.parametrize(
    "code", [PacCode(16, 8), PacCode(32, 12), PacCode(32, 6, conv="1")], ids=str
)
def test_small_codes_come_close_to_maximum_likelihood(code):
    words, codewords = codebook(code)
    data, llrs = noisy(code, 2, 8000)
    best = words[(llrs @ (1 - 2.0 * codewords.T)).argmax(axis=1)]
    ml_errors = (best != data).any(axis=1).sum()
    errors = (
        ModelDecoder(Design(code, channel_bits=6, delta=4)).decode(llrs).frame_errors(data).sum()
    )
    assert ml_errors > 150
    assert 0.95 * ml_errors <= errors <= 1.15 * ml_errors


def test_the_error_rate_is_that_of_a_published_fano_decoder():
    # aff3ct/error_rate_references, floating point: 107 errors in 9,177 frames at 2 dB.
    data, llrs = noisy(PacCode(), 2, 30_000)
    errors = ModelDecoder(Design()).decode(llrs).frame_errors(data).sum()
    assert stats.fisher_exact([[errors, 30_000 - errors], [107, 9177 - 107]]).pvalue > 0.01


@pytest.mark.parametrize("code", [PacCode(4, 3), PacCode(64, 1), PacCode(4096, 4096)], ids=str)
def test_a_clean_frame_takes_the_fewest_cycles(code):
    design = Design(code)
    data, llrs = noisy(code, 45, 3)
    result = ModelDecoder(design).decode(llrs)
    assert np.array_equal(result.bits, data)
    assert (result.cycles == design.min_cycles).all()


def test_zero_decides_zero():
    result = ModelDecoder(Design()).decode(np.zeros(128))
    assert not result.bits.any() and not result.gave_up.any()


def test_the_cycle_limit_is_exact_and_giving_up_is_an_error():
    data, llrs = noisy(PacCode(), 2, 2000)
    free = ModelDecoder(Design()).decode(llrs)
    limit = int(np.sort(free.cycles)[1500])
    bound = ModelDecoder(Design(max_cycles=limit)).decode(llrs)
    assert np.array_equal(bound.gave_up, free.cycles > limit)
    assert np.array_equal(bound.cycles, np.minimum(free.cycles, limit))
    assert np.array_equal(bound.bits, free.bits * ~bound.gave_up[:, None])
    assert bound.frame_errors(0 * data)[bound.gave_up].all()


@given(st.integers(1, 16), st.integers(3, 8), st.integers(0, 5), st.integers(0, 2**32))
def test_metrics_and_thresholds_stay_in_their_range(k, bits, log_delta, seed):
    rng = np.random.default_rng(seed)
    code = PacCode(16, k, rng.permutation(16)[:k])
    design = Design(code, channel_bits=bits, llr_bits=bits, delta=1 << log_delta, max_cycles=4000)
    trace = ModelDecoder(design).trace(rng.choice([-128, 127], 16))
    for name in "metric", "threshold":
        assert design.metric_range.start < trace[name].min()
        assert trace[name].max() < design.metric_range.stop


@pytest.mark.heavy
def test_the_bias_is_the_tilted_mean_of_sampled_penalties():
    design = Design(PacCode(16, 8), channel_bits=7, scale=4, design_ebn0_db=0, tilt=0.2)
    data, llrs = noisy(design.code, 0, 1500)
    frames = ModelDecoder(design).quantize(llrs * (1 - 2.0 * design.code.encode(data)))
    zeros, r, earned = np.zeros(16, int), design.tilt / design.scale, []
    for depth, bias in enumerate(design.bias):
        gains = [{b: g for g, b in branches(design, x, zeros, depth)}[0] for x in frames]
        earned.append(np.log(np.mean(np.exp(r * (bias - np.array(gains))))) / r)
    assert sum(design.bias) >= 5
    assert np.cumsum(earned) == pytest.approx(np.cumsum(design.bias), abs=0.9)


def test_bad_llrs_are_refused():
    model = ModelDecoder(Design(PacCode(8, 4)))
    with pytest.raises(InputError, match=r"frame 0, position 3 .* nan"):
        model.decode([0, 0, 0, np.nan, 0, 0, 0, 0])
    with pytest.raises(InputError, match=r"\[frames, 8\]"):
        model.decode(np.zeros((8, 3)))
    with pytest.raises(InputError, match="real numbers"):
        model.decode(np.zeros(8, complex))
    with pytest.raises(InputError, match="integers"):
        model.decode_quantized(np.zeros(8))
    assert model.decode(np.zeros((0, 8))).bits.shape == (0, 4)


@given(st.integers(1, 6), st.integers(0, 6), st.integers(0, 2**32))
def test_a_block_a_clock_makes_the_same_moves_in_no_more_cycles(levels, log_lanes, seed):
    rng, n = np.random.default_rng(seed), 1 << levels
    code = PacCode(n, None, rng.permutation(n)[: rng.integers(1, n + 1)])
    by_node = Design(code, lanes=1 << log_lanes, design_ebn0_db=0, max_cycles=(1 << 24) - 1)
    frame = quantized(by_node, 3, 1, seed)
    slow, fast = (ModelDecoder(by_node.replace(moves=x)).trace(frame) for x in ("node", "block"))
    fields = ["kind", "node", "metric", "threshold"]
    assert np.array_equal(slow[fields], fast[fields])
    turns = (slow["kind"] == Move.BLOCKED).sum()
    assert fast["cycle"][-1] <= slow["cycle"][-1] + turns  # a turn at a rider may cost one


def test_fastest_gives_the_defaults_bits_in_fewer_cycles():
    # 3 to fill the pipeline, 29 blocks, and 40 passes: 15, 8, 8 and 8 for 8 to 64 LLRs, and one g.
    assert preset("fastest").min_cycles == 3 + 29 + 40
    _, llrs = noisy(PacCode(), 2, 5000)
    usual, fastest = (ModelDecoder(preset(x)).decode(llrs) for x in ("default", "fastest"))
    done = ~usual.gave_up
    assert np.array_equal(usual.bits[done], fastest.bits[done])
    assert (fastest.cycles < 0.6 * usual.cycles)[done].all()


def test_wide_makes_the_moves_of_fastest_and_saves_only_passes():
    # 3 to fill the pipeline, 29 blocks, and 18 passes: 4 each for 64 and 32 LLRs, 8 that enter a
    # subtree of 16 bits, and two g passes behind the skipped blocks.
    assert preset("wide").min_cycles == 3 + 29 + 18
    fastest, wide = (ModelDecoder(preset(name)) for name in ("fastest", "wide"))
    starts = np.array([node.start for node in wide.design.nodes])
    fields = ["kind", "node", "metric", "threshold"]
    for frame in quantized(wide.design, 2.5, 40):
        before, after = fastest.trace(frame), wide.trace(frame)
        assert np.array_equal(before[fields], after[fields])
        saved = np.diff(before["cycle"]) - np.diff(after["cycle"])
        is_first_look = (after["kind"][:-1] == Move.FORWARD) & (after["kind"][1:] != Move.BACK)
        begins_half = is_first_look & (starts[after["node"][1:]] % 8 == 0)
        assert np.array_equal(saved > 0, begins_half) and saved.min() == 0


@pytest.mark.parametrize(
    ("changes", "cause"), [({"moves": "node"}, "needs moves"), ({"lanes": 8}, "16 or more")]
)
def test_an_unrolled_core_needs_block_moves_and_enough_lanes(changes, cause):
    with pytest.raises(InputError, match=cause):
        preset("wide", **changes)
