"""Each verb takes a code of any length, and a core with several codes."""

import numpy as np
import pytest

from pacfano import Awgn, CodeSet, Design, PacCode, load_design, load_results, save_design

ON_VIRTUAL_BOARD = "--on board --port virtual"


def check_round_trip(pacfano, n, k, design_flags, decoder_flags=""):
    """Encode random data, add a little noise, and check that decoding gives the data back."""
    rng = np.random.default_rng(1)
    data = rng.integers(0, 2, (30, k))
    np.save("data.npy", data)
    pacfano(f"encode data.npy -o words.npy {design_flags}")
    codewords = np.load("words.npy")
    assert codewords.shape == (30, n)

    np.save("llrs.npy", Awgn.from_ebn0(7, k / n).transmit(codewords, rng))
    assert "warning" not in pacfano(f"decode llrs.npy -o found.npy {design_flags} {decoder_flags}")
    assert np.array_equal(np.load("found.npy"), data)


@pytest.mark.parametrize(
    ("design_flags", "decoder_flags"),
    [
        pytest.param(
            "--rate-matching puncture --llrs-per-beat 4", ON_VIRTUAL_BOARD, marks=pytest.mark.heavy
        ),
        ("--rate-matching shorten --crc 6", "--decoder list"),
        ("--rate-matching puncture --conv 1 --systematic --bit-reversed-data", "--decoder fano"),
    ],
)
def test_files_hold_only_the_transmitted_positions(pacfano, design_flags, decoder_flags):
    check_round_trip(pacfano, 45, 17, f"-N 45 -K 17 {design_flags}", decoder_flags)


def test_frames_of_the_other_rate_matching_are_recognized(pacfano):
    check_round_trip(pacfano, 96, 48, "-N 96 -K 48 --rate-matching puncture")
    # The rule is part of the cure, as a mask for the shortened code does not fit the other code.
    command = "decode llrs.npy -o b.npy -N 96 -K 48"
    cure = "--profile rm --rate-matching puncture"
    assert f"do with {cure}\n" in pacfano(command)
    assert "do not fit" not in pacfano(f"{command} {cure}")


def test_a_convention_that_does_not_fit_the_length_is_refused(pacfano):
    np.save("data.npy", np.zeros((1, 12), int))
    np.save("llrs.npy", np.ones((1, 24)))
    for command in "encode data.npy", "decode llrs.npy":
        assert "power of two" in pacfano(f"{command} -o b.npy -N 24 --bit-reversed", status=2)
    assert "even N" in pacfano("decode llrs.npy -o b.npy -N 25 --modulation qpsk", status=2)


def test_a_profile_from_another_tool_leaves_out_the_positions_that_are_not_transmitted(pacfano):
    order_of_5g = "0,1,2,4,8,3,5,9,6,10,12,7,11,13,14,15"
    command = f"code -N 12 -K 4 --reliability {order_of_5g}"
    assert "--rate-matching" in pacfano(command, status=2)
    assert "0330" in pacfano(f"{command} --rate-matching shorten")
    assert "0017" in pacfano(f"{command} --rate-matching puncture")

    printed = pacfano("code -N 12 --frozen-indices 0,1,2,3,4,5,8,9 --rate-matching shorten")
    assert "0330" in printed
    assert "positions 0 to 11 of 16 are transmitted" in printed


def test_ebn0_counts_only_the_transmitted_positions(pacfano):
    pacfano("simulate -N 10 -K 10 --conv 1 --ebn0 4 --errors 2000 --decoder sc -o a.csv")
    results = load_results("a.csv")
    assert results.experiment.n == 10
    uncoded_ber = 0.0125  # of BPSK at 4 dB
    assert results.fer[0] == pytest.approx(1 - (1 - uncoded_ber) ** 10, rel=0.07)


@pytest.mark.heavy
def test_optimize_keeps_the_length_and_the_rate_matching(pacfano):
    pacfano("optimize -N 40 -K 20 --rate-matching puncture --ebn0 4 --budget 0.04 -o best.toml")
    best = load_design("best.toml").code
    assert (best.n, best.k, best.rate_matching) == (40, 20, "puncture")


@pytest.mark.heavy
def test_sweep_keeps_the_length(pacfano):
    pacfano("sweep -N 24 -K 12 --channel-bits 5 --target-fer 0.02 --errors 100 --max-loss 1")
    assert load_design("build/sweep/design.toml").code == PacCode(24, 12)


@pytest.fixture
def two_codes(pacfano):
    """Return the flags for two codes: PAC(21,9) from a file, and PAC(32,16) by its name."""
    save_design(Design(PacCode(21, 9), max_cycles=500), "a.toml")
    return "--codes a.toml pac-32-16 --lanes 2"


def test_several_codes_are_generated_again_from_their_design_file(pacfano, two_codes):
    pacfano(f"generate {two_codes} -o ip")
    pacfano("generate --design ip/design.toml -o ip")
    assert CodeSet("ip/design.toml") == CodeSet(["a.toml", "pac-32-16"], lanes=2)
    command = "generate --codes ip/design.toml a.toml --lanes 2 -o ip"
    assert "would overwrite" in pacfano(command, status=2)


@pytest.mark.heavy
def test_one_of_several_codes_runs_on_the_rtl_and_on_a_board(pacfano, two_codes):
    save_design(CodeSet(["a.toml", "pac-32-16"], lanes=2), "both.toml")
    check_round_trip(pacfano, 32, 16, "--design both.toml --code 1", ON_VIRTUAL_BOARD)
    check_round_trip(pacfano, 21, 9, f"{two_codes} --code 0", "--on rtl")

    command = f"simulate {two_codes} --code 1 --ebn0 2 -o chip.csv {ON_VIRTUAL_BOARD}"
    pacfano(f"{command} --frames 300")
    pacfano(f"{command} --frames 600")  # resumes the first run
    chip = load_results("chip.csv")
    assert chip.points[2].bit_errors == chip.experiment.run(2, 0, 600).bit_errors > 0


def test_a_verb_selects_one_of_several_codes_or_says_why_it_cannot(pacfano, two_codes):
    assert "PAC(32,16)" in pacfano(f"code {two_codes} --code 1")
    for command, message in (
        (f"simulate {two_codes} --ebn0 2", "add --code"),
        (f"simulate {two_codes} --ebn0 2 --code 2", "--code must be"),
        ("simulate --ebn0 2 --code 0", "goes with --codes"),
        (f"generate {two_codes} -N 64 -o x", "-N is for one code"),
        (f"generate {two_codes} --front-end -o x", "--front-end"),
        ("generate --codes a.toml pac-128-64-fast -o x", "lanes is 8 and 16"),
        (f"optimize {two_codes} --ebn0 3 -o x.toml", "one design"),
        (f"sweep {two_codes}", "one design"),
        (f"size {two_codes} --frame-rate 1e5 --mhz 50 --ebn0 3 --fer 0.1", "one design"),
    ):
        assert message in pacfano(command, status=2)
