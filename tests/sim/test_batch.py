import numpy as np
import pytest
from support import noisy

from pacfano.golden import Design, ModelDecoder, PacCode
from pacfano.golden.sources.stimulus import Stimulus
from pacfano.sim import RtlDecoder

DESIGNS = [
    Design(max_cycles=5000),
    Design(PacCode(8, 1), lanes=1, llr_bits=3),
    Design(PacCode(8, 8), lanes=64, llrs_per_beat=4),
    Design(PacCode(16, profile="8421", conv="1"), lanes=2, delta=1),
    Design(PacCode(64, 40, conv="1" + "01" * 15 + "1"), lanes=32, llr_bits=12, channel_bits=8),
    Design(PacCode(32, 16), cores=3),
    Design(PacCode(16, 5), cores=2, in_order=True, lanes=1),
    Design(PacCode(1024, 512, "cutoff"), lanes=64, max_cycles=4000),
]


@pytest.mark.parametrize("design", DESIGNS, ids=lambda design: str(design.code))
def test_the_rtl_equals_the_model(design):
    design = design.replace(max_cycles=min(design.max_cycles, 5000))
    stimulus, count = Stimulus(design, 1), 40_000 // design.code.n
    frames = np.concatenate(
        [stimulus.noisy(count, 1), stimulus.extremes(), *(stimulus.noise(6, x) for x in (1, 128))]
    )
    found = RtlDecoder(design).decode_quantized(frames)
    assert not found.differences(ModelDecoder(design).decode_quantized(frames)).size


def test_the_next_frame_loads_while_this_one_is_decoded():
    rtl = RtlDecoder(DESIGNS[0])
    result = rtl.decode(noisy(PacCode(), 3, 500)[1])
    assert rtl.clocks == 128 + (result.cycles + 2).sum()
    assert rtl.decode(np.zeros((0, 128))).bits.shape == (0, 64)


def test_a_hard_frame_does_not_stall_the_other_cores():
    design = Design(PacCode(32, 16), cores=3, max_cycles=20_000)
    stimulus = Stimulus(design, 1)
    noise = stimulus.noise(2000, 7)
    hard = noise[[stimulus.cycles(noise, 20_000).argmax()]]
    slowest = int(stimulus.cycles(hard, 20_000)[0])
    easy = np.full((slowest // design.min_cycles, 32), 7, np.int8)
    rtl = RtlDecoder(design)
    rtl.decode_quantized(np.concatenate([hard, easy]))
    assert len(easy) >= 8 and rtl.clocks < slowest + 20


def test_an_array_gives_nine_tenths_of_its_cores_frames_per_clock():
    one, three = RtlDecoder(DESIGNS[0]), RtlDecoder(DESIGNS[0].replace(cores=3))
    _, llrs = noisy(PacCode(), 3, 3000)
    assert not one.decode(llrs).differences(three.decode(llrs)).size
    assert one.clocks / three.clocks >= 0.9 * 3
