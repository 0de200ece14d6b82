"""Warns of a sync word that is too short for its design, or too like its own shifts."""

import numpy as np

from ...common.errors import option, warn
from ..channels import BY_EBN0, Awgn, named_channel
from ..compiler import sync_rule_of
from ..design import Design
from .correlator import find_word
from .frame_finder import ORIENTATIONS
from .sync_word import ENERGY_SCALE, MAX_BITS, SyncRule

_MOST_FALSE_STARTS = 1e-6  # for each symbol of noise
_MOST_MISSED = 3e-3  # three times the frame error rate at a code's natural Eb/N0
_TRIAL_WORDS = 4000
# A shift by a few places may have this share of the word's own correlation. The 64-bit marker of
# CCSDS has 0.17, and its 16-bit start sequence 0.25.
_HIGHEST_SIDELOBE = 0.4


def check_sync_word(design: Design) -> None:
    """Warn of each weakness of the design's sync word, if it has one."""
    rule = sync_rule_of(design)
    if rule is None:
        return
    for weakness in _likeness(rule), _false_starts(design, rule), _missed_words(design, rule):
        if weakness:
            warn(f"the sync word {rule.word} {weakness}")


def false_start_rate(rule: SyncRule) -> float:
    """Return an upper bound on the share of the windows of Gaussian noise that pass the `rule`."""
    from scipy.special import betaincc  # slow to load

    length = len(rule.word)
    least_square = rule.energy_weight / (ENERGY_SCALE * length)
    return float(betaincc(0.5, (length - 1) / 2, least_square))


def confuses_orientations(rule: SyncRule) -> bool:
    """Return whether QPSK in a wrong rotation or order of I and Q looks much like the word."""
    signs = rule.word.signs
    likeness = max(abs(signs @ each.spoil(signs)) for each in ORIENTATIONS[1:]) / len(signs)
    return bool(likeness > 1 - _HIGHEST_SIDELOBE)


def _likeness(rule: SyncRule) -> str | None:
    signs = rule.word.signs
    sidelobes = abs(np.correlate(signs, signs, "full")[len(signs) :]) / len(signs)
    if sidelobes.max() <= _HIGHEST_SIDELOBE:
        return None
    return (
        f"is too like its own shifts: moved by {sidelobes.argmax() + 1}, it keeps "
        f"{sidelobes.max():.0%} of its correlation, so false frames will come beside true ones. "
        f"{option('sync_word', 'ccsds-64')} is a good word"
    )


def _false_starts(design: Design, rule: SyncRule) -> str | None:
    rate = false_start_rate(rule)
    if rate <= _MOST_FALSE_STARTS:
        return None
    if design.crc:
        harm = f"The CRC flags such a frame, but it is searched for up to {option('max_cycles')}"
    else:
        harm = f"Without a {option('crc')}, such a frame may pass for a true one"
    cause = "is too short" if len(rule.word) < MAX_BITS else "has too low a threshold"
    spacing = float(f"{1 / rate:.1g}")
    return (
        f"{cause} to keep out noise, which may start a frame every {spacing:,.0f} symbols. {harm}"
    )


def _missed_words(design: Design, rule: SyncRule) -> str | None:
    """Send the word over the design's channel a few thousand times, and report frequent misses."""
    channel = named_channel(design.design_channel, design.design_ebn0_db, design.code.rate)
    length = len(rule.word)
    llrs = channel.transmit(np.tile(rule.word.bits, (_TRIAL_WORDS, 1)), np.random.default_rng(0))
    if not isinstance(channel, Awgn):  # only a certain bit has an infinite LLR
        llrs = np.nan_to_num(llrs, posinf=1, neginf=-1)
    starts = find_word(llrs.ravel(), rule, rule.word.signs).start
    missed = 1 - np.count_nonzero(starts % length == 0) / _TRIAL_WORDS
    if missed <= _MOST_MISSED:
        return None
    point = design.design_channel
    if point in BY_EBN0:
        point += f" at {design.design_ebn0_db:g} dB"
    return (
        f"is too short for the design's channel, {point}, where about {missed:.1%} of the frames "
        f"are missed. A lower {option('sync_threshold')} misses fewer, and lets more noise in"
    )
