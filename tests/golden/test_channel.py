import numpy as np
import pytest
from scipy import stats
from support import noisy

from pacfano.golden import Awgn, Bec, Bsc, PacCode, bit_channels
from pacfano.golden.channels import natural_ebn0_db
from pacfano.golden.fixed import quantize


def test_the_figures_of_arikan_2019_at_3_db():
    channel = Awgn(10 ** (-3 / 20))
    split = bit_channels(channel, 128)
    assert round(channel.capacity, 2) == 0.72
    assert round(128 * (1 - channel.capacity), 1) == 35.8
    assert round(split.cutoff_rate.sum(), 1) == 86.7
    assert split.capacity.mean() == pytest.approx(channel.capacity, abs=2e-4)


def test_bhattacharyya_parameters_have_their_closed_forms():
    channel = Awgn(0.8)
    z = np.exp(-1 / (2 * 0.8**2))
    assert channel.bhattacharyya == pytest.approx(z)
    assert bit_channels(channel, 256).bhattacharyya[-1] == pytest.approx(z**256, rel=1e-6, abs=0)


def test_the_normal_approximation():
    known = {1.0: 1.03e-1, 2.0: 6.90e-3, 3.0: 6.17e-5, 3.5: 1.88e-6}
    for ebn0_db, fer in known.items():
        found = Awgn.from_ebn0(ebn0_db, 0.5).normal_approximation(128, 64)
        assert found == pytest.approx(fer, rel=0.005)
    assert natural_ebn0_db(128, 64) == 2.48


def test_the_bsc_and_the_bec_have_their_closed_forms():
    n, k = 128, 64
    p = 0.07
    capacity = 1 + p * np.log2(p) + (1 - p) * np.log2(1 - p)
    deviation = np.sqrt(n * p * (1 - p)) * np.log2((1 - p) / p)
    bsc_fer = stats.norm.sf((n * capacity - k + np.log2(n) / 2) / deviation)
    assert Bsc(p).normal_approximation(n, k) == pytest.approx(bsc_fer)

    bec_fer = stats.norm.sf((n * 0.6 - k) / np.sqrt(n * 0.6 * 0.4))
    assert Bec(0.4).normal_approximation(n, k) == pytest.approx(bec_fer)
    erasures = np.array([0.4])
    while len(erasures) < 64:
        erasures = np.column_stack([2 * erasures - erasures**2, erasures**2]).ravel()
    assert bit_channels(Bec(0.4), 64).bhattacharyya == pytest.approx(erasures, abs=1e-4)


def test_llrs_have_the_distribution_that_their_ebn0_implies():
    code = PacCode(64, 16)
    data, llrs = noisy(code, 2, 5000)
    agreement = (llrs * (1 - 2.0 * code.encode(data))).ravel()
    mean = 4 * code.rate * 10**0.2
    assert stats.kstest(agreement, stats.norm(mean, np.sqrt(2 * mean)).cdf).pvalue > 0.01
    counts = np.bincount(quantize(agreement, scale=1.5, bits=4) + 7)
    probabilities = Awgn.from_ebn0(2, code.rate).quantized_distribution(scale=1.5, limit=7)
    expected = probabilities * len(agreement)
    assert stats.chisquare(counts, expected).pvalue > 0.01
