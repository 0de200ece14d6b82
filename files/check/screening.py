"""Picks the few windows of a batch that deserve the slow test of their goodness of fit."""

import math
from collections.abc import Iterator

import numpy as np

from ...common.frames import Reals
from .batch import Batch
from .fit import CERTAIN_NATS, error_probability, penalties

_WINDOW_VALUES = 4096
_MIN_WINDOW_FRAMES = 16
_CLIP_NATS = 1e4  # Clipping keeps the sums over infinite LLRs finite.
# A window passes if its penalty lies between these multiples of the expected penalty, give or take
# the slack.
_LOWEST_PENALTY_RATIO = 0.6
_HIGHEST_PENALTY_RATIO = 1.5
_PENALTY_SLACK_NATS = 20


def frames_per_window(n: int) -> int:
    """Return how many frames of `n` LLRs are examined together."""
    return max(_WINDOW_VALUES // n, _MIN_WINDOW_FRAMES)


def suspect_windows(batch: Batch) -> Iterator[slice]:
    """Yield the windows that are worst by one of four measures, unless they are clearly good."""
    code = batch.code
    llrs = batch.llrs.clip(-_CLIP_NATS, _CLIP_NATS).astype(np.float32)
    magnitudes = abs(llrs)
    frames = min(frames_per_window(code.n), len(llrs))

    def window_sums(per_frame: np.ndarray) -> Reals:
        """Return the sum over each possible window, indexed by the window's first frame."""
        return np.convolve(per_frame, np.ones(frames), "valid")

    expected_per_llr = np.minimum(magnitudes, CERTAIN_NATS) * error_probability(magnitudes)
    expected_penalty = window_sums(expected_per_llr.sum(axis=1))
    penalty = window_sums(penalties(llrs, batch.codewords).sum(axis=1))
    total_magnitude = window_sums(magnitudes.sum(axis=1)) + 1e-9  # It is used as a divisor.
    flagged_frames = window_sums(batch.flagged)

    worst_starts = [
        np.argmax(penalty / total_magnitude),  # the farthest from the codewords
        np.argmax(expected_penalty - penalty),  # the most underconfident
        np.argmin(total_magnitude),  # the weakest
        np.argmax(flagged_frames),  # the most often not decoded
    ]
    for start in dict.fromkeys(worst_starts):
        window = slice(start, start + frames)
        # By chance, some codeword explains any frame with a surprisal of about N - K bits.
        by_chance = frames * (code.n - code.k)
        are_codewords = _surprisal_bits(llrs[window], batch.codewords[window]) < by_chance
        lowest = _LOWEST_PENALTY_RATIO * expected_penalty[start] - _PENALTY_SLACK_NATS
        highest = _HIGHEST_PENALTY_RATIO * expected_penalty[start] + _PENALTY_SLACK_NATS
        has_right_gain = lowest < penalty[start] < highest
        if flagged_frames[start] > 0 or not are_codewords or not has_right_gain:
            yield window


def _surprisal_bits(llrs: np.ndarray, codewords: np.ndarray) -> float:
    """Return -log2 of the probability that `llrs` give to the bits of `codewords`."""
    return np.logaddexp(0, np.where(codewords, llrs, -llrs)).sum() / math.log(2)
