"""The SC pre-decoder (`front_end`) changes no answer, and keeps to its datasheet's clocks."""

import numpy as np
import pytest
from support import quantized

from pacfano.golden import Design, InputError, ModelDecoder, PacCode, preset
from pacfano.golden.sources.stimulus import Stimulus
from pacfano.golden.timing import answer_clocks, beats, port_clocks
from pacfano.sim import RtlDecoder, verify

SMALL = Design(PacCode(32, 16), front_end=True, max_cycles=600)
EVERY_OPTION = Design(PacCode(16, profile="0737"), front_end=True, cores=2, lanes=2, max_cycles=300)
EVERY_OPTION = EVERY_OPTION.replace(in_order=True, buffer=3, auto_gain=True, crc="0xb:0x7")


def slow(*values):
    return pytest.param(*values, marks=pytest.mark.slow)


@pytest.mark.heavy
@pytest.mark.parametrize(
    "design", [SMALL, EVERY_OPTION, slow(preset("fastest", front_end=True))], ids=repr
)
def test_the_bits_are_those_of_one_core_and_the_clocks_those_of_the_model(design):
    frames = Stimulus(design, 1).mixed(6000)
    alone = ModelDecoder(design.replace(front_end=False, cores=1)).decode_quantized(frames)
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
def test_frames_that_need_no_search_pass_at_a_beat_a_clock():
    rtl = RtlDecoder(SMALL)
    rtl.decode_quantized(quantized(SMALL, 12, 1000))
    assert rtl.clocks == 1000 * beats(SMALL) + answer_clocks(SMALL)


@pytest.mark.heavy
@pytest.mark.parametrize(
    "design",
    [EVERY_OPTION, slow(SMALL), slow(preset("fastest", cores=2, front_end=True))],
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


def test_a_reorder_buffer_is_refused_where_it_would_do_nothing_or_break_the_deadline():
    with pytest.raises(InputError, match="ring_depth goes with in_order"):
        Design(cores=2, ring_depth=64)
    with pytest.raises(InputError, match="holds every frame that the buffer lets in"):
        EVERY_OPTION.replace(ring_depth=4)
    array = Design(cores=2, in_order=True)
    assert array.id == array.replace(ring_depth=16).id != array.replace(ring_depth=32).id
