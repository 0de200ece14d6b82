"""examples/link carries a text from the C encoder through GNU Radio to the exported Verilog."""

import math
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = [pytest.mark.gnuradio, pytest.mark.heavy]

EXAMPLE = Path(__file__).parents[2] / "examples/link"
TEXT = (EXAMPLE / "message.txt").read_bytes()


def run_link(folder, *arguments):
    command = sys.executable, EXAMPLE / "link.py", "--folder", folder, *arguments
    done = subprocess.run(command, capture_output=True, text=True, timeout=500)
    print(done.stdout, done.stderr)
    return done


def test_the_text_comes_through_noise_in_both_polarities(tmp_path):
    done = run_link(tmp_path)
    assert done.returncode == 0
    assert [path.read_bytes() for path in tmp_path.glob("received-*.txt")] == [TEXT, TEXT]

    counts = re.findall(r"(\d+) good frames, of which (\d+) were inverted", done.stdout)
    assert sorted(int(inverted) / int(good) for good, inverted in counts) == [0, 1]

    # No demodulator beats ideal BPSK at this Es/N0 of 3 dB, and this one comes close.
    ideal = math.erfc(math.sqrt(10**0.3)) / 2
    errors = re.findall(r"(\d+) of the (\d+) symbols", done.stdout)
    assert len(errors) == 2
    for wrong, symbols in errors:
        assert 0.85 * ideal < int(wrong) / int(symbols) < 1.5 * ideal


def test_too_much_noise_is_reported(tmp_path):
    done = run_link(tmp_path, "--esn0-db=-2")
    assert done.returncode == 1
    assert done.stdout.count("DIFFERS") == 2
