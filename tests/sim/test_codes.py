"""Several codes in one core."""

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

DESIGNS = [
    Design(PacCode(21, 9, rate_matching="puncture"), delta=1, max_cycles=300),
    Design(PacCode(8, profile="69", conv="111"), delta=4, max_cycles=40),
    Design(PacCode(27, 14, rate_matching="shorten"), crc="0xb:0x7", scale=0.8, max_cycles=150),
]
CODES = CodeSet(DESIGNS, llrs_per_beat=2)


def test_each_frame_gets_what_its_own_design_gives_alone():
    numbers = np.random.default_rng(1).integers(0, 3, 90)
    frames = [noisy(DESIGNS[x].code, 0, 1, seed)[1][0] for seed, x in enumerate(numbers)]
    padded = np.array([np.pad(x, (0, 27 - len(x)), constant_values=np.nan) for x in frames])
    with BoardDecoder(CODES, "virtual") as board:
        results = [
            x.decode(frames, numbers) for x in (ModelDecoder(CODES), RtlDecoder(CODES), board)
        ]
        results.append(board.decode(padded, numbers))
        assert board.decode(np.ones(8), 1).bits.tolist() == [[0] * 4] and board.retries == 0
    for i, (frame, number) in enumerate(zip(frames, numbers, strict=True)):
        alone = ModelDecoder(DESIGNS[number]).decode(frame)
        for found in results:
            assert found.bits[i].tolist() == [*alone.bits[0], *[0] * 11][:11]
            assert (found.cycles[i], found.flagged[i]) == (alone.cycles[0], alone.flagged[0])
    assert results[0].gave_up.any() and (results[0].crc_failed & ~results[0].gave_up).any()


def test_a_change_of_code_takes_no_clock():
    frames, codes = of_every_code(CODES, 1, lambda x: x.typical(200))
    is_long = codes != 1  # the shortest search is over before the next frame is in
    rtl = RtlDecoder(CODES)
    found = rtl.decode_quantized(frames[is_long], codes[is_long])
    assert 0 <= rtl.clocks - (found.cycles + 2 + found.gave_up).sum() <= 14


def test_the_tester_measures_any_of_them():
    with BoardDecoder(CODES, "virtual") as board:
        for design in CODES:
            run = Experiment(design=design, codes=CODES, on="board")
            found, expected = run.run_on(board, 1, 10, 400), run.run(1, 10, 400)
            for name in "frame_errors", "bit_errors", "gave_up", "rejected", "work_total":
                assert getattr(found, name) == getattr(expected, name)
            assert found.failures[0] == expected.failures[0]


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
def test_verify_mixes_the_codes(codes):
    report = verify(codes, frames=30)
    assert report.passed, [x for x in report.outcomes if x.failure]
    for name in "code 0", "code 1", "code 2", "change of code", "no such code", "gave up":
        assert report.bins[name], name


def test_verify_finds_a_fault_in_one_code_only():
    wrong = CodeSet([CODES[0], CODES[1].replace(delta=2), CODES[2]])
    assert not verify(CODES, verilog=decoder_verilog(wrong), test="deep_backtracking").passed


def test_a_set_takes_names_and_files_and_comes_back_from_its_own(tmp_path):
    save_design(DESIGNS[0], tmp_path / "a.toml")
    codes = CodeSet([tmp_path / "a.toml", "pac-128-32", PacCode(96, 48)], moves="block", cores=2)
    assert codes[1].bias == preset("pac-128-32").bias and {x.cores for x in codes} == {2}
    save_design(codes, tmp_path / "set.toml")
    assert CodeSet(tmp_path / "set.toml") == codes and codes.id != CodeSet(codes.designs[::-1]).id
    with pytest.raises(InputError, match="several codes"):
        load_design(tmp_path / "set.toml")


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *{"llr_bits": 6, "channel_bits": 5, "lanes": 4, "cores": 2, "moves": "block"}.items(),
        *{"memories": "lut", "buffer": 4, "auto_gain": True, "llrs_per_beat": 4}.items(),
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
