"""Cuts the frames out of a stream that arrives in pieces of any size."""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...common.frames import Reals
from .correlator import find_word
from .sync_word import SyncRule

_LARGEST = 1e100  # infinities are clipped to this for the correlator, whose squares must be finite


class Orientation(NamedTuple):
    """One way in which a QPSK demodulator may deliver the pairs (I, Q), up to their common sign."""

    swaps: bool
    """Whether the two values of a pair have changed places."""
    second_sign: int
    """The factor on the value that was sent second, as Q."""
    is_mirrored: bool
    """Whether that is I and Q swapped and then turned, and not just turned."""
    degrees: int
    """The angle of that turn."""

    def spoil(self, values: np.ndarray) -> np.ndarray:
        """Return the `values` that were sent, `[..., 2 * pairs]`, as they are received."""
        pairs = values.reshape(*values.shape[:-1], -1, 2) * (1, self.second_sign)
        return (pairs[..., ::-1] if self.swaps else pairs).reshape(values.shape)

    def undo(self, values: np.ndarray) -> np.ndarray:
        """Return the `values` that were received, `[..., 2 * pairs]`, as they were sent."""
        pairs = values.reshape(*values.shape[:-1], values.shape[-1] // 2, 2)
        pairs = pairs[..., ::-1] if self.swaps else pairs
        return (pairs * (1, self.second_sign)).reshape(values.shape)


ORIENTATIONS = (
    Orientation(swaps=False, second_sign=1, is_mirrored=False, degrees=0),
    Orientation(swaps=True, second_sign=-1, is_mirrored=False, degrees=90),
    Orientation(swaps=True, second_sign=1, is_mirrored=True, degrees=0),
    Orientation(swaps=False, second_sign=-1, is_mirrored=True, degrees=270),
)
"""With both signs, these are the four rotations, each with and without swapped I and Q."""


class Found(NamedTuple):
    """The frames that were cut out of a stream. Each field has one entry for each frame."""

    start: np.ndarray
    """The index, in the whole stream, of the sync word's first value."""
    inverted: np.ndarray
    orientation: np.ndarray
    """The index into `ORIENTATIONS`. It is 0 unless the stream is QPSK."""
    codewords: Reals
    """The values after the word, `[frames, N]`, with their sign and orientation put right."""


class FrameFinder:
    """Gives a frame for every window that holds the sync word, even if the frames overlap.

    So a false start never hides a true one. The frames do not depend on how the stream is divided.

    Args:
        rule: tells which windows hold the word.
        n: the number of values in a codeword.
        is_qpsk: whether the values are pairs (I, Q). A frame then begins with a pair.
    """

    def __init__(self, rule: SyncRule, n: int, is_qpsk: bool = False) -> None:
        self._rule = rule
        self._n = n
        self._is_qpsk = is_qpsk
        self._held = np.zeros(0)  # the latest values, too few for a frame that begins among them
        self._first_held = 0  # the index of the first of them in the whole stream

    def push(self, values: np.ndarray) -> Found:
        """Take the next real `values`, without NaN, and return the frames that end among them."""
        n, word_bits = self._n, len(self._rule.word)
        stream = np.concatenate([self._held, values])
        tested = max(len(stream) - (word_bits + n) + 1, 0)  # the starts of whole frames
        start, inverted, orientation = self._find_words(stream[: tested + word_bits - 1], tested)

        codewords = np.zeros((0, n))
        if len(start):
            codewords = sliding_window_view(stream, n)[start + word_bits]
            np.negative(codewords, out=codewords, where=inverted[:, None])
        for number in np.unique(orientation[orientation > 0]):
            rows = orientation == number
            codewords[rows] = ORIENTATIONS[number].undo(codewords[rows])

        found = Found(start + self._first_held, inverted, orientation, codewords)
        self._held = stream[tested:].copy()
        self._first_held += tested
        return found

    def _find_words(self, values: Reals, windows: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the start, the polarity and the orientation of each word in `values`."""
        rule = self._rule
        values = values.clip(-_LARGEST, _LARGEST) if windows else values[:0]
        if not self._is_qpsk:
            start, correlation = find_word(values, rule, rule.word.signs)
            return start, correlation < 0, np.zeros(len(start), np.uint8)

        matches = [find_word(values, rule, each.spoil(rule.word.signs)) for each in ORIENTATIONS]
        start = np.concatenate([each.start for each in matches])
        correlation = np.concatenate([each.correlation for each in matches])
        numbers = np.arange(len(ORIENTATIONS), dtype=np.uint8)
        orientation = np.repeat(numbers, [len(each.start) for each in matches])
        # Where several orientations match at one place, the best match counts.
        best_first = np.argsort(-abs(correlation), kind="stable")
        _, first_at_each_place = np.unique(start[best_first], return_index=True)
        chosen = best_first[first_at_each_place]
        chosen = chosen[(start[chosen] + self._first_held) % 2 == 0]
        return start[chosen], correlation[chosen] < 0, orientation[chosen]
