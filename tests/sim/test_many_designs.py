"""The RTL equals the model on every input of one small code, and on random designs."""

import numpy as np
import pytest
from general_codes import GeneralCode
from support import lint, numbered_share

from pacfano.common.integers import next_power_of_two
from pacfano.golden import CodeSet, Crc, Design, ModelDecoder, PacCode
from pacfano.golden.codes.crc import RNTI_BITS
from pacfano.golden.nr.code import NrCode
from pacfano.golden.sources.stimulus import of_every_code, under_load, with_random_masks
from pacfano.golden.sources.streams import corner_stream, threshold_stream
from pacfano.hdl import decoder_verilog
from pacfano.sim import RtlDecoder
from pacfano.sim.stream_checks import check_arrivals
from pacfano.software import CDecoder

pytestmark = pytest.mark.heavy

# A seed's range decides which kind of design it draws.
SEEDS = [*range(280), *range(320, 326), *range(350, 356), *range(420, 429)]
QUICK_SEEDS = 0, 1, 2, 3, 142, 170, 421
PRE_DECODER_SEEDS = range(104, 140)
FIRST_SEED_OF_ANY_LENGTH = 120
FIRST_SEED_OF_SEVERAL_CODES = 170
FIRST_SEED_OF_SEVERAL_LONG_CODES = 174
FIRST_SEED_THAT_DROPS = 210
FIRST_SEED_OF_A_LINK = 250
STREAM_SEEDS = range(280, 320)
FIRST_SEED_WITH_TRIES = 320
FIRST_SEED_OF_5G = 350
STREAM_SEEDS_OF_5G = range(410, 412)
FIRST_UNROLLED_SEED = 420

SHARED_SETTINGS = (
    *("channel_bits", "llr_bits", "lanes", "cores", "in_order"),
    *("moves", "memories", "buffer", "auto_gain"),
)
OUTER_SETTINGS = (
    *("llrs_per_beat", "overload", "front_end", "randomizer"),
    *("ports", "symbols_per_beat", "sync_word", "sync_threshold"),
)


def slow(value):
    return pytest.param(value, marks=pytest.mark.slow)


@pytest.mark.parametrize(
    "code", [PacCode(8, profile="69", conv="111"), slow(PacCode(8, 4))], ids=lambda c: c.profile
)
def test_every_input_of_a_code_of_length_8(code):
    design = Design(code, llr_bits=3, lanes=4, llrs_per_beat=4, max_cycles=40)
    model = ModelDecoder(design)
    rtl = RtlDecoder(design)
    # An LLR has the 7 values from -3 to 3. A batch has all values of the last 7 LLRs.
    frames = np.zeros((7**7, 8), np.int8)
    frames[:, 1:] = np.indices([7] * 7).reshape(7, -1).T - 3
    for first in range(-3, 4):
        frames[:, 0] = first
        assert not rtl.decode_quantized(frames).differences(model.decode_quantized(frames)).size


def power_of_two(rng, least_exponent, greatest_exponent):
    return 1 << int(rng.integers(least_exponent, greatest_exponent + 1))


def random_length(rng, seed):
    weights = np.array([4, 5, 5, 4, 3, 2, 1, 1])
    n = 1 << int(rng.choice([3, 4, 5, 6, 7, 8, 9, 10], p=weights / weights.sum()))
    return min(n, 128) if seed >= PRE_DECODER_SEEDS.start else n


def with_receiver_options(design, rng):
    k = design.code.k
    has_crc = k > 1 and rng.random() < 0.6
    width = int(rng.integers(1, min(k, 33))) if has_crc else 0
    taps, *other_crc_values = rng.integers(0, 1 << width, 3).tolist()
    return design.replace(
        buffer=int(rng.choice([0, 1, 2, 3, 8, 21])),
        auto_gain=bool(rng.integers(2)),
        crc=Crc((1 << width) | taps | 1, *other_crc_values) if has_crc else None,
    )


def with_random_limit(design, rng):
    return design.replace(max_cycles=int(design.min_cycles * rng.uniform(1, 10)))


def random_design(seed, n=None):
    """Return a design of one code. The order of the draws fixes which design a seed gives."""
    rng = np.random.default_rng(seed)
    drawn_length = random_length(rng, seed)
    n = n or drawn_length
    mother_length = next_power_of_two(n)
    rate_matching = str(rng.choice(["shorten", "puncture"])) if n < mother_length else None
    k = int(rng.integers(1, n + 1))
    first_transmitted = mother_length - n if rate_matching == "puncture" else 0
    profiles = [first_transmitted + rng.permutation(n)[:k], "rm", "cutoff", "rm-cutoff"]
    profile = profiles[rng.integers(len(profiles))]
    inner_taps = "".join(map(str, rng.integers(0, 2, rng.integers(0, 31))))
    llr_bits = int(rng.integers(3, 13))
    cores = int(rng.choice([1, 1, 1, 2, 3]))
    conv = "1" if rng.random() < 0.15 else f"1{inner_taps}1"
    design = Design(
        PacCode(n, k, profile, conv, rate_matching=rate_matching),
        llr_bits=llr_bits,
        channel_bits=int(rng.integers(3, min(llr_bits, 8) + 1)),
        delta=power_of_two(rng, 0, 5),
        lanes=power_of_two(rng, 0, 6 if cores == 1 else 3),
        llrs_per_beat=min(power_of_two(rng, 0, 5), mother_length // 2),
        cores=cores,
        in_order=bool(rng.integers(2)),
        moves="block" if seed % 2 else "node",
        memories=str(rng.choice(["auto", "block", "lut"])),
    )
    if seed % 4 >= 2:
        design = with_receiver_options(design, rng)
    if seed in PRE_DECODER_SEEDS:
        width = max(mother_length // power_of_two(rng, 1, 6), 1)
        design = design.replace(front_end=True, llrs_per_beat=min(width, 16))
    return with_random_limit(design, rng)


def random_code_set(seed, lengths, rng):
    count = rng.choice([1, 2, 2, 3, 3, 4, 5, 16])
    lengths = lengths[:count]
    if count >= 5 or seed < FIRST_SEED_OF_SEVERAL_LONG_CODES:
        lengths = [8 + n % 60 for n in lengths]
    designs = [random_design(seed + 400 * i, n) for i, n in enumerate(lengths)]
    shared = {name: getattr(designs[0], name) for name in SHARED_SETTINGS}
    widest_beat = min(design.code.mother_length // 2 for design in designs)
    shared["llrs_per_beat"] = min(designs[0].llrs_per_beat, widest_beat)
    # Shared settings can make a search longer than its old limit, so the limit is drawn again.
    designs = [design.replace(**shared, max_cycles=10**6) for design in designs]
    return CodeSet(with_random_limit(design, rng) for design in designs)


def random_dropping_core(seed):
    """Return the design of an earlier seed, of any kind, with a buffer that drops frames."""
    rng = np.random.default_rng([seed, 2])
    design = random_core(int(rng.integers(PRE_DECODER_SEEDS.start - 20, FIRST_SEED_THAT_DROPS)))
    return design.replace(buffer=int(rng.choice([1, 2, 3, 8, 21])), overload="drop")


def random_link(seed):
    """Return the design of an earlier seed, with a randomizer, byte ports, a sync word or all."""
    rng = np.random.default_rng([seed, 3])
    design = random_core(int(rng.integers(FIRST_SEED_OF_A_LINK)))
    degree = int(rng.integers(2, 33))
    taps, start = rng.integers(1, 1 << degree, 2).tolist()
    changes = {}
    if seed % 3 != 0:
        changes["randomizer"] = f"{(1 << degree) | taps | 1:#x}:{start:#x}"
    if seed % 3 != 1:
        changes |= {"ports": "bytes", "symbols_per_beat": power_of_two(rng, 0, 6)}
        if design.buffer:
            changes |= {"in_order": True, "llrs_per_beat": min(design.llrs_per_beat, 8)}
    if seed in STREAM_SEEDS:
        design = design.designs[0]
        changes |= {"in_order": True, "llrs_per_beat": 1}
        changes["sync_word"] = "".join(rng.choice(list("0123456789ABCDEF"), rng.integers(4, 17)))
        changes["sync_threshold"] = round(rng.uniform(0.5, 0.9), 2)
    return design.replace(**changes)


def random_5g_code(rng, longest):
    channel = str(rng.choice(["pbch", "dci", "uci"], p=[0.1, 0.4, 0.5]))
    if channel == "pbch" and longest >= 864:
        return NrCode("pbch")
    if channel == "dci":
        payload_bits = int(2 ** rng.uniform(0, np.log2(min(140, longest // 2))))
        least = max(payload_bits, 12) + 24
    else:
        channel = "uci"
        payload_bits = int(2 ** rng.uniform(np.log2(12), np.log2(min(359, longest // 2))))
        least = payload_bits + 11
    return NrCode(channel, payload_bits, int(least * (longest / least) ** rng.random()))


def random_repeating_code(code, rng):
    mother_length = min(code.mother_length, 128)
    n = int(rng.integers(mother_length + 1, 5 * mother_length))
    k = min(code.k, mother_length)
    return PacCode(n, k, "rm", code.conv, rate_matching="repeat", mother_length=mother_length)


def random_crc_options(code, rng, may_mask):
    """Return a CRC, its tries and an RNTI, as far as the code leaves a choice."""
    options = {"crc_tries": int(rng.choice([1, 2, 3, 8, 8, 50]))}
    if isinstance(code, NrCode):
        return options | ({"rnti": int(rng.integers(1 << 16))} if code.channel == "dci" else {})
    if code.k == 1 or rng.random() < 0.1:
        return {}
    width = int(rng.integers(1, min(code.k, 33)))
    taps, *other_crc_values = rng.integers(0, 1 << width, 3).tolist()
    options["crc"] = Crc((1 << width) | taps | 1, *other_crc_values)
    if may_mask and width >= RNTI_BITS:
        options["rnti"] = int(rng.integers(1 << 16))
    return options


def random_core_with_tries(seed):
    """Return the design of an earlier seed with CRC tries, and with some of its codes replaced.

    The new codes have permuted data and parity bits. For later seeds they repeat, or are 5G's.
    """
    rng = np.random.default_rng([seed, 4])
    is_5g, is_stream = seed >= FIRST_SEED_OF_5G, seed in STREAM_SEEDS_OF_5G
    earlier = random_core(int(rng.choice(STREAM_SEEDS if is_stream else STREAM_SEEDS.start)))
    shared = {name: getattr(earlier.designs[0], name) for name in SHARED_SETTINGS + OUTER_SETTINGS}
    if is_5g:
        shared |= {"llrs_per_beat": 1, "front_end": False}
    designs = []
    for number, each in enumerate(earlier.designs):
        code = each.code
        is_replaced = number == 0 or rng.random() < 0.6
        if is_replaced and is_5g:
            nr_code = random_5g_code(rng, longest=1800 // len(earlier.designs))
            is_usable = not (is_stream and nr_code.channel == "dci")  # a stream carries no RNTI
            code = nr_code if is_usable and rng.random() < 0.7 else random_repeating_code(code, rng)
        elif is_replaced and seed % 3 and not shared["front_end"]:
            code = GeneralCode(code, seed)
        options = random_crc_options(code, rng, may_mask=is_5g and not is_stream)
        designs.append(with_random_limit(Design(code, delta=each.delta, **shared, **options), rng))
    return CodeSet(designs) if isinstance(earlier, CodeSet) else designs[0]


def random_unrolled_core(seed):
    """Return the design of an earlier seed, of one kind after the other, with unrolled levels."""
    rng = np.random.default_rng([seed, 5])
    kinds = [0, PRE_DECODER_SEEDS.start, PRE_DECODER_SEEDS.stop, FIRST_SEED_OF_SEVERAL_CODES]
    kinds += [FIRST_SEED_THAT_DROPS, FIRST_SEED_OF_A_LINK, FIRST_SEED_WITH_TRIES, FIRST_SEED_OF_5G]
    earlier = random_core(kinds[seed % len(kinds)] + int(rng.integers(30)))
    shape = {"moves": "block", "unrolled": True, "lanes": 16 << (seed % 3)}
    designs = []
    for each in earlier.designs:
        kept = {"cores": min(each.cores, 2), "llrs_per_beat": each.llrs_per_beat}
        designs.append(with_random_limit(each.replace(**shape, **kept, max_cycles=10**6), rng))
    return CodeSet(designs) if isinstance(earlier, CodeSet) else designs[0]


def random_core(seed):
    if seed >= FIRST_UNROLLED_SEED:
        return random_unrolled_core(seed)
    if seed >= FIRST_SEED_WITH_TRIES:
        return random_core_with_tries(seed)
    if seed >= FIRST_SEED_OF_A_LINK:
        return random_link(seed)
    if seed >= FIRST_SEED_THAT_DROPS:
        return random_dropping_core(seed)
    if seed < FIRST_SEED_OF_ANY_LENGTH:
        return random_design(seed)
    if seed in PRE_DECODER_SEEDS:
        greatest_exponent = 7
    elif seed % 5:
        greatest_exponent = 9
    else:
        greatest_exponent = 10
    rng = np.random.default_rng([seed, 1])
    lengths = [int(2**exponent) for exponent in rng.uniform(3, greatest_exponent, 16)]
    if seed < FIRST_SEED_OF_SEVERAL_CODES:
        return random_design(seed, lengths[0])
    return random_code_set(seed, lengths, rng)


def varied_frames(stimulus):
    design = stimulus.design
    count = max(8000 // design.code.n, 10)
    batches = [stimulus.noisy(count, 0), stimulus.noisy(count, 2), stimulus.extremes()]
    for amplitude in 1, design.channel_limit, 128:
        batches.append(stimulus.noise(count // 4, amplitude))
    if design.crc_tries > 1:
        batches += [stimulus.close_paths(count), stimulus.wrong_check_bits(design.crc.width)]
    return np.concatenate(batches)


@pytest.mark.parametrize("seed", [seed if seed in QUICK_SEEDS else slow(seed) for seed in SEEDS])
def test_a_random_design_equals_the_model_and_is_clean(tmp_path, seed):
    check_equals_the_model(random_core(seed), seed)
    check_is_clean(random_core(seed), tmp_path)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_random_design_takes_a_whole_frame_in_a_beat(tmp_path, seed):
    rng = np.random.default_rng([seed, 6])
    design = random_design(seed, n=int(2 ** rng.uniform(3, 6)))
    design = design.replace(
        front_end=True,
        llrs_per_beat=design.code.mother_length,
        overload=str(rng.choice(["abort", "drop"])) if design.buffer else "abort",
        randomizer="ccsds" if rng.random() < 0.3 else None,
    )
    check_equals_the_model(design, seed)
    check_is_clean(design, tmp_path)


@pytest.mark.slow
def test_a_long_unrolled_core_spreads_its_levels_and_equals_the_model(tmp_path):
    codes = [PacCode(600, 300), PacCode(64, 32), PacCode(16, 8)]
    design = CodeSet(codes, lanes=32, moves="block", unrolled=True, memories="lut", max_cycles=2000)
    assert " bank_a2 " in decoder_verilog(design)
    check_equals_the_model(design, 1)
    check_is_clean(design, tmp_path)


def check_equals_the_model(design, seed):
    rtl = RtlDecoder(design)
    model = ModelDecoder(design)
    frames, codes = of_every_code(design, seed, varied_frames)
    frames, rntis = with_random_masks(design, seed, frames, codes)
    expected = model.decode_quantized(frames, codes, rntis)
    assert not rtl.decode_quantized(frames, codes, rntis).differences(expected).size
    assert not CDecoder(design).decode_quantized(frames, codes, rntis).differences(expected).size
    if design.buffer:
        frames, arrivals, codes = under_load(design, seed, 2 * len(frames))
        frames, rntis = with_random_masks(design, seed, frames, codes)
        timed = frames, arrivals, codes, rntis
        assert not rtl.decode_at(*timed).differences(model.decode_at(*timed)).size


@pytest.mark.slow
@pytest.mark.parametrize("seed", [*STREAM_SEEDS, *STREAM_SEEDS_OF_5G])
def test_a_random_stream_receiver_equals_the_model_and_is_clean(tmp_path, seed):
    design = random_core(seed)
    rtl = RtlDecoder(design)
    frames = max(8000 // design.code.n, 10)
    values = np.append(threshold_stream(design, seed, frames), corner_stream(design, seed, frames))
    expected = ModelDecoder(design).decode_stream(values)
    assert len(expected.start) and not rtl.decode_stream(values).differs_from(expected)
    if design.buffer:
        assert check_arrivals(rtl, seed, frames=100).failure is None
    check_is_clean(design, tmp_path)


def check_is_clean(design, folder):
    verilog = decoder_verilog(design)
    (folder / "pac_decoder.v").write_text(verilog)
    lint(folder, "pac_decoder.v")
    assert numbered_share(verilog) <= 0.2
