import numpy as np
import pytest
from scipy import stats
from support import noisy

from pacfano.golden import Awgn, PacCode, bit_channels
from pacfano.golden.channels.channel import natural_ebn0_db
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


def test_llrs_have_the_distribution_that_their_ebn0_implies():
    code = PacCode(64, 16)
    data, llrs = noisy(code, 2, 5000)
    agreement = (llrs * (1 - 2.0 * code.encode(data))).ravel()
    mean = 4 * code.rate * 10**0.2
    assert stats.kstest(agreement, stats.norm(mean, np.sqrt(2 * mean)).cdf).pvalue > 0.01
    counts = np.bincount(quantize(agreement, 1.5, 4) + 7)
    expected = Awgn.from_ebn0(2, code.rate).quantized_distribution(1.5, 7) * len(agreement)
    assert stats.chisquare(counts, expected).pvalue > 0.01
