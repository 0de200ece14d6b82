"""The 5G codes and repetition, against the standard's procedure and against list decoding."""

import zlib

import nr_standard
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pacfano import (
    CodeSet,
    Design,
    InputError,
    ModelDecoder,
    NrCode,
    PacCode,
    simulate,
)
from pacfano.golden import save_design
from pacfano.golden.nr.standard_tables import INPUT_INTERLEAVER, RELIABILITY, SUBBLOCK_INTERLEAVER

RNTI = 0xBEEF

# These were pinned from an encoder that agreed with 692 vectors of MATLAB's 5G Toolbox and of
# Robert Maunder's polar-3gpp-matlab. Each is the CRC-32 of a codeword, with a bit in each byte.
KNOWN_ANSWERS = {
    ("pbch", 32, 864): 0xE5F84215,  # repetition
    ("dci", 5, 108): 0xF3624C51,  # padding, and puncturing
    ("dci", 40, 108): 0xD01261BB,  # shortening
    ("dci", 30, 216): 0x6B0B6F1B,
    ("dci", 140, 1728): 0xD81A2D2D,  # the whole input interleaver
    ("uci", 12, 24): 0xCF3BA6BD,  # parity-check bits
    ("uci", 19, 240): 0x1C619844,  # a parity-check bit in the row of least weight
    ("uci", 20, 100): 0xCDF2C963,
    ("uci", 500, 1000): 0x95420C6D,
    ("uci", 361, 1089): 0x9D25197E,  # two code blocks, with an odd A and an odd E
    ("uci", 1706, 16385): 0x2CC456F2,
}


def design_of(channel, a, e):
    return Design(NrCode(channel, a, e), rnti=RNTI if channel == "dci" else None)


def test_the_standards_tables_are_whole_permutations():
    assert sorted(RELIABILITY) == list(range(1024))
    assert sorted(INPUT_INTERLEAVER) == list(range(164))
    assert sorted(SUBBLOCK_INTERLEAVER) == list(range(32))


@pytest.mark.parametrize("size", KNOWN_ANSWERS, ids=str)
def test_known_answers_encode_and_decode(size):
    channel, a, e = size
    payload = [(i * i + i // 3).bit_count() % 2 for i in range(a)]
    design = design_of(*size)
    (codeword,) = design.encode(payload)
    assert zlib.crc32(bytes(codeword.tolist())) == KNOWN_ANSWERS[size]
    assert codeword.tolist() == nr_standard.encode(channel, payload, e, RNTI)
    result = ModelDecoder(design).decode(4 - 8.0 * codeword)
    assert result.bits[0].tolist() == payload and not result.flagged[0]


@st.composite
def legal_sizes(draw):
    channel = draw(st.sampled_from(["dci", "uci"]))
    if channel == "dci":
        a = draw(st.integers(1, 140))
        least = max(a, 12) + 24
    else:
        a = draw(st.integers(12, 19) | st.integers(20, 200) | st.integers(200, 1706))
        least = a + 9 if a < 20 else a + 23
    return channel, a, draw(st.integers(least, 3 * least) | st.integers(least, 2400))


@settings(max_examples=40)
@given(legal_sizes(), st.integers(0, 99))
def test_any_legal_size_follows_the_standard_and_decodes(size, seed):
    channel, a, e = size
    payload = np.random.default_rng(seed).integers(0, 2, a)
    design = design_of(*size)
    (codeword,) = design.encode(payload)
    assert codeword.tolist() == nr_standard.encode(channel, payload, e, RNTI)
    assert not ModelDecoder(design).decode(4 - 8.0 * codeword).frame_errors(payload[None]).any()


@pytest.mark.parametrize(
    ("size", "limit"),
    [
        (("dci", 141, 432), "from 1 to 140"),
        (("uci", 11, 108), "from 12 to 1706"),
        (("uci", 1707, 4000), "from 12 to 1706"),
        (("dci", 40, 63), "at least 64"),
        (("dci", 3, 35), "at least 36"),
        (("uci", 12, 20), "at least 21"),
        (("uci", 100, 8193), "at most 8192"),
        (("uci", 400, 16386), "at most 16385"),
        (("pbch", 24, 864), "PBCH has one size"),
        (("dci", 40, None), "needs its size"),
    ],
    ids=str,
)
def test_an_illegal_size_is_refused_with_the_standards_limit(size, limit):
    with pytest.raises(InputError, match=limit):
        NrCode(*size)


@pytest.mark.parametrize(
    ("size", "ebn0_db"), [(("dci", 40, 108), 4.2), (("uci", 64, 216), 2.1)], ids=str
)
def test_the_search_makes_fewer_errors_than_a_list_of_eight(size, ebn0_db):
    design = design_of(*size)
    options = {"frames": 12_000, "errors": 10**6, "workers": 1}
    ours = simulate(design, ebn0_db, **options).frame_errors[0]
    of_list = simulate(design, ebn0_db, decoder="list", list_size=8, **options).frame_errors[0]
    assert 60 < of_list < 400 and ours < 0.8 * of_list


def test_parity_check_bits_cost_no_tries_so_noise_passes_no_more_than_for_a_list_of_eight():
    noise = np.random.default_rng(1).normal(0, 2.5, (4000, 48))
    passing = 1 - ModelDecoder(design_of("uci", 16, 48)).decode(noise).flagged.mean()
    assert 6 / 64 < passing < 8.5 / 64


def test_one_bad_code_block_flags_the_whole_frame():
    design = design_of("uci", 361, 1089)
    payloads = np.random.default_rng(1).integers(0, 2, (3, 361))
    llrs = 4 - 8.0 * design.encode(payloads)
    llrs[1, :544] = np.random.default_rng(2).normal(0, 4, 544)
    llrs[2, 544:] = np.random.default_rng(3).normal(0, 4, 545)
    result = ModelDecoder(design.replace(max_cycles=20_000)).decode(llrs)
    assert result.flagged.tolist() == [False, True, True]


def test_a_set_of_sizes_is_stored_and_decodes_each_candidate(tmp_path):
    codes = CodeSet(["dci:39:108", "dci:39:216", "dci:50:432"])
    save_design(codes, tmp_path / "design.toml")
    assert CodeSet(tmp_path / "design.toml") == codes
    payload = np.random.default_rng(1).integers(0, 2, 39)
    llrs = 3 - 6.0 * np.array(nr_standard.encode("dci", payload, 216, RNTI))
    candidates = [llrs[:108], llrs, llrs]
    result = ModelDecoder(codes).decode(candidates, code=[0, 1, 1], rnti=[RNTI, 0x4601, RNTI])
    assert result.flagged.tolist() == [True, True, False]
    assert np.array_equal(result.bits[2, :39], payload)


def test_a_repeated_code_sends_its_mother_codeword_over_and_over():
    mother = PacCode(32, 10)
    repeated = PacCode(75, profile=mother.profile, rate_matching="repeat", mother_length=32)
    data = np.random.default_rng(1).integers(0, 2, (9, 10))
    assert np.array_equal(repeated.encode(data), np.tile(mother.encode(data), 3)[:, :75])


@pytest.mark.parametrize("copies", [2, 8])
def test_whole_copies_lose_little_against_the_mother_code_at_the_same_eb_n0(copies):
    mother = Design(PacCode(64, 22))
    code = PacCode(64 * copies, profile=mother.code.profile, mother_length=64)
    options = {"frames": 8192, "errors": 10**6, "workers": 1}
    once = simulate(mother, 2, **options).frame_errors[0]
    repeated = simulate(mother.replace(code=code), 2, **options).frame_errors[0]
    assert once > 100 and repeated < 1.2 * once
