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
    random_frames,
)
from pacfano.golden.floating.llrs import exact_f


def agrees(errors, frames, published_errors, published_frames):
    """Return whether Fisher's exact test finds no difference between two error rates, at 1%."""
    table = [[errors, frames - errors], [published_errors, published_frames - published_errors]]
    return stats.fisher_exact(table).pvalue > 0.01


# The counts are from aff3ct/error_rate_references, POLAR_PAC/AWGN/BPSK. Its Fano point at 2 dB lies
# well above the line through its neighbours (see docs/studies.md), so the neighbours are used.
@pytest.mark.heavy
@pytest.mark.parametrize(
    ("ebn0_db", "frames", "errors"),
    [
        (1.0, 920, 122),
        (1.5, 2501, 111),
        pytest.param(1.75, 5958, 106, marks=pytest.mark.heavy),
        pytest.param(2.25, 29436, 102, marks=pytest.mark.heavy),
    ],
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
    code = PacCode(16, 8, conv="1")
    crc = Crc(0b1011)
    words = np.array(list(np.ndindex(2, 2, 2, 2, 2)), np.uint8)
    data, llrs = random_frames(code, Awgn(1.2), 300, np.random.default_rng(1), crc)
    best = words[(llrs @ (1 - 2.0 * code.encode(crc.append(words)).T)).argmax(axis=1)]
    assert np.array_equal(ListDecoder(code, 256, crc).decode(llrs).bits, best)
    short = ListDecoder(code, 1, crc).decode(llrs)
    assert 0 < short.gave_up.sum() <= short.frame_errors(data).sum()
    assert np.array_equal(short.crc_failed, short.gave_up) and not short.bits[short.gave_up].any()


def test_a_list_in_which_no_path_passes_the_crc_can_keep_its_best_path():
    code, crc = PacCode(32, 16), Crc.parse("6")
    _, llrs = random_frames(code, Awgn(1.2), 200, np.random.default_rng(1), crc)
    released = ListDecoder(code, 4, crc).decode(llrs)
    kept = ListDecoder(code, 4, crc, keep_failed=True).decode(llrs)
    failed = kept.crc_failed
    assert failed.any() and np.array_equal(failed, released.gave_up) and not kept.gave_up.any()
    assert np.array_equal(kept.bits[~failed], released.bits[~failed])
    assert np.array_equal(kept.bits[failed], ListDecoder(code, 4).decode(llrs).bits[failed, :10])


@pytest.mark.parametrize(("width", "check"), [("8", 0xF4), ("16", 0x31C3)])
def test_crcs_have_their_catalogue_check_values(width, check):
    message = np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None]
    remainder = np.packbits(Crc.parse(width).append(message)[0, 72:])
    assert int.from_bytes(remainder.tobytes()) == check


def test_the_exact_f():
    for a, b in np.random.default_rng(1).normal(0, 5, (200, 2)):
        assert exact_f(a, b) == pytest.approx(2 * np.arctanh(np.tanh(a / 2) * np.tanh(b / 2)))
    assert exact_f(1000.0, -900.0) == pytest.approx(-900)


@pytest.mark.parametrize(
    ("channel", "damage"), [(Bsc(0.02), 0.02), (Bec(0.25), 0.25), (Bsc(0), 0), (Bec(0), 0)], ids=str
)
def test_decoders_work_on_the_discrete_channels(channel, damage):
    code = PacCode()
    data, llrs = random_frames(code, channel, 300, np.random.default_rng(1))
    flipped_or_erased = llrs * (1 - 2.0 * code.encode(data)) <= 0
    assert flipped_or_erased.mean() == pytest.approx(damage, rel=0.1)
    for decoder in FloatFanoDecoder(code, channel), ListDecoder(code, 32):
        assert decoder.decode(llrs).frame_errors(data).sum() <= 2


@pytest.mark.parametrize("size", [1, 2, 4])
def test_with_the_exact_f_a_list_keeps_the_likeliest_paths(size):
    """The reference sums a path's probability over every continuation, frozen bits or not."""
    code = PacCode(8, 4, conv="111")
    carrier_words, codewords = codebook(PacCode(8, 8, conv="111"))
    _, llrs = noisy(code, -1, 1500)
    data_mask = code.data_mask
    expected = []
    for likelihoods in np.exp(-llrs @ codewords.T):
        paths = [0]  # a path is a number, whose most significant bit is its first carrier bit
        for i, has_data in enumerate(data_mask):
            path_likelihoods = likelihoods.reshape(2 ** (i + 1), -1).sum(axis=1)
            longer = []
            for path in paths:
                longer += [2 * path, 2 * path + 1] if has_data else [2 * path]
            paths = sorted(longer, key=path_likelihoods.item, reverse=True)[:size]
        expected.append(carrier_words[paths[0], data_mask == 1])
    assert np.array_equal(ListDecoder(code, size, exact_f=True).decode(llrs).bits, expected)
    if size <= 2:  # min-sum differs here, so the test tells the two apart
        assert not np.array_equal(ListDecoder(code, size).decode(llrs).bits, expected)
