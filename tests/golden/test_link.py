"""The sync word, the randomizer and the stream receiver, against plain integer arithmetic."""

import warnings
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pacfano import CodeSet, Design, InputError, ModelDecoder, PacCode, load_design, preset
from pacfano.golden import save_design
from pacfano.golden.compiler import sync_rule_of
from pacfano.golden.link.frame_finder import ORIENTATIONS, FrameFinder
from pacfano.golden.link.word_quality import check_sync_word, false_start_rate
from pacfano.golden.presets import PRESET_NAMES
from pacfano.golden.sources.streams import corner_stream

LINK = Design(PacCode(32, 18), crc=8, sync_word="ccsds-64", randomizer="ccsds", max_cycles=400)
DESIGNS = [
    LINK,
    Design(PacCode(24, 12), sync_word="EB90", auto_gain=True, max_cycles=60),
    Design(PacCode(48, 20), crc=6, sync_word="FAF320", sync_threshold=0.7, max_cycles=200),
]


def hex_of(bits):
    return np.packbits(bits).tobytes().hex().upper()


def levels(design, payloads):
    return 1 - 2 * design.encode(payloads).astype(int)


def random_payloads(design, frames):
    return np.random.default_rng(1).integers(0, 2, (frames, design.payload_bits))


def receive_slowly(design, stream):
    """Yield the start, the polarity and the result of each frame, as docs/link.md has the rules."""
    word = [
        1 - 2 * int(bit) for digit in design.sync_word.digits for bit in f"{int(digit, 16):04b}"
    ]
    t = Fraction(str(design.sync_threshold))
    values = [max(int(value), -127) for value in stream]
    model = ModelDecoder(design.replace(sync_word=None))
    end_of_good = 0
    for start in range(len(values) - design.frame_bits + 1):
        window = values[start : start + len(word)]
        c = sum(x * sign for x, sign in zip(window, word, strict=True))
        s, e = sum(map(abs, window)), sum(x * x for x in window)
        if s == 0 or 4 * c * c < round(4 * len(word) * t * t) * e:
            continue
        if 64 * abs(c) < round(64 * (1 + 2 * t) / 3) * s:
            continue
        codeword = np.array(values[start + len(word) : start + design.frame_bits])
        result = model.decode_quantized(-codeword if c < 0 else codeword)
        if not result.flagged[0]:
            end_of_good = start + design.frame_bits
        elif start < end_of_good:
            continue
        yield start, c < 0, result.bits[0].tolist(), result.cycles[0], result.flagged[0]


@pytest.mark.parametrize(
    ("name", "begins"),
    [("ccsds", "FF480EC09A"), ("ccsds-17", "1C71B91BA9"), ("ccsds-tc", "FF399E5A68")],
)
def test_an_all_zero_payload_sends_the_word_and_the_standards_sequence(name, begins):
    design = Design(PacCode(64), sync_word="ccsds-64", randomizer=name)
    first, second = design.encode(np.zeros((2, 32)))
    assert hex_of(first).startswith("034776C7272895B0" + begins)
    assert hex_of(second) == hex_of(first)


def test_the_decoder_removes_the_randomizer_from_any_bytes():
    plain = Design(PacCode(24, 12), auto_gain=True, max_cycles=200)
    frames = np.random.default_rng(1).integers(-128, 128, (200, 24))
    sequence = np.unpackbits(np.frombuffer(bytes.fromhex("FF480E"), np.uint8)).astype(int)
    result = ModelDecoder(plain.replace(randomizer="ccsds")).decode_quantized(frames)
    expected = ModelDecoder(plain).decode_quantized(frames * (1 - 2 * sequence))
    assert not result.differences(expected).size


@pytest.mark.parametrize("design", DESIGNS)
def test_the_receiver_follows_the_documented_rules(design):
    stream = corner_stream(design, seed=1, frames=60)
    found = ModelDecoder(design).decode_stream(stream)
    columns = found.start, found.inverted, found.bits.tolist(), found.cycles, found.flagged
    assert list(zip(*columns, strict=True)) == list(receive_slowly(design, stream))
    assert len(found.start) > 30 and 0 < found.inverted.mean() < 1


@given(st.lists(st.integers(0, 3000), max_size=12))
def test_the_frames_do_not_depend_on_how_the_stream_is_divided(cuts):
    stream = corner_stream(LINK, seed=2, frames=1)
    whole = ModelDecoder(LINK).decode_stream(stream)
    receiver = ModelDecoder(LINK).open_stream()
    pushed = 0
    for piece in np.split(stream, sorted(cuts)):
        ends = whole.start + LINK.frame_bits
        is_due = (ends > pushed) & (ends <= pushed + len(piece))
        assert not receiver.push(piece).differs_from(whole.select(is_due))
        pushed += len(piece)


@pytest.mark.parametrize("design", DESIGNS)
def test_a_perfect_false_start_hides_no_weaker_frame_at_any_distance(design):
    payload = random_payloads(design, 1)
    frame = 5 * levels(design, payload)[0]
    frame[3] *= -1
    word = np.round(100 * design.sync_word.signs).astype(int)
    for gap in range(design.code.n + 1):
        found = ModelDecoder(design).decode_stream([*word, *[0] * gap, *-frame])
        is_true = found.start == len(word) + gap
        assert found.bits[is_true].tolist() == payload.tolist() and found.inverted[is_true].all()


def test_false_starts_inside_good_frames_are_withheld():
    design = Design(PacCode(64, 32), crc=16, sync_word="ccsds-16", max_cycles=300)
    payloads = random_payloads(design, 300)
    stream = 7 * levels(design, payloads).ravel()
    assert len(FrameFinder(sync_rule_of(design), 64).push(stream).start) > 305
    assert np.array_equal(ModelDecoder(design).decode_stream(stream).bits, payloads)


def test_silence_impulses_faint_noise_and_the_edges_of_bursts_start_no_frame():
    rng = np.random.default_rng(1)
    sparse = np.round(rng.normal(0, 0.3, 100_000))
    impulses = 100 * np.round(rng.normal(0, 0.2, 100_000))
    bursts = np.round(rng.normal(0, 1, (1000, 100)) * np.resize([1, 40, 0], (1000, 1))).ravel()
    constants = np.repeat([0, 1, -128, 127], 500)
    stream = np.concatenate([sparse, impulses, bursts, constants, np.resize([9, -9], 500)])
    assert len(ModelDecoder(LINK).decode_stream(stream.astype(int)).start) == 0


def test_the_predicted_rate_of_false_starts_is_a_close_bound():
    rule = sync_rule_of(Design(sync_word="ccsds-32", sync_threshold=0.5))
    noise = np.random.default_rng(1).normal(size=1_000_000)
    rate = len(FrameFinder(rule, 8).push(noise).start) / len(noise)
    assert 0.2 < rate / false_start_rate(rule) < 1
    assert false_start_rate(sync_rule_of(LINK)) < 1e-7 / len(ORIENTATIONS)


@pytest.mark.parametrize("swapped", [False, True])
@pytest.mark.parametrize("degrees", [0, 90, 180, 270])
def test_qpsk_is_put_right_in_every_rotation_and_order(degrees, swapped):
    sent = levels(LINK, random_payloads(LINK, 3)).astype(float)
    symbols = np.concatenate([np.zeros(5), sent.view(complex).ravel()])
    if swapped:
        symbols = symbols.imag + 1j * symbols.real
    stream = (symbols * 1j ** (degrees // 90)).view(float)
    finder = FrameFinder(sync_rule_of(LINK), 32, is_qpsk=True)
    assert len(finder.push(stream[:7]).start) == 0
    found = finder.push(stream[7:])
    assert np.allclose(found.codewords, sent[:, 64:]) and found.start[0] == 10
    orientation = ORIENTATIONS[found.orientation[0]]
    assert orientation.is_mirrored == swapped
    assert (orientation.degrees + 180 * found.inverted[0]) % 360 == degrees


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"sync_word": "ccsds-64"}, []),
        ({"sync_word": "AAAAAAAAAAAAAAAA"}, ["too like its own shifts"]),
        ({"sync_word": "1ACFFC1D1ACFFC1D"}, ["moved by 32"]),
        ({"sync_word": "ccsds-32", "design_ebn0_db": 5}, ["too short to keep out noise"]),
        ({"sync_word": "ccsds-16", "crc": 16}, ["The CRC flags", "are missed"]),
        ({"sync_word": "ccsds-64", "sync_threshold": 0.5}, ["too low a threshold"]),
        ({"sync_word": "ccsds-64", "code": PacCode(128, 16)}, ["are missed"]),
    ],
)
def test_a_weak_word_draws_a_warning(settings, expected):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        check_sync_word(Design(**settings))
    assert len(caught) == len(expected)
    assert all(part in str(each.message) for part, each in zip(expected, caught, strict=True))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sync_word": 0x034776C7272895B0}, "leading zeros"),
        ({"sync_word": "EB9"}, "has 12 bits"),
        ({"sync_word": "1" * 17}, "has 68 bits"),
        ({"sync_word": "ccsds64"}, "did you mean ccsds-64"),
        ({"sync_threshold": 0.7}, "goes with sync_word"),
        ({"sync_word": "EB90", "llrs_per_beat": 4}, "one value a clock"),
        ({"sync_word": "EB90", "cores": 2}, "needs in_order"),
        ({"randomizer": "0x1a9"}, "a polynomial and a start"),
        ({"randomizer": "0xa9:0xff"}, "includes its top term"),
        ({"randomizer": "0x1a9:0"}, "must be from 0x1"),
        ({"randomizer": "0x1a8:1"}, "the term 1"),
        ({"symbols_per_beat": 2}, "goes with ports"),
    ],
)
def test_bad_settings_are_refused_by_name(settings, message):
    with pytest.raises(InputError, match=message):
        Design(**settings)


def test_wrong_calls_name_the_right_one():
    with pytest.raises(InputError, match="decode_stream"):
        ModelDecoder(LINK).decode(levels(LINK, random_payloads(LINK, 2)))
    with pytest.raises(InputError, match="sync_word"):
        ModelDecoder(Design()).decode_stream([1, 2])
    with pytest.raises(InputError, match="integers"):
        ModelDecoder(LINK).decode_stream([0.5])
    with pytest.raises(InputError, match="for one code"):
        CodeSet([LINK])


def test_every_link_setting_is_stored_and_has_a_share_in_the_id(tmp_path):
    designs = [LINK, LINK.replace(sync_word=None), LINK.replace(sync_word="34776C7272895B0")]
    designs += [LINK.replace(sync_threshold=0.7), LINK.replace(randomizer="ccsds-tc")]
    designs += [LINK.replace(ports="bytes"), LINK.replace(ports="bytes", symbols_per_beat=1)]
    for design in designs:
        save_design(design, tmp_path / "design.toml")
        assert load_design(tmp_path / "design.toml") == design
    assert len({design.id for design in designs}) == len(designs)
    assert designs[3].replace(sync_word="none") == designs[1]
    assert designs[-1].replace(ports="frames") == LINK


@pytest.mark.heavy
def test_every_preset_takes_a_sync_word():
    assert all(preset(name, sync_word="ccsds-64").llrs_per_beat == 1 for name in PRESET_NAMES)
