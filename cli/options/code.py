"""The flags that describe a PAC code: its size, its rate profile and its polynomial."""

import math
import os
from argparse import Namespace
from collections.abc import Sequence
from typing import TYPE_CHECKING

from ...common.errors import InputError, option, warn, whole_number
from . import OptionGroup

if TYPE_CHECKING:
    from ...golden import Crc, Design, PacCode

PROFILE_ARGUMENTS = (
    "profile",
    "data_indices",
    "frozen_indices",
    "data_mask",
    "frozen_mask",
    "reliability",
)
"""The arguments that give the rate profile. They exclude one another, and each may name a file."""

CODE_ARGUMENTS = (
    "N",
    "K",
    "nr",
    "rate_matching",
    "mother_length",
    *PROFILE_ARGUMENTS,
    "index_base",
    "profile_ebn0_db",
    "conv",
    "crc",
)
"""The arguments that `code_from` reads."""


def add_code_options(group: OptionGroup) -> None:
    """Add the flags of `CODE_ARGUMENTS`, except `--crc`, which is a setting of the design."""
    group.add_argument(
        "-N",
        type=int,
        help="code length, in transmitted bits (default: 128)\n"
        "The model takes 2 to 4096, and the core 8 to 1024.",
    )
    group.add_argument(
        "-K", type=int, help="data bits per frame, without any CRC (default: keeps the code rate)"
    )
    group.add_argument(
        "--nr",
        choices=("pbch", "dci", "uci"),
        help="the polar code of a 5G channel (TS 38.212), with -K for its payload A and -N for "
        "its sent length E; PBCH needs neither",
    )
    group.add_argument(
        "--rate-matching",
        choices=("shorten", "puncture", "repeat"),
        help="how to reach an N that is not a power of two (default: the better of the first two)",
    )
    group.add_argument(
        "--mother-length",
        type=int,
        metavar="M",
        help="power of two whose bits are repeated to reach N (default: with --rate-matching "
        "repeat, the largest under N)",
    )

    profile = group.add_mutually_exclusive_group()
    profile.add_argument(
        "--profile",
        help="rate profile: the rule rm, rm-cutoff, cutoff or capacity, or a hex mask (default: "
        "rm)\n"
        "A mask has index 0 in its top bit, and 1 for data.",
    )
    profile.add_argument(
        "--data-indices",
        metavar="FILE",
        help="rate profile as a list of the data indices, in a file or like 3,5,6,7",
    )
    profile.add_argument(
        "--frozen-indices",
        metavar="FILE",
        help="rate profile as a list of the frozen indices, in a file or like 0,1,2,4",
    )
    profile.add_argument(
        "--data-mask",
        metavar="FILE",
        help="rate profile as a mask with 1 for a data index, in a file or like 00010111",
    )
    profile.add_argument(
        "--frozen-mask",
        metavar="FILE",
        help="rate profile as a mask with 1 for a frozen index, in a file or like 11101000",
    )
    profile.add_argument(
        "--reliability",
        metavar="FILE",
        help="rate profile as a reliability order, like 5G's or AFF3CT's, whose best K indices "
        "carry data",
    )

    group.add_argument(
        "--index-base",
        type=int,
        choices=(0, 1),
        help="number from which --data-indices or --frozen-indices counts "
        "(default: inferred from the list)",
    )
    group.add_argument(
        "--profile-ebn0-db",
        type=float,
        metavar="DB",
        help="Eb/N0 in dB at which a --profile rule ranks the indices "
        "(default: where the normal approximation gives a FER of 1e-3)",
    )
    group.add_argument(
        "--conv",
        help="polynomial of the convolution, c0 first, in bits or in octal like 0o133 (default: "
        "1011011)\n"
        "It has up to 32 taps. 1 gives a polar or a Reed-Muller code.",
    )


def code_from(arguments: Namespace, base: "PacCode", base_crc: "Crc | None") -> "PacCode":
    """Return the code `base` with the changes that the flags ask for.

    `base_crc` is the CRC that lies within the k bits of `base`. The flag `-K` counts only the
    payload, so the k of the code is `-K` plus the bits of the CRC.
    """
    from ...golden import NrCode, PacCode
    from ...golden.codes.profiles import is_rule
    from ...golden.codes.transform import MAX_LENGTH

    if arguments.nr or isinstance(base, NrCode):
        return _nr_code_from(arguments, base)
    n = base.n if arguments.N is None else whole_number("N", arguments.N, 2, MAX_LENGTH)
    k = _wanted_k(arguments, n, base, base_crc)
    rate_matching = arguments.rate_matching
    repeated = _repeated_length(arguments, n, base)
    if repeated:
        rate_matching = "repeat"
        if arguments.K is None and arguments.crc is None and repeated == base.mother_length:
            k = base.k  # the same code is sent longer

    profile = _given_profile(arguments, repeated or n, k, None if repeated else rate_matching)
    if profile is None:
        keeps_profile = (
            n == base.n
            and k == base.k
            and arguments.profile_ebn0_db is None
            and rate_matching in (None, base.rate_matching)
        )
        if repeated:
            is_whole = base.n >= base.mother_length
            has_same_mother = is_whole and (repeated, k) == (base.mother_length, base.k)
            keeps_profile = has_same_mother and arguments.profile_ebn0_db is None
        if keeps_profile:
            profile = base.data_indices
            rate_matching = rate_matching or base.rate_matching
        elif _has_rm_profile(base):
            profile = "rm"
        else:
            raise InputError("this design's profile fits only its own N and K: add --profile")
    if arguments.profile_ebn0_db is not None and not is_rule(profile):
        warn("--profile-ebn0-db does nothing to a profile that is given, and not made by a rule")

    # A list or a mask has a size of its own, which only an explicit -K is checked against.
    profile_sets_k = not is_rule(profile) and arguments.K is None
    code = PacCode(
        n,
        None if profile_sets_k else k,
        profile,
        base.conv if arguments.conv is None else arguments.conv,
        profile_ebn0_db=arguments.profile_ebn0_db,
        rate_matching=rate_matching,
        mother_length=repeated,
    )
    _warn_if_profile_is_inverted(code)
    return code


def _nr_code_from(arguments: Namespace, base: "PacCode") -> "PacCode":
    """Return the 5G code of the flags. A `base` of the same channel lends the sizes not given."""
    from ...golden import NrCode

    for name in CODE_ARGUMENTS:
        if name not in ("N", "K", "nr") and getattr(arguments, name) is not None:
            raise InputError(f"{option(name)} does not go with --nr: TS 38.212 fixes the code")
    if not isinstance(base, NrCode) or arguments.nr not in (None, base.channel):
        return NrCode(arguments.nr, arguments.K, arguments.N)
    payload_bits = base.payload_bits if arguments.K is None else arguments.K
    return NrCode(
        base.channel, payload_bits, base.frame_length if arguments.N is None else arguments.N
    )


def _repeated_length(arguments: Namespace, n: int, base: "PacCode") -> int | None:
    """Return the length of the mother code, if the code is to repeat it."""
    from ...golden.codes.code import repeating_matcher

    if arguments.rate_matching == "repeat" or arguments.mother_length is not None:
        return repeating_matcher(n, arguments.rate_matching, arguments.mother_length).mother_length
    keeps_repeating = base.rate_matching == "repeat" and arguments.rate_matching is None
    return base.mother_length if keeps_repeating and n > base.mother_length else None


def crc_overhead_db(design: "Design") -> float:
    """Return by how much `--ebn0` exceeds `--design-ebn0-db` at the same noise level.

    `--ebn0` is the energy for each payload bit, and a design's Eb/N0 counts the CRC's bits too.
    """
    blocks = design.code.segmentation.blocks if design.code.segmentation else 1
    return 10 * math.log10(blocks * design.code.k / design.payload_bits)


def _wanted_k(arguments: Namespace, n: int, base: "PacCode", base_crc: "Crc | None") -> int:
    """Return the payload bits plus the CRC bits. Without `-K`, the payload keeps its rate."""
    from ...golden.codes.crc import as_crc

    crc = base_crc if arguments.crc is None else as_crc(arguments.crc)
    if arguments.K is None:
        base_payload_bits = base.k - _crc_bits(base_crc)
        payload_bits = max(n * base_payload_bits // base.n, 1)
    else:
        payload_bits = arguments.K
    return payload_bits + _crc_bits(crc)


def _crc_bits(crc: "Crc | None") -> int:
    return crc.width if crc else 0


def _has_rm_profile(code: "PacCode") -> bool:
    from ...golden import PacCode

    return (
        code.data_indices
        == PacCode(min(code.n, code.mother_length), code.k, "rm", code.conv).data_indices
    )


def _warn_if_profile_is_inverted(code: "PacCode") -> None:
    """Warn if the frozen indices seem to have been given as the data indices, or the reverse."""
    worst_carries_data = code.data_indices[0] == code.transmitted[0]
    best_is_frozen = code.data_indices[-1] < code.transmitted[-1]
    if worst_carries_data and best_is_frozen:
        warn("the worst index carries data and the best is frozen: are the two swapped?")


def _given_profile(
    arguments: Namespace, n: int, k: int, mode: str | None
) -> str | Sequence[int] | None:
    """Return the profile that the flags give: a rule, a hex mask, the data indices, or `None`."""
    from ...files import profiles
    from ...golden.codes.rate_matching import RateMatcher

    matcher = RateMatcher(n, mode)
    mother_length = matcher.mother_length
    if n < mother_length and not matcher.mode:
        _check_profile_shows_rate_matching(arguments)

    def only_transmitted(not_frozen: list[int]) -> list[int]:
        # A position that is not transmitted is frozen, whether or not the user lists it.
        return [index for index in not_frozen if index in matcher.transmitted]

    index_base = arguments.index_base
    if arguments.data_indices is not None:
        return profiles.from_indices(arguments.data_indices, mother_length, True, index_base)
    if arguments.frozen_indices is not None:
        indices = profiles.from_indices(arguments.frozen_indices, mother_length, False, index_base)
        return only_transmitted(indices)
    if index_base is not None:
        raise InputError("--index-base goes with --data-indices or --frozen-indices")
    if arguments.data_mask is not None:
        return profiles.from_mask(arguments.data_mask, mother_length, True)
    if arguments.frozen_mask is not None:
        return only_transmitted(profiles.from_mask(arguments.frozen_mask, mother_length, False))
    if arguments.reliability is not None:
        return profiles.from_reliability(arguments.reliability, matcher, k)
    if arguments.profile is not None:
        return _rule_or_hex_mask(arguments.profile, n, mother_length)
    return None


def _check_profile_shows_rate_matching(arguments: Namespace) -> None:
    """Refuse the forms of a profile that cannot tell shortening from puncturing."""
    for name in "frozen_indices", "frozen_mask", "reliability":
        if getattr(arguments, name) is not None:
            raise InputError(
                f"{option(name)} does not show which positions are transmitted: add --rate-matching"
            )


def _rule_or_hex_mask(profile: str, n: int, mother_length: int) -> str:
    """Return the value of `--profile`, or the hex mask in the file that the value names."""
    from ...files.profiles import hex_from_file
    from ...golden.codes.profiles import is_rule

    if not is_rule(profile) and os.path.isfile(profile):
        profile = hex_from_file(profile, mother_length)
    if len(profile) in (n, mother_length) and set(profile) <= {"0", "1"}:
        raise InputError("that profile is a mask of bits: pass it as --data-mask or --frozen-mask")
    return profile
