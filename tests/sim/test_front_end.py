"""The SC pre-decoder (`front_end`) changes no answer, and keeps to its datasheet's clocks."""

import numpy as np
import pytest
from support import quantized

from pacfano.golden import Design, InputError, ModelDecoder, PacCode, preset
from pacfano.golden.sources.stimulus import Stimulus
from pacfano.golden.timing import answer_clocks, beats, port_clocks
from pacfano.sim import RtlDecoder, verify
from pacfano.study.cosimulation import cosimulate

SMALL = Design(PacCode(32, 16), front_end=True, max_cycles=600)
EVERY_OPTION = Design(PacCode(16, profile="0737"), front_end=True, cores=2, lanes=2, max_cycles=300)
EVERY_OPTION = EVERY_OPTION.replace(in_order=True, buffer=3, auto_gain=True, crc="0xb:0x7")
UNROLLED = Design(PacCode(16, profile="0737"), front_end=True, llrs_per_beat=16, max_cycles=300)
UNROLLED_WITH_OPTIONS = EVERY_OPTION.replace(llrs_per_beat=16, randomizer="ccsds")
SHORTENED = UNROLLED.replace(code=PacCode(27, 14, rate_matching="shorten"), llrs_per_beat=32)
PUNCTURED = UNROLLED.replace(code=PacCode(21, 9, rate_matching="puncture"), llrs_per_beat=32)


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.heavy
@pytest.mark.parametrize(
    "design",
    [
        SMALL,
        EVERY_OPTION,
        UNROLLED,
        slow(preset("fastest", front_end=True)),
        slow(UNROLLED_WITH_OPTIONS),
        slow(SHORTENED.replace(auto_gain=True)),
        slow(PUNCTURED.replace(cores=3, in_order=True)),
    ],
    ids=repr,
)
def test_the_bits_are_those_of_one_core_and_the_clocks_those_of_the_model(design):
    frames = Stimulus(design, 1).mixed(6000)
    one_core = design.replace(front_end=False, cores=1, llrs_per_beat=1)
    alone = ModelDecoder(one_core).decode_quantized(frames)
    assert not RtlDecoder(design).decode_quantized(frames).differences(alone).size

    easy = alone.cycles == design.min_cycles
    rtl = RtlDecoder(design)
    rtl.decode_quantized(frames[easy][:1])
    assert rtl.clocks == beats(design) + answer_clocks(design)

    hard = np.flatnonzero(~easy & ~alone.gave_up)[0]
    rtl = RtlDecoder(design)
    rtl.decode_quantized(frames[hard])
    assert rtl.clocks == beats(design) + alone.cycles[hard] + port_clocks(design)


@pytest.mark.heavy
@pytest.mark.parametrize(
    "design",
    [SMALL, UNROLLED, slow(UNROLLED.replace(in_order=True, auto_gain=True))],
    ids=repr,
)
def test_frames_that_need_no_search_pass_at_a_beat_a_clock(design):
    rtl = RtlDecoder(design)
    rtl.decode_quantized(quantized(design, 14, 1000))
    assert rtl.clocks == 1000 * beats(design) + answer_clocks(design)


@pytest.mark.heavy
def test_a_burst_of_hard_frames_holds_up_no_answer_behind_it():
    hard = Stimulus(UNROLLED, 1).backtracking(40)
    frames = np.concatenate([hard, quantized(UNROLLED, 14, 20_000)])
    rtl = RtlDecoder(UNROLLED)
    assert (rtl.decode_quantized(frames).cycles[:40] > 2 * UNROLLED.min_cycles).all()
    # The output is idle while the burst comes in, and then has a result on every clock.
    assert rtl.clocks == answer_clocks(UNROLLED) + len(hard) + len(frames)


@pytest.mark.slow
def test_six_cores_keep_up_with_a_frame_on_every_clock():
    design = preset("pac-128-64-fastest", cores=6, front_end=True, llrs_per_beat=128)
    run = cosimulate(design, 3.5, 50_000)
    assert run.differences == 0
    assert run.cycles_per_frame <= 1.1


@pytest.mark.heavy
@pytest.mark.parametrize(
    "design",
    [
        EVERY_OPTION,
        slow(SMALL),
        slow(preset("fastest", cores=2, front_end=True)),
        slow(UNROLLED),
        slow(UNROLLED_WITH_OPTIONS),
    ],
    ids=repr,
)
@pytest.mark.usefixtures("without_code_coverage")
def test_it_passes_the_regression_with_its_own_bins_hit(design):
    report = verify(design, frames=30)
    print(report.bins)
    assert [outcome for outcome in report.outcomes if outcome.failure] == []
    fifo_full = "ring full" if design.in_order else "front end full"
    for name in "answered ahead", "passed on", fifo_full, "reset in BACK":
        assert report.bins[name], name
    if design == UNROLLED:
        assert report.bins["stalled by hard frames"] and report.bins["answer beside a hard frame"]


def test_a_reorder_buffer_is_refused_where_it_would_do_nothing_or_break_the_deadline():
    with pytest.raises(InputError, match="ring_depth goes with in_order"):
        Design(cores=2, ring_depth=64)
    with pytest.raises(InputError, match="holds every frame that the buffer lets in"):
        EVERY_OPTION.replace(ring_depth=4)
    array = Design(cores=2, in_order=True)
    assert array.id == array.replace(ring_depth=16).id != array.replace(ring_depth=32).id
