"""Finds the options that cure an input, and tests them by running the input check again.

A reading is a cure only if its frames fit as well as true frames of their noise level would, pass
the CRC if there is one, and draw no warning. So following a cure never leads to further advice.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...common.errors import InputError
from ...common.frames import Bits
from ...golden import ListDecoder, NrCode
from ...golden.codes.crc import RNTI_BITS
from . import radio
from .alternatives import alternatives
from .batch import Batch
from .crc_conventions import find_convention, find_mask, passes
from .findings import examine
from .fit import GoodnessOfFit, clip_infinities
from .reading import Reading, round_to_digits
from .screening import frames_per_window
from .search import (
    Ranked,
    distinct_orientations,
    orientation_groups,
    past_leading_noise,
    rank,
    with_other_starts,
)

_FINALISTS = 8
_WINDOWS_TESTED = 3
_LIST_SIZE = 16
_ABOUT_AS_NEAR = 0.04  # Within this distance of the best reading, the simplest one is advised.
_RANKING_ERROR = 0.15  # A reading that ranks this much farther than the best is no finalist.
_DEVIATIONS_BEYOND_CHANCE = 2


class Cure(NamedTuple):
    """Holds a tested reading, and what its test has shown."""

    reading: Reading
    fit: GoodnessOfFit
    """The fit of the reading before its gain was mended."""
    other_gain: Reading | None
    """The same reading with another tested way to mend the gain, if there is one."""
    is_ambiguous: bool
    """Whether another sign or order of I and Q fits as well, and gives other data bits."""


def find_cure(given: Reading, *, thorough: bool) -> Cure | None:
    """Return the best cure for the first batch, or `None`. It may be `given` itself.

    With `thorough`, the search includes other starts of the first frame, which takes longest.
    """
    readings = [
        oriented for reading in alternatives(given) for oriented in distinct_orientations(reading)
    ]
    ranked = rank(readings)
    if not thorough:
        return _best_cure(ranked, len(ranked))
    # A start that is off may fit in part, so the likeliest starts compete with the other readings.
    plain = [reading for reading in readings if _needs_first_search_for_start(reading)]
    ranked += rank(list(with_other_starts(plain)))
    cure = _best_cure(ranked, len(ranked) + len(plain) * given.llr_input.length)
    if cure is not None:
        return cure
    others = [
        reading
        for reading in readings
        if reading.mistakes <= 1 and not _needs_first_search_for_start(reading)
    ]
    others.sort(key=lambda reading: "format" in reading.changes)  # The budget may end early.
    ranked = rank(list(with_other_starts(others)))
    return _best_cure(ranked, len(readings) * given.llr_input.length)


def find_gain(given: Reading) -> Cure | None:
    """Return the cure that changes only the gain, if the frames fit the code apart from that."""
    fit = fit_of(given)
    return _complete(given, fit) if fit.is_near_code and fit.fits_like_true_frames() else None


def fit_of(reading: Reading) -> GoodnessOfFit:
    """Return the goodness of fit of frames from all over the reading, each at the same level."""
    llrs = clip_infinities(reading.unscaled(_frames_tested(reading)))
    levels = abs(llrs).mean(axis=1, keepdims=True)
    if levels.max() > 2 * levels.min():  # A changing level would pass for a high noise level.
        llrs = llrs / np.maximum(levels, 1e-300)
    else:
        llrs = reading.llr_input.convert(reading.values(_frames_tested(reading))).llrs
    return GoodnessOfFit(reading.code, llrs)


def is_proven(reading: Reading, fit: GoodnessOfFit, deviations: float) -> bool:
    """Return whether the reading's frames fit like true ones, by `deviations` beyond chance."""
    were_bit_reversed = reading.llr_input.bit_reversed
    if fit.deviations_from_chance(were_bit_reversed=were_bit_reversed) <= deviations:
        return False
    return fit.fits_like_true_frames() and fit.is_decodable()


def decoded_words(reading: Reading) -> Bits:
    """Return the K data bits, with any CRC, of frames from all over the reading."""
    llrs = reading.unscaled(_frames_tested(reading))
    return _decode(reading, llrs)


def _needs_first_search_for_start(reading: Reading) -> bool:
    """Return whether the reading undoes no mistake, or only oversampling, which needs a timing."""
    is_oversampled = "samples_per_symbol" in reading.changes
    return reading.mistakes == (1 if is_oversampled else 0)


def _frames_tested(reading: Reading) -> int:
    return _WINDOWS_TESTED * frames_per_window(reading.code.n)


def _decode(reading: Reading, llrs: np.ndarray) -> Bits:
    llrs = clip_infinities(llrs)
    levels = np.maximum(abs(llrs).mean(axis=1, keepdims=True), 1e-300)
    return ListDecoder(reading.code, _LIST_SIZE).decode(llrs / levels).bits


def _best_cure(ranked: list[Ranked], readings_tried: int) -> Cure | None:
    """Return the simplest cure among the readings that are about as near as the nearest one."""
    # The best of many readings of noise lies this many standard errors below their mean.
    by_chance = math.sqrt(2 * math.log(max(readings_tried, 1)))
    nearest_ranked = min((entry.distance for entry in ranked), default=0)
    fitting = []
    finalists = sorted(ranked, key=lambda entry: round(entry.distance, 2))[:_FINALISTS]
    for distance, finalist in finalists:
        if distance > nearest_ranked + _RANKING_ERROR:
            break
        with suppress(InputError):
            reading = past_leading_noise(finalist)
            fit = fit_of(reading)
            if is_proven(reading, fit, by_chance + _DEVIATIONS_BEYOND_CHANCE):
                fitting.append((reading, fit))
    if not fitting:
        return None
    nearest = min(fit.distance for _, fit in fitting)
    fitting.sort(key=lambda entry: (_complexity(entry[0]), entry[1].distance))
    for reading, fit in fitting:
        if fit.distance <= nearest + _ABOUT_AS_NEAR:
            with suppress(InputError):  # A frame that was not ranked may be refused.
                cure = _complete(reading, fit)
                if cure is not None:
                    return cure
    return None


def _complexity(reading: Reading) -> float:
    """Return how many options change. A format counts for more, as a name is mostly right."""
    return len(reading.changes) + 0.5 * ("format" in reading.changes)


def _complete(reading: Reading, fit: GoodnessOfFit) -> Cure | None:
    """Settle what the distance does not show: the sign, the CRC and the gain. Test the result."""
    twins = orientation_groups(reading)[0]
    is_ambiguous = len(twins) > 1
    if reading.crc:
        settled = _settle_by_crc(twins)
        if settled is None:
            return None
        reading, is_ambiguous = settled
    elif radio.are_bits(reading.stream):
        reading = reading.with_options(flip_sign=reading.llr_input.format != "u8")
        is_ambiguous = False

    passing = (other for other in _gains(reading) if _draws_no_warning(other))
    best = next(passing, None)
    if best is None:
        return None
    other_gain = None
    if best.changes.get("values") == "samples":
        with suppress(InputError):
            scaled = _with_scale(reading)
            other_gain = scaled if _draws_no_warning(scaled) else None
    return Cure(best, fit, other_gain, is_ambiguous)


def _settle_by_crc(twins: list[Reading]) -> tuple[Reading, bool] | None:
    """Return the orientation and the CRC that pass, and whether other orientations might too."""
    crc = twins[0].crc
    assert crc is not None
    words_of_twins = [decoded_words(twin) for twin in twins]
    for twin, words in zip(twins, words_of_twins, strict=True):
        if passes(crc, words).mean() > 0.5:
            return twin, False
    design = twins[0].llr_input.design
    if design.rnti is not None:
        return _settle_by_rnti(twins, words_of_twins)
    if isinstance(design.code, NrCode):  # The standard fixes the CRC.
        return None
    for twin, words in zip(twins, words_of_twins, strict=True):
        convention = find_convention(crc, words)
        if convention is not None:
            name, other = convention
            changes: dict[str, object] = {"crc": name}
            if other.width != crc.width:  # The code stays, so the payload must change.
                changes["k"] = twin.code.k - other.width
            return twin.with_code(twin.code, other, **changes), False
    masked = find_mask(crc, words_of_twins[0])
    if masked is None:
        return None
    return twins[0].with_code(twins[0].code, masked, crc=str(masked)), len(twins) > 1


def _settle_by_rnti(
    twins: list[Reading], words_of_twins: list[Bits]
) -> tuple[Reading, bool] | None:
    """Return the one orientation whose frames pass with one RNTI, or else the first such one."""
    design = twins[0].llr_input.design
    assert design.crc is not None
    cured = []
    for twin, words in zip(twins, words_of_twins, strict=True):
        masked = find_mask(design.crc, words, RNTI_BITS)
        if masked is not None:
            cured.append(twin.with_code(twin.code, masked, rnti=masked.final ^ design.crc.final))
    return (cured[0], len(cured) > 1) if cured else None


def _gains(reading: Reading) -> Iterator[Reading]:
    """Yield `reading` with each way to set its gain, the least change first."""
    yield reading
    llr_input = reading.llr_input
    if llr_input.design.auto_gain:
        return
    estimated = reading.with_options(sigma=None, ebn0=None, input_scale=None)
    if estimated.llr_input.kind(reading.stream) != "samples":
        estimated = estimated.with_options(values="samples")
    yield estimated
    # A scale makes LLRs of samples, and so would silence a symptom without curing it.
    are_samples = llr_input.kind(reading.stream) == "samples"
    if not (are_samples and radio.symptoms(_decoded_batch(estimated))):
        with suppress(InputError):
            yield _with_scale(reading)
    automatic = reading.with_options(sigma=None, ebn0=None, auto_gain=True)
    design = llr_input.design.replace(auto_gain=True)
    yield replace(automatic, llr_input=replace(automatic.llr_input, design=design))


def _with_scale(reading: Reading) -> Reading:
    """Return `reading` with the scale at which its magnitudes best predict its wrong signs."""
    values = "quantized" if reading.llr_input.kind(reading.stream) == "quantized" else "llrs"
    plain = reading.with_options(sigma=None, ebn0=None, input_scale=1)
    if plain.llr_input.kind(reading.stream) != values:
        plain = plain.with_options(values=values)
    llrs = plain.llr_input.convert(plain.values(_frames_tested(plain))).llrs
    gain = GoodnessOfFit(reading.code, llrs).best_gain()
    return plain.with_options(input_scale=round_to_digits(gain, 3))


def _draws_no_warning(reading: Reading) -> bool:
    """Return whether the whole batch passes the input check, when it is read in this way."""
    if not reading.llr_input.design.auto_gain:
        llrs = reading.llr_input.convert(reading.values(_frames_tested(reading))).llrs
        if not GoodnessOfFit(reading.code, llrs).has_right_gain():
            return False
    finding = examine(_decoded_batch(reading))
    return finding is None or not finding.is_certain


def _decoded_batch(reading: Reading) -> Batch:
    """Return all frames of `reading`, decoded by a list decoder, as the input's first batch."""
    values = reading.values()
    llrs = reading.llr_input.convert(values).llrs
    return Batch(
        reading.llr_input,
        reading.code,
        first_frame=0,
        values=values,
        llrs=llrs,
        codewords=reading.code.encode(_decode(reading, llrs)),
        flagged=np.zeros(len(llrs), bool),
    )
