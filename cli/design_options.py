"""The options that describe a design. Every verb takes them."""

import argparse
import os
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from ..common.errors import warn
from ..golden import catalogue
from ..golden.settings import PRESETS, SETTINGS
from . import ranges

if TYPE_CHECKING:
    from ..golden import Crc, Design, PacCode

_PROFILE_FORMS = (
    ("--data-indices", "the profile as a list, in a file or like 3,5,6,7"),
    ("--frozen-indices", "the same, of the other indices"),
    ("--data-mask", "N values, 1 for data, in a file or like 00010111"),
    ("--frozen-mask", "the same with 1 for frozen"),
    ("--reliability", "a ranking like 5G's or AFF3CT's, whose best K indices carry data"),
)
_FLAGS = {name: each for name, each in SETTINGS.items() if each.values.type is not tuple}


def register(parser: argparse.ArgumentParser, swept: bool = False) -> None:
    """With `swept`, most settings take lists and ranges."""
    group = parser.add_argument_group("design (default: PAC(128,64), RM profile, 1011011)")
    base = group.add_mutually_exclusive_group()
    names = f"{', '.join(PRESETS)}; or from the catalogue: {', '.join(catalogue.FILES)}"
    base.add_argument("--preset", metavar="NAME", help=names)
    base.add_argument("--design", metavar="FILE", help="a design.toml; other options override it")
    group.add_argument("-N", type=int, help="code length, a power of two")
    group.add_argument("-K", type=int, help="data bits")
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


def design_from(arguments: argparse.Namespace, searches: bool = True) -> "Design":
    """The design that the options describe. `searches` says that it is for a sequential decoder."""
    from ..golden import InputError, PacCode, load_design, preset
    from ..golden.codes.analysis import check_decodable

    changes = {n: x for n, x in given_settings(arguments).items() if not isinstance(x, list)}
    if arguments.design in catalogue.FILES and not os.path.exists(arguments.design):
        raise InputError(f"{arguments.design} is a name, not a file: pass it as --preset")
    if arguments.design is not None or arguments.preset in catalogue.FILES:
        base = load_design(catalogue.FILES.get(arguments.preset, arguments.design))
        design = base.replace(code=_code(arguments, base.code, base.crc), **changes)
    else:
        name = "default" if arguments.preset is None else arguments.preset
        design = preset(name, _code(arguments, PacCode(), None), **changes)
    if ":" in design.design_channel and arguments.design_ebn0_db is not None:
        warn(f"--design-ebn0-db does nothing to a bias for {design.design_channel}")
    if searches:
        check_decodable(design)
    return design


def _code(arguments: argparse.Namespace, base: "PacCode", base_crc: "Crc | None") -> "PacCode":
    """K is the payload, so a CRC's bits come on top of it."""
    from ..common.errors import power_of_two
    from ..golden import InputError, PacCode
    from ..golden.codes.crc import as_crc
    from ..golden.codes.profiles import RULES
    from ..golden.codes.transform import MAX_LENGTH

    n = base.n if arguments.N is None else power_of_two("N", arguments.N, 2, MAX_LENGTH)
    crc = base_crc if arguments.crc is None else as_crc(arguments.crc)
    extra_bits, payload = crc.width if crc else 0, base.k - (base_crc.width if base_crc else 0)
    k = None if arguments.K is None else arguments.K + extra_bits
    k_at_same_rate = max(n * payload // base.n, 1) + extra_bits if k is None else k
    profile = _given_profile(arguments, n, k_at_same_rate)
    if profile is None:
        if (n, k_at_same_rate, arguments.profile_ebn0_db) == (base.n, base.k, None):
            profile = base.data_indices
        elif base.data_indices == PacCode(base.n, base.k).data_indices:
            profile = "rm"
        else:
            raise InputError("this design's profile fits only its own N and K: add --profile")
    if isinstance(profile, str) and profile.lower() in RULES:
        k = k_at_same_rate
    elif arguments.profile_ebn0_db is not None:
        warn("--profile-ebn0-db does nothing to a profile that is given, and not made by a rule")
    conv = base.conv if arguments.conv is None else arguments.conv
    code = PacCode(n, k, profile, conv, profile_ebn0_db=arguments.profile_ebn0_db)
    if code.data_indices[0] == 0 and code.data_indices[-1] < n - 1:
        warn("the worst index carries data and the best is frozen: are the two swapped?")
    return code


def _given_profile(arguments: argparse.Namespace, n: int, k: int) -> str | Sequence[int] | None:
    from ..files import profiles
    from ..golden import InputError
    from ..golden.codes.profiles import RULES

    for meaning in "data", "frozen":
        if (source := getattr(arguments, f"{meaning}_indices")) is not None:
            return profiles.from_indices(source, n, meaning == "data", arguments.index_base)
    if arguments.index_base is not None:
        raise InputError("--index-base goes with --data-indices or --frozen-indices")
    for meaning in "data", "frozen":
        if (source := getattr(arguments, f"{meaning}_mask")) is not None:
            return profiles.from_mask(source, n, meaning == "data")
    if arguments.reliability is not None:
        return profiles.from_reliability(arguments.reliability, n, k)
    profile = arguments.profile
    if profile and profile.lower() not in RULES and os.path.isfile(profile):
        profile = profiles.hex_from_file(profile, n)
    if profile and len(profile) == n and not profile.strip("01"):
        raise InputError("that profile is a mask of bits: pass it as --data-mask or --frozen-mask")
    return profile
