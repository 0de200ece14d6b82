"""Finds a short run of frames that are no codewords, among frames that fit the code.

A recording has such frames before its signal begins, after it ends, and after a sample was lost.
They are too few to move the mean of a whole window, which is what `fit` tests.

A frame's *residual* is the share of its power that its codeword does not explain. The residual does
not depend on the gain, so the other frames show what it should be.
"""

import math

import numpy as np

from ...common.frames import Bits, Reals
from ...golden import ListDecoder, PacCode
from .fit import clip_infinities, error_probability, frame_misfits, penalties

_LIST_SIZE = 32
_MIN_FRAMES = 5  # Fewer frames do not show what is typical.
_MIN_LENGTH = 16  # In a shorter frame, a single wrong sign looks like noise.
_MAX_FRAMES_DECODED_AGAIN = 256
# A lower typical residual counts as this one, as impulses and hard decisions have long tails.
_MIN_TYPICAL_RESIDUAL = 0.15
_DEVIATION_OVER_MAD = 1.48  # for a normal distribution and its median absolute deviation
_EVIDENCE_NATS = 12  # A run must be less likely than e^-12, for each frame where it might begin.
_ALLOWANCE_NATS = 3  # Each frame of a run is granted this much, so weak evidence does not add up.
# The nearest codeword leaves of noise a residual of about 4^-rate, the rate-distortion bound. These
# are shares of that bound. Frames that are shifted keep some of the code's structure.
_NOISE_RESIDUAL_SHARE = 0.95
_SHIFTED_RESIDUAL_SHARE = 0.7
_MAX_PENALTY_RATIO = 2  # True LLRs contradict their codewords by less than twice what they predict.


def find_stray_frames(
    code: PacCode, llrs: Reals, codewords: Bits, flagged: np.ndarray
) -> slice | None:
    """Return the run of frames that most clearly does not belong among the others, or `None`.

    Args:
        code: the code that the frames should have.
        llrs: the frames in nats, `[frames, N]`.
        codewords: a decoder's results, encoded again, `[frames, N]`.
        flagged: for each frame, whether the decoder has reported it. Such a frame is no evidence.
    """
    if len(llrs) < _MIN_FRAMES or code.n < _MIN_LENGTH:
        return None
    llrs = clip_infinities(llrs)
    residuals = _residuals(llrs, codewords)
    evidence_needed = _EVIDENCE_NATS + math.log(len(llrs))
    evidence = np.where(flagged, 0, _evidence(code.n, residuals, among=residuals))
    run = _run_with_largest_sum(evidence)
    if evidence[run].sum() < evidence_needed:
        return None

    # A weak decoder may have missed the codewords of true frames, so a better one tries again.
    suspects = llrs[run][~flagged[run]][:_MAX_FRAMES_DECODED_AGAIN]
    nearest, _ = frame_misfits(ListDecoder(code, _LIST_SIZE), suspects)
    if _evidence(code.n, _residuals(suspects, nearest), among=residuals).sum() < evidence_needed:
        return None
    return run if _are_no_codewords(code, suspects, nearest) else None


def _residuals(llrs: Reals, codewords: Bits) -> Reals:
    """Return each frame's residual, from 0 for a noiseless codeword to 1 for a frame of zeros."""
    scaled = llrs / np.maximum(abs(llrs).max(axis=1, keepdims=True), 1e-300)
    amplitudes = np.where(codewords, -scaled, scaled).mean(axis=1)
    powers = np.einsum("ij,ij->i", scaled, scaled) / llrs.shape[1]
    return 1 - amplitudes**2 / np.maximum(powers, 1e-300)


def _evidence(n: int, residuals: Reals, among: Reals) -> Reals:
    """Return -ln of the probability of each of `residuals` `among` others, less the allowance."""
    median = float(np.median(among))
    deviation = _DEVIATION_OVER_MAD * float(np.median(abs(among - median)))
    typical = max(median, _MIN_TYPICAL_RESIDUAL)
    # The first measure holds for Gaussian noise. The second allows for a channel on which frames
    # differ more among themselves.
    ratios = np.maximum(residuals / typical, 1)
    by_chi_square = n / 2 * (ratios - 1 - np.log(ratios))
    by_deviation = (typical * (ratios - 1)) ** 2 / (2 * deviation**2 + 1e-12)
    return np.minimum(by_chi_square, by_deviation) - _ALLOWANCE_NATS


def _run_with_largest_sum(evidence: Reals) -> slice:
    totals = np.concatenate([[0], np.cumsum(evidence)])  # of the frames before each index
    stop = int(np.argmax(totals - np.minimum.accumulate(totals)))
    return slice(int(np.argmin(totals[: stop + 1])), stop)


def _are_no_codewords(code: PacCode, llrs: Reals, nearest: Bits) -> bool:
    """Return whether the frames are worse than those of a weaker channel, which is no fault."""
    share_of_bound = _residuals(llrs, nearest).mean() / 4**-code.rate
    if share_of_bound > _NOISE_RESIDUAL_SHARE:
        return True
    expected_penalty = np.sum(abs(llrs) * error_probability(abs(llrs)))
    are_overconfident = penalties(llrs, nearest).sum() > _MAX_PENALTY_RATIO * expected_penalty
    return bool(are_overconfident and share_of_bound > _SHIFTED_RESIDUAL_SHARE)
