"""Advice is true: following it word for word gives the sent bits, and good input draws none."""

import json
import re
import warnings
from pathlib import Path

import numpy as np
import pytest
from spoiling import (
    FAULTS,
    INCURABLE,
    Recording,
    decode,
    follow,
    record,
    share_right,
    share_right_in_best_orientation,
)

from pacfano import Awgn, Crc, Design, InputError, ModelDecoder, PacCode
from pacfano.files import arrays, read_llrs

pytestmark = [pytest.mark.heavy, pytest.mark.usefixtures("shared_parser")]

MOST = 0.7  # Noise spoils a few frames too, but never this many.
CODES = [(64, 32, None), (32, 16, None), (128, 64, None), (64, 16, "ccsds"), (64, 22, None)]
DATA = np.random.default_rng(0).integers(0, 2, (20, 32))
CODE = PacCode(64, 32)
SIGNS = 1 - 2.0 * CODE.encode(DATA)


def received(symbols, sigma=0.45):
    noise = np.random.default_rng(1).normal(0, sigma, (*symbols.shape, 2))
    return symbols + noise.view(complex)[..., 0]


def stream(samples, **options):
    """Write `samples` of `DATA` as cf32, and return their recording."""
    samples.astype("<c8").tofile("in.cf32")
    flags = {"--" + name.replace("_", "-"): value for name, value in options.items()}
    return Recording("in.cf32", {"-N": "64", "-K": "32"} | flags, DATA)


def follow_all_advice(pacfano, recording):
    """Return "cured", "warned" or "silent". Fail if the advice is untrue or leads to more."""
    printed = decode(pacfano, recording)
    if not follow(recording, printed):
        return "warned" if printed else "silent"
    assert not decode(pacfano, recording), printed
    if share_right(recording) < MOST:
        assert any("even then" in warning for warning in printed), printed
        assert share_right_in_best_orientation(pacfano, recording) >= MOST, printed
    return "cured"


def check_random_faults(pacfano, seeds):
    curable = cured = 0
    for seed in seeds:
        rng = np.random.default_rng(seed)
        kind = str(rng.choice(list(FAULTS)))
        n, k, crc = CODES[rng.integers(len(CODES))]
        faults = rng.choice(FAULTS[kind], rng.integers(1, 3), replace=False).tolist()
        ebn0_db = int(rng.choice([4, 6, 9])) + 3 * ("hard bits" in faults)
        recording = record(kind, n, k, ebn0_db, rng.choice([10, 40]), faults, rng, crc)
        outcome = follow_all_advice(pacfano, recording)
        if outcome == "silent":  # That is right only for what docs/files.md lists as silent.
            assert share_right_in_best_orientation(pacfano, recording) >= MOST, (seed, faults)
        elif not INCURABLE & set(faults):
            curable += 1
            cured += outcome == "cured"
    assert cured >= 0.85 * curable > 0


def test_advice_on_one_or_two_random_faults_gives_the_sent_bits(pacfano):
    check_random_faults(pacfano, range(40))


@pytest.mark.slow
def test_advice_on_many_more_random_faults(pacfano):
    check_random_faults(pacfano, range(40, 240))


@pytest.mark.parametrize("kind", FAULTS)
def test_good_input_draws_no_warning(pacfano, kind):
    rng = np.random.default_rng(1)
    for n, k, crc in CODES:
        for ebn0_db, frames in (2, 100), (3, 1), (5, 10), (20, 30):
            assert not decode(pacfano, record(kind, n, k, ebn0_db, frames, [], rng, crc))


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
@pytest.mark.parametrize("ones", [0, 3])
def test_data_that_are_mostly_zeros_are_no_dc_offset(pacfano, modulation, ones):
    data = DATA * (np.arange(32) >= 32 - ones)
    signs = 1 - 2.0 * CODE.encode(data)
    symbols = signs.view(complex) if modulation == "qpsk" else signs
    assert not decode(pacfano, stream(received(symbols), modulation=modulation))
    assert np.array_equal(np.load("out.npy"), data)


QPSK = SIGNS.view(complex)
TURN = np.exp(1j * np.radians(60))


@pytest.mark.parametrize(
    ("samples", "given", "advice"),
    [
        (received(SIGNS) * TURN, {}, r"--phase (5[89]|6[012])"),
        (received(SIGNS) * 1j, {}, r"--phase (8[89]|9[012])"),
        (1j * received(QPSK).conj(), {"modulation": "qpsk"}, "--swap-iq"),
        (received(QPSK) + 2 - 1j, {"modulation": "qpsk"}, r"--input-offset [12][.\d]*,-[01][.\d]*"),
        (received(SIGNS.repeat(2, axis=1)), {}, "--samples-per-symbol 2"),
        (received(SIGNS) * np.geomspace(1, 30, 20)[:, None], {}, "--auto-gain"),
        (received(SIGNS) * np.geomspace(1, 30, 20)[:, None], {"decoder": "list"}, "--auto-gain"),
        (received(np.append([1] * 10, SIGNS)), {"drop_partial": ""}, "--skip-samples 10"),
        (received(np.append([0] * 300, SIGNS)), {"drop_partial": ""}, "--skip-samples 300"),
        (received(np.append([0] * 128, SIGNS)), {"drop_partial": ""}, "--skip-samples 128"),
        (received(SIGNS) * TURN, {"phase": "-60"}, r"--phase (5[89]|6[012])"),
        (received(SIGNS), {"bit_reversed": ""}, "without --bit-reversed"),
    ],
    ids=lambda argument: argument if isinstance(argument, str) else "",
)
def test_what_a_radio_does_has_one_option(pacfano, samples, given, advice):
    recording = stream(samples, **given)
    printed = decode(pacfano, recording)
    assert re.search(f"they do (with )?{advice}$", printed[0])
    follow(recording, printed)
    assert not decode(pacfano, recording)
    assert share_right(recording) == 1


@pytest.mark.parametrize("turns", [0.5, 100])
def test_a_drifting_phase_is_left_to_a_demodulator(pacfano, turns):
    drift = np.exp(2j * np.pi * np.linspace(0, turns, SIGNS.size))
    recording = stream(received(SIGNS).ravel() * drift)
    (warning,) = decode(pacfano, recording)
    assert "lies on Q" in warning and "demodulator" in warning and "--" not in warning


@pytest.mark.parametrize("given", [{}, {"auto_gain": ""}, {"decoder": "sc"}])
@pytest.mark.parametrize(
    "last_frames", [np.roll(SIGNS[-3:], 1), np.zeros((3, 64))], ids=["slipped", "silent"]
)
def test_a_few_bad_frames_among_good_ones_are_named(pacfano, last_frames, given):
    recording = stream(received(np.vstack([SIGNS, SIGNS, last_frames])), **given)
    (warning,) = decode(pacfano, recording)
    assert "frames 40 to 42 " in warning and "--" not in warning


def test_true_llrs_of_a_weaker_channel_among_strong_ones_draw_no_warning(pacfano):
    parts = [2 * received(SIGNS, sigma).real / sigma**2 for sigma in (0.3, 0.35, 0.75, 0.3)]
    np.save("in.npy", np.vstack(parts))
    assert not decode(pacfano, Recording("in.npy", {"-N": "64"}, DATA))


def test_no_advice_skips_the_good_frames_before_a_lost_sample(pacfano):
    recording = stream(received(np.delete(SIGNS, 3 * 64)), drop_partial="")
    (warning,) = decode(pacfano, recording)
    assert "do not fit" in warning and "--" not in warning


@pytest.mark.parametrize("function", [np.abs, np.exp])
def test_values_that_have_lost_their_sign_are_not_taken_for_zero_data(pacfano, function):
    np.save("in.npy", function(2 * received(SIGNS, sigma=0.6).real / 0.6**2))
    (warning,) = decode(pacfano, Recording("in.npy", {"-N": "64"}, DATA))
    assert "never cross it" in warning


def test_noiseless_values_of_which_half_round_to_zero_draw_a_warning(pacfano):
    np.save("in.npy", np.where(SIGNS > 0, 0.56, -0.44))
    assert follow_all_advice(pacfano, Recording("in.npy", {"-N": "64"}, DATA)) == "cured"


def test_even_one_frame_of_hard_bits_is_known(pacfano):
    np.save("in.npy", CODE.encode(DATA[:1]))
    recording = Recording("in.npy", {"-N": "64"}, DATA[:1])
    assert follow_all_advice(pacfano, recording) == "cured"
    assert recording.options["--input-offset"] == "0.5"
    np.save("in.npy", PacCode(16).encode(DATA[:1, :8]))
    assert "they are bits" in pacfano("decode in.npy -N 16 -o out.npy")


def test_a_repeated_frame_is_not_taken_for_oversampling(pacfano):
    signs = 1 - 2.0 * PacCode(16).encode(np.ones((150, 8), int))
    received(signs.view(complex), sigma=0.56).astype("<c8").tofile("in.cf32")
    assert "warning" not in pacfano("decode in.cf32 -N 16 --modulation qpsk -o out.npy")


def test_a_header_overrules_the_format_with_a_warning(pacfano):
    np.save("in.npy", 8 * SIGNS)
    assert "has a npy header" in pacfano("decode in.npy -N 64 --format f32 -o out.npy")
    assert np.array_equal(np.load("out.npy"), DATA)


def test_a_partial_fit_is_no_cure(pacfano):
    # Each half frame is sent twice, which satisfies many of the parity checks, and not all.
    halves = SIGNS.reshape(-1, 32)
    (warning,) = decode(pacfano, stream(received(np.hstack([halves, halves]))))
    assert "do not fit" in warning and "tried were" in warning and "--" not in warning


def test_a_level_that_changes_in_a_later_batch_is_cured(pacfano, monkeypatch):
    monkeypatch.setattr(arrays, "PIECE_VALUES", 64 * 10)
    levels = np.where(np.arange(20) < 14, 1, 10)[:, None]
    recording = stream(received(SIGNS) * levels)
    assert follow_all_advice(pacfano, recording) == "cured"
    assert "--auto-gain" in recording.options


def test_an_inverted_spectrum_is_silent_and_has_an_option(pacfano):
    recording = stream(received(QPSK).conj(), modulation="qpsk")
    assert not decode(pacfano, recording)
    assert np.flatnonzero((np.load("out.npy") != DATA).any(axis=0)).tolist() == [30, 31]
    recording.options["--invert-spectrum"] = ""
    assert not decode(pacfano, recording)
    assert share_right(recording) == 1


def unsigned_recording(name, datatype, zero):
    """Write QPSK as unsigned numbers in which `zero` stands for 0, with SigMF metadata."""
    numbers = received(QPSK).view(float) * zero / 5 + zero
    numbers.round().astype({"cu8": "u1", "cu16_le": "<u2"}[datatype]).tofile(name)
    Path("in.sigmf-meta").write_text(json.dumps({"global": {"core:datatype": datatype}}))
    return Recording(name, {"-N": "64", "--modulation": "qpsk"}, DATA)


@pytest.mark.parametrize(
    ("name", "datatype", "zero", "offset"),
    [
        ("in.cu8", "cu8", 127.4, "127.4"),
        ("in.cu8", "cu8", 127.4, "-0.1"),
        ("in.cu8", "cu8", 127.4, "127.4,127.6"),
        ("in.sigmf-data", "cu8", 127.4, "127.4"),
        ("in.sigmf-data", "cu16_le", 32768, "32768"),
    ],
)
def test_the_offset_of_unsigned_samples_is_taken_once(pacfano, name, datatype, zero, offset):
    recording = unsigned_recording(name, datatype, zero)
    recording.options["--input-offset"] = offset
    assert not decode(pacfano, recording)
    assert share_right(recording) == 1


@pytest.mark.parametrize("zero", [40, 100])
def test_the_offset_that_is_advised_for_unsigned_samples_cures_them(pacfano, zero):
    recording = unsigned_recording("in.sigmf-data", "cu8", zero)
    assert follow_all_advice(pacfano, recording) == "cured"
    assert share_right(recording) == 1


@pytest.mark.parametrize("given", [{}, {"--input-offset": "0.5"}, {"--format": "u8"}])
def test_hard_bits_get_their_sign(pacfano, given):
    CODE.encode(DATA).tofile("in.i8")
    recording = Recording("in.i8", {"-N": "64"} | given, DATA)
    assert follow(recording, decode(pacfano, recording))
    assert not decode(pacfano, recording)
    assert share_right(recording) == 1


@pytest.mark.parametrize("decoder", ["fixed", "list"])
@pytest.mark.parametrize(
    ("sent", "given", "named"),
    [
        ("0x11021", {"--crc": "0x1021"}, "read as a CRC of 12 bits.* with --crc 0x11021$"),
        ("ccsds", {"--crc": "16"}, "16 bits, so the CRC's convention .* with --crc crc16-"),
        ("crc16-modbus", {"--crc": "16"}, "convention"),
        ("0x11021:0:0x4601", {"--crc": "16"}, "with --crc 0x11021:0x0:0x4601$"),
        ("16", {"--crc": "16", "--flip-sign": ""}, "without --flip-sign$"),
        ("16", {"--crc": "16", "-K": "64"}, "with -K 48$"),
    ],
)
def test_the_crc_that_passes_is_named(pacfano, decoder, sent, given, named):
    recording = record("llrs", 128, 48, 5, 12, [], np.random.default_rng(1), sent)
    del recording.options["--max-cycles"]
    recording.options |= given | {"--decoder": decoder}
    printed = decode(pacfano, recording)
    assert re.search(named, "\n".join(printed), re.MULTILINE)
    assert follow(recording, printed)
    assert not decode(pacfano, recording)
    assert share_right(recording) == 1


def test_a_crc_that_is_not_found_is_still_named_as_the_cause(pacfano):
    recording = record("llrs", 64, 16, 6, 12, [], np.random.default_rng(1), "0x1abcd")
    recording.options["--crc"] = "16"
    (warning,) = decode(pacfano, recording)
    assert "convention is the likely cause" in warning and "--" not in warning


def test_encode_shows_the_width_of_the_crc(pacfano):
    np.save("data.npy", DATA)
    printed = pacfano("encode data.npy -o words.npy -K 32 --crc 0x1021")
    assert f"{Crc(0x1021).width}-bit CRC 0x1021" in printed


def test_complex_noise_at_an_odd_length_draws_a_warning(pacfano):
    received(np.zeros((30, 63))).astype("<c8").tofile("in.cf32")
    assert "do not fit PAC(63,31)" in pacfano("decode in.cf32 -N 63 -o out.npy")


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--phase 10", "--phase is for complex samples"),
        ("--swap-iq", "--swap-iq is for complex samples"),
        ("--input-offset 1,2", "a pair for --input-offset is for complex samples"),
        ("--input-offset 1,2,3", "one number, or a pair"),
        ("--invert-spectrum", "goes with --modulation qpsk"),
        ("--samples-per-symbol 0", "from 1 to 64"),
    ],
)
def test_a_radios_option_that_cannot_apply_is_refused(pacfano, options, cause):
    np.save("a.npy", SIGNS)
    assert cause in pacfano(f"decode a.npy -N 64 -o b.npy {options}", status=2)


def test_python_gets_the_same_options_and_advice(tmp_path):
    path = tmp_path / "in.cf32"
    (1j * received(QPSK.repeat(2, axis=1)).conj()).astype("<c8").tofile(path)
    design = Design(CODE)
    with pytest.warns(UserWarning) as caught:
        read_llrs(path, design, modulation="qpsk")
    assert str(caught[0].message).endswith("with samples_per_symbol=2, swap_iq=True")
    with warnings.catch_warnings(action="error"):
        read_llrs(path, design, check=False)
        llrs = read_llrs(path, design, modulation="qpsk", samples_per_symbol=2, swap_iq=True)
    assert np.array_equal(ModelDecoder(design).decode(llrs).bits, DATA)
    with pytest.raises(InputError, match="did you mean swap_iq"):
        read_llrs(path, design, swapiq=True)


def test_sigma_is_that_of_one_sample(tmp_path):
    np.save(tmp_path / "a.npy", SIGNS.repeat(4, axis=1))
    options = {"samples_per_symbol": 4, "sigma": 1.0, "check": False}
    llrs = read_llrs(tmp_path / "a.npy", Design(CODE), **options)
    assert np.allclose(llrs, 4 * SIGNS * 2 / Awgn(1.0).sigma ** 2)
