"""Words the warnings. A warning names options only if `cures` has tested them."""

import numpy as np

from ...common.errors import option
from ...golden import NrCode
from . import radio
from .alternatives import TRIED, TRIED_ON_CUT_FRAMES
from .batch import Batch
from .crc_conventions import passes
from .cures import Cure, decoded_words, find_cure, find_gain, fit_of, is_proven
from .findings import Finding, looks_unlike_random_data
from .fit import Fault
from .reading import Reading, round_to_digits
from .streams import named_word_in

_CLEARLY_NEARER = 0.85  # Mere doubts draw advice only if it shrinks the distance by this factor.
_SIGNIFICANT_DEVIATIONS = 4
_GAIN_OPTIONS = {"sigma", "ebn0", "input_scale", "values"}


def explain(batch: Batch, finding: Finding, given: Reading) -> list[str]:
    """Return the warnings for a `finding` in `batch`, which the user has had read as `given`."""
    frames = _name_frames(batch, finding)
    if not batch.llrs[finding.window].any():
        return [f"{frames} hold no information: every LLR is zero"]
    if batch.first_frame > 0:
        return [f"{frames} {_describe_later_trouble(batch, finding, given)}"]

    mostly_failed = batch.flagged.mean() > 0.5
    is_only_unusual = not finding.is_certain and finding.fit.fits_like_true_frames()
    cure = find_cure(given, thorough=mostly_failed or not is_only_unusual)
    is_constant = radio.are_nearly_constant(batch.llr_input, batch.llrs)
    if cure is None and is_constant and not finding.symptoms:
        cure = find_gain(given)  # The data may be all zeros, which the search does not rank.
    if cure is not None and _is_worth_giving(cure, batch, finding, given):
        return _describe_cure(cure, batch, finding, given)
    if given.crc and mostly_failed and _only_crc_fails(given):
        if batch.design.rnti is not None or isinstance(batch.code, NrCode):
            return [
                f"the frames fit {given.code}, but nearly all fail their CRC. They may have "
                "another payload size, or each an RNTI of its own"
            ]
        return [
            f"{_describe_failed_crc(given)}. No CRC of the catalogue passes, nor this one with "
            "another initial or final value. Check the order of the payload's bits and of the "
            "CRC's bits: a reflected CRC takes each byte's low bit first"
        ]
    if not finding.is_certain:
        return []
    warning = f"{frames} {_describe_trouble(batch, finding)}. "
    is_cut = given.llr_input.is_cut
    sync_words = None if is_cut else named_word_in(batch.design, _as_received(batch))
    if sync_words:
        return [warning + sync_words]
    if finding.fault is Fault.STRAY and is_cut:
        warning += "They may be false starts, or the signal may break off in them. "
    elif finding.fault is Fault.STRAY:
        warning += "The signal may be missing there, or samples were lost before them. "
    elif not finding.symptoms:
        warning += "They may be noise, or too weak, or of another code. "
        if isinstance(batch.code, NrCode):
            warning += "They must be descrambled (TS 38.211) before they come here. "
    tried = TRIED_ON_CUT_FRAMES if is_cut else TRIED
    return [warning + f"No option was found that makes them all fit; tried were {tried}"]


def _as_received(batch: Batch) -> np.ndarray:
    return batch.llr_input.received(batch.values).ravel()


def _name_frames(batch: Batch, finding: Finding) -> str:
    """Return the subject of a warning about the frames of `finding`."""
    window = finding.window if finding.fault else slice(0, len(batch.llrs))
    if batch.first_frame == 0 and len(batch.llrs[window]) == len(batch.llrs):
        return "the frames"
    first = batch.first_frame + window.start
    last = batch.first_frame + window.stop - 1
    return f"frames {first} to {last} (from 0), at least,"


def _describe_trouble(batch: Batch, finding: Finding) -> str:
    """Return the predicate of a sentence about frames that have no cure."""
    clauses = list(finding.symptoms)
    if finding.fault is not None:
        clauses.insert(0, finding.fault.value)
    symbols = radio.scaled_symbols(batch.llr_input, batch.values[finding.window])
    if symbols is not None and radio.likely_oversampling(symbols):
        clauses.append(
            "neighbouring samples are alike, as with oversampling, for which a demodulator must "
            "filter the samples and recover their timing"
        )
    return f"do not fit {batch.code}: {'; '.join(clauses)}"


def _describe_later_trouble(batch: Batch, finding: Finding, given: Reading) -> str:
    """Return the predicate of a sentence about frames that follow a batch without a warning.

    An option would change the earlier frames too, and those are no longer at hand to be tested.
    Only a gain that follows the input is sure to suit them.
    """
    trouble = _describe_trouble(batch, finding)
    cure = find_gain(given)
    if cure is not None and cure.reading.changes and not cure.reading.changes.get("input_scale"):
        options = _name_options(cure.reading, given)
        if options and not radio.are_bits(batch.values):
            return f"{trouble}. But they do {options}"
    return f"{trouble}. Earlier frames did fit, so the input changes on the way"


def _is_worth_giving(cure: Cure, batch: Batch, finding: Finding, given: Reading) -> bool:
    """Return whether the cure changes any option, and there is proof that one needs changing."""
    to_add, to_leave_out = cure.reading.difference_from(given)
    if not to_add and not to_leave_out:
        return False
    if finding.is_certain:
        return True
    if given.crc and passes(given.crc, decoded_words(given)).mean() < 0.25:
        return True
    # One frame that is sent again and again has patterns, which a wrong reading can fit as well.
    codewords = cure.fit.codewords
    is_repeated = len(np.unique(codewords, axis=0)) < len(codewords) / 2
    if is_repeated and finding.fit.fits_like_true_frames():
        return False
    if cure.fit.distance < _CLEARLY_NEARER * fit_of(given).distance - 0.05:
        return True
    # Values of one sign fit the word of all zeros, and repeated values may fit too. If the cure
    # turns them into codewords of random data, that is no accident.
    signs = 1 - 2.0 * codewords
    is_random = not radio.has_mean(signs) and not radio.likely_oversampling(signs)
    undoes_radio = {"input_offset", "word_bits", "format", "samples_per_symbol"}
    is_undone = bool(undoes_radio & set(cure.reading.changes))
    return is_random and is_undone and looks_unlike_random_data(batch)


def _describe_cure(cure: Cure, batch: Batch, finding: Finding, given: Reading) -> list[str]:
    """Return the warning that names the cure, and one on what the cure's test could not see."""
    options = _name_options(cure.reading, given)
    if set(cure.reading.changes) <= _GAIN_OPTIONS and not finding.symptoms:
        warnings = [_describe_wrong_gain(cure, batch, finding, given)]
    elif given.crc and _only_crc_fails(given):
        if "crc" in cure.reading.changes:
            warnings = [f"{_describe_failed_crc(given)}. They pass {options}"]
        else:
            warnings = [f"the frames fit {given.code} and fail their CRC, but they pass {options}"]
            if batch.design.rnti is not None and "rnti" not in cure.reading.changes:
                warnings.append(
                    "an RNTI with a wrong last bit looks like a flipped sign: check both"
                )
    else:
        causes = list(finding.symptoms)
        if given.crc and "crc" in cure.reading.changes:
            causes.append(f"{given.crc.polynomial:#x} was read as a CRC of {given.crc.width} bits")
        cause = f" ({'; '.join(causes)})" if causes else ""
        warnings = [f"the frames do not fit the code as given{cause}, but they do {options}"]
    if cure.is_ambiguous:
        hidden = "a flipped sign, or a carrier phase that is off by 180 degrees"
        if cure.reading.llr_input.modulation == "qpsk":
            hidden = "some flipped signs or orders of I and Q, nor some quarter turns of the phase"
        elif not np.iscomplexobj(cure.reading.stream):
            hidden = "a flipped sign"
        warnings.append(
            f"even then some data bits may be wrong in every frame, as this code cannot see "
            f"{hidden}. Check a frame whose data you know"
        )
    return warnings


def _name_options(reading: Reading, given: Reading) -> str:
    """Return a phrase like "with --bit-reversed and without --flip-sign".

    The phrase ends its warning, so that no punctuation sticks to an option that is copied.
    """
    to_add, to_leave_out = reading.difference_from(given)
    separator = " " if option("phase").startswith("-") else ", "  # flags, or Python's arguments
    phrases = []
    if to_add:
        phrases.append(f"with {separator.join(to_add)}")
    if to_leave_out:
        phrases.append(f"without {separator.join(to_leave_out)}")
    return " and ".join(phrases)


def _only_crc_fails(given: Reading) -> bool:
    """Return whether the frames fit the code as given, and nearly all fail their CRC."""
    assert given.crc is not None
    fits = is_proven(given, fit_of(given), _SIGNIFICANT_DEVIATIONS)
    return fits and passes(given.crc, decoded_words(given)).mean() < 0.25


def _describe_failed_crc(given: Reading) -> str:
    assert given.crc is not None
    return (
        f"the frames fit {given.code}, but nearly all fail the CRC {given.crc} of "
        f"{given.crc.width} bits, so the CRC's convention is the likely cause"
    )


def _describe_wrong_gain(cure: Cure, batch: Batch, finding: Finding, given: Reading) -> str:
    """Return the warning for frames that are codewords at a wrong gain."""
    gain = finding.fit.best_gain()
    if gain < 1:
        error = f"{round_to_digits(1 / gain, 2):g} times too large"
        effect = f"{batch.share_saturated(finding.window):.0%} of their values saturate"
    else:
        error = f"{round_to_digits(gain, 2):g} times too small"
        effect = f"{batch.share_rounded_to_zero(finding.window):.0%} of their values round to zero"
    warning = f"the frames are about {error} for LLRs in nats, and {effect}. They fit "
    if cure.other_gain is not None:
        warning += f"{_name_options(cure.other_gain, given)} or else "
    return warning + _name_options(cure.reading, given)
