"""The RTL drops the frames that the model drops."""

import pytest

from pacfano.golden import Design, PacCode
from pacfano.hdl import decoder_verilog
from pacfano.sim import verify
from pacfano.sim.suite import Suite

pytestmark = pytest.mark.heavy

SINGLE = Design(
    PacCode(16, profile="6A35"), lanes=1, llrs_per_beat=2, buffer=4, overload="drop", max_cycles=200
)


def test_the_core_drops_what_the_model_drops():
    arrivals = Suite(SINGLE, decoder_verilog(SINGLE)).under_load()
    assert arrivals.outcome.failure is None
    assert arrivals.hits["dropped"] > 100


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        SINGLE,
        SINGLE.replace(cores=2, in_order=True, auto_gain=True, llrs_per_beat=1, buffer=7),
        SINGLE.replace(front_end=True, crc="0xb"),
    ],
    ids=["single", "array", "pre-decoder"],
)
def test_a_core_that_drops_frames_passes_with_its_own_bins_hit(design):
    report = verify(design, frames=20)
    assert report.passed, report.outcomes
    assert report.bins["dropped"] > 100
    assert report.bins["searched after a drop"] > 100
