"""What the commands say about a design: its CRC, values that no longer fit, and better designs."""

import re
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from pacfano import Design, PacCode, preset, save_design, simulate
from pacfano.common.errors import InputWarning
from pacfano.golden import catalogue

pytestmark = pytest.mark.usefixtures("shared_parser")


def test_encode_shows_the_width_that_it_took_a_polynomial_to_have(pacfano):
    np.save("a.npy", np.zeros((2, 48), np.uint8))
    printed = pacfano("encode a.npy -o b.npy -K 48 --crc 0x1021")
    assert "has 12 bits, so PAC(128,60) carries a payload of 48" in printed
    assert printed.count("0x11021 is likely meant") == 1
    printed = pacfano("encode a.npy -o b.npy -K 48 --crc 0x11021")
    assert "has 16 bits" in printed and "warning" not in printed


def test_code_counts_only_the_payload_in_ebn0(pacfano):
    def numbers(pattern, printed):
        return np.array(re.findall(pattern, printed), float)

    # With half of the bits in the CRC, the same noise is 3.01 dB more for each payload bit.
    checked = pacfano("code -N 32 -K 8 --crc 8 --ebn0 6.0103 --bit-channels")
    plain = pacfano("code -N 32 -K 16 --ebn0 3 --bit-channels")
    assert "8 payload bits and a CRC of 8 bits (0x107)" in checked.splitlines()[0]
    for same in r"(?m)^ +\d+ +\d+ +([\d.]+)", r"(?m)^\d+,\d,([^,]+),":
        assert len(numbers(same, plain)) > 7
        assert numbers(same, checked) == pytest.approx(numbers(same, plain), rel=1e-3)
    cutoff = r"from (\S+) dB up"
    assert numbers(cutoff, checked) == pytest.approx(numbers(cutoff, plain) + 3.01, abs=0.011)

    bounds = r"(?m)^ +\d\.\d +(\S+e\S+) +(\S+e\S+)"
    assert numbers(bounds, checked)[0, 0] == pytest.approx(numbers(bounds, plain)[0, 0], rel=0.03)
    payload_alone = pacfano("code -N 32 -K 8 --ebn0 6")
    assert numbers(bounds, checked)[0, 1] == numbers(bounds, payload_alone)[0, 1]


@pytest.mark.heavy
def test_the_plot_of_a_profile_counts_only_the_payload_in_ebn0(pacfano):
    with mock.patch("pacfano.study.plots.figure") as figure:
        pacfano("code -N 32 -K 8 --crc 8 --ebn0 6.0103 --plot a.svg")
        pacfano("code -N 32 -K 16 --ebn0 3 --plot a.svg")
    checked, _, plain, _ = figure().__enter__().plot.call_args_list
    assert checked.kwargs["label"] == "cutoff rates at 6.0103 dB"
    assert checked.args[0] == pytest.approx(plain.args[0], rel=1e-3)


def kept_flags(printed):
    """Return the flags that the warning of outdated values lists."""
    warning = re.search(r"are kept, but were chosen for .*?: (.*?)\. Give", printed)
    return re.findall(r"--[\w-]+", warning[1]) if warning else []


@pytest.mark.parametrize(
    ("flags", "kept"),
    [
        ("-N 32 --profile rm", ["--conv", "--scale", "--design-ebn0-db", "--max-cycles"]),
        ("-K 9 --profile rm --conv 11 --scale 1 --max-cycles 999", ["--design-ebn0-db"]),
        ("-N 32 --profile rm --decoder sc", ["--conv"]),
        ("--channel-bits 6", ["--scale"]),
        ("--lanes 2", []),
        ("--decoder sc", []),
    ],
)
def test_values_that_were_tuned_for_something_else_are_warned_of(pacfano, flags, kept):
    printed = pacfano(f"simulate --preset pac-64-32 {flags} --ebn0 9 --frames 8")
    assert kept_flags(printed) == kept
    assert printed.count("warning") == min(len(kept), 1)


def test_a_design_file_and_the_function_preset_warn_of_kept_values_too(pacfano):
    save_design(Design(PacCode(16), tilt=0.3), "mine.toml")
    assert kept_flags(pacfano("simulate --design mine.toml -N 32 --ebn0 9 --frames 8")) == [
        "--tilt"
    ]
    with pytest.warns(InputWarning, match=r"its own PAC\(64,32\): scale=0.811, design_ebn0_db"):
        assert preset("pac-64-32", PacCode(32)).scale == 0.811


@pytest.mark.parametrize(
    ("flags", "hint"),
    [
        ("-N 64", "--preset pac-64-32 is a better code"),
        ("-K 32 --preset fast", "--preset pac-128-32 is a better code"),
        ("-N 64 -K 36", "`pacfano optimize`"),
        ("", None),  # the paper's code has fewer errors than pac-128-64, which has a lower limit
        ("-N 64 -K 42", None),
        ("-N 64 --profile rm", None),
        ("-N 64 --decoder sc", None),
        ("--preset pac-64-32", None),
    ],
)
def test_a_much_better_design_is_named_in_one_line(pacfano, flags, hint):
    printed = pacfano(f"simulate {flags} --ebn0 9 --frames 8")
    hints = [line for line in printed.splitlines() if "--preset" in line or "optimize" in line]
    assert [hint in line for line in hints] == ([True] if hint else [])


@pytest.mark.filterwarnings("ignore::pacfano.common.errors.InputWarning")
@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=() if name == "pac-64-32" else pytest.mark.slow)
        for name in catalogue.COMPARISONS
    ],
)
@pytest.mark.heavy
def test_the_figures_of_the_hint_are_measured(name):
    claimed = catalogue.COMPARISONS[name]
    better = preset(name)
    default = Design(PacCode(better.code.n, better.code.k))
    for design, fer in (better, claimed.fer), (default, claimed.default_fer):
        results = simulate(design, claimed.ebn0_db, errors=50, source="direct", seed=4)
        assert results.fer[0] == pytest.approx(fer, rel=0.5)


@pytest.mark.parametrize(
    ("command", "design_file"),
    [
        ("build --board mine.py:BOARD", "build/mine/design.toml"),
        ("flash --board ICEBREAKER", "build/icebreaker/design.toml"),
        ("demo", "build/demo/icebreaker/design.toml"),
        ("demo --board mine.py:BOARD -o out", "out/mine/design.toml"),
    ],
)
def test_a_build_does_not_overwrite_the_design_that_it_changes(pacfano, command, design_file):
    Path("mine.py").write_text(
        "from dataclasses import replace\n"
        "from pacfano.boards.catalog import BOARDS\n"
        "BOARD = replace(BOARDS['icebreaker'], name='mine')\n"
    )
    save_design(Design(PacCode(16)), design_file)
    printed = pacfano(f"{command} --design {design_file} --lanes 2", status=2)
    assert f"would overwrite {design_file}" in printed


@pytest.mark.parametrize(
    "command", ["generate -o x", "verify", "build --board icebreaker", "simulate --ebn0 3 --on rtl"]
)
def test_a_length_beyond_the_core_is_refused_before_the_code_is_designed(pacfano, command):
    with mock.patch("pacfano.cli.options.design.code_from", side_effect=AssertionError):
        assert "from 8 to 1024, not 2048" in pacfano(f"{command} -N 2048", status=2)


@pytest.mark.heavy
def test_the_design_point_that_a_warning_asks_for_is_not_called_useless(pacfano):
    command = (
        "simulate -N 64 --data-indices 0,1,2,3,4,5,6,7,8,63 --decoder fano --ebn0 30 --frames 8"
    )
    asked = re.search(r"a channel of (\S+) dB with --design-ebn0-db", pacfano(command))
    assert "warning" not in pacfano(f"{command} --design-ebn0-db {asked[1]}")
