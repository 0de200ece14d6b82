import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import kronecker, toeplitz

from pacfano.golden import InputError, PacCode, polar_transform


def hex_to_bits(text):
    return np.unpackbits(np.frombuffer(bytes.fromhex(text), np.uint8))


@pytest.mark.parametrize(
    ("data", "codeword"),
    [  # two public encoders give these, once their bit order and taps are matched to ours
        ("8000000000000000", "DBFF2400000000000000000000000000"),
        ("0123456789ABCDEF", "77D06D8F995324CF2519562FCB9A1F6F"),
        ("FFFFFFFFFFFFFFFF", "6D7DB9D5F1D59D5611D59D567D56B601"),
    ],
)
def test_known_answers(data, codeword):
    assert PacCode().profile == "000101170117177F0117177F177F7FFF"
    assert np.array_equal(PacCode().encode(hex_to_bits(data))[0], hex_to_bits(codeword))


def test_the_example_of_arikan_2019():
    code = PacCode(8, 4, "rm", "111")
    assert [index + 1 for index in code.data_indices] == [4, 6, 7, 8]
    for data in np.ndindex(2, 2, 2, 2):
        v = [0, 0, 0, data[0], 0, data[1], data[2], data[3]]
        u = [sum(v[max(i - 2, 0) : i + 1]) % 2 for i in range(8)]
        assert np.array_equal(code.encode(data)[0], u @ kronecker(8) % 2)


@given(st.integers(1, 8), st.text("01", max_size=30), st.integers(0, 2**32))
def test_encoding_is_the_matrix_product(levels, middle_taps, seed):
    rng = np.random.default_rng(seed)
    n = 1 << levels
    data_indices = rng.permutation(n)[: rng.integers(1, n + 1)]
    code = PacCode(n, profile=data_indices, conv=f"1{middle_taps}1")
    data = rng.integers(0, 2, (5, code.k))
    generator = (toeplitz(code) @ kronecker(n))[list(code.data_indices)]
    assert np.array_equal(code.encode(data), data @ generator % 2)
    assert PacCode(n, profile=code.profile, conv=code.conv) == code


def test_the_longest_transform_is_its_own_inverse():
    u = np.random.default_rng(1).integers(0, 2, (3, 4096))
    assert np.array_equal(polar_transform(u[:, :16]), u[:, :16] @ kronecker(16) % 2)
    assert np.array_equal(polar_transform(polar_transform(u)), u)


def test_octal_and_bits_name_the_same_polynomial():
    assert PacCode(conv=0o133) == PacCode(conv="0o133") == PacCode(conv="1011011")
    assert PacCode(conv=1).conv == "1"


@pytest.mark.parametrize("rule", ["cutoff", "capacity"])
def test_the_best_bit_channels_at_3_db(rule):
    assert PacCode(profile=rule, profile_ebn0_db=3).profile == "000000030017177F011717FF3FFFFFFF"


def test_rm_ties_go_to_the_more_reliable_channel():
    assert PacCode(8, 2).data_indices == (6, 7)
    assert PacCode(8, 5).data_indices == (3, 4, 5, 6, 7)


@pytest.mark.heavy
@pytest.mark.parametrize("k", [1, 2, 2048, 4095])
def test_long_profiles_respect_the_universal_order(k):
    mask = PacCode(4096, k, "cutoff").data_mask
    assert mask.sum() == k
    for bit in range(12):  # setting a bit of the index never makes a channel worse
        assert mask[np.flatnonzero(mask) | (1 << bit)].all()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"n": 100.5}, "whole number"),
        ({"n": 8192}, "4096"),
        ({"k": 0}, "K must"),
        ({"k": 129}, "K must"),
        ({"conv": "0110"}, "begin and end with 1"),
        ({"conv": "133"}, "write 0o133"),
        ({"conv": "1" * 33}, "limit is 32"),
        ({"profile": "FF"}, "covers 8 indices"),
        ({"profile": "best"}, "neither a hex mask"),
        ({"profile": [1, 1]}, "more than once"),
        ({"profile": [128]}, "data index"),
        ({"profile": [1, 2], "k": 3}, "but K is 3"),
    ],
)
def test_bad_codes_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        PacCode(**arguments)


def test_bad_bits_are_refused_with_their_position():
    with pytest.raises(InputError, match=r"frame 1, position 2 .* holds 2"):
        PacCode(8, 4).encode([[0, 0, 0, 0], [1, 1, 2, 1]])
