"""The options that describe a design. Every verb takes them."""

import argparse
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..common.errors import InputError, option, warn, whole_number
from ..golden import catalogue
from ..golden.settings import PRESETS, SETTINGS
from . import ranges

if TYPE_CHECKING:
    from ..golden import Crc, Design, PacCode
    from ..golden.code_set import AnyDesign

_PROFILE_FORMS = (
    ("--data-indices", "the profile as a list, in a file or like 3,5,6,7"),
    ("--frozen-indices", "the same, of the other indices"),
    ("--data-mask", "N values, 1 for data, in a file or like 00010111"),
    ("--frozen-mask", "the same with 1 for frozen"),
    ("--reliability", "a ranking like 5G's or AFF3CT's, whose best K indices carry data"),
)
_OF_ONE_CODE = (
    "N K rate_matching profile data_indices frozen_indices data_mask frozen_mask reliability "
    "index_base profile_ebn0_db conv crc"
)
_FLAGS = {name: each for name, each in SETTINGS.items() if each.values.type is not tuple}


def register(parser: argparse.ArgumentParser, swept: bool = False) -> None:
    """With `swept`, most settings take lists and ranges."""
    group = parser.add_argument_group("design (default: PAC(128,64), RM profile, 1011011)")
    base = group.add_mutually_exclusive_group()
    names = f"{', '.join(PRESETS)}; or from the catalogue: {', '.join(catalogue.FILES)}"
    base.add_argument("--preset", metavar="NAME", help=names)
    base.add_argument("--design", metavar="FILE", help="a design.toml; other options override it")
    text = "one core for up to 16 designs, each a file or a name; other options override them all"
    base.add_argument("--codes", nargs="+", metavar="DESIGN", help=text)
    group.add_argument("-N", type=int, help="the bits that are sent")
    group.add_argument("-K", type=int, help="data bits")
    text = "for an N that is no power of two (default: the better one)"
    group.add_argument("--rate-matching", choices=("shorten", "puncture"), help=text)
    profile = group.add_mutually_exclusive_group()
    profile.add_argument("--profile", help="rm, rm-cutoff, cutoff, capacity, or a hex mask")
    for flag, text in _PROFILE_FORMS:
        profile.add_argument(flag, metavar="FILE", help=text)
    group.add_argument("--index-base", type=int, choices=(0, 1), help="of a list of indices")
    group.add_argument(
        "--profile-ebn0-db", type=float, metavar="X", help="the Eb/N0 at which a rule ranks indices"
    )
    group.add_argument("--conv", help="the polynomial, c0 first: bits (1011011) or octal (0o133)")
    for name, setting in _FLAGS.items():
        flag, kind = "--" + name.replace("_", "-"), setting.values.type
        group.add_argument(flag, help=setting.help, **_parsing(kind, swept and setting.swept))


def add_code_option(verb: argparse._ArgumentGroup) -> None:
    verb.add_argument("--code", type=int, metavar="I", help="which of --codes, counted from 0")


def _parsing(kind: type, several: bool) -> dict[str, Any]:
    if kind is bool:
        return {"action": argparse.BooleanOptionalAction}
    one, many, metavar = {
        int: (ranges.count, ranges.whole_values, "N"),
        float: (float, ranges.real_values, "X"),
        str: (str, lambda text: text.split(","), "NAME"),
    }[kind]
    return {"type": many if several else one, "metavar": metavar + ",..." * several}


def given_settings(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in _FLAGS if (value := getattr(arguments, name)) is not None}


def swept_values(arguments: argparse.Namespace) -> dict[str, list[Any]]:
    return {
        name: value for name, value in given_settings(arguments).items() if isinstance(value, list)
    }


def core_from(arguments: argparse.Namespace, searches: bool = True) -> "AnyDesign":
    """The design that the options describe, or the several of one core.

    `searches` says that it is for a sequential decoder.
    """
    from ..golden import CodeSet, PacCode, preset
    from ..golden.codes.analysis import check_decodable
    from ..golden.design_file import load_any_design

    changes = {n: x for n, x in given_settings(arguments).items() if not isinstance(x, list)}
    if arguments.design in catalogue.FILES and not os.path.exists(arguments.design):
        raise InputError(f"{arguments.design} is a name, not a file: pass it as --preset")
    path = catalogue.FILES.get(arguments.preset, arguments.design)
    base = None if path is None else load_any_design(path)
    design: AnyDesign
    if isinstance(base, CodeSet) or arguments.codes:
        for name in (x for x in _OF_ONE_CODE.split() if getattr(arguments, x) is not None):
            flag = option(name.lower())
            raise InputError(f"{flag} is for one code: with several, put it in that one's file")
        design = CodeSet(arguments.codes or [path], **changes)
    elif base is not None:
        design = base.replace(code=_code(arguments, base.code, base.crc), **changes)
    else:
        name = "default" if arguments.preset is None else arguments.preset
        design = preset(name, _code(arguments, PacCode(), None), **changes)
    for each in design.designs:
        if ":" in each.design_channel and arguments.design_ebn0_db is not None:
            warn(f"--design-ebn0-db does nothing to a bias for {each.design_channel}")
    if searches:
        check_decodable(design)
    return design


def chosen_code(arguments: argparse.Namespace, core: "AnyDesign") -> "Design":
    from ..golden import CodeSet

    number = getattr(arguments, "code", None)
    if not isinstance(core, CodeSet):
        if number is not None:
            raise InputError("--code goes with --codes")
        return core
    if not hasattr(arguments, "code"):
        raise InputError("this verb works on one design, not on --codes: give it one of them")
    if number is None:
        raise InputError(f"say which of the --codes: add --code, from 0 to {len(core) - 1}")
    return core[number]


def design_from(arguments: argparse.Namespace, searches: bool = True) -> "Design":
    return chosen_code(arguments, core_from(arguments, searches))


def _code(arguments: argparse.Namespace, base: "PacCode", base_crc: "Crc | None") -> "PacCode":
    """K is the payload, so a CRC's bits come on top of it."""
    from ..golden import PacCode
    from ..golden.codes.crc import as_crc
    from ..golden.codes.profiles import is_rule
    from ..golden.codes.transform import MAX_LENGTH

    n = base.n if arguments.N is None else whole_number("N", arguments.N, 2, MAX_LENGTH)
    matching = arguments.rate_matching
    crc = base_crc if arguments.crc is None else as_crc(arguments.crc)
    extra_bits, payload = crc.width if crc else 0, base.k - (base_crc.width if base_crc else 0)
    k = None if arguments.K is None else arguments.K + extra_bits
    k_at_same_rate = max(n * payload // base.n, 1) + extra_bits if k is None else k
    profile = _given_profile(arguments, n, k_at_same_rate)
    if profile is None:
        asked = n, k_at_same_rate, arguments.profile_ebn0_db, matching or base.rate_matching
        if asked == (base.n, base.k, None, base.rate_matching):
            profile, matching = base.data_indices, base.rate_matching
        elif base.data_indices == PacCode(base.n, base.k, conv=base.conv).data_indices:
            profile = "rm"
        else:
            raise InputError("this design's profile fits only its own N and K: add --profile")
    if is_rule(profile):
        k = k_at_same_rate
    elif arguments.profile_ebn0_db is not None:
        warn("--profile-ebn0-db does nothing to a profile that is given, and not made by a rule")
    conv = base.conv if arguments.conv is None else arguments.conv
    code = PacCode(
        n, k, profile, conv, profile_ebn0_db=arguments.profile_ebn0_db, rate_matching=matching
    )
    if code.data_indices[0] == code.transmitted[0] and code.data_indices[-1] < code.transmitted[-1]:
        warn("the worst index carries data and the best is frozen: are the two swapped?")
    return code


def _given_profile(arguments: argparse.Namespace, n: int, k: int) -> str | Sequence[int] | None:
    from ..files import profiles
    from ..golden.codes.profiles import is_rule
    from ..golden.codes.rate_matching import RateMatcher

    length = RateMatcher(n, arguments.rate_matching)
    span, base = length.mother_length, arguments.index_base
    for name in ("frozen_indices", "frozen_mask", "reliability") if n < span else ():
        if getattr(arguments, name) is not None and not length.mode:
            raise InputError(
                f"{option(name)} does not show which bits are sent: add --rate-matching"
            )

    def as_data(indices: list[int], meaning: str) -> list[int]:
        """What is not sent is frozen, whether it is listed or not."""
        return [index for index in indices if meaning == "data" or index in length.transmitted]

    for meaning in "data", "frozen":
        if (source := getattr(arguments, f"{meaning}_indices")) is not None:
            return as_data(profiles.from_indices(source, span, meaning == "data", base), meaning)
    if base is not None:
        raise InputError("--index-base goes with --data-indices or --frozen-indices")
    for meaning in "data", "frozen":
        if (source := getattr(arguments, f"{meaning}_mask")) is not None:
            return as_data(profiles.from_mask(source, span, meaning == "data"), meaning)
    if arguments.reliability is not None:
        return profiles.from_reliability(arguments.reliability, length, k)
    profile = arguments.profile
    if profile and not is_rule(profile) and os.path.isfile(profile):
        profile = profiles.hex_from_file(profile, span)
    if profile and len(profile) in (n, span) and not profile.strip("01"):
        raise InputError("that profile is a mask of bits: pass it as --data-mask or --frozen-mask")
    return profile
