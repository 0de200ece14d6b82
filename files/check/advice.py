"""Finds the likeliest cause when frames do not fit the code, and words the warning."""

from typing import NamedTuple

import numpy as np

from ...common.errors import option
from .alternatives import alternatives, signed_readings
from .batch import Batch
from .fit import Fault, GoodnessOfFit

_CLEARLY_NEARER = 0.9  # An alternative is advised if it shrinks the distance by this factor.
_MIN_LLRS_OF_ONE_SIGN = 64  # Fewer LLRs may all have one sign by chance.


class Finding(NamedTuple):
    """Describes a window of frames whose trouble should be explained to the user."""

    window: slice
    fit: GoodnessOfFit
    fault: Fault | None
    """Is `None` if the frames seem to fit, although most of them could not be decoded."""


def explain_unsigned(batch: Batch) -> str | None:
    """Return a warning if the file seems to hold bits or unsigned numbers, or else `None`."""
    llrs = batch.llrs
    if llrs.size < _MIN_LLRS_OF_ONE_SIGN or not llrs.any() or np.iscomplexobj(batch.values):
        return None
    have_one_sign = llrs.min() >= 0 or llrs.max() <= 0
    if not have_one_sign:
        return None
    remedies = [reading.options for reading in signed_readings(batch.llr_input, batch.values)]
    if not remedies:
        return None
    return (
        "no value is negative. Bits are not LLRs, and unsigned numbers "
        f"need {' or '.join(remedies)}"
    )


def explain_finding(batch: Batch, finding: Finding) -> str | None:
    """Return a warning that names the frames and their likeliest fault, or `None` for no fault."""
    frames = _name_frames(batch, finding.window)
    if not batch.llrs[finding.window].any():
        return f"{frames} hold no information: every LLR is zero"
    options = _options_that_fit_better(batch, finding)
    if options is not None:
        return f"{frames} do not fit the code as given, but they do with {options}"
    if finding.fault is None:
        return None
    if finding.fault != Fault.NOISE and finding.fit.is_near_code:
        return f"{frames} {_describe_wrong_gain(batch, finding)}"
    return (
        f"{frames} do not fit {batch.code}: {finding.fault.value}. They may be noise, or too "
        f"weak, or out of step with the file. Check {option('k')}, {option('profile')} and "
        f"{option('conv')} too"
    )


def _name_frames(batch: Batch, window: slice) -> str:
    """Return the subject of a warning about the frames in `window`."""
    if batch.first_frame == 0 and len(batch.llrs[window]) == len(batch.llrs):
        return "the frames"
    first = batch.first_frame + window.start
    last = batch.first_frame + window.stop - 1
    return f"frames {first} to {last} (from 0), at least,"


def _options_that_fit_better(batch: Batch, finding: Finding) -> str | None:
    """Return the options that bring the frames nearest to a code, if that is clearly nearer."""
    best_options = None
    best_distance = np.inf
    for alternative in alternatives(batch, finding.window):
        distance = GoodnessOfFit(alternative.code, alternative.llrs).distance
        # Rounding lets the earlier, simpler alternative win where two are about equally good.
        if round(distance, 2) < round(best_distance, 2):
            best_options = alternative.options
            best_distance = distance
    return best_options if best_distance < _CLEARLY_NEARER * finding.fit.distance else None


def _describe_wrong_gain(batch: Batch, finding: Finding) -> str:
    """Return the rest of a sentence about frames that are codewords at a wrong gain."""
    llr_input = batch.llr_input
    gain = finding.fit.best_gain()
    if gain < 1:
        error = f"{_round_to_digits(1 / gain, 2):g} times too large"
        effect = f"{batch.share_saturated(finding.window):.0%} of their values saturate"
    else:
        error = f"{_round_to_digits(gain, 2):g} times too small"
        effect = f"{batch.share_rounded_to_zero(finding.window):.0%} of their values round to zero"

    as_samples = option("values", "samples")
    if llr_input.kind(batch.values) == "samples":
        remedy = f"Check the noise level; {as_samples} alone has it estimated"
    else:
        scale = option("input_scale", _round_to_digits(gain * (llr_input.input_scale or 1), 3))
        remedy = f"Pass {scale} to mend that, or {as_samples} to have it estimated"
    return f"are about {error} for LLRs in nats, and {effect}. {remedy}"


def _round_to_digits(value: float, significant_digits: int) -> float:
    return float(f"{value:.{significant_digits}g}")
