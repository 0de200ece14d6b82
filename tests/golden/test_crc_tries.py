"""A CRC that sends the search back, against Fano's algorithm with a table of every path."""

import numpy as np
import pytest
from support import textbook_fano

from pacfano import Awgn, Design, InputError, ModelDecoder, NrCode, PacCode, load_design
from pacfano.golden import save_design
from pacfano.golden.fano import Move

CHECKED = Design(PacCode(64, 40), crc=11, crc_tries=8)


def sent_and_received(design, ebn0_db, frames, rnti=None):
    rng = np.random.default_rng(1)
    payloads = rng.integers(0, 2, (frames, design.payload_bits))
    channel = Awgn.from_ebn0(ebn0_db, design.payload_bits / design.code.n)
    return payloads, channel.transmit(design.encode(payloads, rnti), rng)


def mother_llrs(design, frame):
    """Add each LLR to its position, one at a time."""
    matcher, limit = design.code.matcher, design.channel_limit
    llrs = np.zeros(matcher.mother_length, int)
    if matcher.mode == "shorten":
        llrs[np.setdiff1d(range(len(llrs)), matcher.positions)] = limit
    for position, llr in zip(matcher.positions, frame, strict=True):
        llrs[position] = np.clip(llrs[position] + llr, -limit, limit)
    return llrs


def passes_by_long_division(crc, word):
    register = int("".join(map(str, word)), 2)
    while register.bit_length() > crc.width:
        register ^= crc.polynomial << (register.bit_length() - crc.width - 1)
    return register == 0


@pytest.mark.parametrize(
    "design",
    [
        Design(PacCode(16, 10), crc=6, crc_tries=5),
        Design(PacCode(16, profile="B4CE", conv="1101"), crc=6, crc_tries=40, delta=1),
        Design(PacCode(16, 12), crc=6, crc_tries=3, delta=8, moves="block"),
        Design(PacCode(40, 9, mother_length=16), crc=6, crc_tries=4),
        Design(NrCode("uci", 12, 28)),
    ],
    ids=lambda design: design.code.profile,
)
def test_the_search_tries_the_paths_that_fanos_algorithm_reaches_first(design):
    model = ModelDecoder(design)
    frames = model.quantize(sent_and_received(design, 3, 40)[1])
    result = model.decode_quantized(frames)
    tries = []
    for frame, bits, failed in zip(frames, result.bits, result.crc_failed, strict=True):
        tried = set()

        def accepts(word, tried=tried):
            tried.add(tuple(word))
            return len(tried) == design.crc_tries or passes_by_long_division(design.crc, word)

        word, threshold = textbook_fano(design, mother_llrs(design, frame), accepts)
        assert np.array_equal(bits, word[: design.payload_bits])
        assert failed == (not passes_by_long_division(design.crc, word))
        assert model.trace(frame)["threshold"][-1] == threshold
        tries.append(len(tried))
    assert min(tries) == 1 and max(tries) > 2


def test_more_tries_change_only_frames_that_failed_and_save_most_of_them():
    payloads, llrs = sent_and_received(CHECKED, 4, 4000)
    once = ModelDecoder(CHECKED.replace(crc_tries=1)).decode(llrs)
    often = ModelDecoder(CHECKED).decode(llrs)
    passed = ~once.flagged
    assert np.array_equal(often.bits[passed], once.bits[passed])
    assert (often.cycles[passed] == once.cycles[passed] + 2).all()
    assert once.frame_errors(payloads).sum() > 100 > 4 * often.frame_errors(payloads).sum()


def test_noise_passes_about_as_many_times_as_often_as_there_are_tries():
    design = Design(PacCode(32, 20), crc=8, crc_tries=8)
    noise = np.random.default_rng(1).normal(0, 3, (8000, 32))
    passing = 1 - ModelDecoder(design).decode(noise).flagged.mean()
    assert passing == pytest.approx(8 / 256, rel=0.2)


def test_each_frame_may_have_its_own_rnti():
    design = Design(PacCode(64, 36), crc=16, crc_tries=4, rnti=7)
    rntis = np.random.default_rng(2).integers(0, 1 << 16, 100)
    payloads, llrs = sent_and_received(design, 8, 100, rntis)
    model = ModelDecoder(design)
    together = model.decode(llrs, rnti=rntis)
    assert not together.frame_errors(payloads).any()
    assert model.decode(llrs).crc_failed.all() and model.decode(llrs, rnti=rntis ^ 1).flagged.all()
    for frame in range(5):  # alone, a frame does not take the pass over many frames
        alone = model.decode(llrs[frame], rnti=rntis[frame])
        assert alone.cycles[0] == together.cycles[frame] and not alone.flagged[0]
    trace = model.trace(model.quantize(llrs[0]))
    assert ((trace["kind"] == Move.BLOCKED) & (trace["node"] == len(design.nodes))).sum() >= 3
    assert design.replace(rnti=9).id == design.id != design.replace(rnti=None).id


def test_a_strong_frame_for_a_neighbouring_rnti_does_not_pass():
    design = Design(NrCode("dci", 40, 108), rnti=0x4601)
    others = 0x4601 ^ np.arange(1, 256)
    model = ModelDecoder(design)
    llrs = sent_and_received(design, 12, len(others), others)[1]
    assert not model.decode(llrs, rnti=others).flagged.any()
    result = model.decode(llrs)
    assert result.crc_failed.all() and np.median(result.cycles) == design.min_cycles


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Design(crc_tries=2), "crc_tries needs a crc"),
        (lambda: CHECKED.replace(crc_tries=0), "crc_tries"),
        (lambda: CHECKED.replace(rnti=1), "16 bits or more"),
        (lambda: Design(crc=16, rnti=1 << 16), "rnti"),
        (lambda: Design(crc=16, rnti=1, sync_word="EB90"), "does not go with sync_word"),
        (lambda: ModelDecoder(CHECKED).decode(np.ones(64), rnti=1), "no rnti"),
        (lambda: Design(crc=16, rnti=1).encode(np.ones(48), [1, 2]), "one for each"),
        (lambda: Design(crc=16, rnti=1).encode(np.ones(48), -1), "rnti"),
    ],
)
def test_bad_options_are_refused_by_name(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_one_try_is_the_released_design_and_more_are_stored(tmp_path):
    assert CHECKED.replace(crc_tries=1).id == Design(PacCode(64, 40), crc=11).id != CHECKED.id
    assert CHECKED.replace(crc=None) == Design(PacCode(64, 40))
    for design in CHECKED, Design(NrCode("pbch"), crc_tries=1), Design(crc=16, rnti=0):
        save_design(design, tmp_path / "design.toml")
        assert load_design(tmp_path / "design.toml") == design
