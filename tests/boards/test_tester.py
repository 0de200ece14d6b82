from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from pacfano.boards import BoardDecoder
from pacfano.golden import Awgn, Bec, Design, ModelDecoder, PacCode
from pacfano.golden.sources.chip import alias_table, chip_frames, seeds_at, xoroshiro
from pacfano.sim import RtlDecoder
from pacfano.study import Experiment, Failures, simulate


def test_the_generator_gives_the_published_sequence():
    # xoroshiro128++ from the state (1, 2), as in the tests of the Rust crate rand_xoshiro.
    expected = [393217, 669327710093319, 1732421326133921491, 11394790081659126983]
    assert xoroshiro(np.array([[1, 2]], np.uint64), 4).ravel().tolist() == expected


@pytest.mark.parametrize("channel", [Awgn(0.6), Awgn(0.25), Awgn(5), Bec(0.25)], ids=str)
@pytest.mark.parametrize("bits", [3, 5, 8])
def test_the_table_holds_the_distribution_out_to_its_tails(channel, bits):
    design = Design(channel_bits=bits)
    table, limit = alias_table(design, channel), design.channel_limit
    mass = np.zeros(len(table))
    for column, (threshold, alias) in enumerate(table.tolist()):
        mass[column] += threshold
        mass[alias] += 2**32 - threshold
    found = mass[np.arange(-limit, limit + 1)] / 2 ** (32 + bits)
    error = abs(found - channel.quantized_distribution(design.scale, limit))
    assert found.sum() == 1 and np.sort(error)[-2] <= 2.0 ** -(32 + bits)


def test_the_frames_follow_the_channel():
    design, channel = Design(llrs_per_beat=4), Awgn.from_ebn0(1, 0.5)
    seeds = seeds_at(design, np.random.default_rng(1), 0)
    data, llrs = chip_frames(design, alias_table(design, channel), seeds, 40_000)
    levels = (llrs * (1 - 2 * design.code.encode(data).astype(int))).ravel()
    expected = channel.quantized_distribution(design.scale, design.channel_limit) * levels.size
    counts = np.bincount(levels + design.channel_limit, minlength=len(expected))
    common = expected > 10
    assert stats.chisquare(counts[common], expected[common], sum_check=False).pvalue > 0.01
    assert stats.binomtest(int(data.sum()), data.size).pvalue > 0.01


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
    found, expected = results.points[2], experiment.run(2, 0, 1000)
    unknown = {"bit_errors_squared": 0, "work_histogram": {}, "failures": ()}
    assert replace(found, **unknown) == replace(expected, **unknown)
    assert found.failures[0] == expected.failures[0]
    failures = Failures.of(results)
    assert ModelDecoder(design).decode(failures.llrs).frame_errors(failures.data).all()


def test_the_tester_keeps_the_decoder_busy_and_leaves_it_usable():
    design, frames = Design(), 12_000  # long enough for several heartbeats
    table = alias_table(design, Awgn.from_ebn0(3.5, 0.5))
    with BoardDecoder(design, "virtual") as board:
        counters = board.run_test(table, seeds_at(design, np.random.default_rng(1), 0), frames)
        assert counters["clocks"] < counters["cycles"] + 2 * frames + 400
        assert board.decode(np.ones(128)).cycles == [design.min_cycles] and board.retries == 0


@pytest.mark.parametrize("in_order", [False, True])
def test_the_tester_keeps_up_with_an_array(in_order):
    design = Design(PacCode(32, 16), lanes=2, cores=3, in_order=in_order, llrs_per_beat=4)
    table = alias_table(design, Awgn.from_ebn0(2.5, 0.5))
    seeds = seeds_at(design, np.random.default_rng(1), 0)
    data, llrs = chip_frames(design, table, seeds, 2000)
    rtl = RtlDecoder(design)
    errors = np.flatnonzero(rtl.decode_quantized(llrs).frame_errors(data))
    with BoardDecoder(design, "virtual") as board:
        counters = board.run_test(table, seeds, 2000)
        assert (
            not board.decode_quantized(llrs[:40])
            .differences(ModelDecoder(design).decode_quantized(llrs[:40]))
            .size
        )
    assert (counters["frame_errors"], counters["first_error"]) == (len(errors), errors[0])
    assert counters["clocks"] < 1.02 * rtl.clocks


def test_the_tester_feeds_a_front_end_run_after_run():
    design = Design(PacCode(16, 8), front_end=True, cores=2, lanes=2, max_cycles=200)
    experiment, frames = Experiment(design=design, on="board"), (60_000, 72_000)  # of two runs
    table = alias_table(design, Awgn.from_ebn0(8, 0.5))
    with BoardDecoder(design, "virtual") as board:
        found, expected = experiment.run_on(board, 4, *frames), experiment.run(4, *frames)
        counters = board.run_test(table, seeds_at(design, np.random.default_rng(1), 0), 5000)
        assert board.retries == 0
    assert (found.bit_errors, found.work_total) == (expected.bit_errors, expected.work_total)
    assert found.failures[0] == expected.failures[0] and counters["clocks"] < 5000 * 5 + 200
