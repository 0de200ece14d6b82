"""Rate profiles, which say which indices of the mother code carry data.

A user gives a profile as the name of a rule, as a hex mask, or as a list of indices.
"""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ...common.errors import InputError, WrongType, option, whole_number
from ...common.frames import Reals
from ..channels import Awgn, natural_ebn0_db
from ..channels.density import BitChannels, split_channels
from .rate_matching import RateMatcher

RULES = ("rm", "rm-cutoff", "cutoff", "capacity")

_ROOM_FOR_A_BIT = 1 - 1e-3  # the cutoff rate of a good bit-channel stays just under 1


def is_rule(profile: object) -> bool:
    """Return whether `profile` is the name of a rule."""
    return isinstance(profile, str) and profile.lower() in RULES


def resolve_profile(
    profile: str | Iterable[int], matcher: RateMatcher, k: int | None, ebn0_db: float | None
) -> tuple[tuple[int, ...], RateMatcher]:
    """Return the sorted data indices of a profile, and the rate matcher that goes with them.

    Args:
        profile: is a rule's name, a hex mask, or the data indices.
        matcher: gives the code length. If that is no power of two and the matcher has no mode,
            the indices decide between shortening and puncturing.
        k: is the number of data bits, if the user gave it. A rule takes N / 2 by default.
        ebn0_db: is where a rule ranks the bit-channels, if the user gave it.
    """
    n = matcher.n
    if is_rule(profile):
        rule = str(profile).lower()
        indices = _indices_by_rule(rule, matcher, n // 2 if k is None else k, ebn0_db)
    elif isinstance(profile, str):
        indices = _indices_from_hex(profile, matcher)
    elif isinstance(profile, Iterable):
        last_index = matcher.mother_length - 1
        indices = [whole_number("a data index", index, 0, last_index) for index in profile]
    else:
        raise WrongType(f"the profile must be a rule, a hex mask or indices, not {profile!r}")
    _check_count(indices, k)
    if n < matcher.mother_length and not matcher.mode:
        matcher = RateMatcher(n, "shorten" if max(indices) < n else "puncture")
    _check_transmitted(indices, matcher)
    return tuple(sorted(indices)), matcher


def _check_count(indices: list[int], k: int | None) -> None:
    """Refuse a profile that is empty, repeats an index, or does not have `k` indices."""
    if not indices:
        raise InputError("the profile has no data index")
    [(commonest, count)] = Counter(indices).most_common(1)
    if count > 1:
        raise InputError(f"the profile names index {commonest} more than once")
    if k is not None and len(indices) != k:
        raise InputError(f"the profile has {len(indices)} data indices, but K is {k}")


def _check_transmitted(indices: list[int], matcher: RateMatcher) -> None:
    """Refuse a profile with data at an index that is shortened or punctured."""
    allowed = matcher.transmitted
    barred = [index for index in indices if index not in allowed]
    if barred:
        raise InputError(
            f"the profile names index {barred[0]}, but to {matcher.mode} {matcher.mother_length} "
            f"bits to {matcher.n} leaves only the indices {allowed[0]} to {allowed[-1]}"
        )


def describe_length(matcher: RateMatcher) -> str:
    """Return a phrase that gives N, for a message about a profile of the wrong size."""
    if matcher.n < matcher.mother_length:
        return f"N is {matcher.n}, whose profile has {matcher.mother_length} indices"
    return f"N is {matcher.n}"


def profile_to_hex(indices: Iterable[int], n: int) -> str:
    """Return the hex mask of the data `indices` among `n`. Index 0 is the most significant bit."""
    width = max(n, 4)  # a shorter mask is padded to one digit
    mask = sum(1 << (width - 1 - index) for index in indices)
    return f"{mask:0{width // 4}X}"


def hex_digits(text: str, n: int) -> str | None:
    """Return the digits of the hex mask in `text`, or None if the text is no such mask.

    A mask may be written in groups of equal length. Groups that could all be decimal indices of a
    code of length `n` are not taken for a mask.
    """
    groups = text.lower().replace("_", "").replace(",", " ").split()
    # Nine digits exceed any length, and Python refuses to convert a very long number.
    could_be_indices = all(group.isdecimal() and int(group[:9]) <= n for group in groups)
    groups = [group.removeprefix("0x") for group in groups]
    group_lengths = {len(group) for group in groups}
    if len(groups) > 1 and (could_be_indices or len(group_lengths) > 1):
        return None
    digits = "".join(groups)
    return digits if re.fullmatch("[0-9a-f]+", digits) else None


def _indices_from_hex(text: str, matcher: RateMatcher) -> list[int]:
    mother_length = matcher.mother_length
    digits = hex_digits(text, mother_length)
    if not digits:
        message = f"the profile {text!r} is neither a hex mask nor one of {', '.join(RULES)}"
        if text.strip()[:1].isdigit():
            message += ". Write a mask in one piece, and pass indices as indices"
        raise InputError(message)
    bits = f"{int(digits, 16):0{4 * len(digits)}b}"
    # A code of length 2 takes a whole digit, whose last two bits must be 0.
    if len(bits) != max(mother_length, 4) or "1" in bits[mother_length:]:
        raise InputError(
            f"the hex profile covers {len(bits)} indices, but {describe_length(matcher)}"
        )
    return [index for index, bit in enumerate(bits) if bit == "1"]


def _indices_by_rule(rule: str, matcher: RateMatcher, k: int, ebn0_db: float | None) -> list[int]:
    """Return the `k` indices that `rule` ranks best, in any order."""
    is_rate_matched = matcher.n < matcher.mother_length
    if rule == "rm-cutoff" or (rule == "rm" and is_rate_matched):  # no RM code has such a length
        return _heaviest_under_cutoff(matcher, k, ebn0_db)

    row_weights = matcher.least_weights()
    if rule == "rm":
        heaviest = np.flatnonzero(row_weights >= np.sort(row_weights)[-k])
        if len(heaviest) == k:  # whole weight classes leave no tie for the channel to break
            return heaviest.tolist()

    if ebn0_db is None:
        ebn0_db = natural_ebn0_db(matcher.n, k)
    channels = _awgn_bit_channels(matcher, k, ebn0_db)
    # Z and the equivocation rank as the cutoff rate and the capacity do, and unlike those they
    # keep their precision near a perfect channel.
    scores = {
        "rm": row_weights,
        "cutoff": -channels.bhattacharyya,
        "capacity": -channels.equivocation,
    }
    # Each key breaks the ties of the one before it. Bit-channels that floating point cannot tell
    # from perfect or useless ones are left to the polarization weight.
    keys = [
        matcher.is_transmitted,
        scores[rule],
        -channels.bhattacharyya,
        _polarization_weights(matcher),
    ]
    worst_first = np.lexsort(keys[::-1])  # lexsort takes its main key last
    return worst_first[-k:].tolist()


def _polarization_weights(matcher: RateMatcher) -> Reals:
    """Return each index's polarization weight: the sum of 2^(j/4) over its set bits j.

    This ranking needs no channel, and respects the partial order that holds on every channel.
    """
    places = np.arange(matcher.n.bit_length())
    index_bits = (np.arange(matcher.mother_length)[:, None] >> places) & 1
    return index_bits @ 2 ** (places / 4)


def _heaviest_under_cutoff(matcher: RateMatcher, k: int, ebn0_db: float | None) -> list[int]:
    """Return the `k` indices of the rule "rm-cutoff".

    Decoding is cheap from about 1 dB above `ebn0_db`. To make it cheap at 0.5 dB above
    `natural_ebn0_db`, the default starts 0.5 dB under that, and rises until `k` bits fit.
    """
    if ebn0_db is None:
        ebn0s_db = list(natural_ebn0_db(matcher.n, k) - 0.5 + np.arange(0, 20, 0.25))
    else:
        ebn0s_db = [ebn0_db]
    # Of equal weights the earliest goes first: the frozen bits after it then add distance.
    # An index that is not transmitted has the weight 0, so the first N are the transmitted ones.
    heaviest_first = np.argsort(-matcher.least_weights(), kind="stable")[: matcher.n].tolist()
    for tried_db in ebn0s_db:
        cutoff_rates = _awgn_bit_channels(matcher, k, tried_db).cutoff_rate
        taken = _take_where_room(heaviest_first, cutoff_rates)
        if len(taken) >= k:
            return taken[:k]
    raise InputError(
        f"at {ebn0_db} dB the cutoff rates leave room for only {len(taken)} data bits, "
        f"not {k}: raise {option('profile_ebn0_db')}"
    )


def _take_where_room(candidates: list[int], cutoff_rates: Reals) -> list[int]:
    """Take each candidate in turn, unless it overfills a prefix of the indices.

    A prefix has room for as many data bits as the sum of its cutoff rates.
    """
    room = np.cumsum(cutoff_rates)
    taken = []
    for index in candidates:
        if room[index:].min() >= _ROOM_FOR_A_BIT:
            room[index:] -= 1
            taken.append(index)
    return taken


def _awgn_bit_channels(matcher: RateMatcher, k: int, ebn0_db: float) -> BitChannels:
    return split_channels(Awgn.from_ebn0(ebn0_db, k / matcher.n), matcher)
