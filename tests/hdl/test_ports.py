import numpy as np
import pytest
from support import codebook, from_llr, simulate, to_int

from pacfano.golden import Design, PacCode
from pacfano.golden.compiler import compile_design
from pacfano.hdl.core.loader import FrameLoader
from pacfano.hdl.encoder import Encoder


@pytest.mark.parametrize(("lanes", "per_beat", "bits"), [(8, 1, 5), (2, 8, 3), (4, 4, 8)])
def test_the_loader_saturates_every_byte_and_keeps_a_frame_while_the_next_loads(
    lanes, per_beat, bits
):
    design = Design(PacCode(256, 128), lanes=lanes, llrs_per_beat=per_beat, channel_bits=bits)
    loader = FrameLoader(compile_design(design))
    frame = np.random.default_rng(1).permutation(np.arange(-128, 128))

    async def load(sim, llrs, tag):
        beats = llrs.reshape(-1, per_beat).tolist()
        sim.set(loader.beats.valid, 1)
        for number, beat in enumerate(beats, 1):
            assert sim.get(loader.beats.ready)
            payload = {"llrs": beat, "last": number == len(beats), "tag": tag + number - 1}
            sim.set(loader.beats.payload, payload)
            await sim.tick()
        sim.set(loader.beats.valid, 0)
        assert sim.get(loader.frame.valid) and not sim.get(loader.beats.ready)
        return sim.get(loader.frame.payload)

    async def bench(sim):
        for llrs, malformed in (frame[:128], 1), (np.tile(frame, 2), 1), (frame, 0):
            header = await load(sim, llrs, 77)
            assert (header.tag, header.malformed) == (77, malformed)
            sim.set(loader.frame.ready, 1)
            await sim.tick()
            sim.set(loader.frame.ready, 0)
        await load(sim, 0 * frame, 5)
        halves = frame.clip(-design.channel_limit, design.channel_limit).reshape(2, -1, lanes)
        for word, (a, b) in enumerate(zip(*halves.tolist(), strict=True)):
            sim.set(loader.index, word * lanes)
            await sim.tick()
            assert [from_llr(x) for x in sim.get(loader.a)] == a
            assert [from_llr(x) for x in sim.get(loader.b)] == b

    simulate(loader, bench)


@pytest.mark.parametrize(
    "code", [PacCode(8, 8), PacCode(32, 6, conv="1"), PacCode(64, 7, conv="1" * 32)], ids=str
)
def test_the_encoder_gives_every_codeword_under_stalls(code):
    encoder = Encoder(compile_design(Design(code)))
    data, codewords = codebook(code)
    rng = np.random.default_rng(1)

    async def source(sim):
        for word in data:
            sim.set(encoder.data.payload, to_int(word))
            sim.set(encoder.data.valid, 1)
            await sim.tick().until(encoder.data.ready)
            sim.set(encoder.data.valid, 0)
            if rng.random() < 0.3:
                await sim.tick()

    async def sink(sim):
        out = encoder.codewords
        for codeword in codewords:
            while rng.random() < 0.4:
                await sim.tick()
            sim.set(out.ready, 1)
            assert await sim.tick().sample(out.payload).until(out.valid) == (to_int(codeword),)
            sim.set(out.ready, 0)

    simulate(encoder, source, sink)
