"""The commands for a whole receiver: CRC, automatic gain, frames of noise, and deadlines."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest

from pacfano import Awgn, Design, PacCode, load_design, load_results

OPTIONS = "-N 32 -K 10 --crc 6 --auto-gain"


@pytest.mark.heavy
def test_payloads_come_back_at_any_gain_and_noise_is_flagged(pacfano):
    rng = np.random.default_rng(1)
    payloads = rng.integers(0, 2, (40, 10))
    np.save("payloads.npy", payloads)
    pacfano(f"encode payloads.npy -o words.npy {OPTIONS}")
    gains = np.geomspace(1e-4, 1e4, 40)[:, None]
    samples = gains * Awgn(0.4).transmit(np.load("words.npy"), rng)
    noise_frame = 7
    samples[noise_frame] = rng.normal(size=32)
    has_payload = np.arange(40) != noise_frame
    np.save("samples.npy", samples)
    for place in "model", "board --port virtual":
        printed = pacfano(f"decode samples.npy -o b.npz --status s.csv {OPTIONS} --on {place}")
        assert "1 more failed the CRC" in printed and printed.count("warning") == 1
        status = np.genfromtxt("s.csv", delimiter=",", names=True)
        decoded = np.load("b.npz")
        assert np.flatnonzero(status["crc_failed"]).tolist() == [noise_frame]
        assert np.flatnonzero(decoded["crc_failed"]).tolist() == [noise_frame]
        assert np.array_equal(decoded["bits"][has_payload], payloads[has_payload])

    limits = "--ebn0 1 --frames 300 --errors 999"
    pacfano(f"simulate {OPTIONS} {limits} --on board --port virtual -o chip.csv")
    chip = load_results("chip.csv")
    counted = chip.points[1]
    expected = chip.experiment.run(1, 0, 300)
    assert expected.rejected > 10
    for name in "frame_errors", "rejected", "bit_errors", "work_total":
        assert getattr(counted, name) == getattr(expected, name)


@pytest.mark.heavy
def test_a_link_is_sized_simulated_and_drawn(pacfano):
    link = "--ebn0 14 --fading symbol --noise-share 0.01 --gain 0.5:2"
    printed = pacfano(f"size {OPTIONS} {link} --frame-rate 1e6 --mhz 30 --fer 0.01 -o link.toml")
    design = load_design("link.toml")
    assert "every 30 clocks" in printed and design.cores == 2 and design.llrs_per_beat > 1
    unsized = design.replace(cores=1, buffer=0, llrs_per_beat=None)
    assert unsized == Design(PacCode(32, 16), crc=6, auto_gain=True)
    printed = pacfano(
        f"simulate --design link.toml {link} --frame-period 30 --frames 2e4 -o a.json "
        "--latency-plot a.png --plot b.png --save-failures f.npz"
    )
    assert all(name in printed for name in ("CUT", "UNDET", "NOISE", "ACCEPTED"))
    assert load_results("a.json").fer[0] < 0.01 and Path("a.png").exists()
    pacfano("plot a.json --latency -o c.svg")
    assert "frames fail again" in pacfano("replay f.npz --decoder list")
    assert "PAC(64,26)" in pacfano("code --design link.toml -N 64")
    assert "PAC(32,10)" in pacfano("code --design link.toml --crc none")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("simulate --ebn0 3 --frame-period 200", "needs a design with --buffer"),
        ("simulate --ebn0 3 --frame-period 135 --buffer 4", "needs 136 from frame to frame"),
        ("simulate --ebn0 3 --frame-period 200 --buffer 4 --on rtl", "on the model"),
        ("simulate --ebn0 3 --latency-plot a.png", "needs --frame-period"),
        ("simulate --bsc 0.1 --fading frame", "--fading goes with --ebn0"),
        ("simulate --ebn0 3 --on board --gain 2", "tester has no --gain"),
        ("simulate --ebn0 3 --on board --fading frame", "tester has no --fading frame"),
        ("decode x -o - --auto-gain --ebn0 3", "--auto-gain needs neither"),
        ("encode x -o - --crc 8 --systematic", "--crc goes with neither"),
        ("code --crc crc16-xmodm", "did you mean crc16-xmodem"),
        ("size --frame-rate 1e7 --mhz 50 --ebn0 3 --fer 0.01", "several decoders"),
    ],
)
def test_what_does_not_go_together_is_refused_by_name(pacfano, command, cause):
    assert cause in pacfano(command, status=2)


@pytest.mark.heavy
def test_the_example_gets_every_payload_back_and_flags_the_rest(tmp_path, monkeypatch, capsys):
    example = Path(__file__).parents[2] / "examples" / "receiver" / "receive.py"
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("sys.argv", [str(example)])
    runpy.run_path(str(example), run_name="__main__")
    payload_line, noise_line, undetected_line = capsys.readouterr().out.splitlines()
    recovered, _, payloads, *_ = payload_line.split()
    assert int(recovered) == int(payloads) > 500
    flagged, _, noise_frames, *_ = noise_line.split()
    assert int(flagged) == int(noise_frames) > 40
    assert undetected_line.startswith("0 ")


def test_simulate_gives_both_spacings_and_size_recommends_dropping(pacfano):
    printed = pacfano("simulate --buffer 8 --frame-period 160 --ebn0 3.5 --frames 4000")
    assert "The ports accept a frame every 136 clocks" in printed
    assert re.search("The cores decode a frame every 18[0-4] clocks at 3.5", printed)
    assert "--overload drop saves" in printed

    size = "size -N 16 -K 5 --frame-rate 1e6 --mhz 60 --ebn0 5 --fer 0.1 -o link.toml"
    assert "Add --overload drop" in pacfano(size)
    assert load_design("link.toml").overload == "abort"
    assert "Add --overload drop" not in pacfano(f"{size} --overload drop")
    assert load_design("link.toml").overload == "drop"
