"""Candidates: designs a small or a large step away from the leading one."""

import math
from collections.abc import Iterator
from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np

from ...common.errors import InputError
from ...common.frames import CERTAIN
from ...golden import Channel, Design, PacCode
from ...golden.channels.channel import BY_EBN0
from ...golden.codes.bounds import Bounds
from ...golden.codes.code import rate_matcher_of, variant
from ...golden.codes.rate_matching import RATE_MATCHINGS

Changes = dict[str, Any]
SEARCHED = ("scale", "delta", "tilt", "design_ebn0_db")


def changed(design: Design, changes: Changes) -> Design | None:
    """The same core with the same ports; `None` if that cannot be, as within its cycle limit."""
    kept = {name: getattr(design, name) for name in (*SEARCHED, "llrs_per_beat")}
    with suppress(InputError):
        return design.replace(**kept | changes)
    return None


def settings_of(design: Design) -> Changes:
    return {name: getattr(design, name) for name in SEARCHED}


def with_mask(code: PacCode, mask: np.ndarray) -> PacCode:
    return variant(code, np.flatnonzero(mask).tolist())


def _rounded(value: float, low: float, high: float) -> float:
    return float(f"{min(max(value, low), high):.3g}")


def _delta(steps: float) -> int:
    return 1 << min(max(round(math.log2(steps)), 0), 8)


def scaled(design: Design, factor: float) -> Changes:
    """With a threshold step of about as many nats as before."""
    scale = _rounded(design.scale * factor, 1e-3, 1e3)
    return {"scale": scale, "delta": _delta(design.delta * factor)}


def fitted_settings(design: Design, channel: Channel, ebn0_db: float) -> Iterator[Changes]:
    """First guesses, from the channel and the widths alone. `ebn0_db` counts the code's K bits."""
    llr, probability = channel.llr_distribution()
    typical = max(float(probability @ np.minimum(abs(llr), CERTAIN / 20)), 0.01)
    full = min(design.channel_limit, design.llr_limit / 2)
    for share, tilt, nats in (0.6, 0.1, 2), (0.6, 0.3, 4), (0.35, 0.2, 2), (0.9, 0.2, 2):
        scale = _rounded(share * full / typical, 1e-3, 1e3)
        guess = {"scale": scale, "delta": _delta(nats * scale), "tilt": tilt}
        if design.design_channel in BY_EBN0:
            guess["design_ebn0_db"] = round(ebn0_db - 0.7, 2)
        yield guess


def nearby_settings(design: Design, rng: np.random.Generator) -> Changes:
    size = rng.choice([0.5, 1, 2])
    steps = {
        "scale": _rounded(design.scale * math.exp(rng.normal(0, 0.15 * size)), 1e-3, 1e3),
        "tilt": _rounded(design.tilt * math.exp(rng.normal(0, 0.4 * size)), 1e-3, 1),
        "delta": _delta(design.delta * rng.choice([0.5, 2])),
    }
    if design.design_channel in BY_EBN0:
        steps["design_ebn0_db"] = round(design.design_ebn0_db + rng.normal(0, 0.3 * size), 2)
    names = rng.choice(list(steps), rng.choice([1, 2, 2, 3]), replace=False)
    return {name: steps[name] for name in names.tolist()}


def rule_codes(code: PacCode, ebn0_db: float, keep_matching: bool) -> Iterator[PacCode]:
    rules = ("rm", 0), ("cutoff", 0), *(("rm-cutoff", x) for x in (0.5, 1, 1.5))
    ways = [code.rate_matching] if keep_matching or not code.rate_matching else RATE_MATCHINGS
    for way, (rule, below) in product(ways, rules):
        with suppress(InputError):  # the cutoff rates may leave no room
            yield variant(code, rule, profile_ebn0_db=ebn0_db - below, rate_matching=way)


def nearby_profile(
    code: PacCode, fer: float, bounds: Bounds, rng: np.random.Generator
) -> np.ndarray:
    """The mask after a few swaps, each among the best by a guess at the FER.

    The guess shares out the measured `fer` between near words and long searches. How the two
    compare is not known, so each call weighs them anew.
    """
    mask, gloom, power = code.data_mask, rng.uniform(0.65, 1), rng.uniform(1, 2.5)
    union, effort = bounds.union(mask)[0], bounds.effort(mask, gloom)[0] + 1e-300
    per_union = min(1, 0.8 * fer / (union + 1e-300))
    searching = fer - per_union * union
    per_union *= math.exp(rng.normal(0, 1))

    def guesses() -> np.ndarray:
        near, work = (total + by for total, by in (bounds.union(mask), bounds.effort(mask, gloom)))
        return per_union * near + searching * (work / effort).clip(0, 1e50) ** power

    # Without some chance, a swap would undo itself at the guess's own optimum.
    moved, chance = ~rate_matcher_of(code).is_transmitted, rng.choice([0, 0.5, 0.75])
    for _ in range(int(math.exp(rng.uniform(0, math.log(2 + code.n / 32))))):
        for role in rng.permutation(2):
            free = np.flatnonzero((mask == role) & ~moved)
            if not len(free):
                return code.data_mask
            rank = min(rng.geometric(1 - chance), len(free)) - 1
            index = free[np.argsort(guesses()[free], kind="stable")[rank]]
            mask[index], moved[index] = 1 - role, True
    return mask
