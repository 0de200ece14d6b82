"""The encoder's handshakes are proved, with and without a skid buffer."""

import re

import pytest

from pacfano.golden import CodeSet, Design, PacCode
from pacfano.hdl import encoder_verilog
from pacfano.sim.proofs import prove_encoder

ONE_CODE = Design(PacCode(8, 5), crc="0x7")
CODES = CodeSet([ONE_CODE, PacCode(11, 4)])


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("design", "mode", "registered_ready"),
    [
        (ONE_CODE, "prove", False),
        (CODES, "prove", True),
        slow(ONE_CODE, "prove", True),
        slow(CODES, "prove", False),
        slow(Design(), "prove", False),
        slow(Design(), "prove", True),
        slow(CODES, "cover", False),
        slow(CODES, "cover", True),
    ],
)
def test_the_encoder_keeps_the_rules_for_ever(design, mode, registered_ready):
    depth = 3 if mode == "prove" else 8
    proof = prove_encoder(design, mode, depth, registered_ready=registered_ready)
    assert proof.passed, proof.log[-3000:]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        (r"(assign m_axis_tvalid = \w+) & aresetn", r"\1"),
        (r"if \(rst\) is_full <= 1'b0;", ""),
        (r"if \(beats_ready\)", "if (1'b1)"),
    ],
    ids=["valid in reset", "beat kept through reset", "kept beat overwritten"],
)
def test_a_wrong_encoder_is_refuted(right, wrong):
    verilog, count = re.subn(right, wrong, encoder_verilog(ONE_CODE, registered_ready=True))
    assert count == 1
    assert "Assert failed" in prove_encoder(ONE_CODE, "bmc", 6, verilog, registered_ready=True).log


def test_registered_ready_must_be_true_or_false():
    with pytest.raises(TypeError, match="registered_ready"):
        encoder_verilog(ONE_CODE, registered_ready="no")
