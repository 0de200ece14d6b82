"""Input that does not fit is named with its cause, and input that does draws no warning."""

import re
from pathlib import Path

import numpy as np
import pytest
from support import kronecker, noisy

from pacfano.files import arrays
from pacfano.files.sample_gain import estimate_gain
from pacfano.golden import Awgn, Bec, Bsc, Design, ModelDecoder, PacCode, random_frames
from pacfano.golden.channels import q_function

pytestmark = pytest.mark.usefixtures("shared_parser")

DATA, LLRS = noisy(PacCode(), ebn0_db=3, frames=128)
SIGMA = Awgn.from_ebn0(3, 0.5).sigma
SAMPLES = LLRS * SIGMA**2 / 2
TWELVE_FRAMES_DATA, TWELVE_FRAMES_LLRS = noisy(PacCode(), ebn0_db=3, frames=12)


@pytest.mark.parametrize(("factor", "effect"), [(300, "saturate"), (0.003, "round to zero")])
def test_a_wrong_scale_gets_a_suggestion_that_works(pacfano, factor, effect):
    data, llrs = noisy(PacCode(), ebn0_db=3, frames=30)
    np.save("a.npy", factor * llrs)
    printed = pacfano("decode a.npy -o b.npy --max-cycles 3000")
    assert effect in printed
    advice = re.search(r"--input-scale \S+", printed).group()
    assert "warning" not in pacfano(f"decode a.npy -o b.npy {advice}")
    assert np.array_equal(np.load("b.npy"), data)


@pytest.mark.parametrize(
    "options", ["--bit-reversed", "--conv 1101101", "--bit-reversed --conv 1101101"]
)
def test_the_convention_that_fits_is_named(pacfano, options):
    np.save("data.npy", TWELVE_FRAMES_DATA)
    pacfano(f"encode data.npy -o words.npy {options}")
    channel = Awgn.from_ebn0(3, 0.5)
    np.save("a.npy", channel.transmit(np.load("words.npy"), np.random.default_rng(1)))
    assert f"they do with {options}\n" in pacfano("decode a.npy -o b.npy --max-cycles 20000")


def test_a_flipped_sign_changes_only_the_default_codes_last_bit():
    data, llrs = noisy(PacCode(), ebn0_db=4, frames=20)
    expected = data.copy()
    expected[:, -1] ^= 1
    assert np.array_equal(ModelDecoder(Design()).decode(-llrs).bits, expected)


def test_a_polynomial_copied_from_aff3ct_is_completed(pacfano):
    np.save("a.npy", TWELVE_FRAMES_LLRS)
    printed = pacfano("decode a.npy -o b.npy --conv 0o33 --max-cycles 20000")
    assert "they do with --conv 1011011" in printed


@pytest.mark.heavy
@pytest.mark.parametrize(("n", "k"), [(8, 4), (32, 16), (128, 64), (128, 16), (64, 57)])
def test_good_input_draws_no_warning(pacfano, n, k):
    code = PacCode(n, k)
    for seed, ebn0_db in enumerate((1, 2, 4, 7, 10)):
        awgn = Awgn.from_ebn0(ebn0_db, code.rate)
        for channel in (awgn, Bsc(q_function(1 / awgn.sigma)), Bec(1 - awgn.capacity)):
            for frames, decoder in ((8, "fixed"), (200, "sc")):
                _, llrs = random_frames(code, channel, frames, seed)
                np.save("a.npy", llrs)
                printed = pacfano(f"decode -N {n} -K {k} a.npy -o b.npy --decoder {decoder}")
                for line in printed.splitlines():
                    if "warning" in line:
                        assert "timed out" in line


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("name", "values", "given", "advice"),
    [
        ("a.npy", SAMPLES, "", "--values samples"),
        ("a.npy", LLRS * 3, "", "--values samples"),
        ("a.i8", (128 - 16 * LLRS).round().clip(0, 255).astype("u1"), "", "--format u8"),
        ("a.npy", (128 + LLRS).round().astype("u1"), "", "--input-offset 128"),
        ("a.npy", LLRS.round().clip(-15, 15) % 32, "", "--word-bits 5"),
        ("a.i8", LLRS.round().astype("<i2"), "", "--format i16"),
        ("a.f32", (SAMPLES + 1j * LLRS[::-1] / 9).astype("<c8"), "--ebn0 3", "--format cf32"),
        ("a.cf32", (SAMPLES.view(complex) / 2**0.5).astype("<c8"), "", "--modulation qpsk"),
        ("a.npy", LLRS.T, "", "--frames-in columns"),
        ("a.npy", LLRS, "--conv 0o3211", "--conv 1011011"),
        ("a.npy", LLRS, "--profile cutoff", "--profile rm"),
    ],
    ids=lambda argument: argument if isinstance(argument, str) else "",
)
def test_the_advice_mends_the_input(pacfano, name, values, given, advice):
    if name.endswith(".npy"):
        np.save(name, values)
    else:
        values.tofile(name)
    command = f"decode {name} -o b.npy --max-cycles 20000 {given}"
    assert advice in pacfano(command)
    assert "warning" not in pacfano(f"{command} {advice}")
    assert np.array_equal(np.load("b.npy"), DATA)


@pytest.mark.heavy
@pytest.mark.parametrize("deviation", [0.01, 1, 3, 9])
def test_noise_is_named_wherever_it_lies(pacfano, monkeypatch, deviation):
    monkeypatch.setattr(arrays, "PIECE_VALUES", 128 * 200)
    noise = np.random.default_rng(2).normal(0, deviation, (32, 128))
    np.save("a.npy", np.concatenate([LLRS, LLRS, noise, LLRS]))
    printed = pacfano("decode a.npy -o b.npy")
    first_named = int(re.search(r"warning: frames (\d+)", printed).group(1))
    assert abs(first_named - 2 * len(LLRS)) < 16
    np.save("a.npy", noise[:12])
    assert "the frames do not fit PAC(128,64)" in pacfano("decode a.npy -o b.npy")


def test_zeros_and_bits_are_no_llrs(pacfano):
    np.save("a.npy", 0 * LLRS[:2])
    assert "every LLR is zero" in pacfano("decode a.npy -o b.npy")
    np.save("a.npy", PacCode().encode(DATA))
    assert "no value is negative" in pacfano("decode a.npy -o b.npy")


@pytest.mark.parametrize("ebn0_db", [1, 3, 8])
@pytest.mark.parametrize("amplitude", [1e-3, 900])
def test_the_gain_of_samples_is_estimated(ebn0_db, amplitude):
    factor = amplitude * Awgn.from_ebn0(ebn0_db, 0.5).sigma ** 2 / 2
    _, llrs = noisy(PacCode(), ebn0_db, frames=200)
    assert estimate_gain(llrs * factor, 0.5) * factor == pytest.approx(1, rel=0.06)


@pytest.mark.parametrize("noise_option", ["", "--ebn0 3"])
def test_a_radios_integers_decode_at_any_gain(pacfano, noise_option):
    (SAMPLES * 1500).round().astype("<i2").tofile("a.cs16")
    (SAMPLES * 30 + 127.5).round().astype("u1").tofile("a.cu8")
    for name in "a.cs16", "a.cu8":
        assert "warning" not in pacfano(f"decode {name} -o b.npy --modulation qpsk {noise_option}")
        assert np.array_equal(np.load("b.npy"), DATA)


def test_systematic_frames_hold_their_data(pacfano):
    Path("a.txt").write_text("4 4 -4 -4 4 4 -4 -4\n4 -4 -4 4 4 -4 -4 4\n")
    assert pacfano("decode a.txt -N 8 --conv 1 --systematic -o -").startswith("1 0 1 1\n0 1 1 0\n")
    np.save("data.npy", DATA)
    pacfano("encode data.npy -o words.npy --conv 1 --systematic")
    codewords = np.load("words.npy")
    is_data = PacCode(conv="1").data_mask == 1
    assert np.array_equal(codewords[:, is_data], DATA)
    u = (codewords @ kronecker(128)) % 2
    assert not u[:, ~is_data].any()
    assert "no --systematic form" in pacfano(
        "encode data.npy -o x.npy -N 2 -K 1 --profile 8 --conv 11 --systematic", status=2
    )


def test_data_bits_in_bit_reversed_order(pacfano):
    order = [int(f"{i:07b}"[::-1], 2) for i in range(128)]
    v = np.zeros((len(DATA), 128), np.uint8)
    v[:, PacCode().data_mask == 1] = DATA
    reversed_data = v[:, order][:, PacCode().data_mask[order] == 1]
    np.save("a.npy", LLRS[:, order])
    pacfano("decode a.npy -o b.npy --bit-reversed --bit-reversed-data")
    assert np.array_equal(np.load("b.npy"), reversed_data)
    pacfano("encode b.npy -o c.npy --bit-reversed-data")
    assert np.array_equal(np.load("c.npy"), PacCode().encode(DATA))
