"""CRC tries, masks, permuted data and parity bits, in every arrangement of the decoder's parts."""

import numpy as np
import pytest
from general_codes import GeneralCode
from support import simulate, to_int

from pacfano.golden import Awgn, CodeSet, Design, ModelDecoder, NrCode, PacCode
from pacfano.golden.codes.crc import Crc
from pacfano.golden.compiler import compile_design
from pacfano.hdl.engine import engine

SMALL = Design(GeneralCode(PacCode(16, profile="5A77")), crc=6, crc_tries=2, lanes=4)
MASKED = Design(GeneralCode(PacCode(32, profile="16B7BF7F"), 2), crc=16, rnti=0, max_cycles=300)
PADDED = MASKED.replace(crc=Crc(0x1B2B117, 0x123456, 5, 3), code=GeneralCode(PacCode(32, 27)))
MIXED = CodeSet(
    [
        MASKED.replace(crc_tries=2),
        SMALL,
        MASKED.replace(code=GeneralCode(PacCode(29, 19), 3, 2)),
        MASKED.replace(code=GeneralCode(PacCode(27, 18), 4, 1), crc_tries=5, rnti=None),
        Design(PacCode(8, profile="69")),
    ],
    lanes=4,
)
NR = CodeSet([Design(NrCode("uci", 12, 27)), Design(NrCode("dci", 5, 48), rnti=0)], max_cycles=400)


def slow(design, name):
    return pytest.param(design, id=name, marks=pytest.mark.slow)


def noisy_frames(design, count, seed=1):
    """Return frames, their codes and their masks. Every fifth is sent with another mask."""
    rng = np.random.default_rng(seed)
    codes = rng.integers(0, len(design.designs), count)
    masks = rng.integers(0, 1 << 16, count)
    frames = []
    for number, (code, mask) in enumerate(zip(codes, masks, strict=True)):
        each = design.designs[code]
        wrong_bit = 1 << (number % 16) if number % 5 == 0 else 0
        rnti = None if each.rnti is None else mask ^ wrong_bit
        sent = each.encode(rng.integers(0, 2, each.payload_bits), rnti)
        llrs = Awgn.from_ebn0(rng.uniform(0, 6), each.code.rate).transmit(sent, rng)
        frames.append(ModelDecoder(each).quantize(llrs)[0])
    return frames, codes, masks


def results_of(tables, frames, codes, masks):
    """Return the engine's results by their tags. Each frame waits for an earlier result."""
    decoder, per_beat, results = engine(tables), tables.llrs_per_beat, {}

    async def send(sim):
        for tag, (frame, code, mask) in enumerate(zip(frames, codes, masks, strict=True)):
            while tag > 2 and tag - 3 not in results:  # so that no search is aborted
                await sim.tick()
            header = {"tag": tag, "code": int(code), "mask": int(mask)}
            llrs = np.append(frame, np.zeros(-len(frame) % per_beat, int)).reshape(-1, per_beat)
            for number, beat in enumerate(llrs.tolist(), 1):
                sim.set(decoder.beats.payload, {"llrs": beat, "last": number == len(llrs)} | header)
                sim.set(decoder.beats.valid, 1)
                await sim.tick().until(decoder.beats.ready)
                header["mask"] = 0xFFFF ^ int(mask)  # only the first beat's counts
            sim.set(decoder.beats.valid, 0)

    async def receive(sim):
        sim.set(decoder.results.ready, 1)
        longest_wait = max(code.max_cycles for code in tables.codes) + 1000
        while len(results) < len(frames):
            for _ in range(longest_wait):
                *_, is_valid, result = await sim.tick().sample(
                    decoder.results.valid, decoder.results.payload
                )
                if is_valid:
                    break
            assert is_valid and result.tag not in results
            results[result.tag] = result

    simulate(decoder, send, receive)
    return [results[tag] for tag in range(len(frames))]


def assert_equals_the_model(design, count):
    """Return the model's results."""
    frames, codes, masks = noisy_frames(design, count)
    tables = compile_design(design)
    rnti = masks if tables.mask_bits else None
    expected = ModelDecoder(design).decode_quantized(frames, codes, rnti=rnti)
    for number, result in enumerate(results_of(tables, frames, codes, masks)):
        found = result.bits, result.cycles, result.gave_up, result.crc_failed
        flags = expected.gave_up[number], expected.crc_failed[number]
        assert found == (to_int(expected.bits[number]), expected.cycles[number], *flags), number
    return expected


@pytest.mark.parametrize(
    "design",
    [
        pytest.param(SMALL, id="node"),
        pytest.param(SMALL.replace(moves="block", lanes=8), id="block"),
        slow(MASKED.replace(cores=2, buffer=4, in_order=True), "one try"),
        slow(MASKED.replace(crc_tries=3, front_end=True), "pre-decoder"),
        pytest.param(MIXED, id="mixed"),
        slow(NR, "5G"),
        slow(MASKED.replace(front_end=True, buffer=4), "pre-decoder, one try"),
        slow(SMALL.replace(front_end=True, cores=2, moves="block"), "pre-decoder, no mask"),
        slow(PADDED.replace(crc_tries=2, front_end=True, auto_gain=True), "padding"),
        slow(PADDED, "padding, one try"),
        slow(MASKED.replace(crc_tries=3, front_end=True, llrs_per_beat=32), "unrolled"),
        slow(MASKED.replace(front_end=True, llrs_per_beat=32, buffer=4), "unrolled, one try"),
        slow(MASKED.replace(crc_tries=4, buffer=4, overload="drop", auto_gain=True), "drop"),
        slow(MIXED.replace(moves="block", cores=2), "mixed array"),
        slow(NR.replace(moves="block", lanes=16), "5G, block"),
        slow(NR.replace(moves="block", lanes=32, unrolled=True), "5G, unrolled"),
        slow(MIXED.replace(moves="block", lanes=16, unrolled=True), "mixed, unrolled"),
    ],
)
def test_the_decoder_has_the_models_bits_flags_and_cycles(design):
    expected = assert_equals_the_model(design, 30)
    assert 0 < expected.crc_failed.sum() < 30
