"""The parts of a link are proved, each by itself, and a wrong one is refuted."""

import re

import pytest

from pacfano.golden import Design, InputError, PacCode
from pacfano.sim.link_proofs import part_verilog, prove_part
from pacfano.sim.proofs import prove, prove_encoder

TINY = Design(PacCode(8, 4), sync_word="ccsds-16", crc="0x7")
BYTES = Design(PacCode(27, 19), ports="bytes", symbols_per_beat=4)
DESIGN_OF = {"synchronizer": TINY, "false_starts": TINY, "serializer": BYTES, "gatherer": BYTES}


@pytest.mark.heavy
@pytest.mark.parametrize(
    "part",
    [x if x == "false_starts" else pytest.param(x, marks=pytest.mark.slow) for x in DESIGN_OF],
)
def test_a_part_keeps_its_rules_for_ever(part):
    proof = prove_part(DESIGN_OF[part], part, "prove", depth=2)
    assert proof.passed, proof.log[-3000:]


@pytest.mark.slow
@pytest.mark.parametrize("part", ["false_starts", "serializer", "gatherer"])
def test_the_covers_are_reached(part):
    proof = prove_part(DESIGN_OF[part], part, "cover", depth=10)
    assert proof.passed, proof.log[-3000:]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("part", "right", "wrong"),
    [
        ("synchronizer", r"- 6'd15", "- 6'd16"),
        ("synchronizer", r"position != readable", "1'b1"),
        ("false_starts", r" & ~results_tag\[33\]", ""),
        ("serializer", r"beats_ready & last", "last"),
        ("gatherer", r"beats_last \| ", ""),
    ],
)
def test_a_wrong_part_is_not_proved(part, right, wrong):
    verilog, count = re.subn(right, wrong, part_verilog(DESIGN_OF[part], part))
    assert count
    proof = prove_part(DESIGN_OF[part], part, "prove", depth=2, verilog=verilog)
    assert not proof.passed and "Assert failed" in proof.log


def test_the_proofs_of_whole_frames_refuse_other_ports():
    for design, check in (TINY, prove), (BYTES, prove), (BYTES, prove_encoder):
        with pytest.raises(InputError, match="prove_part"):
            check(design, "prove", 3)
