"""`decode` and `simulate` on unframed streams, with a sync word and a randomizer."""

import itertools
import re

import numpy as np
import pytest

from pacfano import Design, Experiment, ModelDecoder, PacCode, load_results
from pacfano.files import arrays, read_llrs
from pacfano.study import Failures

pytestmark = pytest.mark.usefixtures("shared_parser")

DESIGN = Design(PacCode(64, 32), sync_word="ccsds-64", randomizer="ccsds")
WORD = "-N 64 --sync-word ccsds-64"
LINK = f"{WORD} --randomizer ccsds --auto-gain"


def bursts(frames=40, turns=(1, -1), sigma=0.4, gains=(1,), is_qpsk=False):
    """Return payloads, their starts, their signs or turns, and noisy symbols with random gaps."""
    rng = np.random.default_rng(1)
    payloads = rng.integers(0, 2, (frames, 32))
    chosen = rng.choice(turns, frames)
    pieces = []
    for sent, turn in zip(1 - 2.0 * DESIGN.encode(payloads), chosen, strict=True):
        slot = np.concatenate([np.zeros(2 * rng.choice([0, 0, 1, 40, 99])), sent])
        slot = rng.choice(gains) * (slot + rng.normal(0, sigma, len(slot)))
        pieces.append(turn * (slot.view(complex) if is_qpsk else slot))
    starts = np.cumsum([len(piece) for piece in pieces]) - (64 if is_qpsk else 128)
    return payloads, starts, chosen, np.concatenate(pieces)


def status():
    return np.genfromtxt("s.csv", delimiter=",", names=True)


@pytest.mark.parametrize("decoder", ["fixed", "list"])
def test_frames_are_found_at_any_offset_gain_and_sign(pacfano, monkeypatch, decoder):
    monkeypatch.setattr(arrays, "PIECE_VALUES", 300)  # most batches end within a frame
    payloads, starts, signs, symbols = bursts(gains=np.geomspace(1e-6, 1e6, 9))
    np.concatenate([symbols, symbols[-128:-1]]).astype("<f4").tofile("in.f32")
    printed = pacfano(f"decode in.f32 -o out.npz --status s.csv {LINK} --decoder {decoder}")
    assert "warning" not in printed
    assert np.array_equal(np.load("out.npz")["bits"], payloads)
    assert np.array_equal(status()["start"], starts)
    assert np.array_equal(status()["inverted"], signs < 0)
    assert np.array_equal(status()["frame"], np.arange(40))


def test_bytes_reach_the_receiver_as_they_are(pacfano, monkeypatch):
    monkeypatch.setattr(arrays, "PIECE_VALUES", 300)
    *_, symbols = bursts(sigma=0.6, gains=(10, 60))
    soft = np.round(symbols).clip(-128, 127).astype(np.int8)
    soft.tofile("in.i8")
    pacfano(f"decode in.i8 -o out.npz {LINK}")
    expected = ModelDecoder(DESIGN.replace(auto_gain=True)).decode_stream(soft)
    for name, column in np.load("out.npz").items():
        assert np.array_equal(column, getattr(expected, name))


@pytest.mark.parametrize("gain", ["--sigma 0.4 --values samples", "--values samples"])
def test_a_start_counts_skipped_and_oversampled_samples(pacfano, gain):
    payloads, starts, _, symbols = bursts()
    noise = np.random.default_rng(2).normal(0, 0.2, 3 * len(symbols))
    np.save("in.npy", np.concatenate([np.ones(7), np.repeat(symbols, 3) + noise, [1]]))
    options = f"{WORD} --randomizer ccsds --skip-samples 7 --samples-per-symbol 3 {gain}"
    pacfano(f"decode in.npy -o out.npy --status s.csv {options}")
    assert np.array_equal(np.load("out.npy"), payloads)
    assert np.array_equal(status()["start"], 7 + 3 * starts)


@pytest.mark.parametrize("swapped", [False, True])
def test_each_frame_of_qpsk_may_have_its_own_rotation(pacfano, swapped):
    payloads, starts, turns, symbols = bursts(turns=(1, 1j, -1, -1j), is_qpsk=True)
    np.save("in.npy", 1j * symbols.conj() if swapped else symbols)
    printed = pacfano(f"decode in.npy -o out.npy --status s.csv {LINK} --modulation qpsk")
    assert "warning" not in printed
    assert np.array_equal(np.load("out.npy"), payloads)
    assert np.array_equal(status()["start"], starts)
    assert (status()["swapped_iq"] == swapped).all()
    # A swap after a turn is the same as a swap before the opposite turn.
    degrees = np.angle(turns.conj() if swapped else turns, deg=True)
    assert np.array_equal(status()["phase"], degrees % 360)


@pytest.mark.parametrize("output", ["out.npy", "out.csv", "out.npz", "out.mat"])
def test_noise_gives_an_empty_output_and_a_warning(pacfano, output):
    np.save("in.npy", np.random.default_rng(1).normal(size=5000))
    printed = pacfano(f"decode in.npy -o {output} --status s.csv {LINK}")
    assert "no whole frame" in printed and "Decoded 0 frames" in printed and "But" not in printed
    with open("s.csv") as file:
        assert file.read() == "frame,gave_up,cycles,start,inverted\n"
    if output == "out.npy":
        assert np.load(output).shape == (0, 32)


@pytest.mark.parametrize(
    ("spoil", "flags", "cure"),
    [
        (lambda x: x, f"{LINK} --sync-word 1234567812345678", "--sync-word ccsds-64"),
        (lambda x: x, f"{LINK} --sync-word ccsds-32 --max-cycles 200", "--sync-word ccsds-64"),
        (lambda x: x, f"{LINK} --randomizer none", "--randomizer ccsds"),
        (lambda x: x, f"{LINK} --randomizer ccsds-tc", "--randomizer ccsds"),
        (lambda x: x, f"{LINK} --conv 1101101", "--conv 1011011"),
        (lambda x: x + 3, LINK, "--input-offset"),
        (lambda x: x * 1j, LINK, "--phase"),
        (lambda x: np.repeat(x, 4), LINK, "--samples-per-symbol 4"),
        (lambda x: x.view(complex), LINK, "--modulation qpsk"),
        (lambda x: x / 1000, f"{WORD} --randomizer ccsds", "--auto-gain"),
    ],
)
@pytest.mark.heavy
def test_the_advice_for_a_stream_gives_the_sent_bits(pacfano, spoil, flags, cure):
    payloads, *_, symbols = bursts(frames=150)
    np.save("in.npy", spoil(symbols))
    printed = pacfano(f"decode in.npy -o out.npy {flags}")
    (advice,) = re.findall(rf"with ({cure}(?: [-\d.]+)?)(?=,|$)", printed, re.MULTILINE)
    assert "warning" not in pacfano(f"decode in.npy -o out.npy {flags} {advice}")
    assert np.array_equal(np.load("out.npy"), payloads)


@pytest.mark.heavy
def test_a_stream_that_is_read_as_frames_is_named(pacfano):
    np.save("in.npy", 12 * bursts()[-1])
    printed = pacfano("decode in.npy -o out.npy -N 64 --drop-partial --max-cycles 300")
    assert "sync words, which only --sync-word ccsds-64 takes out" in printed


def test_a_carrier_phase_and_a_poor_scale_are_warned_of(pacfano):
    symbols = bursts(sigma=0.2)[-1]
    np.save("in.npy", symbols * np.exp(1j * np.radians(50)))
    assert "carrier phase of 50 degrees" in pacfano(f"decode in.npy -o out.npy {LINK}")
    np.save("in.npy", symbols)
    assert "wants 4 to 32" in pacfano(f"decode in.npy -o out.npy {LINK} --input-scale 1")


def test_a_bad_value_is_refused_by_its_place(pacfano):
    np.save("in.npy", [0, 1, np.nan, *np.zeros(300)])
    assert "symbol 2," in pacfano(f"decode in.npy -o out.npy {LINK}", status=2)


@pytest.mark.heavy
def test_frames_with_only_a_randomizer_decode_and_its_absence_is_noticed(pacfano):
    design = DESIGN.replace(sync_word=None)
    rng = np.random.default_rng(1)
    payloads = rng.integers(0, 2, (100, 32))
    np.save("in.npy", 8 * (1 - 2.0 * design.encode(payloads) + rng.normal(0, 0.5, (100, 64))))
    for decoder in "fixed", "fano", "list":
        command = f"decode in.npy -o out.npy -N 64 --randomizer ccsds --decoder {decoder}"
        assert "warning" not in pacfano(command)
        assert np.array_equal(np.load("out.npy"), payloads)
    assert np.array_equal(ModelDecoder(design).decode(read_llrs("in.npy", design)).bits, payloads)
    assert "with --randomizer ccsds\n" in pacfano("decode in.npy -o out.npy -N 64")


@pytest.mark.parametrize("decoder", ["fixed", "sc"])
def test_simulate_loses_the_same_frames_as_without_a_word_and_the_missed_ones(decoder):
    options = {"decoder": decoder, "gain": (0.5, 2), "noise_share": 0.1}
    design = DESIGN.replace(auto_gain=True, max_cycles=300, sync_threshold=0.7)
    plain = design.replace(sync_word=None, randomizer=None)
    found = Experiment(design=design, **options).run(2.5, 0, 1000)
    cut_out = Experiment(design=plain, **options).run(2.5, 0, 1000)
    assert set(cut_out.failures[:20]) < set(found.failures)
    assert found.missed > 0 and found.undetected >= 0 and found.false_frames == 0
    assert 0 < found.frame_errors - cut_out.frame_errors <= found.missed
    assert found.empty == cut_out.empty and found.accepted_empty == 0
    assert 1000 * 128 < found.symbols < 1000 * 192


def test_the_counts_of_a_stream_do_not_depend_on_the_batches():
    design = Design(PacCode(64, 32), sync_word="EB90", sync_threshold=0.65, max_cycles=200)
    experiment = Experiment(design=design, noise_share=0.2)
    whole = experiment.run(4, 0, 2500)
    assert whole.false_frames > whole.false_accepted > 0 and whole.accepted_empty > 0
    edges = [0, 1, 7, 300, 2047, 2049, 2500]
    parts = [experiment.run(4, *span) for span in itertools.pairwise(edges)]
    assert sum(parts[1:], parts[0]) == whole


@pytest.mark.parametrize(
    "channel", ["--ebn0 3", "--ebn0 12 --fading frame", "--bsc 0.05", "--bec 0.4"]
)
def test_simulate_prints_stores_and_replays_the_counts_of_a_stream(pacfano, channel):
    command = f"simulate {LINK} --sync-threshold 0.75 {channel} --frames 500 --errors 999"
    printed = pacfano(f"{command} -o r.csv --save-failures f.npz")
    assert "MISSED" in printed and "false frames in" in printed
    assert ("would add 3.01 dB" in " ".join(printed.replace("#", "").split())) == (
        "ebn0" in channel
    )
    results = load_results("r.csv")
    ((point, tally),) = results.points.items()
    assert tally == results.experiment.run(point, 0, 500)
    assert 0 < tally.missed <= tally.frame_errors < 250
    assert len(Failures.load("f.npz").data) == min(tally.frame_errors, 100)
    pacfano("replay f.npz")


@pytest.mark.parametrize(
    "command",
    [
        "sweep",
        "optimize --ebn0 3 -o best.toml",
        "size --frame-rate 1e5 --mhz 50 --ebn0 3 --fer 0.1",
        "simulate --ebn0 3 --source direct",
        "simulate --ebn0 3 --buffer 2 --frame-period 200",
    ],
)
def test_what_needs_frames_that_are_cut_out_refuses_a_sync_word(pacfano, command):
    assert "takes no --sync-word" in pacfano(f"{command} {WORD}", status=2)
