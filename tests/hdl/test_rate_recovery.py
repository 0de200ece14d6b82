"""Rate recovery and the encoder's rate matching, alone and in the exported Verilog."""

from dataclasses import replace

import numpy as np
import pytest
from general_codes import GeneralCode
from support import simulate, to_int

from pacfano.golden import CodeSet, Design, InputError, ModelDecoder, NrCode, PacCode
from pacfano.golden.codes.rate_matching import RateMatcher
from pacfano.golden.compiler import compile_design
from pacfano.golden.sources.stimulus import of_every_code, under_load
from pacfano.golden.timing import port_clocks
from pacfano.hdl import decoder_verilog, encoder_verilog
from pacfano.hdl.encoder import Encoder
from pacfano.hdl.rate_matching import nearest_copies
from pacfano.hdl.rate_recovery import RateRecovery
from pacfano.sim import RtlDecoder
from pacfano.sim.stream_checks import check_arrivals, check_bulk

REPEATED = Design(PacCode(40, 9, rate_matching="repeat", mother_length=16), crc=6, max_cycles=200)
MIXED = CodeSet(
    [NrCode("uci", 12, 33), NrCode("dci", 5, 48), PacCode(13, 6), REPEATED],
    channel_bits=5,
    llr_bits=7,
    lanes=4,
    max_cycles=300,
)


def slow(design, name):
    return pytest.param(design, id=name, marks=pytest.mark.slow)


def recovered(llrs, order, filler, limit):
    sums = {}
    for llr, position in zip(llrs, order, strict=True):
        total = sums.get(position, 0) + max(-limit, min(llr, limit))
        sums[position] = max(-limit, min(total, limit))
    return [sums.get(position, filler) for position in range(16)]


@pytest.mark.parametrize(
    ("order", "mode", "distance"),
    [
        ((3, 3, 3, 9, 3, 9, 9, 15, 1, 15, 3, 0), "shorten", 1),
        ((7, 2, 7, 2, 4, 5, 7, 12, 2, 12), "puncture", 2),
        ((5, 6, 1, 5, 6, 1, 14, 5), "shorten", 3),
        ((*range(15, -1, -1), *range(15, -1, -1), 15, 14, 13), "repeat", 16),
        ((11, 4, 8, 13, 2, 6, 10, 15, 9), "puncture", None),
    ],
)
def test_any_map_is_undone_under_gaps_stalls_and_malformed_frames(order, mode, distance):
    tables = compile_design(REPEATED)
    matcher = RateMatcher(len(order), mode, 16, order)
    tables = replace(
        tables, codes=(replace(tables.codes[0], rate_matcher=matcher, beats=len(order)),)
    )
    assert nearest_copies(tables) == distance
    part, limit, rng = RateRecovery(tables), tables.channel_limit, np.random.default_rng(1)
    lengths = [len(order)] * 24
    lengths[3:6] = 1, len(order) - 1, 4 * len(order) + 1
    frames = [rng.integers(-limit - 4, limit + 5, length).tolist() for length in lengths]

    async def send(sim):
        for tag, frame in enumerate(frames):
            for number, llr in enumerate(frame):
                while tag % 3 == 2 and rng.random() < 0.4:
                    await sim.tick()
                beat = {"llrs": [llr], "last": number == len(frame) - 1, "tag": tag + number}
                sim.set(part.beats.payload, beat)
                sim.set(part.beats.valid, 1)
                await sim.tick().until(part.beats.ready)
                sim.set(part.beats.valid, 0)

    async def receive(sim):
        for tag, frame in enumerate(frames):
            beats = []
            while not beats or not beats[-1].last:
                while tag > 12 and rng.random() < 0.7:
                    await sim.tick()
                sim.set(part.out.ready, 1)
                beats += await sim.tick().sample(part.out.payload).until(part.out.valid)
                sim.set(part.out.ready, 0)
            assert beats[0].tag == tag
            llrs = [llr for beat in beats for llr in beat.llrs]
            if len(frame) == len(order):
                assert llrs == recovered(frame, order, limit if mode == "shorten" else 0, limit)
            else:
                assert len(beats) == 7

    simulate(part, send, receive)


def test_the_encoder_has_the_models_codewords_for_each_code_and_mask():
    permuted = Design(GeneralCode(PacCode(32, profile="16B7BF7F"), 2), crc=16, rnti=0)
    codes = [*MIXED, permuted, NrCode("dci", 20, 70), NrCode("uci", 20, 300)]
    design = CodeSet(codes, channel_bits=5, llr_bits=7, lanes=4, randomizer="ccsds")
    encoder, rng = Encoder(compile_design(design)), np.random.default_rng(1)

    async def bench(sim):
        sim.set(encoder.data.valid, 1)
        sim.set(encoder.codewords.ready, 1)
        for number, each in list(enumerate(design)) * 6:
            payload, mask = rng.integers(0, 2, design.payload_bits), int(rng.integers(1 << 16))
            sim.set(encoder.data.payload, to_int(payload))
            sim.set(encoder.code, number)
            sim.set(encoder.mask, mask)
            await sim.tick()
            (sent,) = each.encode(payload[: each.payload_bits], None if each.rnti is None else mask)
            assert sim.get(encoder.codewords.payload) == to_int(sent), number

    simulate(encoder, bench)


@pytest.mark.parametrize(
    ("code", "reason"),
    [
        (NrCode("uci", 360, 1088), "segmented UCI.*the hardware"),
        (PacCode(20, 2, rate_matching="repeat", mother_length=4), "mother length from 8"),
    ],
)
def test_what_the_hardware_cannot_take_is_refused_by_name(code, reason):
    for export in decoder_verilog, encoder_verilog:
        with pytest.raises(InputError, match=reason):
            export(Design(code))


@pytest.mark.heavy
@pytest.mark.parametrize(
    "design",
    [
        pytest.param(MIXED.replace(buffer=3, auto_gain=True, overload="drop"), id="mixed"),
        slow(MIXED.replace(buffer=1, cores=2, in_order=True, ports="bytes"), "array"),
        slow(MIXED[0].replace(buffer=4, front_end=True, randomizer="ccsds"), "pre-decoder"),
        slow(MIXED[1].replace(buffer=2, front_end=True, auto_gain=True), "pre-decoder and gain"),
    ],
)
def test_the_verilog_keeps_the_models_deadlines(design):
    frames, arrivals, codes = under_load(design, seed=1, count=2000)
    rnti = None
    if compile_design(design).mask_bits:  # the frames were sent with the RNTI 0
        rnti = np.where(np.arange(len(frames)) % 3, 0, 1 << (np.arange(len(frames)) % 16))
    model, rtl = ModelDecoder(design), RtlDecoder(design)
    expected = model.decode_at(frames, arrivals, codes, rnti)
    assert expected.cut.any() and not expected.crc_failed.all()
    assert not rtl.decode_at(frames, arrivals, codes, rnti).differences(expected).size
    for number, each in enumerate(design.designs):
        if not design.front_end and design.ports == "frames":
            rtl.clocks = 0
            result = rtl.decode(1 - 2.0 * each.encode(np.ones(each.payload_bits, int)), number)
            assert rtl.clocks == each.code.n + result.cycles[0] + port_clocks(design, each)


@pytest.mark.slow
@pytest.mark.parametrize(
    "design",
    [
        Design(NrCode("pbch"), max_cycles=3000),
        Design(NrCode("uci", 12, 8192), max_cycles=500),
        Design(NrCode("uci", 200, 700), max_cycles=5000, auto_gain=True),
        MIXED.replace(cores=2, moves="block", randomizer="ccsds"),
    ],
    ids=["pbch", "longest", "long mother code", "mixed"],
)
def test_the_verilog_has_the_models_results(design):
    frames, codes = of_every_code(
        design, 1, lambda stimulus: np.concatenate([stimulus.noisy(40, 1), stimulus.extremes()])
    )
    expected = ModelDecoder(design).decode_quantized(frames, codes)
    assert not expected.crc_failed.all()
    assert not RtlDecoder(design).decode_quantized(frames, codes).differences(expected).size


@pytest.mark.slow
def test_a_stream_of_repeated_frames_is_found_and_decoded():
    rtl = RtlDecoder(REPEATED.replace(sync_word="1ACFF", randomizer="ccsds", buffer=2))
    for check in check_bulk, check_arrivals:
        failure, frames, _ = check(rtl, seed=1, frames=200)
        assert failure is None and frames > 150
