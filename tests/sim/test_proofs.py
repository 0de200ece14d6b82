import re

import pytest

from pacfano.golden import CodeSet, Design, PacCode, preset
from pacfano.golden.deadline import min_spacing
from pacfano.hdl import decoder_verilog
from pacfano.sim.proofs import prove

# The smallest code that moves back, with a limit that this reaches.
TINY = Design(PacCode(8, profile="69"), llr_bits=3, lanes=4, llrs_per_beat=4, max_cycles=16)
ARRAY = TINY.replace(cores=2)


def holds(*job):
    passed, log = prove(*job)
    assert passed, log[-3000:]


@pytest.mark.parametrize(
    "design", [TINY, *map(preset, ("small", "default", "fast", "fastest"))], ids=lambda d: d.id
)
def test_a_single_core_keeps_the_rules_for_ever(design):
    holds(design, "prove", 4)


ORDERED = ARRAY.replace(in_order=True, ring_depth=4)


@pytest.mark.parametrize(
    "design",
    [
        ARRAY,
        ORDERED,
        pytest.param(preset("fast", cores=3, in_order=True), marks=pytest.mark.slow),
        pytest.param(ARRAY.replace(front_end=True), marks=pytest.mark.slow),
    ],
    ids=repr,
)
def test_an_array_loses_no_frame_and_in_order_swaps_none(design):
    holds(design, "prove", 3)


@pytest.mark.slow
def test_a_frame_is_overtaken_within_the_ring_and_a_wrong_tag_is_refuted():
    log = prove(ORDERED, "cover", 26)[1]
    assert all(
        re.search(f"[Rr]eached cover statement.*{x}", log) for x in ("overtaken", "followed")
    )
    wrong, count = re.subn(r"(<= tags\[.*?)\];", r"\1 ^ 2'd1];", decoder_verilog(ORDERED))
    assert count == 1 and re.search("base.*Assert failed", prove(ORDERED, "prove", 12, wrong)[1])


@pytest.mark.parametrize(
    "design", [TINY, pytest.param(ARRAY, marks=pytest.mark.slow)], ids=lambda d: d.id
)
def test_the_properties_are_not_vacuous(design):
    holds(design, "cover", 30)


@pytest.mark.slow
def test_an_array_keeps_the_rules_for_24_clocks():
    holds(ARRAY, "bmc", 24)


def test_a_core_that_overruns_its_limit_is_refuted():
    passed, log = prove(TINY, "bmc", 24, decoder_verilog(TINY.replace(max_cycles=17)))
    assert not passed and "Assert failed" in log


RECEIVER = TINY.replace(buffer=128, auto_gain=True, crc="0x7", max_cycles=5000)


@pytest.mark.parametrize(
    "design",
    [
        *(TINY.replace(buffer=size, max_cycles=5000) for size in (1, 3)),
        pytest.param(RECEIVER, marks=pytest.mark.slow),
    ],
    ids=lambda design: f"buffer {design.buffer}",
)
def test_a_buffer_never_stalls_and_answers_every_frame_in_time(design):
    holds(design, "prove", 14)  # whatever the sender and the sink do
    holds(design, "prove", 24, None, min_spacing(design))


def test_the_buffers_guarantee_is_not_vacuous_and_needs_its_spacing():
    design = TINY.replace(buffer=1, max_cycles=5000)
    log = prove(design, "cover", 32, None, min_spacing(design))[1]
    assert re.search(r"[Rr]eached cover statement.*cut_in_time", log)
    assert "Assert failed" in prove(design, "bmc", 16, None, 3)[1]


CODES = CodeSet(
    [TINY, TINY.replace(code=PacCode(11, 4), max_cycles=21), TINY.replace(crc="0x7", max_cycles=19)]
)


def test_several_codes_keep_the_rules_and_each_result_its_code():
    holds(CODES, "prove", 4)
    wrong = CodeSet([CODES[0], CODES[1].replace(max_cycles=22), CODES[2]])
    assert not prove(CODES, "prove", 4, decoder_verilog(wrong))[0]


@pytest.mark.slow
def test_several_codes_reach_their_covers_and_keep_a_buffers_guarantee():
    holds(CODES, "cover", 34)
    buffered = CODES.replace(buffer=2, max_cycles=5000)
    holds(buffered, "prove", 14)
    holds(buffered, "prove", 26, None, min_spacing(buffered))
