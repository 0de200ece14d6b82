"""The batch simulator gives the model's results, in the datasheet's clocks."""

import numpy as np
import pytest
from support import noisy

from pacfano.golden import Design, ModelDecoder, PacCode
from pacfano.golden.sources.stimulus import Stimulus
from pacfano.sim import RtlDecoder

pytestmark = pytest.mark.heavy

LIMIT = 5000
DEFAULT = Design(max_cycles=LIMIT)
SMALL_ARRAY = Design(PacCode(32, 16), cores=3, max_cycles=LIMIT)
LONGEST_POLYNOMIAL = "1" + "01" * 15 + "1"
DESIGNS = [
    DEFAULT,
    Design(PacCode(8, 1), lanes=1, llr_bits=3),
    Design(PacCode(8, 8), lanes=64, llrs_per_beat=4),
    Design(PacCode(16, profile="8421", conv="1"), lanes=2, delta=1),
    Design(PacCode(64, 40, conv=LONGEST_POLYNOMIAL), lanes=32, llr_bits=12, channel_bits=8),
    SMALL_ARRAY,
    Design(PacCode(16, 5), cores=2, in_order=True, lanes=1),
    Design(PacCode(1024, 512, "cutoff"), lanes=64, max_cycles=4000),
]


@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: str(design.code))
def test_the_rtl_equals_the_model(design):
    design = design.replace(max_cycles=min(design.max_cycles, LIMIT))
    stimulus = Stimulus(design, 1)
    frames = np.concatenate(
        [
            stimulus.noisy(40_000 // design.code.n, 1),
            stimulus.extremes(),
            stimulus.noise(6, 1),
            stimulus.noise(6, 128),
        ]
    )
    found = RtlDecoder(design).decode_quantized(frames)
    assert not found.differences(ModelDecoder(design).decode_quantized(frames)).size


def test_the_next_frame_loads_while_this_one_is_decoded():
    rtl = RtlDecoder(DEFAULT)
    _, llrs = noisy(DEFAULT.code, 3, 500)
    result = rtl.decode(llrs)
    first_load, handover = 128, 2
    assert rtl.clocks == first_load + (result.cycles + handover).sum()
    assert rtl.decode(np.zeros((0, 128))).bits.shape == (0, 64)


def test_a_hard_frame_does_not_stall_the_other_cores():
    stimulus = Stimulus(SMALL_ARRAY, 1)
    noise = stimulus.noise(2000, 7)
    cycles = ModelDecoder(SMALL_ARRAY).decode_quantized(noise).cycles
    hardest = noise[cycles.argmax()]
    easy = np.full((cycles.max() // SMALL_ARRAY.min_cycles, 32), 7, np.int8)
    rtl = RtlDecoder(SMALL_ARRAY)
    rtl.decode_quantized(np.vstack([hardest, easy]))
    assert len(easy) >= 8
    assert rtl.clocks < cycles.max() + 20


def test_an_array_gives_nine_tenths_of_its_cores_frames_per_clock():
    one = RtlDecoder(DEFAULT)
    three = RtlDecoder(DEFAULT.replace(cores=3))
    _, llrs = noisy(DEFAULT.code, 3, 3000)
    assert not one.decode(llrs).differences(three.decode(llrs)).size
    assert one.clocks / three.clocks >= 0.9 * 3
