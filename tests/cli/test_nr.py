"""The commands with 5G codes, CRC tries and repetition."""

import nr_standard
import numpy as np
import pytest

from pacfano import Awgn, NrCode, load_design, load_results

DCI = "--nr dci -K 40 -N 216"
RNTI = 0x4601


def save_frames(channel, a, e, ebn0_db=6, count=30):
    """Save payloads, the standard's codewords for them, and their LLRs. Return the payloads."""
    rng = np.random.default_rng(1)
    payloads = rng.integers(0, 2, (count, a))
    words = np.array([nr_standard.encode(channel, payload, e, RNTI) for payload in payloads])
    np.save("payloads.npy", payloads)
    np.save("words.npy", words)
    np.save("llrs.npy", Awgn.from_ebn0(ebn0_db, a / e).transmit(words, rng))
    return payloads


@pytest.mark.parametrize(
    ("size", "flags"),
    [
        (("pbch", 32, 864), "--nr pbch"),
        (("dci", 40, 216), f"{DCI} --rnti {RNTI:#x}"),
        (("uci", 16, 60), "--nr uci -K 16 -N 60"),
        (("uci", 361, 1089), "--nr uci -K 361 -N 1089"),
    ],
    ids=["pbch", "dci", "short uci", "segmented uci"],
)
def test_the_standards_frames_are_encoded_and_decoded_without_a_warning(pacfano, size, flags):
    payloads = save_frames(*size, ebn0_db=7, count=12)
    assert "warning" not in pacfano(f"encode payloads.npy -o sent.npy {flags}")
    assert np.array_equal(np.load("sent.npy"), np.load("words.npy"))
    for decoder in "fixed", "list --list-size 8":
        assert "warning" not in pacfano(f"decode llrs.npy -o bits.npy {flags} --decoder {decoder}")
        assert np.array_equal(np.load("bits.npy"), payloads)


def test_a_wrong_or_missing_rnti_is_named(pacfano):
    save_frames("dci", 40, 216)
    assert f"--rnti {RNTI}" in pacfano(f"decode llrs.npy -o bits.npy {DCI} --rnti 0x1234")
    assert "give yours with --rnti" in pacfano(f"encode payloads.npy -o sent.npy {DCI}")
    printed = pacfano(f"decode llrs.npy -o bits.npy {DCI} --rnti {RNTI ^ 1}")
    assert "wrong last bit" in printed and "30 more failed the CRC" in printed


def test_frames_that_are_still_scrambled_draw_that_advice(pacfano):
    save_frames("uci", 32, 108)
    np.save("llrs.npy", np.load("llrs.npy") * np.random.default_rng(2).choice([-1, 1], 108))
    printed = pacfano("decode llrs.npy -o bits.npy --nr uci -K 32 -N 108 --max-cycles 2000")
    assert "descrambled" in printed


@pytest.mark.parametrize(
    ("command", "named"),
    [
        ("code --nr pbch --conv 111", "--conv"),
        ("code --nr pbch --profile rm", "--profile"),
        ("code --nr pbch --crc 16", "--crc"),
        ("code --nr pbch -K 24", "PBCH has one size"),
        ("simulate --ebn0 3 --nr uci -K 20 -N 64 --rnti 1", "--rnti"),
        ("simulate --ebn0 3 --crc-tries 4", "--crc"),
        ("generate --nr uci -K 400 -N 1200 -o ip", "segmented UCI"),
    ],
)
def test_what_does_not_go_with_5g_is_refused_by_name(pacfano, command, named):
    assert named in pacfano(command, status=2)


def test_simulate_shows_the_tries_and_resumes(pacfano):
    command = "simulate --nr uci -K 16 -N 48 --ebn0 3 --noise-share 0.5 --errors 9999 -o a.csv"
    assert "8 tries" in pacfano(f"{command} --frames 1024")
    pacfano(f"{command} --frames 4096")
    results = load_results("a.csv")
    assert results.experiment.design.code == NrCode("uci", 16, 48)
    assert results.points[3].frames == 4096
    assert results.points[3].false_acceptance == pytest.approx(8 / 64, rel=0.25)


@pytest.mark.heavy
def test_optimize_keeps_the_standards_code(pacfano):
    pacfano("optimize --nr uci -K 20 -N 64 --ebn0 3 --budget 0.01 -o best.toml")
    best = load_design("best.toml")
    assert best.code == NrCode("uci", 20, 64) and best.crc_tries == 8
