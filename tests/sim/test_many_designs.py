import numpy as np
import pytest
from support import lint, numbered_share

from pacfano.golden import CodeSet, Crc, Design, ModelDecoder, PacCode
from pacfano.golden.sources.stimulus import of_every_code, under_load
from pacfano.hdl import decoder_verilog
from pacfano.sim import RtlDecoder


@pytest.mark.parametrize(
    "code",
    [PacCode(8, profile="69", conv="111"), pytest.param(PacCode(8, 4), marks=pytest.mark.slow)],
    ids=lambda code: code.profile,
)
def test_every_input_of_a_code_of_length_8(code):
    design = Design(code, llr_bits=3, lanes=4, llrs_per_beat=4, max_cycles=40)
    model, rtl = ModelDecoder(design), RtlDecoder(design)
    frames = np.zeros((7**7, 8), np.int8)
    frames[:, 1:] = np.indices([7] * 7).reshape(7, -1).T - 3
    for first in range(-3, 4):
        frames[:, 0] = first
        assert not rtl.decode_quantized(frames).differences(model.decode_quantized(frames)).size


def random_design(seed, n=0):
    rng, given = np.random.default_rng(seed), int(n)
    n = 1 << int(rng.choice([3, 4, 5, 6, 7, 8, 9, 10], p=np.array([4, 5, 5, 4, 3, 2, 1, 1]) / 25))
    n = min(n, 128) if seed > 103 else n
    n, span = given or n, 1 << ((given or n) - 1).bit_length()
    way = str(rng.choice(["shorten", "puncture"])) if n < span else None
    k, first = int(rng.integers(1, n + 1)), (span - n) * (way == "puncture")
    profile = [first + rng.permutation(n)[:k], "rm", "cutoff", "rm-cutoff"][rng.integers(4)]
    taps = "".join(map(str, rng.integers(0, 2, rng.integers(0, 31))))
    llr_bits, cores = int(rng.integers(3, 13)), int(rng.choice([1, 1, 1, 2, 3]))
    design = Design(
        PacCode(n, k, profile, "1" if rng.random() < 0.15 else f"1{taps}1", rate_matching=way),
        llr_bits=llr_bits,
        channel_bits=int(rng.integers(3, min(llr_bits, 8) + 1)),
        delta=1 << int(rng.integers(0, 6)),
        lanes=1 << int(rng.integers(0, 7 if cores == 1 else 4)),
        llrs_per_beat=min(1 << int(rng.integers(0, 6)), span // 2),
        cores=cores,
        in_order=bool(rng.integers(2)),
        moves=("node", "block")[seed % 2],
        memories=str(rng.choice(["auto", "block", "lut"])),
    )
    if seed % 4 > 1:  # a receiver's, with any of its options
        width = int(rng.integers(1, min(k, 33))) if k > 1 and rng.random() < 0.6 else 0
        values = rng.integers(0, 1 << width, 3).tolist()
        design = design.replace(
            buffer=int(rng.choice([0, 1, 2, 3, 8, 21])),
            auto_gain=bool(rng.integers(2)),
            crc=Crc(1 << width | values[0] | 1, *values[1:]) if width else None,
        )
    if 103 < seed < 140:  # with a front end of any width
        width = min(max(span >> int(rng.integers(1, 7)), 1), 16)
        design = design.replace(front_end=True, llrs_per_beat=width)
    return design.replace(max_cycles=int(design.min_cycles * rng.uniform(1, 10)))


def random_core(seed):
    """From 120 on, of any length; and from 170 on, of several codes."""
    rng = np.random.default_rng([seed, 1])
    lengths = (2 ** rng.uniform(3, 7 if seed < 140 else 9 if seed % 5 else 10, 16)).astype(int)
    if seed < 170:
        return random_design(seed, lengths[0] * (seed >= 120))
    count = rng.choice([1, 2, 2, 3, 3, 4, 5, 16])
    lengths = lengths[:count] if count < 5 and seed > 173 else 8 + lengths[:count] % 60
    first, *others = (random_design(seed + 400 * i, n) for i, n in enumerate(lengths))
    names = "channel_bits llr_bits lanes cores in_order moves memories buffer auto_gain"
    shared = {name: getattr(first, name) for name in names.split()}
    width = min(first.llrs_per_beat, *(x.code.mother_length // 2 for x in (first, *others)))
    designs = [x.replace(**shared, llrs_per_beat=width, max_cycles=10**6) for x in (first, *others)]
    return CodeSet(x.replace(max_cycles=int(x.min_cycles * rng.uniform(1, 10))) for x in designs)


def varied(stimulus):
    design, count = stimulus.design, max(8000 // stimulus.design.code.n, 10)
    noise = (stimulus.noise(count // 4, size) for size in (1, design.channel_limit, 128))
    return np.concatenate(
        [*(stimulus.noisy(count, x) for x in (0, 2)), stimulus.extremes(), *noise]
    )


QUICK = 0, 1, 2, 3, 142, 170


@pytest.mark.parametrize(
    "seed", [x if x in QUICK else pytest.param(x, marks=pytest.mark.slow) for x in range(210)]
)
def test_a_random_design_equals_the_model_and_is_clean(tmp_path, seed):
    design = random_core(seed)
    rtl, model, frames = (
        RtlDecoder(design),
        ModelDecoder(design),
        of_every_code(design, seed, varied),
    )
    assert not rtl.decode_quantized(*frames).differences(model.decode_quantized(*frames)).size
    if design.buffer:
        loaded = under_load(design, seed, 2 * len(frames[0]))
        assert not rtl.decode_at(*loaded).differences(model.decode_at(*loaded)).size
    (tmp_path / "pac_decoder.v").write_text(decoder_verilog(design))
    lint(tmp_path, "pac_decoder.v")
    assert numbered_share(decoder_verilog(design)) <= 0.2
