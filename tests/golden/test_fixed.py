"""The model's arithmetic against fxpmath, which defines the number formats independently."""

import numpy as np
import pytest
from fxpmath import Fxp

from pacfano.golden.fixed import f, g, quantize, saturate
from pacfano.golden.limits import llr_limit


def symmetric(values, bits):
    """fxpmath saturates to -2^(bits-1); doing so on both sides of zero makes it symmetric."""

    def fit(x):
        return Fxp(x, signed=True, n_word=bits, n_frac=0, overflow="saturate").get_val()

    return -fit(-fit(values))


def pairs(bits):
    largest = int(Fxp(0, signed=True, n_word=bits, n_frac=0).upper)
    a, b = np.meshgrid(*[np.arange(-largest, largest + 1)] * 2)
    return [Fxp(x.ravel(), signed=True, n_word=bits, n_frac=0) for x in (a, b)]


@pytest.mark.parametrize("bits", range(3, 13))
def test_saturation_of_every_value(bits):
    values = np.arange(-(2 << bits), 2 << bits)
    assert [saturate(x, llr_limit(bits)) for x in values] == symmetric(values, bits).tolist()


@pytest.mark.parametrize("bits", range(3, 8))
def test_f_and_g_of_every_pair(bits):
    a, b = pairs(bits)
    operands = list(zip(a.get_val().tolist(), b.get_val().tolist(), strict=True))
    least = np.minimum(abs(a).get_val(), abs(b).get_val())
    assert [f(x, y) for x, y in operands] == (np.sign((a * b).get_val()) * least).tolist()
    for partial_sum, exact in (0, b + a), (1, b - a):
        found = [g(x, y, partial_sum, llr_limit(bits)) for x, y in operands]
        assert found == symmetric(exact.get_val(), bits).tolist()


@pytest.mark.parametrize("bits", range(3, 9))
@pytest.mark.parametrize("fraction_bits", [0, 1, 3])
def test_the_quantizer_on_every_eighth_of_a_step(bits, fraction_bits):
    llrs = np.arange(-8 << bits, 8 << bits) / 8 / 2**fraction_bits
    # Half away from zero: add half a step to the magnitude, and truncate it.
    magnitude = Fxp(
        abs(llrs) + 0.5 / 2**fraction_bits,
        signed=False,
        n_word=bits - 1,
        n_frac=fraction_bits,
        rounding="trunc",
        overflow="saturate",
    )
    assert np.array_equal(quantize(llrs, 2**fraction_bits, bits), np.sign(llrs) * magnitude.val)


def test_the_quantizer_at_the_edges_of_floating_point():
    llrs = np.array([np.inf, -np.inf, 1e308, 0.49999999999999994, -0.5, -0.0])
    assert quantize(llrs, 1, 5).tolist() == [15, -15, 15, 0, -1, 0]
