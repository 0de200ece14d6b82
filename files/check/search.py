"""Ranks many readings quickly, by how near to their codes a short list decoder finds them."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...common.errors import InputError
from ...common.frames import Reals
from ...golden import ListDecoder, PacCode
from .. import conventions
from ..sample_gain import estimate_gain
from . import radio
from .alternatives import orientations
from .fit import clip_infinities, frame_misfits, shuffled
from .reading import Reading
from .strays import find_stray_frames

_RANKING_VALUES = 4096
_RANKING_LIST_SIZE = 8
_START_VALUES = 1536  # for each possible start of the first frame
_START_LIST_SIZE = 4
_STARTS_KEPT = 3
_MIN_FRAMES = 2
_LEADING_VALUES = 1 << 16  # The signal must begin within the first three quarters of these.
_QUIET_LEVEL = 0.75  # At 3 dB, noise alone has 0.55 of the level of a signal of rate 1/2.
_BUDGET_VALUES = 1 << 22  # The search for a start decodes this much at most, in about a second.
_MAX_MEAN_OVER_MEDIAN = 3  # It is 1.2 for noise, and below 2 for fading.
_MAX_PLAUSIBLE_LLR = 1e30  # Bytes that are read as floats of the wrong width give larger values.


class Ranked(NamedTuple):
    """Holds a reading with its distance from the code: 0 for codewords, and about 1 for noise."""

    distance: float
    reading: Reading


def rank(readings: list[Reading]) -> list[Ranked]:
    """Return the usable `readings` with their distances, in the same order."""
    ranked = []
    for reading in readings:
        llrs = _plausible_llrs(reading)
        if llrs is None:
            continue
        decoder = ListDecoder(reading.code, _RANKING_LIST_SIZE)
        noise = shuffled(llrs, were_bit_reversed=reading.llr_input.bit_reversed)
        _, misfits = frame_misfits(decoder, np.concatenate([llrs, noise]))
        misfit, misfit_of_noise = misfits.reshape(2, -1).mean(axis=1)
        if misfit_of_noise > 0:
            ranked.append(Ranked(misfit / misfit_of_noise, reading))
    return ranked


def distinct_orientations(reading: Reading) -> list[Reading]:
    """Return one reading from each group of orientations that the code cannot tell apart."""
    return [group[0] for group in orientation_groups(reading)]


def orientation_groups(reading: Reading) -> list[list[Reading]]:
    """Return the orientations of `reading`, in groups that fit the code equally well.

    The first group begins with `reading` itself.
    """
    llr_input = reading.llr_input
    readings = orientations(reading)
    groups: list[list[Reading]] = []
    if len(readings) == 1:
        return [readings]
    if llr_input.modulation != "qpsk":
        is_sign_hidden = _maps_code_to_itself(
            reading.code,
            bit_reversed=False,
            swaps_pairs=False,
            negates_first=True,
            negates_second=True,
        )
        return [readings] if is_sign_hidden else [[other] for other in readings]
    for other in readings:
        for group in groups:
            if _fit_alike(group[0], other):
                group.append(other)
                break
        else:
            groups.append([other])
    return groups


def _fit_alike(first: Reading, second: Reading) -> bool:
    """Return whether the code cannot tell two orientations of QPSK apart."""
    one, other = first.llr_input, second.llr_input
    swaps = one.swap_iq != other.swap_iq
    if swaps and one.design.randomizer:  # The swapped sequence is another sequence.
        return False
    # Each orientation negates the first and the second bit of a symbol, or does not.
    negated = [one.flip_sign, one.flip_sign != one.invert_spectrum]
    if swaps:
        negated.reverse()
    return _maps_code_to_itself(
        first.code,
        bit_reversed=one.bit_reversed,
        swaps_pairs=swaps,
        negates_first=negated[0] != other.flip_sign,
        negates_second=negated[1] != (other.flip_sign != other.invert_spectrum),
    )


@lru_cache(maxsize=1024)
def _maps_code_to_itself(
    code: PacCode, bit_reversed: bool, swaps_pairs: bool, negates_first: bool, negates_second: bool
) -> bool:
    """Return whether codewords stay codewords, if each pair of transmitted bits is so changed."""
    words = code.encode(np.random.default_rng(0).integers(0, 2, (24, code.k)))
    if bit_reversed:
        words = conventions.bit_reversed(words)
    if swaps_pairs:
        words = words.reshape(len(words), -1, 2)[:, :, ::-1].reshape(words.shape)
    words = words ^ np.resize([negates_first, negates_second], code.n)
    if bit_reversed:
        words = conventions.bit_reversed(words)
    _, misfits = frame_misfits(ListDecoder(code, size=1), 1 - 2.0 * words)
    return not misfits.any()


def with_other_starts(readings: list[Reading]) -> Iterator[Reading]:
    """Yield each of `readings` with its likeliest starts of the first frame, within a budget."""
    values_left = _BUDGET_VALUES
    for reading in readings:
        length, n = reading.llr_input.length, reading.code.n
        frames = min(max(_START_VALUES // n, _MIN_FRAMES), len(reading.stream) // length - 1)
        if reading.has_rows or frames < 1 or _plausible_llrs(reading) is None:
            continue
        if values_left <= 0:
            return
        values_left -= length * frames * n
        misfits = _misfit_by_start(reading, frames)
        for start in np.argsort(misfits)[:_STARTS_KEPT]:
            if start > 0 and misfits[start] < np.inf:
                yield _starting_at(reading, int(start))


def _misfit_by_start(reading: Reading, frames: int) -> Reals:
    """Return the mean misfit of a few `frames`, for each start within the first frame."""
    length = reading.llr_input.length
    decoder = ListDecoder(reading.code, _START_LIST_SIZE)
    every_frame = sliding_window_view(reading.stream, length)
    misfits = np.zeros(length)
    starts_at_once = max((1 << 19) // length, 1)  # This bounds the memory for long frames.
    for frame in np.linspace(0, len(reading.stream) // length - 2, frames).astype(int):
        candidates = every_frame[frame * length : (frame + 1) * length]
        for first in range(0, length, starts_at_once):
            part = slice(first, first + starts_at_once)
            try:
                llrs = clip_infinities(reading.llr_input.unscaled(candidates[part]))
            except InputError:
                return np.full(length, np.inf)
            misfits[part] += frame_misfits(decoder, llrs)[1]
    return misfits / frames


def _starting_at(reading: Reading, start: int) -> Reading:
    """Return `reading` with `start` more values skipped."""
    length = reading.llr_input.length
    skip_samples = reading.source.options.skip_samples + start
    if start > length / 2 and skip_samples >= length:  # The user has skipped a little too much.
        skip_samples -= length
    moved = reading.undoing_mistake(skip_samples=skip_samples)
    return replace(moved, stream=reading.stream[start:])


def past_leading_noise(reading: Reading) -> Reading:
    """Return `reading` without the frames of noise that were recorded before the signal began."""
    if reading.has_rows:
        return reading
    length = reading.llr_input.length
    first_frames = reading.values()[: _LEADING_VALUES // reading.code.n]
    llrs = clip_infinities(reading.llr_input.unscaled(first_frames))
    levels = abs(llrs).mean(axis=1)
    # Frames that are as strong as the rest hold a signal, which no advice may throw away.
    is_quiet = levels < _QUIET_LEVEL * np.percentile(levels, 75)
    if not is_quiet[0]:
        return reading
    frames = int(np.argmin(is_quiet))  # the first frame that is not quiet
    decoder = ListDecoder(reading.code, _RANKING_LIST_SIZE)
    codewords, _ = frame_misfits(decoder, llrs)
    nats = llrs * estimate_gain(llrs[frames:], reading.code.rate)
    run = find_stray_frames(reading.code, nats, codewords, flagged=np.zeros(len(llrs), bool))
    if run is None or run.start > 0 or abs(run.stop - frames) > 1:
        return reading
    skipped_by_user = reading.source.options.skip_samples
    start = (reading.changes.get("skip_samples", skipped_by_user) - skipped_by_user) % length
    moved = reading.with_options(skip_samples=skipped_by_user + start + run.stop * length)
    return replace(moved, stream=reading.stream[run.stop * length :])


def _have_outliers(magnitudes: Reals) -> bool:
    """Return whether a typical frame's mean magnitude is far above its median."""
    is_skewed = magnitudes.mean(axis=1) > _MAX_MEAN_OVER_MEDIAN * np.median(magnitudes, axis=1)
    return bool(is_skewed.mean() > 0.5)


def _plausible_llrs(reading: Reading) -> Reals | None:
    """Return a few frames of LLRs from `reading`, or `None` if they cannot be what was meant."""
    try:
        with np.errstate(all="ignore"):  # The bytes of a wrong format may spell a signalling NaN.
            llrs = reading.unscaled(max(_RANKING_VALUES // reading.code.n, 4 * _MIN_FRAMES))
    except InputError:
        return None
    llrs = clip_infinities(llrs)
    if not 0 < abs(llrs).max() < _MAX_PLAUSIBLE_LLR:
        return None
    # Floats of the wrong width have random exponents, so a few of them outweigh all others.
    if "format" in reading.changes and _have_outliers(abs(llrs)):
        return None
    # Values of one sign fit the word of all zeros, whatever the code and the other options are.
    return None if radio.are_nearly_constant(reading.llr_input, llrs) else llrs
