"""The two shortcuts of the software: the pass over many frames at once, and the direct source."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import quantized

from pacfano.golden import Awgn, Design, ModelDecoder, PacCode, model
from pacfano.golden.channels import named_channel
from pacfano.golden.fixed import quantize
from pacfano.golden.sources.direct import DirectFrames
from pacfano.golden.sources.stimulus import Stimulus


@settings(max_examples=25)
@given(st.integers(0, 10**6))
def test_the_pass_gives_what_the_search_gives_on_one_frame_at_a_time(seed):
    rng = np.random.default_rng(seed)
    n, bits = 1 << int(rng.integers(2, 8)), int(rng.integers(3, 13))
    indices = np.sort(rng.permutation(n)[: rng.integers(1, n + 1)])
    taps = "".join(map(str, rng.integers(0, 2, rng.integers(0, 31))))
    code = PacCode(n, len(indices), indices if seed % 2 else "rm", f"1{taps}1")
    design = Design(code, llr_bits=bits, channel_bits=min(bits, 6), delta=1 << int(rng.integers(5)))
    design = design.replace(max_cycles=design.min_cycles * int(rng.choice([1, 5])))
    stimulus, decoder = Stimulus(design, seed), ModelDecoder(design)
    frames = np.concatenate([stimulus.mixed(100), stimulus.noisy(40, -3), stimulus.extremes()])
    together = decoder.decode_quantized(frames)
    for i, alone in enumerate(map(decoder.decode_quantized, frames)):
        assert alone.cycles[0] == together.cycles[i] and alone.gave_up[0] == together.gave_up[i]
        assert (alone.bits[0] == together.bits[i]).all()


def test_only_the_frames_that_backtrack_are_searched(monkeypatch):
    design = Design()
    searched = []
    search_frames = model.search_frames

    def note_rows(code, search, frames, rows):
        searched.extend(rows)
        search_frames(code, search, frames, rows)

    monkeypatch.setattr(model, "search_frames", note_rows)
    cycles = ModelDecoder(design).decode_quantized(quantized(design, 3.5, 2000)).cycles
    assert searched == np.flatnonzero(cycles > design.min_cycles).tolist()
    assert 100 < len(searched) < 300


@pytest.mark.parametrize("name", ["awgn", "rayleigh", "bsc:0.05"])
def test_the_direct_source_draws_what_the_channel_does(name):
    design = Design(PacCode(32, 21), crc="0xb:0x7", channel_bits=5, llr_bits=6)
    channel, rng = named_channel(name, 2, 0.5), np.random.default_rng(1)
    data, levels = DirectFrames(design, channel).draw(20_000, rng)
    codewords = design.encode(data)
    real = quantize(channel.transmit(codewords, rng), design.scale, design.channel_bits)
    signs = 1 - 2 * codewords.astype(int)
    table = np.array([np.bincount((x * signs).ravel() + 15, minlength=31) for x in (levels, real)])
    assert stats.chi2_contingency(table[:, table.sum(axis=0) > 10]).pvalue > 1e-3
    assert abs(data.mean(axis=0) - 0.5).max() < 0.02


def test_the_direct_source_has_levels_too_rare_for_its_table():
    design, channel = Design(PacCode(1024, 8)), Awgn(0.2236)  # a wrong sign in 260,000
    design = design.replace(scale=4)
    data, levels = DirectFrames(design, channel).draw(20_000, np.random.default_rng(1))
    wrong = int((levels * (1 - 2 * design.encode(data).view(np.int8)) < 0).sum())
    assert (
        stats.binomtest(wrong, levels.size, stats.norm.sf(1 / 0.2236 + 0.2236 / 16)).pvalue > 1e-3
    )
