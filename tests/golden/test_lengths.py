"""Shortened and punctured codes, against their generator matrices and brute force."""

import itertools
from collections import Counter

import numpy as np
import pytest
from support import codebook, kronecker, noisy, quantized, textbook_fano

from pacfano import (
    Awgn,
    Bec,
    Design,
    FloatFanoDecoder,
    InputError,
    ListDecoder,
    ModelDecoder,
    PacCode,
    load_design,
    save_design,
    simulate,
)
from pacfano.common.errors import InputWarning
from pacfano.golden import low_weights
from pacfano.golden.channels import natural_ebn0_db
from pacfano.golden.channels.density import split_channels
from pacfano.golden.codes.analysis import distance_bound
from pacfano.golden.codes.bounds import Bounds
from pacfano.golden.codes.code import rate_matcher_of
from pacfano.golden.codes.profiles import RULES

WAYS = "shorten", "puncture"
SMALL = [
    PacCode(n, k, rate_matching=way)
    for (n, k), way in itertools.product([(3, 2), (9, 4), (11, 7), (14, 6), (20, 9), (31, 8)], WAYS)
]
small = pytest.mark.parametrize("code", SMALL, ids=lambda x: f"{x} {x.rate_matching}")


@small
def test_the_words_and_their_weights_are_those_of_the_matrices(code):
    data, words = codebook(code)
    assert words.shape[1] == code.n and np.array_equal(code.encode(data), words)
    weights = Counter(words.sum(axis=1)[1:].tolist())
    assert low_weights(code, code.n) == weights and 0 < distance_bound(code) <= min(weights)


@small
def test_every_decoder_comes_near_brute_force(code):
    (data, words), (sent, llrs) = codebook(code), noisy(code, 2, 1500)
    best = data[(llrs @ (1 - 2 * words).T).argmax(axis=1)]
    assert np.array_equal(ListDecoder(code, 256).decode(llrs).bits, best)
    least = (best != sent).any(axis=1).sum()
    for decoder in ModelDecoder(Design(code)), FloatFanoDecoder(code, Awgn.from_ebn0(2, code.rate)):
        assert 20 < least < decoder.decode(llrs).frame_errors(sent).sum() + 10 < 1.8 * least


@pytest.mark.parametrize("moves", ["node", "block"])
@pytest.mark.parametrize("code", SMALL[2:], ids=lambda x: f"{x} {x.rate_matching}")
def test_the_search_is_the_textbooks_on_the_filled_frame(code, moves):
    design = Design(code, moves=moves)
    frames = quantized(design, 1, 40)
    found = ModelDecoder(design).decode_quantized(frames)
    whole = np.zeros((40, code.mother_length), int)
    whole[:, code.transmitted.stop :], whole[:, code.transmitted] = design.llr_limit, frames
    assert found.bits.tolist() == [textbook_fano(design, x)[0].tolist() for x in whole]
    assert design.nodes[-1].last == code.transmitted[-1]
    alone = [ModelDecoder(design).decode_quantized(x).cycles[0] for x in frames]  # no shortcut
    assert found.cycles.tolist() == alone


@pytest.mark.parametrize("way", WAYS)
def test_the_bit_channels_are_those_of_erasures_and_keep_the_capacity(way):
    length, first = rate_matcher_of(PacCode(43, rate_matching=way)), 21 * (way == "puncture")
    rows = np.array([[1.0] * first + [0.4] * 43 + [0.0] * (21 - first)])
    while rows.shape[1] > 1:
        a, b = np.split(rows, 2, axis=1)
        rows = np.stack([a + b - a * b, a * b], axis=1).reshape(2 * len(rows), -1)
    found = split_channels(Bec(0.4), length)
    assert found.bhattacharyya[length.transmitted] == pytest.approx(
        rows[length.transmitted, 0], abs=1e-9
    )
    gaussian = split_channels(Awgn(0.8), length).capacity.sum()
    assert gaussian == pytest.approx(43 * Awgn(0.8).capacity, rel=2e-3)


@pytest.mark.parametrize("way", WAYS)
def test_the_mean_spectrum_counts_only_what_is_sent(way):
    code, expected = PacCode(13, 6, rate_matching=way), np.zeros(14)
    u = np.zeros((2**13 - 1, 16), int)
    u[:, code.transmitted] = list(itertools.product((0, 1), repeat=13))[1:]
    frozen = np.isin(np.arange(16), code.transmitted) & (code.data_mask == 0)
    chance = code.data_mask * 0.5 ** np.cumsum(frozen[::-1])[::-1]
    np.add.at(
        expected, (u @ kronecker(16) % 2)[:, code.transmitted].sum(axis=1), chance[u.argmax(axis=1)]
    )
    found = Bounds(rate_matcher_of(code), 6, Awgn(0.7)).spectrum(code.data_mask)
    assert found == pytest.approx(expected[: len(found)]) and found.sum() > 1


@pytest.mark.parametrize("way", WAYS)
def test_the_bias_is_what_the_right_path_pays(way):
    """For a slight tilt it is the mean penalty, which needs no density evolution to measure."""
    design = Design(PacCode(41, 20, rate_matching=way), tilt=1e-3, design_ebn0_db=0, scale=8,
                    channel_bits=8, llr_bits=10)  # fmt: skip
    code, noise = design.code, Awgn.from_ebn0(0, design.code.rate)
    sent = noise.transmit(np.zeros((20_000, 41), int), np.random.default_rng(1))
    levels = [
        rate_matcher_of(code).recover(ModelDecoder(design).quantize(sent).astype(int), 511)[:, None]
    ]
    while levels[0].shape[2] > 1:
        a, b = np.split(levels[0], 2, axis=2)
        both = np.sign(a * b) * np.minimum(abs(a), abs(b)), (a + b).clip(-511, 511)
        levels.insert(0, np.stack(both, axis=2).reshape(len(a), -1, a.shape[2]))
    paid = [np.maximum(-levels[x.level][:, x.start >> x.level], 0).sum() for x in design.nodes]
    assert np.cumsum(design.bias) == pytest.approx(np.cumsum(paid) / 20_000, abs=0.8)
    assert sum(design.bias) > 8


@pytest.mark.parametrize("rule", RULES)
def test_a_rule_takes_only_indices_that_are_sent(rule):
    for (n, k), way in itertools.product([(9, 1), (9, 9), (65, 60), (127, 3), (300, 150)], WAYS):
        code = PacCode(n, k, rule, rate_matching=way)
        assert code.k == k and set(code.data_indices) <= set(code.transmitted)


@pytest.mark.heavy
@pytest.mark.parametrize(
    ("n", "k", "better"), [(72, 43, "shorten"), (150, 120, "shorten"), (200, 33, "puncture")]
)
def test_the_way_that_is_chosen_has_the_fewer_errors(n, k, better):
    point = natural_ebn0_db(n, k) + 0.7
    run = {
        way: simulate(PacCode(n, k, rate_matching=way), point, frames=20_000, source="direct")
        for way in WAYS
    }
    assert PacCode(n, k).rate_matching == better
    assert 3 * run[better].fer[0] < max(x.fer[0] for x in run.values()) and run[better].fer < 1.5e-3


@pytest.mark.heavy
def test_people_encode_with_the_defaults_so_they_stay():
    found = [Design(PacCode(n, k)).id for n, k in ((96, 48), (200, 100), (170, 28), (1000, 500))]
    assert found == ["8f53aadc", "df4008e7", "b5bd1aaf", "a21d5eb0"]


def test_a_given_profile_shows_its_way_and_a_file_keeps_it(tmp_path):
    for way in WAYS:
        code = PacCode(120, 20, rate_matching=way)
        assert PacCode(120, profile=code.profile) == code == eval(repr(code))
        save_design(Design(code), tmp_path / "a.toml")
        assert load_design(tmp_path / "a.toml") == Design(code)
        assert "format_version = 2" in (tmp_path / "a.toml").read_text()
    shortened, punctured = (PacCode(12, profile=[7, 11], rate_matching=way) for way in WAYS)
    assert Design(shortened, bias=[0] * 2).id != Design(punctured, bias=[0] * 3).id
    with pytest.raises(InputError, match=r"index 15, but to shorten 16 bits to 12.* 0 to 11"):
        PacCode(12, profile=[7, 15], rate_matching="shorten")
    with pytest.raises(InputError, match=r"index 3, but to puncture"):
        PacCode(12, profile=[3, 15])
    with pytest.raises(InputError, match="12 indices, but N is 12, whose profile has 16"):
        PacCode(12, profile="017")
    with pytest.warns(InputWarning, match="power of two"):
        assert PacCode(16, rate_matching="puncture") == PacCode(16)
