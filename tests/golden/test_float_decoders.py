import numpy as np
import pytest
from scipy import stats
from support import codebook, noisy

from pacfano.golden import (
    Awgn,
    Bec,
    Bsc,
    Crc,
    FloatFanoDecoder,
    ListDecoder,
    PacCode,
    bit_channels,
    random_frames,
)
from pacfano.golden.floating.fano import exact_f


def agrees(errors, frames, published_errors, published_frames):
    table = [[errors, frames - errors], [published_errors, published_frames - published_errors]]
    return stats.fisher_exact(table).pvalue > 0.01


# Counts from aff3ct/error_rate_references, POLAR_PAC/AWGN/BPSK. Its Fano point at 2 dB lies
# well above the line through its neighbours (see docs/studies.md), so those stand in for it.
@pytest.mark.parametrize(
    ("ebn0_db", "frames", "errors"),
    [(1.0, 920, 122), (1.5, 2501, 111), (1.75, 5958, 106), (2.25, 29436, 102)],
)
def test_fano_agrees_with_the_published_curve(ebn0_db, frames, errors):
    data, llrs = noisy(PacCode(), ebn0_db, frames)
    result = FloatFanoDecoder(PacCode(), Awgn.from_ebn0(ebn0_db, 0.5)).decode(llrs)
    assert agrees(result.frame_errors(data).sum(), frames, errors, frames)


@pytest.mark.parametrize(("ebn0_db", "frames", "errors"), [(1.0, 1081, 117), (1.5, 2743, 107)])
def test_list_128_agrees_with_the_published_curve(ebn0_db, frames, errors):
    data, llrs = noisy(PacCode(), ebn0_db, frames)
    found = ListDecoder(PacCode(), 128).decode(llrs).frame_errors(data).sum()
    assert agrees(found, frames, errors, frames)


@pytest.mark.parametrize(("ebn0_db", "fer"), [(1.0, 0.43), (2.5, 0.065), (3.0, 0.024)])
def test_sc_agrees_with_an_independent_min_sum_simulation(ebn0_db, fer):
    code = PacCode(profile="cutoff", conv="1", profile_ebn0_db=3)
    data, llrs = noisy(code, ebn0_db, 10_000)
    errors = ListDecoder(code, 1).decode(llrs).frame_errors(data).sum()
    assert agrees(errors, 10_000, round(fer * 200_000), 200_000)


@pytest.mark.parametrize("code", [PacCode(32, 8), PacCode(16, profile="B4C8", conv="111")], ids=str)
def test_a_list_of_every_path_is_maximum_likelihood(code):
    words, codewords = codebook(code)
    _, llrs = noisy(code, 0, 300)
    best = words[(llrs @ (1 - 2.0 * codewords.T)).argmax(axis=1)]
    assert np.array_equal(ListDecoder(code, 256).decode(llrs).bits, best)


def test_a_full_list_with_a_crc_is_maximum_likelihood_of_the_concatenation():
    code, crc = PacCode(16, 8, conv="1"), Crc(0b1011)
    words = np.array(list(np.ndindex(*[2] * 5)), np.uint8)
    data, llrs = random_frames(code, Awgn(1.2), 300, np.random.default_rng(1), crc)
    best = words[(llrs @ (1 - 2.0 * code.encode(crc.append(words)).T)).argmax(axis=1)]
    assert np.array_equal(ListDecoder(code, 256, crc).decode(llrs).bits, best)
    short = ListDecoder(code, 1, crc).decode(llrs)
    assert 0 < short.gave_up.sum() <= short.frame_errors(data).sum()


@pytest.mark.parametrize(("width", "check"), [("8", 0xF4), ("16", 0x31C3)])
def test_crcs_have_their_catalogue_check_values(width, check):
    message = np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None]
    remainder = np.packbits(Crc.parse(width).append(message)[0, 72:])
    assert int.from_bytes(remainder.tobytes()) == check


def test_the_exact_f():
    for a, b in np.random.default_rng(1).normal(0, 5, (200, 2)):
        assert exact_f(a, b) == pytest.approx(2 * np.arctanh(np.tanh(a / 2) * np.tanh(b / 2)))
    assert exact_f(1000.0, -900.0) == pytest.approx(-900)


def test_the_bsc_and_the_bec_have_their_closed_forms():
    p, n, k = 0.07, 128, 64
    capacity = 1 + p * np.log2(p) + (1 - p) * np.log2(1 - p)
    spread = np.sqrt(n * p * (1 - p)) * np.log2((1 - p) / p)
    assert Bsc(p).normal_approximation(n, k) == pytest.approx(
        stats.norm.sf((n * capacity - k + 3.5) / spread)
    )
    assert Bec(0.4).normal_approximation(n, k) == pytest.approx(
        stats.norm.sf((n * 0.6 - k) / np.sqrt(n * 0.24))
    )
    erasures = np.array([0.4])
    while len(erasures) < 64:
        erasures = np.column_stack([2 * erasures - erasures**2, erasures**2]).ravel()
    assert bit_channels(Bec(0.4), 64).bhattacharyya == pytest.approx(erasures, abs=1e-4)


@pytest.mark.parametrize("channel", [Bsc(0.02), Bec(0.25), Bsc(0), Bec(0)], ids=str)
def test_decoders_work_on_the_discrete_channels(channel):
    code = PacCode()
    data, llrs = random_frames(code, channel, 300, np.random.default_rng(1))
    damaged = np.mean(llrs * (1 - 2.0 * code.encode(data)) <= 0)
    assert damaged == pytest.approx(next(iter(vars(channel).values())), rel=0.1)
    for decoder in FloatFanoDecoder(code, channel), ListDecoder(code, 32):
        assert decoder.decode(llrs).frame_errors(data).sum() <= 2


@pytest.mark.parametrize("size", [1, 2, 4])
def test_with_the_exact_f_a_list_keeps_the_likeliest_paths(size):
    """Against probabilities that are summed over every continuation, frozen bits or not."""
    code, whole = PacCode(8, 4, conv="111"), PacCode(8, 8, conv="111")
    (v, words), llrs = codebook(whole), noisy(code, -1, 1500)[1]
    expected = []
    for likelihoods in np.exp(-llrs @ words.T):
        paths = [0]  # as numbers, with the first bit on top
        for i, has_data in enumerate(code.data_mask):
            sums = likelihoods.reshape(2 << i, -1).sum(axis=1)
            longer = [2 * path + bit for path in paths for bit in range(1 + has_data)]
            paths = sorted(longer, key=lambda path: -sums[path])[:size]
        expected.append(v[paths[0], code.data_mask == 1])
    assert np.array_equal(ListDecoder(code, size, exact_f=True).decode(llrs).bits, expected)
    assert size > 2 or not np.array_equal(ListDecoder(code, size).decode(llrs).bits, expected)
