"""Rate profiles: which of the N indices carry data."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ...common.errors import InputError, WrongType, option, whole_number
from ..channels.channel import Awgn, natural_ebn0_db
from ..channels.density import split_channels
from .rate_matching import RateMatcher

RULES = ("rm", "rm-cutoff", "cutoff", "capacity")


def is_rule(profile: object) -> bool:
    return isinstance(profile, str) and profile.lower() in RULES


def resolve_profile(
    profile: str | Iterable[int], length: RateMatcher, k: int | None, ebn0_db: float | None
) -> tuple[tuple[int, ...], RateMatcher]:
    """The sorted data indices for a rule's name, a hex mask or a list of indices.

    A length that lacks its rate matching is returned with the one that the indices show.
    """
    n, span = length.n, length.mother_length
    if is_rule(profile):
        indices = _best_indices(str(profile).lower(), length, n // 2 if k is None else k, ebn0_db)
    elif isinstance(profile, str):
        indices = _indices_from_hex(profile, length)
    elif isinstance(profile, Iterable):
        indices = [whole_number("a data index", index, 0, span - 1) for index in profile]
    else:
        raise WrongType(f"the profile must be a rule, a hex mask or indices, not {profile!r}")
    if not indices:
        raise InputError("the profile has no data index")
    index, count = Counter(indices).most_common(1)[0]
    if count > 1:
        raise InputError(f"the profile names index {index} more than once")
    if k is not None and len(indices) != k:
        raise InputError(f"the profile has {len(indices)} data indices, but K is {k}")
    if n < span and not length.mode:
        length = RateMatcher(n, "shorten" if max(indices) < n else "puncture")
    for index in (index for index in indices if index not in length.transmitted):
        raise InputError(
            f"the profile names index {index}, but to {length.mode} {span} bits to {n} "
            f"leaves only the indices {length.transmitted[0]} to {length.transmitted[-1]}"
        )
    return tuple(sorted(indices)), length


def indices_of(length: RateMatcher) -> str:
    """For a message about a profile of the wrong size."""
    more = f", whose profile has {length.mother_length} indices" * (length.n < length.mother_length)
    return f"N is {length.n}{more}"


def profile_to_hex(indices: Iterable[int], n: int) -> str:
    width = max(n, 4)
    return f"{sum(1 << (width - 1 - index) for index in indices):0{width // 4}X}"


def hex_digits(text: str, n: int) -> str | None:
    """Of a mask that may be written in equal groups, unless those could be a list of indices."""
    groups = re.sub(r"[\s,]+", " ", text.lower().replace("_", "")).split()
    are_indices = all(group.isdecimal() and int(group[:9]) <= n for group in groups)
    groups = [group.removeprefix("0x") for group in groups]
    if len(groups) > 1 and (are_indices or len(set(map(len, groups))) > 1):
        return None
    return digits if re.fullmatch("[0-9a-f]+", digits := "".join(groups)) else None


def _indices_from_hex(text: str, length: RateMatcher) -> list[int]:
    if not (digits := hex_digits(text, n := length.mother_length)):
        raise InputError(
            f"the profile {text!r} is neither a hex mask nor one of {', '.join(RULES)}"
            + ". Write a mask in one piece, and pass indices as indices"
            * text.strip()[:1].isdigit()
        )
    bits = f"{int(digits, 16):0{4 * len(digits)}b}"
    if len(bits) != max(n, 4) or "1" in bits[n:]:
        raise InputError(f"the hex profile covers {len(bits)} indices, but {indices_of(length)}")
    return [index for index, bit in enumerate(bits) if bit == "1"]


def _best_indices(rule: str, length: RateMatcher, k: int, ebn0_db: float | None) -> list[int]:
    n, weight = length.n, length.least_weights()
    if rule == "rm" and n == length.mother_length:  # other lengths have no Reed-Muller code
        heavy = np.flatnonzero(weight >= np.sort(weight)[-k])
        if len(heavy) == k:  # whole weight classes leave no tie to break
            return heavy.tolist()
    if rule == "rm-cutoff" or (rule == "rm" and n < length.mother_length):
        return _heaviest_under_cutoff(length, k, ebn0_db)
    ebn0_db = natural_ebn0_db(n, k) if ebn0_db is None else ebn0_db
    channels = split_channels(Awgn.from_ebn0(ebn0_db, k / n), length)
    # Each score is ranked through the form of it that keeps its precision near a perfect channel.
    scores = {"cutoff": -channels.bhattacharyya, "capacity": -channels.equivocation}
    # Channels that floating point cannot tell from perfect or useless fall back on the
    # polarization weight, which respects the order that holds on every channel.
    digits = np.arange(length.mother_length)[:, None] >> np.arange(n.bit_length()) & 1
    polarization_weight = digits @ 2 ** (np.arange(n.bit_length()) / 4)
    keys = (
        polarization_weight,
        -channels.bhattacharyya,
        scores.get(rule, weight),
        length.is_transmitted,
    )
    return np.lexsort(keys)[-k:].tolist()


def _heaviest_under_cutoff(length: RateMatcher, k: int, ebn0_db: float | None) -> list[int]:
    """Take indices by weight, unless a prefix would then hold more data than its cutoff rates.

    Decoding is cheap from about 1 dB above `ebn0_db`, so its default lies under the natural Eb/N0.
    """
    n, weight = length.n, length.least_weights()
    default = natural_ebn0_db(n, k) - 0.5 + np.arange(0, 20, 0.25)  # rising until K bits fit
    for tried in default if ebn0_db is None else [ebn0_db]:
        room = np.cumsum(split_channels(Awgn.from_ebn0(tried, k / n), length).cutoff_rate)
        taken = []
        # Of equal weights the earliest goes first: the frozen bits after it then add distance.
        for index in np.argsort(-weight, kind="stable")[:n].tolist():
            if room[index:].min() >= 1 - 1e-3:  # a good channel's cutoff rate stays just under 1
                room[index:] -= 1
                taken.append(index)
        if len(taken) >= k:
            return taken[:k]
    raise InputError(
        f"at {ebn0_db} dB the cutoff rates leave room for only {len(taken)} data bits, "
        f"not {k}: raise {option('profile_ebn0_db')}"
    )
