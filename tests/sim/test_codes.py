"""One core decodes several codes."""

import numpy as np
import pytest
from support import noisy

from pacfano import (
    BoardDecoder,
    CodeSet,
    Design,
    Experiment,
    InputError,
    ModelDecoder,
    PacCode,
    RtlDecoder,
    load_design,
    preset,
    save_design,
    verify,
)
from pacfano.golden.sources.stimulus import of_every_code
from pacfano.hdl import decoder_verilog
from pacfano.sim.suite import Suite

DESIGNS = [
    Design(PacCode(21, 9, rate_matching="puncture"), delta=1, max_cycles=300),
    Design(PacCode(8, profile="69", conv="111"), delta=4, max_cycles=40),
    Design(PacCode(27, 14, rate_matching="shorten"), crc="0xb:0x7", scale=0.8, max_cycles=150),
]
CODES = CodeSet(DESIGNS, llrs_per_beat=2)
LONGEST_N = 27
MOST_BITS = 11  # in the payload of any code


@pytest.mark.heavy
def test_each_frame_gets_what_its_own_design_gives_alone():
    numbers = np.random.default_rng(1).integers(0, 3, 90)
    frames = []
    padded = np.full((len(numbers), LONGEST_N), np.nan)
    for i, number in enumerate(numbers):
        _, (llrs,) = noisy(DESIGNS[number].code, 0, 1, seed=i)
        frames.append(llrs)
        padded[i, : len(llrs)] = llrs
    from_model = ModelDecoder(CODES).decode(frames, numbers)
    results = [from_model, RtlDecoder(CODES).decode(frames, numbers)]
    with BoardDecoder(CODES, "virtual") as board:
        results += [board.decode(frames, numbers), board.decode(padded, numbers)]
        assert board.decode(np.ones(8), 1).bits.tolist() == [[0, 0, 0, 0]]
        assert board.retries == 0
    for i, number in enumerate(numbers):
        alone = ModelDecoder(DESIGNS[number]).decode(frames[i])
        (bits,) = alone.bits
        for found in results:
            assert found.bits[i].tolist() == np.pad(bits, (0, MOST_BITS - len(bits))).tolist()
            assert found.cycles[i] == alone.cycles[0]
            assert found.flagged[i] == alone.flagged[0]
    assert from_model.gave_up.any()
    assert (from_model.crc_failed & ~from_model.gave_up).any()


@pytest.mark.heavy
def test_a_change_of_code_takes_no_clock():
    frames, codes = of_every_code(CODES, 1, lambda stimulus: stimulus.typical(200))
    is_long = codes != 1  # The shortest search is over before the next frame is in.
    rtl = RtlDecoder(CODES)
    found = rtl.decode_quantized(frames[is_long], codes[is_long])
    handover = np.where(found.gave_up, 3, 2)
    longest_load = 14
    assert 0 <= rtl.clocks - (found.cycles + handover).sum() <= longest_load


@pytest.mark.heavy
def test_the_tester_measures_any_of_them():
    with BoardDecoder(CODES, "virtual") as board:
        for design in CODES:
            experiment = Experiment(design=design, codes=CODES, on="board")
            found = experiment.run_on(board, 1, 10, 400)
            expected = experiment.run(1, 10, 400)
            for name in "frame_errors", "bit_errors", "gave_up", "rejected", "work_total":
                assert getattr(found, name) == getattr(expected, name)
            assert found.failures[0] == expected.failures[0]


@pytest.mark.heavy
@pytest.mark.parametrize(
    "codes",
    [
        CODES,
        pytest.param(
            CODES.replace(moves="block", cores=2, in_order=True, buffer=3, auto_gain=True),
            marks=pytest.mark.slow,
        ),
    ],
    ids=["plain", "receiver"],
)
@pytest.mark.usefixtures("without_code_coverage")
def test_verify_mixes_the_codes(codes):
    report = verify(codes, frames=30)
    assert report.passed, [outcome for outcome in report.outcomes if outcome.failure]
    for name in "code 0", "code 1", "code 2", "change of code", "no such code", "gave up":
        assert report.bins[name], name


@pytest.mark.heavy
def test_the_regression_finds_a_fault_in_one_code_only():
    wrong = CodeSet([CODES[0], CODES[1].replace(delta=2), CODES[2]])
    assert not Suite(CODES, decoder_verilog(wrong)).run("deep_backtracking").passed


def test_a_set_takes_names_and_files_and_comes_back_from_its_own(tmp_path):
    save_design(DESIGNS[0], tmp_path / "a.toml")
    codes = CodeSet([tmp_path / "a.toml", "pac-128-32", PacCode(96, 48)], moves="block", cores=2)
    assert codes[1].bias == preset("pac-128-32").bias
    assert {design.cores for design in codes} == {2}
    save_design(codes, tmp_path / "set.toml")
    assert CodeSet(tmp_path / "set.toml") == codes
    assert codes.id != CodeSet(codes.designs[::-1]).id
    with pytest.raises(InputError, match="several codes"):
        load_design(tmp_path / "set.toml")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("llr_bits", 6),
        ("channel_bits", 5),
        ("lanes", 4),
        ("cores", 2),
        ("moves", "block"),
        ("memories", "lut"),
        ("buffer", 4),
        ("auto_gain", True),
        ("llrs_per_beat", 4),
        ("front_end", True),
    ],
)
def test_designs_that_cannot_share_a_datapath_are_refused_by_the_setting(name, value):
    with pytest.raises(InputError, match=name):
        CodeSet([CODES[0], CODES[2].replace(**{name: value})])


def test_frames_that_do_not_fit_their_codes_are_refused():
    model = ModelDecoder(CODES)
    for llrs, code, message in (
        (np.ones(8), None, "say which"),
        (np.ones(8), 3, "no code 3"),
        (np.ones(8), -1, "no code -1"),
        (np.ones(8), 1.0, "whole number"),
        (np.ones(8), 0, r"\[frames, 21\]"),
        ([np.ones(8), np.ones(8)], [1, 0], "frame 1 .* 8 LLRs, but code 0 has 21"),
        (np.ones((3, 27)), [1, 0], "not as many"),
    ):
        with pytest.raises(InputError, match=message):
            model.decode(llrs, code)
    with pytest.raises(InputError, match="1 to 16, not 17"):
        CodeSet([DESIGNS[0]] * 17)
