"""The conventions in which tools differ, and a search for the one that some frames follow."""

from collections.abc import Iterator

import numpy as np

from ..golden.codes.code import MAX_CONSTRAINT_LENGTH, PacCode
from ..golden.design import Design
from ..golden.fano import ModelDecoder
from ..golden.fixed import Quantized


def bit_reversed(frames: np.ndarray) -> np.ndarray:
    """The last axis in bit-reversed order. Doing it twice changes nothing."""
    order = np.zeros(1, int)
    while len(order) < frames.shape[-1]:
        order = np.concatenate([2 * order, 2 * order + 1])
    return frames[..., order]


def _suspects(code: PacCode, frames: Quantized) -> Iterator[tuple[str, PacCode, Quantized]]:
    """Each mistake, as the options that undo it; the simplest first."""
    backwards = PacCode(code.n, code.k, code.data_indices, code.conv[::-1])
    yield "--bit-reversed", code, bit_reversed(frames)
    yield f"--conv {backwards.conv}", backwards, frames
    yield "--flip-sign", code, -frames
    yield f"--bit-reversed --conv {backwards.conv}", backwards, bit_reversed(frames)
    if code.k < code.n:
        complement = PacCode(code.n, None, np.flatnonzero(code.data_mask == 0), code.conv)
        if complement.data_indices[-1] == code.n - 1:
            yield f"--profile {complement.profile}", complement, frames
    # AFF3CT's octal leaves out the leading 1; and the frames may be of a plain polar code.
    completed = "1" + code.conv.zfill(-(-len(code.conv) // 3) * 3)
    for conv in completed[-MAX_CONSTRAINT_LENGTH:].lstrip("0"), "1":
        yield f"--conv {conv}", PacCode(code.n, code.k, code.data_indices, conv), frames


def fitting_options(design: Design, frames: Quantized) -> str | None:
    """The options under which these few frames decode with little work, if the design's do not."""

    def easy(code: PacCode, llrs: Quantized) -> float:
        trial = design.replace(code=code, max_cycles=(1 << 24) - 1)
        trial = trial.replace(max_cycles=min(20 * trial.min_cycles, trial.max_cycles))
        return 1 - float(ModelDecoder(trial).decode_quantized(llrs).gave_up.mean())

    as_given = easy(design.code, frames)
    if as_given >= 0.5:
        return None
    shares = {options: easy(code, llrs) for options, code, llrs in _suspects(design.code, frames)}
    best = max(shares, key=lambda options: shares[options])
    return best if shares[best] >= max(0.5, as_given + 0.4) else None
