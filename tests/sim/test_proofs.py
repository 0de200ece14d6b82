"""The port properties hold on the exported Verilog, are not vacuous, and refute wrong cores."""

import re

import pytest

from pacfano.golden import CodeSet, Design, InputError, NrCode, PacCode, preset
from pacfano.golden.timing import min_spacing
from pacfano.hdl import decoder_verilog
from pacfano.sim.proofs import prove

pytestmark = pytest.mark.heavy

# This is the smallest code that backtracks, with a cycle limit that a backtrack reaches.
TINY = Design(PacCode(8, profile="69"), llr_bits=3, lanes=4, llrs_per_beat=4, max_cycles=16)
ARRAY = TINY.replace(cores=2)
ORDERED = ARRAY.replace(in_order=True, ring_depth=4)
RECEIVER = TINY.replace(buffer=128, auto_gain=True, crc="0x7", max_cycles=5000)
CODES = CodeSet(
    [TINY, TINY.replace(code=PacCode(11, 4), max_cycles=21), TINY.replace(crc="0x7", max_cycles=19)]
)
TRIES = TINY.replace(crc="0x7", crc_tries=2, max_cycles=32)
REPEATED = TINY.replace(
    code=PacCode(9, 4, rate_matching="repeat", mother_length=8), llrs_per_beat=1
)
NR_WIDTHS = {"channel_bits": 5, "llr_bits": 7}
PRESETS = [preset(name) for name in ("small", "default", "fast", "fastest")]


def slow(design):
    return pytest.param(design, marks=pytest.mark.slow)


def buffered(frames):
    return TINY.replace(buffer=frames, max_cycles=5000)


def assert_holds(design, mode, depth, spacing=None):
    proof = prove(design, mode, depth, spacing=spacing)
    assert proof.passed, proof.log[-3000:]


def reaches(proof, cover):
    return re.search(rf"\b[Rr]eached cover statement.*{cover}", proof.log)


@pytest.mark.parametrize(
    "design", [TINY, *PRESETS, slow(preset("wide"))], ids=lambda design: design.id
)
def test_a_single_core_keeps_the_rules_for_ever(design):
    assert_holds(design, "prove", 4)


@pytest.mark.parametrize(
    "design",
    [
        ARRAY,
        ORDERED,
        slow(preset("fast", cores=3, in_order=True)),
        slow(ARRAY.replace(buffer=2)),
        slow(ORDERED.replace(buffer=3)),
        slow(ARRAY.replace(front_end=True)),
        slow(ORDERED.replace(front_end=True)),
        slow(ARRAY.replace(front_end=True, buffer=2)),
        slow(ARRAY.replace(front_end=True, llrs_per_beat=8)),
        slow(ORDERED.replace(front_end=True, llrs_per_beat=8)),
    ],
    ids=repr,
)
def test_an_array_loses_no_frame_and_in_order_swaps_none(design):
    assert_holds(design, "prove", 3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("design", "right", "wrong"),
    [
        (ORDERED.replace(buffer=3), "held != 2'd3", "1'b1"),
        (ORDERED.replace(front_end=True), "beat_tag <= passing_tag", "beat_tag <= due_tag"),
        (
            ARRAY.replace(front_end=True, llrs_per_beat=8),
            "freed) != 8'd128",
            "freed) != 8'd129",
        ),
    ],
    ids=["a queue that overflows", "the next frame's tag", "a pre-decoder that overflows"],
)
def test_a_fault_around_an_array_fails_the_proof(design, right, wrong):
    verilog = decoder_verilog(design)
    assert verilog.count(right) == 1
    assert "Assert failed" in prove(design, "prove", 3, verilog.replace(right, wrong)).log


@pytest.mark.slow
def test_a_frame_is_overtaken_within_the_reorder_buffer_and_a_wrong_tag_is_refuted():
    covers = prove(ORDERED, "cover", 26)
    assert reaches(covers, "overtaken")
    assert reaches(covers, "followed")
    wrong, count = re.subn(r"(<= tags\[.*?)\];", r"\1 ^ 2'd1];", decoder_verilog(ORDERED))
    assert count == 1
    assert re.search("base.*Assert failed", prove(ORDERED, "prove", 12, wrong).log)


@pytest.mark.parametrize("design", [TINY, slow(ARRAY)], ids=lambda design: design.id)
def test_the_properties_are_not_vacuous(design):
    assert_holds(design, "cover", 30)


@pytest.mark.slow
def test_an_array_keeps_the_rules_for_24_clocks():
    assert_holds(ARRAY, "bmc", 24)


def test_a_core_that_overruns_its_limit_is_refuted():
    proof = prove(TINY, "bmc", 24, decoder_verilog(TINY.replace(max_cycles=17)))
    assert not proof.passed
    assert "Assert failed" in proof.log


@pytest.mark.parametrize(
    ("design", "depth", "spaced_depth"),
    [
        pytest.param(buffered(1), 8, 12, id="buffer 1"),
        pytest.param(buffered(3), 8, 8, id="buffer 3"),
        pytest.param(RECEIVER, 14, 24, id="buffer 128", marks=pytest.mark.slow),
    ],
)
def test_a_buffer_never_stalls_and_answers_every_frame_in_time(design, depth, spaced_depth):
    # The small designs' depths are a clock more than the induction needs.
    assert_holds(design, "prove", depth)  # whatever the sender and the sink do
    assert_holds(design, "prove", spaced_depth, spacing=min_spacing(design))


def test_the_buffers_guarantee_is_not_vacuous_and_needs_its_spacing():
    design = buffered(1)
    assert reaches(prove(design, "cover", 32, spacing=min_spacing(design)), "cut_in_time")
    assert "Assert failed" in prove(design, "bmc", 16, spacing=3).log


def test_a_core_that_drops_frames_answers_each_once():
    assert_holds(buffered(2).replace(overload="drop"), "prove", 14)


@pytest.mark.slow
def test_a_core_that_drops_frames_keeps_the_buffers_guarantee():
    design = buffered(1).replace(overload="drop")
    assert_holds(design, "prove", 20, spacing=min_spacing(design))


def test_several_codes_keep_the_rules_and_each_result_its_code():
    assert_holds(CODES, "prove", 4)
    wrong = CodeSet([CODES[0], CODES[1].replace(max_cycles=22), CODES[2]])
    assert not prove(CODES, "prove", 4, decoder_verilog(wrong)).passed


@pytest.mark.slow
def test_several_codes_reach_their_covers_and_keep_a_buffers_guarantee():
    assert_holds(CODES, "cover", 34)
    design = CODES.replace(buffer=2, max_cycles=5000)
    assert_holds(design, "prove", 14)
    assert_holds(design, "prove", 26, spacing=min_spacing(design))


@pytest.mark.parametrize(
    "design",
    [
        TRIES,
        slow(REPEATED),
        slow(TRIES.replace(overload="drop", buffer=2, max_cycles=5000)),
        slow(Design(NrCode("pbch"))),
        slow(CodeSet([NrCode("dci", 12, 48), NrCode("uci", 12, 33), PacCode(13, 6)], **NR_WIDTHS)),
    ],
    ids=["tries", "repetition", "drop", "pbch", "codes"],
)
def test_crc_tries_and_rate_recovery_keep_the_rules_for_ever(design):
    assert_holds(design, "prove", 14 if design.buffer else 4)


@pytest.mark.slow
def test_the_properties_of_tries_and_of_rate_recovery_are_not_vacuous():
    covers = prove(TRIES, "cover", 31)
    assert reaches(covers, "later_try") and reaches(covers, "last_try")
    assert reaches(prove(REPEATED, "cover", 16), "recovery_full")


@pytest.mark.slow
def test_a_core_that_tries_too_few_paths_is_refuted():
    proof = prove(TRIES.replace(crc_tries=3), "bmc", 31, decoder_verilog(TRIES))
    assert "Assert failed" in proof.log


@pytest.mark.parametrize("changes", [{"cores": 2}, {"buffer": 2}, {"auto_gain": True}])
def test_rate_recovery_has_no_properties_with_other_parts(changes):
    with pytest.raises(InputError, match="rate recovery"):
        prove(REPEATED.replace(**changes), "prove", 4)
