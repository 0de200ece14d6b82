"""The models of the CRC, of automatic gain and of fading, against what is known of them."""

import zlib
from fractions import Fraction

import numpy as np
import pytest
from scipy import stats
from support import noisy

from pacfano.common.errors import InputWarning
from pacfano.golden import (
    Awgn,
    Crc,
    Design,
    InputError,
    ListDecoder,
    ModelDecoder,
    PacCode,
    Rayleigh,
    load_design,
    random_frames,
    save_design,
)
from pacfano.golden.codes.crc import as_crc
from pacfano.golden.codes.crc_names import named_crcs
from pacfano.golden.compiler import compile_code
from pacfano.golden.gain import as_bytes


# Of the bytes "123456789", from Greg Cook's catalogue of CRCs.
@pytest.mark.parametrize(
    ("name", "check", "order"),
    [
        ("8", 0xF4, "big"),
        ("16", 0x31C3, "big"),
        ("ccsds", 0x29B1, "big"),
        ("CRC-8/AUTOSAR", 0xDF, "big"),
        ("crc24-lte-a", 0xCDE703, "big"),
        ("crc24-lte-b", 0x23EF52, "big"),
        ("crc16-x25", 0x906E, "little"),
        ("crc24-ble", 0xC25A56, "little"),
        ("crc32", zlib.crc32(b"123456789"), "little"),
        ("0x11021:0xffff:0xffff", 0xD64E, "big"),
        ("CRC24A", 0xCDE703, "big"),
        ("CRC24B", 0x23EF52, "big"),
        ("CRC-16/X-25", 0x906E, "little"),
        ("XMODEM", 0x31C3, "big"),
        ("MODBUS", 0x4B37, "little"),
        ("CRC-CCITT", 0x2189, "little"),
        ("CRC-32C", 0xE3069283, "little"),
    ],
)
def test_published_check_values(name, check, order):
    crc, bits = (
        Crc.parse(name),
        np.unpackbits(np.frombuffer(b"123456789", np.uint8), bitorder=order),
    )
    assert np.packbits(crc.append(bits[None])[0, 72:], bitorder=order).tobytes() == check.to_bytes(
        crc.width // 8, order
    )
    assert Crc.parse(str(crc)) == crc


@pytest.mark.parametrize(
    ("name", "exponents"),  # from section 5.1 of 3GPP TS 38.212
    [
        ("CRC6", [6, 5, 0]),
        ("CRC11", [11, 10, 9, 5, 0]),
        ("CRC24C", [24, 23, 21, 20, 17, 15, 13, 12, 8, 4, 2, 1, 0]),
    ],
)
def test_the_names_of_3gpp(name, exponents):
    assert Crc.parse(name) == Crc(sum(1 << exponent for exponent in exponents))


@pytest.mark.parametrize(
    ("name", "polynomial", "other"),
    [("CRC16", 0x11021, "crc16-arc"), ("CRC-16", 0x18005, "crc16-lte"), ("CRC-11", 0xB85, "crc11")],
)
def test_a_name_with_two_meanings_is_warned_of(name, polynomial, other):
    with pytest.warns(InputWarning, match=f"not as {other} "):
        assert Crc.parse(name).polynomial == polynomial


@pytest.mark.parametrize(
    ("given", "width", "meant"),
    [
        ("0x1021", 12, "0x11021"),
        (0x1021, 12, "0x11021"),
        ("0x07", 2, "0x107"),
        ("0x04C11DB7", 26, "0x104c11db7"),
        ("0xb2b117", 23, "0x1b2b117"),
        ("0xA001", 15, "0x18005"),
    ],
)
def test_a_polynomial_in_another_notation_is_taken_as_it_is_and_warned_of(given, width, meant):
    with pytest.warns(InputWarning, match=f"a CRC of {width} bits. {meant} is likely meant"):
        assert as_crc(given).width == width


@pytest.mark.parametrize("text", ["0x1021:0xffff", "0x8408", "0x8810"])
def test_a_refused_polynomial_names_the_one_that_is_likely_meant(text):
    with pytest.raises(InputError, match="0x11021 is likely meant"):
        Crc.parse(text)


@pytest.mark.filterwarnings("error")
def test_no_named_crc_is_warned_of_when_a_file_gives_it_as_a_polynomial():
    for name in named_crcs():
        crc = Crc.parse(name)
        assert crc == Crc(*named_crcs()[name]) == Crc.parse(str(crc))


def test_a_crc_flags_what_the_search_got_wrong_and_changes_nothing_else(tmp_path):
    design = Design(PacCode(64, 40), crc="crc8-autosar", max_cycles=300)
    payload, llrs = random_frames(design.code, Awgn(0.75), 2000, 1, design.crc)
    checked, plain = (ModelDecoder(x).decode(llrs) for x in (design, design.replace(crc=None)))
    wrong = plain.frame_errors(design.crc.append(payload))
    assert np.array_equal(checked.bits, plain.bits[:, :32]) and plain.gave_up.any()
    assert not checked.crc_failed[~wrong].any() and checked.crc_failed[wrong].mean() > 0.97
    assert (
        ListDecoder(design.code, 8, design.crc).decode(llrs).frame_errors(payload).sum()
        < wrong.sum() / 2
    )
    assert ModelDecoder(design).decode(np.zeros(64)).crc_failed.all()  # silence is no frame
    save_design(design, tmp_path / "d.toml")
    assert load_design(tmp_path / "d.toml") == design
    with pytest.raises(InputError, match="leaves none"):
        Design(PacCode(16, 8), crc=8)


@pytest.mark.parametrize("design", [Design(), Design(PacCode(32, 26), channel_bits=7)], ids=str)
def test_automatic_gain_gives_the_size_of_true_llrs_by_one_factor(design):
    llrs = noisy(design.code, design.design_ebn0_db + 0.5, 300)[1]
    means = np.geomspace(4, 32, len(llrs))[:, None]
    frames = (
        (llrs * means / abs(llrs).mean(axis=1, keepdims=True))
        .round()
        .clip(-127, 127)
        .astype(np.int8)
    )
    gains = compile_code(design.replace(auto_gain=True)).gains
    scaled = gains.apply(frames, design.channel_bits)
    ratios = abs(scaled).mean(axis=1) / abs(ModelDecoder(design).quantize(llrs)).mean()
    assert 0.75 < ratios.min() < 1 < ratios.max() < 1.35
    factors = [Fraction(top, 1 << shift) * 32 for top in (2, 3) for shift in range(14)]
    for frame, found in zip(frames[::10].tolist(), scaled[::10].tolist(), strict=True):
        assert found in (
            [
                int(np.sign(x)) * min(int(abs(x) * factor + Fraction(1, 2)), design.channel_limit)
                for x in frame
            ]
            for factor in factors
        )


def test_bytes_stay_as_they_are_and_other_numbers_are_made_to_fit():
    frames = as_bytes(
        np.array([[3, -100, 0, 1], [1e-9, -1e-9, 1e-9, 1e-9], [np.inf, 0, -np.inf, 0], [0] * 4])
    )
    assert frames.tolist() == [[3, -100, 0, 1], [11, -11, 11, 11], [127, 0, -127, 0], [0] * 4]


@pytest.mark.parametrize("by_frame", [False, True])
def test_fading_has_the_textbooks_error_rate_and_true_llrs(by_frame):
    channel, snr = Rayleigh(0.6, by_frame), 1 / (2 * 0.6**2)
    llrs = channel.transmit(np.zeros((40_000, 16)), np.random.default_rng(1))
    uncoded = (1 - np.sqrt(snr / (1 + snr))) / 2
    values, probability = channel.llr_distribution()
    assert np.mean(llrs < 0) == pytest.approx(uncoded, rel=0.02)
    assert probability[values < 0].sum() == pytest.approx(uncoded, rel=1e-3)
    assert channel.bhattacharyya == pytest.approx(1 / (1 + snr), rel=1e-3)
    assert np.mean(np.tanh(llrs / 2)) == pytest.approx(np.mean(np.tanh(llrs / 2) ** 2), rel=0.01)
    assert (stats.pearsonr(llrs[:, 0], llrs[:, 1])[0] > 0.3) == by_frame
