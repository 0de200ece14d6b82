"""Any length, and several codes, in each verb."""

import numpy as np
import pytest

from pacfano import Awgn, CodeSet, Design, PacCode, load_design, load_results, save_design


def there_and_back(pacfano, n, k, options, extra=""):
    rng = np.random.default_rng(1)
    np.save("data.npy", data := rng.integers(0, 2, (30, k)))
    pacfano(f"encode data.npy -o words.npy {options}")
    assert np.load("words.npy").shape == (30, n)
    np.save("llrs.npy", Awgn.from_ebn0(7, k / n).transmit(np.load("words.npy"), rng))
    assert "warning" not in pacfano(f"decode llrs.npy -o found.npy {options} {extra}")
    assert np.array_equal(np.load("found.npy"), data)


@pytest.mark.parametrize(
    ("options", "extra"),
    [
        ("--rate-matching puncture --llrs-per-beat 4", "--on board --port virtual"),
        ("--rate-matching shorten --crc 6", "--decoder list"),
        ("--rate-matching puncture --conv 1 --systematic --bit-reversed-data", "--decoder fano"),
    ],
)
def test_files_hold_the_bits_that_are_sent(pacfano, options, extra):
    there_and_back(pacfano, 45, 17, f"-N 45 -K 17 {options}", extra)


def test_the_other_rate_matching_is_named_and_what_needs_a_power_of_two_is_refused(pacfano):
    there_and_back(pacfano, 96, 48, "-N 96 -K 48 --rate-matching puncture")
    assert "do with --rate-matching puncture" in pacfano("decode llrs.npy -o b.npy -N 96 -K 48")
    for verb in "encode data.npy", "decode llrs.npy":
        assert "power of two" in pacfano(f"{verb} -o b.npy -N 96 -K 48 --bit-reversed", 2)
    assert "even N" in pacfano("decode llrs.npy -o b.npy -N 97 --modulation qpsk", 2)


def test_a_profile_from_another_tool_leaves_out_what_is_not_sent(pacfano):
    order = "0,1,2,4,8,3,5,9,6,10,12,7,11,13,14,15"  # that of 5G
    assert "--rate-matching" in pacfano(f"code -N 12 -K 4 --reliability {order}", 2)
    for way, profile in ("shorten", "0330"), ("puncture", "0017"):
        assert profile in pacfano(f"code -N 12 -K 4 --reliability {order} --rate-matching {way}")
    printed = pacfano("code -N 12 --frozen-indices 0,1,2,3,4,5,8,9 --rate-matching shorten")
    assert "0330" in printed and "bits 0 to 11 of 16 are sent" in printed


def test_the_studies_count_the_bits_that_are_sent(pacfano):
    pacfano("simulate -N 10 -K 10 --conv 1 --ebn0 4 --errors 2000 --decoder sc -o a.csv")
    run = load_results("a.csv")
    assert run.experiment.n == 10 and run.fer[0] == pytest.approx(1 - (1 - 0.0125) ** 10, rel=0.07)
    pacfano("optimize -N 40 -K 20 --rate-matching puncture --ebn0 4 --budget 0.04 -o best.toml")
    best = load_design("best.toml").code
    assert (best.n, best.k, best.rate_matching) == (40, 20, "puncture")
    pacfano("sweep -N 24 -K 12 --channel-bits 5 --target-fer 0.02 --errors 100 --max-loss 1")
    assert load_design("build/sweep/design.toml").code == PacCode(24, 12)


def test_every_verb_takes_several_codes_or_says_why_not(pacfano):
    save_design(Design(PacCode(21, 9), max_cycles=500), "a.toml")
    codes = "--codes a.toml pac-32-16 --lanes 2"
    pacfano(f"generate {codes} -o ip")
    pacfano("generate --design ip/design.toml -o ip")
    assert CodeSet("ip/design.toml") == CodeSet(["a.toml", "pac-32-16"], lanes=2)
    there_and_back(pacfano, 32, 16, "--design ip/design.toml --code 1", "--on board --port virtual")
    there_and_back(pacfano, 21, 9, f"{codes} --code 0", "--on rtl")
    for place in "board --port virtual", "board --port virtual --frames 600":  # it resumes
        pacfano(f"simulate {codes} --code 1 --ebn0 2 --frames 300 -o chip.csv --on {place}")
    chip = load_results("chip.csv")
    assert chip.points[2].bit_errors == chip.experiment.run(2, 0, 600).bit_errors > 0
    assert "PAC(32,16)" in pacfano(f"code {codes} --code 1")
    for command, message in (
        (f"simulate {codes} --ebn0 2", "add --code"),
        (f"simulate {codes} --ebn0 2 --code 2", "--code must be"),
        ("simulate --ebn0 2 --code 0", "goes with --codes"),
        (f"generate {codes} -N 64 -o x", "-N is for one code"),
        (f"generate {codes} --front-end -o x", "--front-end"),
        ("generate --codes a.toml pac-128-64-fast -o x", "lanes is 8 and 16"),
        ("generate --codes ip/design.toml a.toml --lanes 2 -o ip", "would overwrite"),
        (f"optimize {codes} --ebn0 3 -o x.toml", "one design"),
        (f"sweep {codes}", "one design"),
        (f"size {codes} --frame-rate 1e5 --mhz 50 --ebn0 3 --fer 0.1", "one design"),
    ):
        assert message in pacfano(command, 2)
