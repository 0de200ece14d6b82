"""Rate profiles: which of the N indices carry data."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np

from ...common.errors import InputError, WrongType, option, whole_number
from ..channels.channel import Awgn, natural_ebn0_db
from ..channels.density import bit_channels

RULES = ("rm", "rm-cutoff", "cutoff", "capacity")


def resolve_profile(
    profile: str | Iterable[int], n: int, k: int | None, ebn0_db: float | None
) -> tuple[int, ...]:
    """The sorted data indices for a rule's name, a hex mask or a list of indices."""
    if isinstance(profile, str) and profile.lower() in RULES:
        indices = _best_indices(profile.lower(), n, n // 2 if k is None else k, ebn0_db)
    elif isinstance(profile, str):
        indices = _indices_from_hex(profile, n)
    elif isinstance(profile, Iterable):
        indices = [whole_number("a data index", index, 0, n - 1) for index in profile]
    else:
        raise WrongType(f"the profile must be a rule, a hex mask or indices, not {profile!r}")
    if not indices:
        raise InputError("the profile has no data index")
    index, count = Counter(indices).most_common(1)[0]
    if count > 1:
        raise InputError(f"the profile names index {index} more than once")
    if k is not None and len(indices) != k:
        raise InputError(f"the profile has {len(indices)} data indices, but K is {k}")
    return tuple(sorted(indices))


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


def _indices_from_hex(text: str, n: int) -> list[int]:
    if not (digits := hex_digits(text, n)):
        raise InputError(
            f"the profile {text!r} is neither a hex mask nor one of {', '.join(RULES)}"
            + ". Write a mask in one piece, and pass indices as indices"
            * text.strip()[:1].isdigit()
        )
    bits = f"{int(digits, 16):0{4 * len(digits)}b}"
    if len(bits) != max(n, 4) or "1" in bits[n:]:
        raise InputError(f"the hex profile covers {len(bits)} indices, but N is {n}")
    return [index for index, bit in enumerate(bits) if bit == "1"]


def _best_indices(rule: str, n: int, k: int, ebn0_db: float | None) -> list[int]:
    digits = np.arange(n)[:, None] >> np.arange(n.bit_length()) & 1
    weight = digits.sum(axis=1)
    if rule == "rm":
        heavy = np.flatnonzero(weight >= np.sort(weight)[-k])
        if len(heavy) == k:  # whole weight classes leave no tie to break
            return heavy.tolist()
    if rule == "rm-cutoff":
        return _heaviest_under_cutoff(weight, k, ebn0_db)
    ebn0_db = natural_ebn0_db(n, k) if ebn0_db is None else ebn0_db
    channels = bit_channels(Awgn.from_ebn0(ebn0_db, k / n), n)
    # Each score is ranked through the form of it that keeps its precision near a perfect channel.
    scores = {"cutoff": -channels.bhattacharyya, "capacity": -channels.equivocation}
    # Channels that floating point cannot tell from perfect or useless fall back on the
    # polarization weight, which respects the order that holds on every channel.
    polarization_weight = digits @ 2 ** (np.arange(n.bit_length()) / 4)
    keys = polarization_weight, -channels.bhattacharyya, scores.get(rule, weight)
    return np.lexsort(keys)[-k:].tolist()


def _heaviest_under_cutoff(weight: np.ndarray, k: int, ebn0_db: float | None) -> list[int]:
    """Take indices by weight, unless a prefix would then hold more data than its cutoff rates.

    Decoding is cheap from about 1 dB above `ebn0_db`, so its default lies under the natural Eb/N0.
    """
    n = len(weight)
    default = natural_ebn0_db(n, k) - 0.5 + np.arange(0, 20, 0.25)  # rising until K bits fit
    for tried in default if ebn0_db is None else [ebn0_db]:
        room = np.cumsum(bit_channels(Awgn.from_ebn0(tried, k / n), n).cutoff_rate)
        taken = []
        # Of equal weights the earliest goes first: the frozen bits after it then add distance.
        for index in np.argsort(-weight, kind="stable").tolist():
            if room[index:].min() >= 1 - 1e-3:  # a good channel's cutoff rate stays just under 1
                room[index:] -= 1
                taken.append(index)
        if len(taken) >= k:
            return taken[:k]
    raise InputError(
        f"at {ebn0_db} dB the cutoff rates leave room for only {len(taken)} data bits, "
        f"not {k}: raise {option('profile_ebn0_db')}"
    )
