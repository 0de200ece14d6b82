"""A seeded stream of bytes that pushes a receiver with a sync word into its corner cases."""

import numpy as np

from ...common.frames import Reals
from ...common.integers import next_power_of_two
from ..channels import Awgn
from ..compiler import sync_rule_of
from ..design import Design, without_sync_word
from ..fixed import Quantized
from ..gain import BYTE_LIMIT
from ..link.correlator import find_word
from ..link.sync_word import ENERGY_SCALE, MAGNITUDE_SCALE, SyncRule
from .stimulus import Stimulus

_MIN_BYTE = -128
_MOST_TRIES = 200
_FINE_ROUNDS = 30  # in which a window that is near the threshold comes nearer still
_FAR = 1 << 40  # beyond any margin


class _Pieces:
    """Draws the pieces of a stream, each as whole numbers."""

    def __init__(self, design: Design, rule: SyncRule, seed: int, frames: int) -> None:
        stimulus = Stimulus(without_sync_word(design), seed)
        self._rng = stimulus.rng
        self._rule = rule
        self._frame_bits = design.frame_bits
        self._codewords = stimulus.typical(frames).astype(float)
        self._channel = Awgn.from_ebn0(design.design_ebn0_db + 1, design.code.rate)

    def _length(self) -> int:
        return int(self._rng.integers(1, self._frame_bits))

    def _codeword(self) -> Reals:
        return self._codewords[self._rng.integers(len(self._codewords))]

    def _word(self, level: float) -> Reals:
        """Return the sync word with a little noise, at about this mean magnitude."""
        signs = self._rule.word.signs
        noise = self._rng.normal(0, min(self._channel.sigma, 0.5), len(signs))
        return np.round(max(level, 2) * (signs + noise))

    def frame(self) -> Reals:
        """Return a true frame."""
        codeword = self._codeword()
        return np.concatenate([self._word(float(abs(codeword).mean())), codeword])

    def false_start(self) -> Reals:
        """Return a sync word, and behind it a codeword with random signs."""
        frame, word_bits = self.frame(), len(self._rule.word)
        frame[word_bits:] *= self._rng.choice((1, -1), len(frame) - word_bits)
        return frame

    def frames_back_to_back(self) -> Reals:
        """Return three true frames with no gap, the second one inverted."""
        return np.concatenate([self.frame(), -self.frame(), self.frame()])

    def frame_after_noise(self) -> Reals:
        """Return noise of any level, and a true frame."""
        level = 2 ** self._rng.uniform(-2, 7)
        return np.concatenate([np.round(self._rng.normal(0, level, self._length())), self.frame()])

    def frame_after_impulses(self) -> Reals:
        """Return silence with a few impulses, and a true frame."""
        gap = np.zeros(self._frame_bits + self._length())
        gap[self._rng.integers(0, len(gap), 3)] = BYTE_LIMIT, _MIN_BYTE, 1
        return np.concatenate([gap, self.frame()])

    def full_scale_frame(self) -> Reals:
        """Return a frame that makes every sum as large as it can be."""
        frame = np.concatenate([self._rule.word.signs, self._codeword()])
        return np.sign(frame) * abs(_MIN_BYTE)

    def frame_after_false_start(self) -> Reals:
        """Return a frame that is cut off within its codeword, and then a true frame."""
        kept = self._rng.integers(len(self._rule.word), self._frame_bits)
        return np.concatenate([self.frame()[:kept], -self.frame()])

    def frame_after_many_words(self) -> Reals:
        """Return several words in a row, each of which starts a frame, and then a true frame."""
        return np.concatenate([*(self._word(9) for _ in range(5)), self.frame()])

    def word_within_frame(self) -> Reals:
        """Return a frame whose codeword's last values begin a sync word, and then a true frame."""
        frame = self.frame()
        overlap = int(self._rng.integers(0, 3))
        word = self._word(float(abs(frame).mean()))
        return np.concatenate([frame[: len(frame) - overlap], word, self.frame()])

    def frames_at_the_threshold(self) -> Reals:
        """Return two frames whose words differ by 1 in one value. Only the first word passes."""
        rng, signs = self._rng, self._rule.word.signs
        word = 8 * signs
        # Growing values end at the test of the energy, and shrinking ones at that of the signs.
        grows = bool(rng.integers(2))
        places = rng.permutation(len(signs))[: 2 if grows else len(signs) // 4]
        failing = word.copy()
        for _ in range(_MOST_TRIES * len(signs)):
            place = rng.choice(places)
            step = signs[place] if grows else -signs[place]
            failing[place] = np.clip(failing[place] + step, -BYTE_LIMIT, BYTE_LIMIT)
            if len(find_word(failing, self._rule, signs).start) == 0:
                break
            word = failing.copy()
        return np.concatenate([word, self._codeword(), failing, self._codeword()])


def corner_stream(design: Design, seed: int, frames: int) -> Quantized:
    """Return a stream of at least so many `frames`, with every corner case at least once.

    The last frame lacks its last value. False starts are searched like noise, so they are quick
    only if the design's `max_cycles` is small.
    """
    rule = sync_rule_of(design)
    assert rule is not None
    pieces = _Pieces(design, rule, seed, frames)
    kinds = (
        pieces.frames_back_to_back,
        pieces.frame_after_noise,
        pieces.frame_after_impulses,
        pieces.full_scale_frame,
        pieces.frame_after_false_start,
        pieces.frame_after_many_words,
        pieces.word_within_frame,
        pieces.frames_at_the_threshold,
    )
    rng = np.random.default_rng(seed)
    stream = [pieces.frame()]
    while len(stream) == 1 or sum(map(len, stream)) < frames * design.frame_bits:
        for number in rng.permutation(len(kinds)):
            stream.append(rng.choice((1, -1)) * kinds[number]())
    stream.append(pieces.frame()[:-1])
    return np.concatenate(stream).clip(_MIN_BYTE, BYTE_LIMIT).astype(np.int8)


def neighbour_stream(design: Design, seed: int, rounds: int) -> Quantized:
    """Return true frames, each with a false start behind it that just overlaps it, or does not.

    Some false starts lie so far behind that the low bits of their distance suggest an overlap.
    Each of the `rounds` has every distance once.
    """
    rule = sync_rule_of(design)
    assert rule is not None
    pieces = _Pieces(design, rule, seed, frames=8)
    length = design.frame_bits
    wrap = next_power_of_two(2 * length)
    stream = []
    for distance in (length - 1, length, length + 1, wrap + 1) * rounds:
        stream += [np.append(pieces.frame(), np.zeros(wrap))[:distance], pieces.false_start()]
    return np.concatenate(stream).clip(_MIN_BYTE, BYTE_LIMIT).astype(np.int8)


def threshold_stream(design: Design, seed: int, pairs: int) -> Quantized:
    """Return so many `pairs` of frames, of whose words one just passes and the other just fails.

    The words have every level, so an error in a low bit of any sum or product changes a decision.
    """
    rule = sync_rule_of(design)
    assert rule is not None
    stimulus = Stimulus(without_sync_word(design), seed)
    rng = stimulus.rng
    words = _words_at_the_threshold(rule, rng, pairs) * rule.word.signs
    codewords = rng.choice(stimulus.typical(8), len(words))
    frames = np.hstack([words, codewords]) * rng.choice((1, -1), (len(words), 1))
    return frames.clip(_MIN_BYTE, BYTE_LIMIT).astype(np.int8).ravel()


def _words_at_the_threshold(rule: SyncRule, rng: np.random.Generator, pairs: int) -> np.ndarray:
    """Return `[2 * pairs, word bits]` values, as they are after a product with the word's signs.

    One value after another is replaced by the byte that brings its window nearest to the threshold.
    Half of the windows approach that of the energy, and half that of the magnitudes.
    """
    length = len(rule.word)
    levels = 2 ** rng.uniform(1, 7, (pairs, 1))
    passing = np.rint(levels * rng.uniform(0.8, 1, (pairs, length))).astype(int).clip(1, BYTE_LIMIT)
    failing = np.zeros_like(passing)
    failing_margin = np.full(pairs, -_FAR)
    rows = np.arange(pairs)
    tests_energy = (rows % 2 == 0)[:, None]
    choices = np.arange(-BYTE_LIMIT, BYTE_LIMIT + 1)
    # Wrong signs would use up the margin of the magnitudes, and large values that of the energy.
    is_allowed = np.where(tests_energy, choices >= 0, abs(choices) <= levels + 1)

    for place in rng.integers(0, length, length + _FINE_ROUNDS):
        others = np.delete(passing, place, axis=1)
        size = abs(others.sum(axis=1, keepdims=True) + choices)
        energy = (others**2).sum(axis=1, keepdims=True) + choices**2
        magnitude = abs(others).sum(axis=1, keepdims=True) + abs(choices)
        of_energy = ENERGY_SCALE * size**2 - rule.energy_weight * energy
        of_magnitude = MAGNITUDE_SCALE * size - rule.magnitude_weight * magnitude
        margin = np.where(tests_energy, of_energy, of_magnitude)
        is_usable = is_allowed & (np.where(tests_energy, of_magnitude, of_energy) >= 0)

        below = np.where(is_usable & (margin < 0), margin, -_FAR)
        is_nearer = below.max(axis=1) > failing_margin
        failing_margin = np.maximum(failing_margin, below.max(axis=1))
        passing[:, place] = choices[below.argmax(axis=1)]
        failing[is_nearer] = passing[is_nearer]
        above = np.where(is_usable & (margin >= 0), margin, _FAR)
        passing[:, place] = choices[above.argmin(axis=1)]
    return np.stack([passing, failing], axis=1).reshape(-1, length)
