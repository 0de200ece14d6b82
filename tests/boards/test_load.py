"""Tests boards with a buffer: the tester at a fixed period, and frames over the serial link."""

from dataclasses import replace

import numpy as np
import pytest
from amaranth.back import rtlil
from support import noisy

from pacfano.boards import BoardDecoder, protocol
from pacfano.boards.gateware.top import BoardTop
from pacfano.golden import Awgn, CodeSet, Design, InputError, ModelDecoder, PacCode, save_design
from pacfano.golden.sources.chip import MAX_TEST_FRAMES, alias_table, seeds_at
from pacfano.golden.timing import min_spacing
from pacfano.study import Experiment, Tally
from pacfano.study.batching import batches

SINGLE = Design(PacCode(32, 13), lanes=2, llrs_per_beat=4, max_cycles=3000, buffer=3)
DROPPING = SINGLE.replace(overload="drop", crc="0x7")
ARRAY = Design(PacCode(16, 11), lanes=2, llrs_per_beat=2, max_cycles=900, buffer=9, cores=2)
LOW_EBN0_DB = 0


def slow(design, name):
    return pytest.param(design, marks=pytest.mark.slow, id=name)


def counted_on_chip(tally):
    """Return a tally without what the tester does not count."""
    return replace(tally, bit_errors_squared=0, work_histogram={}, failures=tally.failures[:1])


@pytest.mark.heavy
@pytest.mark.parametrize(
    "core",
    [
        pytest.param(DROPPING, id="drop"),
        pytest.param(ARRAY, id="array"),
        slow(SINGLE.replace(buffer=1), "buffer of one"),
        slow(SINGLE.replace(buffer=58, auto_gain=True), "automatic gain"),
        slow(SINGLE.replace(cores=3, in_order=True, overload="drop", buffer=26), "in order"),
        slow(SINGLE.replace(front_end=True, lanes=1, overload="drop", buffer=9), "pre-decoder"),
        slow(ARRAY.replace(front_end=True, in_order=True, buffer=1), "pre-decoder in order"),
        slow(ARRAY.replace(front_end=True, llrs_per_beat=16), "unrolled"),
        slow(CodeSet([DROPPING, DROPPING.replace(code=PacCode(22, 9))]), "two codes"),
    ],
)
def test_a_buffered_board_counts_as_the_model_does_and_decodes_afterwards(core):
    codes = core if isinstance(core, CodeSet) else None
    design = core.designs[-1]
    unhurried = Experiment(design=design, codes=codes, on="board")
    mean_cycles = unhurried.run(LOW_EBN0_DB, 0, 500).work_mean
    fastest = min_spacing(core)
    # The periods go from an overload to an easy load.
    periods = [fastest, fastest + 1, max(round(1.2 * mean_cycles / design.cores), fastest), 250]
    _, llrs = noisy(design.code, LOW_EBN0_DB, 20)
    code = {"code": len(core) - 1} if codes else {}
    aborts = []
    with BoardDecoder(core, "virtual") as board:
        for period in [*periods, None, fastest]:
            experiment = replace(unhurried, frame_period=period)
            found = experiment.run_on(board, LOW_EBN0_DB, 7, 700)
            expected = experiment.run(LOW_EBN0_DB, 7, 700)
            assert counted_on_chip(found) == counted_on_chip(expected), period
            aborts.append(found.cut)

        # The last run has left extra frames in an overloaded decoder.
        expected = ModelDecoder(core).decode(llrs, **code)
        assert board.decode(llrs, **code).differences(expected).size == 0
        assert board.retries == 0
    assert aborts[0] > aborts[3] >= aborts[4] == 0


@pytest.mark.heavy
def test_results_that_wait_for_the_serial_line_abort_no_search():
    # A reply is longer than a request for this code, so the requests pile up in the board.
    design = Design(PacCode(8, 4), lanes=1, max_cycles=200, buffer=2)
    _, llrs = noisy(design.code, LOW_EBN0_DB, 300)
    with BoardDecoder(design, "virtual") as board:
        assert board.decode(llrs).differences(ModelDecoder(design).decode(llrs)).size == 0
        assert board.retries == 0


@pytest.mark.heavy
def test_the_tester_keeps_its_period_and_refuses_one_that_is_too_short():
    table = alias_table(ARRAY, Awgn.from_ebn0(9, 0.5))
    seeds = seeds_at(ARRAY, np.random.default_rng(1), 0)
    with BoardDecoder(ARRAY, "virtual") as board:
        assert board._link.greeting.decoder == "a PAC(16,11) decoder"
        # The second run lasts several heartbeats, and far longer than its searches.
        one, many = (board.run_test(table, seeds, n, frame_period=70_001) for n in (1, 31))
        assert many["clocks"] - one["clocks"] == 30 * 70_001
        assert board.retries == 0
        with pytest.raises(InputError, match="needs 16 from frame to frame"):
            board.run_test(table, seeds, 1, frame_period=15)


@pytest.mark.heavy
def test_simulate_runs_a_board_at_a_frame_period(pacfano):
    save_design(DROPPING, "link.toml")
    printed = pacfano(
        "simulate --design link.toml --on board --port virtual --frame-period 50 --ebn0 1 "
        "--frames 2000 --errors 2000 -o a.json --save-failures a.npz --latency-plot a.png"
    )
    expected = Experiment(design=DROPPING, on="board", frame_period=50).run(1, 0, 2000)
    assert expected.cut > 0
    assert f" {expected.cut} " in printed and f" {expected.frame_errors} " in printed


def test_a_board_with_a_buffer_needs_no_tester_and_has_a_version_of_its_own():
    top = BoardTop(SINGLE, clock_hz=20e6, baud=3_000_000, tester=False)
    assert "server.guard" in rtlil.convert(top)
    codes = CodeSet([SINGLE, SINGLE.replace(code=PacCode(16, 8))])
    cores = [SINGLE.replace(buffer=0), codes.replace(buffer=0), SINGLE, codes]
    assert [protocol.protocol_version(core) for core in cores] == [1, 2, 3, 4]


def test_a_boards_buffer_is_emptied_only_where_the_tester_is_seeded_anew():
    experiment = Experiment(design=ARRAY, on="board", frame_period=16)
    assert list(batches(experiment, 0, 70_000)) == [(0, MAX_TEST_FRAMES), (MAX_TEST_FRAMES, 70_000)]
    parts = [(MAX_TEST_FRAMES - 100, MAX_TEST_FRAMES), (MAX_TEST_FRAMES, MAX_TEST_FRAMES + 100)]
    whole = experiment.run(LOW_EBN0_DB, parts[0][0], parts[1][1])
    assert whole == sum((experiment.run(LOW_EBN0_DB, *part) for part in parts), Tally())
