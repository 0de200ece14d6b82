"""The flags that describe a design: a preset or a file to start from, the code, and the settings.

The flag of each setting, with its help, is made from the declaration in golden/settings.py.
"""

import argparse
import os
from argparse import Namespace
from collections.abc import Callable, Collection
from typing import TYPE_CHECKING, Any, NamedTuple

from ...common.errors import InputError, option, warn, whole_number
from ...golden import catalogue
from ...golden.settings import PRESETS, SECTIONS, SETTINGS, Setting
from . import OptionGroup, ranges
from .code import CODE_ARGUMENTS, add_code_options, code_from
from .design_notes import print_design_notes
from .unused import SettingsInUse, is_for_c, settings_in_use, warn_of_unused_flags

if TYPE_CHECKING:
    from ...golden import Design
    from ...golden.code_set import AnyDesign


class _ValueSyntax(NamedTuple):
    """How the values of one type are written on the command line."""

    parse_one: Callable[[str], Any]
    parse_list: Callable[[str], list[Any]]
    metavar: str


_SYNTAX_BY_TYPE: dict[type, _ValueSyntax] = {
    int: _ValueSyntax(ranges.count, ranges.whole_values, "N"),
    float: _ValueSyntax(float, ranges.real_values, "X"),
    str: _ValueSyntax(str, ranges.names, "NAME"),
}

_HARDWARE_VERBS = ("generate", "verify", "build", "flash", "selftest", "demo")

# A table, such as the bias, can be given only in a design file.
_SETTINGS_WITH_FLAGS = {
    name: setting for name, setting in SETTINGS.items() if setting.values.type is not tuple
}


def add_design_options(parser: argparse.ArgumentParser, sweeps: bool) -> list[OptionGroup]:
    """Add the design's flags, and return their sections. With `sweeps`, most take lists."""
    group = parser.add_argument_group("what to start from")
    base = group.add_mutually_exclusive_group()
    base.add_argument(
        "--preset",
        metavar="NAME",
        help=f"named design to start from: {', '.join(PRESETS)}; or from the catalogue: "
        f"{', '.join(catalogue.FILES)} (default: default)",
    )
    base.add_argument(
        "--design",
        metavar="FILE",
        help="design file (design.toml) to start from; the other flags override its values",
    )
    base.add_argument(
        "--codes",
        nargs="+",
        metavar="DESIGN",
        help="up to 16 designs, each a file, a name or a 5G code like dci:40:108, that share one "
        "core; the other flags override the settings of all of them",
    )
    groups = [group, parser.add_argument_group("code")]
    add_code_options(groups[-1])
    for section, settings in SECTIONS.items():
        groups.append(parser.add_argument_group(section))
        for name, setting in settings.items():
            if name in _SETTINGS_WITH_FLAGS:
                _add_setting(groups[-1], name, setting, takes_list=sweeps and setting.swept)
    return groups


def _add_setting(group: OptionGroup, name: str, setting: Setting, takes_list: bool) -> None:
    flag = "--" + name.replace("_", "-")
    text = f"{setting.summary}\n{setting.details}".strip()
    if setting.values.type is bool:
        group.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)
        return
    syntax = _SYNTAX_BY_TYPE[setting.values.type]
    if takes_list:
        metavar = f"{syntax.metavar},..."
        group.add_argument(flag, type=syntax.parse_list, metavar=metavar, help=text)
    else:
        group.add_argument(flag, type=syntax.parse_one, metavar=syntax.metavar, help=text)


def add_code_number_option(group: OptionGroup) -> None:
    """Add `--code`, for a verb that works on one of the codes of a core."""
    group.add_argument(
        "--code",
        type=int,
        metavar="I",
        help="number of the code among --codes, from 0",
    )


def given_settings(arguments: Namespace) -> dict[str, Any]:
    """Return the value of each setting whose flag was given."""
    values = {name: getattr(arguments, name) for name in _SETTINGS_WITH_FLAGS}
    return {name: value for name, value in values.items() if value is not None}


def given_design_flags(arguments: Namespace) -> list[str]:
    """Return every flag of the design's section that was given, as the user writes the flag."""
    names = dict.fromkeys(("preset", "design", "codes", *CODE_ARGUMENTS, *_SETTINGS_WITH_FLAGS))
    return [option(name.lower()) for name in names if getattr(arguments, name) is not None]


def swept_settings(arguments: Namespace) -> dict[str, list[Any]]:
    """Return the list of values of each setting that is to be swept."""
    given = given_settings(arguments)
    return {name: value for name, value in given.items() if isinstance(value, list)}


def _fixed_settings(arguments: Namespace) -> dict[str, Any]:
    """Return the value of each setting that was given and is not to be swept."""
    given = given_settings(arguments)
    fixed = {name: value for name, value in given.items() if not isinstance(value, list)}
    if fixed.get("unrolled") and isinstance(given.get("lanes"), list):
        fixed["lanes"] = max(given["lanes"])  # the default is too few for a sweep to start from
    return fixed


def core_from(
    arguments: Namespace, *, warn_if_undecodable: bool = True, also_in_use: Collection[str] = ()
) -> "AnyDesign":
    """Return what the flags ask the core to decode: one `Design`, or a `CodeSet` of several.

    A verb calls this once, as it prints the notes and the warnings about the design.

    Args:
        arguments: the parsed command line.
        warn_if_undecodable: asks for a warning if a rate profile is beyond sequential decoding.
        also_in_use: the settings that the verb uses even with a floating-point decoder.
    """
    from ...golden import Design
    from ...golden.decodability import check_decodable, needs_a_design_point
    from ...golden.link.word_quality import check_sync_word

    base = _load_base(arguments)
    core = _apply_flags(arguments, base)
    in_use = set(also_in_use)
    if warn_if_undecodable:
        check_decodable(core)
        # That warning may ask for a design point, which must then not be called useless.
        if any(needs_a_design_point(design.code) for design in core.designs):
            in_use |= {"design_ebn0_db", "design_channel"}
    settings = settings_in_use(arguments, in_use)
    _warn_of_idle_flags(arguments, core, settings)
    if isinstance(core, Design):
        if isinstance(base, Design):
            _warn_of_outdated_values(arguments, base, core, settings)
        if "sync_word" in settings.names:
            check_sync_word(core)
        print_design_notes(arguments, core)
    return core


def core_without_notes(arguments: Namespace) -> "AnyDesign":
    """Return what `core_from` returns, for a check that runs before the verb."""
    return _apply_flags(arguments, _load_base(arguments))


def _load_base(arguments: Namespace) -> "AnyDesign | None":
    """Return the design of the file to start from, if any. A catalogue's preset is such a file."""
    from ...golden.code_set import load_any_design

    if arguments.preset in catalogue.FILES:
        return load_any_design(catalogue.FILES[arguments.preset])
    if arguments.design is None:
        return None
    if arguments.design in catalogue.FILES and not os.path.exists(arguments.design):
        raise InputError(f"{arguments.design} is a name, not a file: pass it as --preset")
    return load_any_design(arguments.design)


def _apply_flags(arguments: Namespace, base: "AnyDesign | None") -> "AnyDesign":
    """Return `base`, or else `--codes` or the preset, with what the other flags change."""
    from ...golden import CodeSet, PacCode, preset

    settings = _fixed_settings(arguments)
    if arguments.codes:
        _check_no_code_flags(arguments)
        return CodeSet(arguments.codes, **settings)
    if isinstance(base, CodeSet):
        _check_no_code_flags(arguments)
        return base.replace(**settings)

    _check_length_for_hardware(arguments)
    if base is None:
        name = "default" if arguments.preset is None else arguments.preset
        return preset(name, code_from(arguments, PacCode(), base_crc=None), **settings)
    return base.replace(code=code_from(arguments, base.code, base.crc), **settings)


def _warn_of_idle_flags(arguments: Namespace, core: "AnyDesign", in_use: SettingsInUse) -> None:
    """Warn of the flags that do nothing, in this command or in this design."""
    warn_of_unused_flags(arguments, given_settings(arguments), in_use)
    has_no_rnti = any(design.rnti == 0 for design in core.designs) and arguments.rnti is None
    if has_no_rnti and arguments.verb in ("encode", "decode"):
        warn("the CRC is masked with the RNTI 0, which no 5G device has: give yours with --rnti")
    for design in core.designs:
        # A channel like bsc:0.04 has a probability in place of an Eb/N0.
        if ":" in design.design_channel and arguments.design_ebn0_db is not None:
            warn(f"--design-ebn0-db does nothing to a bias for {design.design_channel}")


def _warn_of_outdated_values(
    arguments: Namespace, base: "Design", design: "Design", in_use: SettingsInUse
) -> None:
    """Warn of the values in use that `design` keeps from `base`, though they no longer fit."""
    from ...golden.presets import warn_of_kept_tuning

    exempt = set(given_settings(arguments)) | (set(SETTINGS) - in_use.names)
    if arguments.verb == "optimize":  # tunes these anew
        exempt |= {"scale", "delta", "tilt", "design_ebn0_db"}
        if not arguments.keep_code:
            exempt.add("conv")
    if arguments.conv is not None:
        exempt.add("conv")
    warn_of_kept_tuning(arguments.preset or arguments.design, base, design, exempt)


def _check_length_for_hardware(arguments: Namespace) -> None:
    """Refuse an `-N` that the core cannot have, before seconds go into designing a long code."""
    repeats = arguments.rate_matching == "repeat" or arguments.mother_length is not None
    if is_for_c(arguments) or repeats or arguments.nr or arguments.design:
        return  # N may then exceed the mother code's length, which is checked later
    needs_hardware = (
        arguments.verb in _HARDWARE_VERBS
        or getattr(arguments, "on", "model") != "model"
        or getattr(arguments, "synthesize", None)
        or getattr(arguments, "max_luts", None)
    )
    if needs_hardware and arguments.N is not None:
        from ...hdl.axi import MAX_LENGTH, MIN_LENGTH

        why = "only the model goes beyond that"
        whole_number("the core's N", arguments.N, MIN_LENGTH, MAX_LENGTH, why)


def _check_no_code_flags(arguments: Namespace) -> None:
    """Refuse the flags that describe a single code, for a core that has several codes."""
    for name in CODE_ARGUMENTS:
        if getattr(arguments, name) is not None:
            flag = option(name.lower())
            raise InputError(f"{flag} is for one code: with several, put it in that code's file")


def select_design(arguments: Namespace, core: "AnyDesign") -> "Design":
    """Return the design of `core` that `--code` selects, or `core` itself if it is one design."""
    from ...golden import CodeSet

    number = getattr(arguments, "code", None)
    if not isinstance(core, CodeSet):
        if number is not None:
            raise InputError("--code goes with --codes")
        return core
    verb_has_code_flag = hasattr(arguments, "code")
    if not verb_has_code_flag:
        raise InputError("this verb works on one design, not on --codes: give it one of them")
    if number is None:
        raise InputError(f"say which of the --codes: add --code, from 0 to {len(core) - 1}")
    return core[number]


def design_from(arguments: Namespace, *, warn_if_undecodable: bool = True) -> "Design":
    """Return the one design that the flags describe. `core_from` explains the keyword."""
    return select_design(arguments, core_from(arguments, warn_if_undecodable=warn_if_undecodable))
