"""The verbs `generate`, `encode`, `decode` and `demo`."""

from pathlib import Path

import numpy as np
import pytest
from support import noisy

from pacfano.golden import (
    Awgn,
    Design,
    FloatFanoDecoder,
    ListDecoder,
    ModelDecoder,
    PacCode,
    load_design,
)


def test_a_generated_design_generates_itself(pacfano):
    pacfano("generate -o a -N 32 -K 11 --conv 0o15 --lanes 2 --llr-bits 4")
    pacfano("generate -o b --design a/design.toml")
    assert load_design("b/design.toml") == Design(PacCode(32, 11, conv="1101"), lanes=2, llr_bits=4)
    assert Path("a/pac_decoder.v").read_text() == Path("b/pac_decoder.v").read_text()
    pacfano("generate -o c --design a/design.toml -N 64")
    assert load_design("c/design.toml").code == PacCode(64, 22, conv="1101")


@pytest.mark.parametrize("backend", ["model", pytest.param("rtl", marks=pytest.mark.heavy)])
def test_encode_and_decode(pacfano, backend):
    data, llrs = noisy(PacCode(), 1.5, 40)
    np.save("data.npy", data)
    np.save("llrs.npy", llrs)
    pacfano("encode data.npy -o words.npy")
    assert np.array_equal(np.load("words.npy"), PacCode().encode(data))
    printed = pacfano(f"decode llrs.npy -o out.npy --on {backend} --max-cycles 5000")
    expected = ModelDecoder(Design(max_cycles=5000)).decode(llrs)
    assert np.array_equal(np.load("out.npy"), expected.bits)
    assert expected.gave_up.any()
    assert f"; {expected.gave_up.sum()} timed out" in printed


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("generate -o x -N 7", "from 8 to 1024"),
        ("generate -o x -N 2048 -K 1", "from 8 to 1024"),
        ("generate -o x --preset defualt", "did you mean default"),
        ("generate -o x --design none.toml", "cannot read none.toml"),
        ("generate -o x --name 'a; b'", "not a Verilog identifier"),
        ("decode none.npy -o x.npy", "none.npy"),
        ("build --board icebraker", "did you mean icebreaker"),
    ],
)
def test_bad_input_names_its_cause_and_writes_nothing(pacfano, command, cause):
    assert cause in pacfano(command, status=2)
    assert not list(Path().iterdir())


@pytest.mark.parametrize(
    ("options", "decoder"),
    [
        ("sc", ListDecoder(PacCode(32), 1)),
        ("list --list-size 2", ListDecoder(PacCode(32), 2)),
        ("list -K 10 --crc 6", ListDecoder(PacCode(32), 32, 6, keep_failed=True)),
        ("fano --design-ebn0-db 0", FloatFanoDecoder(PacCode(32), Awgn.from_ebn0(0, 0.5))),
    ],
)
def test_decode_with_a_floating_point_decoder(pacfano, options, decoder):
    _, llrs = noisy(PacCode(32), 0, 300)
    np.save("llrs.npy", -llrs)
    pacfano(f"decode -N 32 llrs.npy --flip-sign -o out.npy --decoder {options}")
    assert np.array_equal(np.load("out.npy"), decoder.decode(llrs).bits)
