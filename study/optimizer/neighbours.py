"""The neighbours of a design: other settings and other rate profiles that are worth a trial."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from ...common.errors import InputError
from ...common.frames import CERTAIN, Reals
from ...golden import Channel, Design, PacCode
from ...golden.channels import BY_EBN0
from ...golden.codes.bounds import Bounds
from ...golden.codes.code import rate_matcher_of, variant
from ...golden.codes.rate_matching import RATE_MATCHINGS

Changes = dict[str, Any]
"""Arguments of `Design.replace`."""

_OPTIMIZED_SETTINGS = ("scale", "delta", "tilt", "design_ebn0_db")
_SCALE_RANGE = (1e-3, 1e3)
_TILT_RANGE = (1e-3, 1)
_MAX_LOG2_DELTA = 8
_BIAS_BACKOFF_DB = 0.7  # a first bias is designed for a channel this much worse than the link
_TINY = 1e-300  # keeps a divisor above zero

# Each rule for a rate profile, and how many dB below the link's Eb/N0 the rule is applied.
_PROFILE_RULES = (
    ("rm", 0),
    ("cutoff", 0),
    ("rm-cutoff", 0.5),
    ("rm-cutoff", 1),
    ("rm-cutoff", 1.5),
)


class _StartingPoint(NamedTuple):
    """Settings that suit many designs, in units that do not depend on the widths."""

    llr_level: float  # the mean magnitude of an LLR, as a fraction of the largest useful one
    tilt: float
    delta_nats: float


_STARTING_POINTS = (
    _StartingPoint(llr_level=0.6, tilt=0.1, delta_nats=2),
    _StartingPoint(llr_level=0.6, tilt=0.3, delta_nats=4),
    _StartingPoint(llr_level=0.35, tilt=0.2, delta_nats=2),
    _StartingPoint(llr_level=0.9, tilt=0.2, delta_nats=2),
)


def apply_changes(design: Design, changes: Changes) -> Design | None:
    """Return `design` with `changes`, or `None` if no such design exists.

    For example, a new code may not fit in the cycle limit. The ports and the optimized settings
    are passed on explicitly, because `Design.replace` would derive them anew.
    """
    kept = optimized_settings(design) | {"llrs_per_beat": design.llrs_per_beat}
    try:
        return design.replace(**(kept | changes))
    except InputError:
        return None


def optimized_settings(design: Design) -> Changes:
    """Return the values in `design` of the settings that the optimizer varies."""
    return {name: getattr(design, name) for name in _OPTIMIZED_SETTINGS}


def rescaled_settings(design: Design, factor: float) -> Changes:
    """Return the scale times `factor`, and a threshold step of about as many nats as before."""
    return {
        "scale": _clip_and_round(design.scale * factor, _SCALE_RANGE),
        "delta": _nearest_delta(design.delta * factor),
    }


def starting_settings(design: Design, channel: Channel, ebn0_db: float) -> Iterator[Changes]:
    """Yield first guesses at the settings, made from the channel and the LLR widths alone.

    `ebn0_db` is the energy for each of the code's K bits, which include those of a CRC.
    """
    llrs, probabilities = channel.llr_distribution()
    magnitudes = np.minimum(abs(llrs), CERTAIN / 20)  # an erasure channel has infinite LLRs
    mean_magnitude = max(float(probabilities @ magnitudes), 0.01)
    mean_magnitude *= max(design.code.n / design.code.mother_length, 1) ** 0.5  # of added copies
    largest_useful_llr = min(design.channel_limit, design.llr_limit / 2)
    for point in _STARTING_POINTS:
        scale = _clip_and_round(point.llr_level * largest_useful_llr / mean_magnitude, _SCALE_RANGE)
        settings = {
            "scale": scale,
            "delta": _nearest_delta(point.delta_nats * scale),
            "tilt": point.tilt,
        }
        if design.design_channel in BY_EBN0:
            settings["design_ebn0_db"] = round(ebn0_db - _BIAS_BACKOFF_DB, 2)
        yield settings


def nearby_settings(design: Design, rng: np.random.Generator) -> Changes:
    """Return random changes to one, two or three of the settings of `design`."""
    step_size = rng.choice([0.5, 1, 2])
    scale_factor = math.exp(rng.normal(0, 0.15 * step_size))
    tilt_factor = math.exp(rng.normal(0, 0.4 * step_size))
    delta_factor = rng.choice([0.5, 2])
    changes = {
        "scale": _clip_and_round(design.scale * scale_factor, _SCALE_RANGE),
        "tilt": _clip_and_round(design.tilt * tilt_factor, _TILT_RANGE),
        "delta": _nearest_delta(design.delta * delta_factor),
    }
    if design.design_channel in BY_EBN0:
        shift_db = rng.normal(0, 0.3 * step_size)
        changes["design_ebn0_db"] = round(design.design_ebn0_db + shift_db, 2)
    count = rng.choice([1, 2, 2, 3])  # two changes are twice as likely as one or three
    chosen = rng.choice(list(changes), count, replace=False)
    return {name: changes[name] for name in chosen.tolist()}


def codes_by_rule(code: PacCode, ebn0_db: float, keep_rate_matching: bool) -> Iterator[PacCode]:
    """Yield `code` with the profile of each standard rule, under each allowed rate matching."""
    rate_matchings = [code.rate_matching]
    if code.rate_matching and not keep_rate_matching:
        rate_matchings = list(RATE_MATCHINGS)
    for rate_matching, (rule, backoff_db) in product(rate_matchings, _PROFILE_RULES):
        with suppress(InputError):  # the cutoff rates may leave no room for K bits
            yield variant(
                code, rule, profile_ebn0_db=ebn0_db - backoff_db, rate_matching=rate_matching
            )


def nearby_profile(code: PacCode, fer: float, bounds: Bounds, rng: np.random.Generator) -> PacCode:
    """Return `code` after a few swaps of a data bit with a frozen bit.

    Each swap is among the best by a prediction of the FER. `fer` is the measured FER of `code`.
    """
    mask = code.data_mask.copy()
    predictor = _FerPredictor(mask, fer, bounds, rng)
    is_movable = rate_matcher_of(code).is_transmitted.copy()
    # If the best index were always taken, a swap would undo itself at the predictor's optimum.
    skip_probability = rng.choice([0, 0.5, 0.75])
    swaps = int(math.exp(rng.uniform(0, math.log(2 + code.n / 32))))  # log-uniform, from 1 up
    for _ in range(swaps):
        for old_value in rng.permutation(2):  # a data bit and a frozen bit, in either order
            indices = np.flatnonzero((mask == old_value) & is_movable)
            if len(indices) == 0:
                return _with_mask(code, code.data_mask)
            best_first = indices[np.argsort(predictor.after_flips(mask)[indices], kind="stable")]
            rank = min(rng.geometric(1 - skip_probability), len(indices)) - 1
            index = best_first[rank]
            mask[index] = 1 - old_value
            is_movable[index] = False
    return _with_mask(code, mask)


class _FerPredictor:
    """Predicts the FERs of rate profiles near `mask`, whose measured FER is `fer`.

    The measured FER is split between wrong codewords, which follow the union bound, and time-outs,
    which follow a bound on the search's effort. How the two parts compare is not known, so each
    predictor draws its parameters at random.
    """

    def __init__(
        self, mask: np.ndarray, fer: float, bounds: Bounds, rng: np.random.Generator
    ) -> None:
        self._bounds = bounds
        # Below 1, this exponent stands for the worse channel that the timed-out frames see.
        self._channel_exponent = rng.uniform(0.65, 1)
        self._effort_exponent = rng.uniform(1, 2.5)
        union, _ = bounds.union(mask)
        effort, _ = bounds.effort(mask, self._channel_exponent)
        self._base_effort = effort + _TINY
        # Wrong codewords are blamed for 80% of the errors at most.
        union_factor = min(1, 0.8 * fer / (union + _TINY))
        self._timeout_fer = fer - union_factor * union
        self._union_factor = union_factor * math.exp(rng.normal(0, 1))

    def after_flips(self, mask: np.ndarray) -> Reals:
        """Return, for each index, the predicted FER of `mask` with that one index flipped."""
        union, union_changes = self._bounds.union(mask)
        effort, effort_changes = self._bounds.effort(mask, self._channel_exponent)
        effort_ratios = ((effort + effort_changes) / self._base_effort).clip(0, 1e50)
        wrong_codewords = self._union_factor * (union + union_changes)
        timeouts = self._timeout_fer * effort_ratios**self._effort_exponent
        return wrong_codewords + timeouts


def _with_mask(code: PacCode, mask: np.ndarray) -> PacCode:
    return variant(code, np.flatnonzero(mask).tolist())


def _clip_and_round(value: float, limits: tuple[float, float]) -> float:
    """Return `value` within `limits`, rounded to three significant digits."""
    low, high = limits
    return float(f"{min(max(value, low), high):.3g}")


def _nearest_delta(step: float) -> int:
    """Return the power of two nearest to `step` that the optimizer uses as a threshold step."""
    exponent = round(math.log2(step))
    return 1 << min(max(exponent, 0), _MAX_LOG2_DELTA)
