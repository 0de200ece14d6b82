"""The axes of a sweep: which settings can be swept, and which combinations of them are tried."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any

from ...common.errors import InputError, expect, several, suggestion, whole_number
from ...golden import Design
from ...golden.settings import SETTINGS

Changes = dict[str, Any]
"""Arguments of `Design.replace`."""

WIDTH_AXES = ("channel_bits", "llr_bits")
_FIRST_AXES = (*WIDTH_AXES, "scale", "delta", "design_ebn0_db", "max_cycles", "lanes")
_LATER_AXES = tuple(
    name for name, setting in SETTINGS.items() if setting.swept and name not in _FIRST_AXES
)
AXES = _FIRST_AXES + _LATER_AXES
"""The settings that can be swept, in the order of the columns of sweep.csv."""

MAX_CANDIDATES = 500
_DEFAULT_CHANNEL_BITS = (3, 4, 5, 6)
_DEFAULT_EXTRA_LLR_BITS = (0, 1, 2)  # over the channel's bits


def combinations(base: Design, axes: Mapping[str, Sequence[Any]]) -> list[Changes]:
    """Return the changes to `base` that make each candidate of a sweep over `axes`.

    If `axes` leave nothing to compare, the LLR widths are swept. An impossible candidate raises an
    `InputError` here, before any work is done.
    """
    axes = {name: several(values, str) for name, values in expect("axes", axes, Mapping).items()}
    unknown = [name for name in axes if name not in AXES]
    if unknown:
        raise InputError(f"{unknown[0]!r} cannot be swept{suggestion(unknown[0], AXES)}")
    count = math.prod(len(values) for values in axes.values())
    _check_count(count)
    if count == 1 and not any(name in axes for name in WIDTH_AXES):
        axes = {"channel_bits": _DEFAULT_CHANNEL_BITS, **axes}

    candidates = []
    for values in itertools.product(*axes.values()):
        candidates += _with_both_widths(base, dict(zip(axes, values, strict=True)))
    # An internal LLR cannot be narrower than a channel LLR, so such pairs are left out. If no pair
    # would remain, all stay, and `base.replace` below says what is wrong.
    possible = [
        changes
        for changes in candidates
        if changes.get("llr_bits", 0) >= changes.get("channel_bits", 0)
    ]
    if possible:
        candidates = possible
    _check_count(len(candidates))
    for changes in candidates:
        base.replace(**changes)  # refuses a bad value before any work is done
    return candidates


def _with_both_widths(base: Design, changes: Changes) -> list[Changes]:
    """Return `changes`, or if they give only one LLR width, the ways to add the other width."""
    if "channel_bits" in changes and "llr_bits" not in changes:
        channel_bits = changes["channel_bits"]
        return [changes | {"llr_bits": channel_bits + extra} for extra in _DEFAULT_EXTRA_LLR_BITS]
    if "llr_bits" in changes and "channel_bits" not in changes:
        return [changes | {"channel_bits": min(base.channel_bits, changes["llr_bits"])}]
    return [changes]


def _check_count(count: int) -> None:
    whole_number("the number of candidates", count, 1, MAX_CANDIDATES)
