"""Tests the model of the on-chip tester's frames, and the virtual board's tester against it."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pacfano.boards import BOARDS, BoardDecoder
from pacfano.boards.flow.chip import Chip
from pacfano.boards.flow.pll import fastest_setting
from pacfano.boards.flow.toolchain import Flow
from pacfano.golden import Awgn, Bec, Design, ModelDecoder, PacCode, preset
from pacfano.golden.sources.chip import alias_table, chip_frames, seeds_at, xoroshiro
from pacfano.sim import RtlDecoder
from pacfano.study import Experiment, Failures, simulate


def first_seeds(design):
    return seeds_at(design, np.random.default_rng(1), 0)


def test_the_generator_gives_the_published_sequence():
    # xoroshiro128++ from the state (1, 2), as in the tests of the Rust crate rand_xoshiro.
    expected = [393217, 669327710093319, 1732421326133921491, 11394790081659126983]
    assert xoroshiro(np.array([[1, 2]], np.uint64), 4).ravel().tolist() == expected


@pytest.mark.parametrize("channel", [Awgn(0.6), Awgn(0.25), Awgn(5), Bec(0.25)], ids=str)
@pytest.mark.parametrize("bits", [3, 5, 8])
def test_the_table_holds_the_distribution_out_to_its_tails(channel, bits):
    design = Design(channel_bits=bits)
    limit = design.channel_limit
    table = alias_table(design, channel)
    mass = np.zeros(len(table))
    for column, (threshold, alias) in enumerate(table.tolist()):
        mass[column] += threshold
        mass[alias] += 2**32 - threshold
    resolution = 2.0 ** -(32 + bits)
    probabilities = mass[np.arange(-limit, limit + 1)] * resolution
    assert probabilities.sum() == 1

    errors = np.sort(abs(probabilities - channel.quantized_distribution(design.scale, limit)))
    # The likeliest LLR takes up the rounding of all others, so the largest error is left out.
    assert errors[:-1].max() <= resolution


def test_the_frames_follow_the_channel():
    design = Design(llrs_per_beat=4)
    channel = Awgn.from_ebn0(1, 0.5)
    data, llrs = chip_frames(design, alias_table(design, channel), first_seeds(design), 40_000)
    signs = 1 - 2 * design.code.encode(data).astype(int)
    llrs_of_zeros = (llrs * signs).ravel()

    expected = channel.quantized_distribution(design.scale, design.channel_limit) * llrs.size
    counts = np.bincount(llrs_of_zeros + design.channel_limit, minlength=len(expected))
    common = expected > 10
    assert stats.chisquare(counts[common], expected[common], sum_check=False).pvalue > 0.01
    assert stats.binomtest(int(data.sum()), data.size).pvalue > 0.01


@pytest.mark.heavy
@pytest.mark.parametrize(
    "design",
    [
        Design(),
        Design(PacCode(32, 13), lanes=2, llrs_per_beat=2, max_cycles=150),
        Design(PacCode(8, 1), llrs_per_beat=4, channel_bits=3),
    ],
    ids=lambda design: str(design.code),
)
def test_the_counters_equal_the_models_and_a_failure_replays(design):
    experiment = Experiment(design=design, on="board", seed=3)
    results = simulate(experiment, [2], errors=10**6, frames=1000, port="virtual")
    found = results.points[2]
    expected = experiment.run(2, 0, 1000)
    not_counted_on_chip = {"bit_errors_squared": 0, "work_histogram": {}, "failures": ()}
    assert replace(found, **not_counted_on_chip) == replace(expected, **not_counted_on_chip)
    assert found.failures[0] == expected.failures[0]

    failures = Failures.of(results)
    assert ModelDecoder(design).decode(failures.llrs).frame_errors(failures.data).all()


@pytest.mark.heavy
def test_the_tester_keeps_the_decoder_busy_and_leaves_it_usable():
    design = Design()
    frames = 12_000  # long enough for several heartbeats
    table = alias_table(design, Awgn.from_ebn0(3.5, 0.5))
    with BoardDecoder(design, "virtual") as board:
        counters = board.run_test(table, first_seeds(design), frames)
        assert counters["clocks"] < counters["cycles"] + 2 * frames + 400
        assert board.decode(np.ones(128)).cycles == [design.min_cycles]
        assert board.retries == 0


@pytest.mark.heavy
@pytest.mark.parametrize("in_order", [False, True])
def test_the_tester_keeps_up_with_an_array(in_order):
    design = Design(PacCode(32, 16), lanes=2, cores=3, in_order=in_order, llrs_per_beat=4)
    table = alias_table(design, Awgn.from_ebn0(2.5, 0.5))
    seeds = first_seeds(design)
    data, llrs = chip_frames(design, table, seeds, 2000)
    rtl = RtlDecoder(design)
    frames_in_error = np.flatnonzero(rtl.decode_quantized(llrs).frame_errors(data))

    with BoardDecoder(design, "virtual") as board:
        counters = board.run_test(table, seeds, 2000)
        decoded = board.decode_quantized(llrs[:40])
    assert decoded.differences(ModelDecoder(design).decode_quantized(llrs[:40])).size == 0
    assert counters["frame_errors"] == len(frames_in_error)
    assert counters["first_error"] == frames_in_error[0]
    assert counters["clocks"] < 1.02 * rtl.clocks


@pytest.mark.heavy
@pytest.mark.parametrize("llrs_per_beat", [4, pytest.param(16, marks=pytest.mark.slow)])
def test_the_tester_feeds_an_sc_pre_decoder_run_after_run(llrs_per_beat):
    design = Design(PacCode(16, 8), front_end=True, cores=2, lanes=2, max_cycles=200)
    design = design.replace(llrs_per_beat=llrs_per_beat)
    experiment = Experiment(design=design, on="board")
    start, stop = 60_000, 72_000  # a new run of the tester begins at frame 65,536
    table = alias_table(design, Awgn.from_ebn0(8, 0.5))
    with BoardDecoder(design, "virtual") as board:
        found = experiment.run_on(board, 4, start, stop)
        counters = board.run_test(table, first_seeds(design), 5000)
        assert board.retries == 0

    expected = experiment.run(4, start, stop)
    assert found.bit_errors == expected.bit_errors
    assert found.work_total == expected.work_total
    assert found.failures[0] == expected.failures[0]
    # A frame takes its beats and one clock more, and a result takes three clocks to check.
    assert counters["clocks"] < 5000 * max(16 // llrs_per_beat + 1, 3) + 200


@pytest.mark.slow
def test_the_tester_synthesizes_with_32_llrs_a_beat(tmp_path):
    # Yosys 0.71 has stopped on an assertion of its own for a board with this many generators.
    design = preset("fastest", llrs_per_beat=32, front_end=True, cores=2)
    platform = BOARDS["ulx3s-85f"].platform()
    chip = Chip(design, fastest_setting(platform, 50e6), baud=3_000_000, tester=True)
    flow = Flow(platform, chip, tmp_path)
    flow.synthesize()
    assert "generator31.table" in flow.synthesis_log.read_text()
